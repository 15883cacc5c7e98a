//! Turns each request into a line's new edits. The errors are for the operator to read.

use std::sync::Arc;

use anyhow::{Context, bail, ensure};

use super::request::{Answer, Edit, Reach};
use super::{State, doubt};
use crate::job::apply::{apply, edited_mark, soil_of, targets_of};
use crate::job::edits::{KnownDepth, LineEdits, MarkEdit, Pick, SoilEdit, TargetEdit};
use crate::model::event::{Alert, Layer, Origin};
use crate::model::soil::{Soil, SoilReach};
use crate::model::{place::Place, units::Units};
use crate::results::{LineResult, Opinion, Target};

pub(super) const FIXED_SOIL: &str =
    "The permittivity is fixed by --permittivity or the config. Start again without it.";

/// What was found under a tap, before the line was opened for its edit.
#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub(super) enum Measured {
    Nothing,
    Pick(Alert),
    Layer(Layer),
}

/// A line that is being edited.
pub(super) struct OpenLine<'a> {
    pub found: Arc<LineResult>,
    /// As it stood before this edit.
    pub standing: LineResult,
    pub edits: &'a mut LineEdits,
    soil: Option<Soil>,
    has_fixed_soil: bool,
    /// The greatest among the site's soils.
    site_rank: u32,
    units: Units,
    force: bool,
}

impl<'a> OpenLine<'a> {
    pub fn new(state: &State, line: u32, edits: &'a mut LineEdits, force: bool) -> anyhow::Result<Self> {
        let account = &state.account;
        let ranks = account.all_edits().values().filter_map(|edits| Some(edits.soil?.site_rank));
        Ok(Self {
            found: account
                .found()
                .line(line)
                .with_context(|| format!("Line {line} is no longer held."))?
                .clone(),
            standing: LineResult::default(),
            edits,
            soil: account.edited_soil(line),
            has_fixed_soil: account.has_fixed_soil(),
            site_rank: ranks.max().unwrap_or(0),
            units: state.units,
            force,
        })
    }

    pub fn edit(mut self, edit: Edit, measured: Measured) -> anyhow::Result<Answer> {
        self.standing = apply(&self.found, self.edits, self.soil);
        let line = self.found.number();
        let mut answer = Answer { id: edit.id(), line: Some(line), changed: true, ..Answer::default() };
        let mut label = answer.id.map(|id| self.target(id).map(|target| target.alert.label)).transpose()?;
        let what = match edit {
            Edit::Pick { trace, sample, id, .. } => {
                let Measured::Pick(picked) = measured else { bail!("Nothing was measured there.") };
                let slot = self.pick(picked, [trace, sample], id)?;
                let (new_label, new_id) = targets_of(&self.found, self.edits)[slot];
                (label, answer.id) = (Some(new_label), Some(new_id));
                if id.is_some() { "the move" } else { "the pick" }
            }
            Edit::Curve { id, permittivity } => {
                if let Some(permittivity) = permittivity {
                    doubt::check_curve(&self.without_curve(id)?, permittivity, self.force, self.units)?;
                }
                let slot = self.slot_for(id)?;
                self.edits.targets[slot].pick = Some(Pick { permittivity });
                "the curve's width"
            }
            Edit::DeletePick { id } => {
                let slot = self.pick_slot(id)?;
                let is_own = self.found.targets.get(id).is_none();
                let target = &mut self.edits.targets[slot];
                target.pick = None;
                target.review.take_if(|_| is_own);
                target.checked_depth_m.take_if(|_| is_own);
                "the deletion"
            }
            Edit::Review { id, verdict, utility, note, mesh: false } => {
                let (verdict, utility, note) = (verdict.flatten(), utility.flatten(), note.flatten());
                self.review(id, Opinion { verdict, utility, note })?;
                "the review"
            }
            Edit::Review { id, verdict, utility, note, mesh: true } => {
                let mesh = self.target(id)?.mesh;
                let is_bar = |bar: &&Target| bar.alert.id == id || mesh.is_some() && bar.mesh == mesh;
                for bar in self.standing.targets.iter().filter(is_bar).cloned().collect::<Vec<_>>() {
                    let own = bar.opinion;
                    let (verdict, utility) = (verdict.unwrap_or(own.verdict), utility.unwrap_or(own.utility));
                    self.review(
                        bar.alert.id,
                        Opinion { verdict, utility, note: note.clone().unwrap_or(own.note) },
                    )?;
                }
                "the review of the mesh"
            }
            Edit::KnownDepth { id, depth_m, reach } => {
                answer.changed = self.set_known_depth(id, depth_m, reach)?;
                "the known depth"
            }
            Edit::Permittivity { permittivity, reach, id } => {
                self.set_permittivity(permittivity, reach, id)?;
                "the permittivity"
            }
            Edit::PickLayer { trace, .. } => {
                let Measured::Layer(layer) = measured else { bail!("Nothing was measured there.") };
                answer.layer = Some(self.add_layer(layer, trace)?);
                "the layer"
            }
            Edit::DeleteLayer { layer } => {
                self.delete_layer(layer)?;
                "the deletion of a layer"
            }
            Edit::KnownThickness { layer, trace, depth_m, reach } => {
                let permittivity =
                    self.permittivity_at_thickness((layer, trace), depth_m, self.force, self.units)?;
                self.set_permittivity(Some(permittivity), reach, None)?;
                "the known thickness"
            }
            Edit::NameLine { name } => {
                self.edits.name = name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty());
                "the name"
            }
            Edit::ReverseLine { reversed } => {
                self.edits.reversed = reversed;
                "the direction"
            }
            Edit::NoteMark { trace, nth, note } => {
                answer.trace = Some(self.edit_mark(MarkEdit { trace, nth, note, deleted: false })?);
                "the note of a mark"
            }
            Edit::DeleteMark { trace, nth } => {
                answer.trace = Some(self.edit_mark(MarkEdit { trace, nth, note: None, deleted: true })?);
                "the removal of a mark"
            }
        };
        self.edits.targets.retain(|target| !target.is_empty());
        answer.words =
            label.map_or_else(|| format!("{what} on line {line}"), |label| format!("{what} of {label}"));
        Ok(answer)
    }

    pub fn target(&self, id: u64) -> anyhow::Result<&Target> {
        let line = self.found.number();
        self.standing.targets.standing(id).with_context(|| format!("There is no target {id} on line {line}."))
    }

    pub fn slot_of(&self, id: u64) -> Option<usize> {
        targets_of(&self.found, self.edits).iter().position(|&(_, own)| own == id)
    }

    /// The slot of a target's edits, which is made if it has none.
    pub fn slot_for(&mut self, id: u64) -> anyhow::Result<usize> {
        if let Some(slot) = self.slot_of(id) {
            return Ok(slot);
        }
        let target = self.found.targets.get(id).with_context(|| format!("There is no target {id}."))?;
        self.edits.targets.push(self.empty_edit(target));
        Ok(self.edits.targets.len() - 1)
    }

    pub fn pick_slot(&mut self, id: u64) -> anyhow::Result<usize> {
        let Alert { label, origin, .. } = self.target(id)?.alert;
        ensure!(
            origin == Origin::Operator,
            "{label} is the detector's, not a pick. Dismiss it if it is wrong."
        );
        self.slot_for(id)
    }

    /// One that says nothing yet, at this target's place.
    pub fn empty_edit(&self, target: &Target) -> TargetEdit {
        TargetEdit {
            number: 0,
            alert: target.alert,
            trace_spacing_m: target.trace_spacing_m,
            tolerance: self.standing.targets.tolerance(target.alert.id, &target.place()),
            warning: (!target.is_measured()).then(|| target.object().first),
            pick: None,
            review: None,
            checked_depth_m: None,
        }
    }

    fn review(&mut self, id: u64, opinion: Opinion) -> anyhow::Result<()> {
        // An empty review is kept only to take back a recorded one.
        let is_recorded =
            self.found.targets.get(id).is_some_and(|target| target.opinion != Opinion::default());
        let slot = self.slot_for(id)?;
        self.edits.targets[slot].review = Some(opinion).filter(|it| *it != Opinion::default() || is_recorded);
        Ok(())
    }

    /// A target's figures, were it not for a curve that the operator has dragged.
    fn without_curve(&self, id: u64) -> anyhow::Result<Alert> {
        let mut edits = self.edits.clone();
        edits
            .targets
            .iter_mut()
            .filter_map(|target| target.pick.as_mut())
            .for_each(|pick| pick.permittivity = None);
        let line = apply(&self.found, &edits, self.soil);
        Ok(line.targets.get(id).unwrap_or(self.target(id)?).alert)
    }

    /// Its own curve would overrule the line's permittivity, now and after any later correction.
    fn drop_curve(&mut self, id: u64) {
        if let Some(target) = self.slot_of(id).map(|slot| &mut self.edits.targets[slot]) {
            (target.pick, target.checked_depth_m) = (target.pick.map(|_| Pick::default()), None);
        }
    }

    fn rank(&self, reach: Option<Reach>) -> u32 {
        if reach == Some(Reach::Site) { self.site_rank.saturating_add(1) } else { 0 }
    }

    /// False if the depth is the one that was stated, so that nothing moves.
    fn set_known_depth(&mut self, id: u64, depth_m: f64, reach: Option<Reach>) -> anyhow::Result<bool> {
        let target = self.target(id)?.clone();
        // To give the site's soil back to its own line is a change, though the depth is not.
        let is_narrowed = reach == Some(Reach::Line)
            && self
                .standing
                .soil
                .is_some_and(|it| it.reach == SoilReach::Site && it.label == Some(target.alert.label));
        if doubt::is_shown(&target.alert, depth_m, self.units) && reach != Some(Reach::Site) && !is_narrowed {
            if !target.depth_is_known {
                let slot = self.slot_for(id)?;
                self.edits.targets[slot].checked_depth_m = Some(depth_m);
            }
            return Ok(false);
        }
        ensure!(!self.has_fixed_soil, FIXED_SOIL);
        let permittivity = doubt::implied(&target.alert, depth_m, self.force, self.units)?;
        self.drop_curve(id);
        // The search measures its crossings afresh under the new permittivity, so this one is saved as it stands.
        if target.alert.origin == Origin::Site {
            let slot = self.slot_for(id)?;
            self.edits.targets[slot].checked_depth_m = Some(depth_m);
        }
        let place = Place::of(&target.alert, target.trace_spacing_m);
        let known_depth =
            Some(KnownDepth { depth_m, place, tolerance: self.standing.targets.tolerance(id, &place) });
        let mut edit = SoilEdit {
            permittivity,
            known_depth,
            label: Some(target.alert.label),
            site_rank: self.rank(reach),
        };
        self.edits.soil = Some(edit);
        // The stated figures are rounded. Other lines must get the very permittivity that this one does.
        let fitted =
            apply(&self.found, self.edits, Some(soil_of(&edit, self.found.number(), SoilReach::Line))).soil;
        edit.permittivity = fitted.map_or(permittivity, |soil| soil.permittivity);
        self.edits.soil = Some(edit);
        Ok(true)
    }

    fn set_permittivity(
        &mut self,
        permittivity: Option<f64>,
        reach: Option<Reach>,
        id: Option<u64>,
    ) -> anyhow::Result<()> {
        ensure!(!self.has_fixed_soil, FIXED_SOIL);
        let Some(permittivity) = permittivity else {
            match (self.edits.soil.take(), self.standing.soil) {
                (None, Some(Soil { reach: SoilReach::Site, line: Some(line), .. })) => {
                    bail!(
                        "This line has the whole site's permittivity, which was set on line {line}. Take that back."
                    )
                }
                (None, Some(_)) => bail!(
                    "This line was recorded with the operator's permittivity, which cannot be taken back once the line \
                     has ended. Give it another, or a known depth."
                ),
                _ => return Ok(()),
            }
        };
        let alert = id.map(|id| self.without_curve(id)).transpose()?;
        if let Some(alert) = alert {
            // The operator has insisted on that curve already.
            let is_its_own = self.target(alert.id)?.alert.permittivity == permittivity;
            doubt::check_curve(&alert, permittivity, self.force || is_its_own, self.units)?;
            self.drop_curve(alert.id);
        }
        let (label, site_rank) = (alert.map(|alert| alert.label), self.rank(reach));
        self.edits.soil = Some(SoilEdit { permittivity, known_depth: None, label, site_rank });
        Ok(())
    }

    /// Its `nth` counts the marks that stand. Returns its trace.
    fn edit_mark(&mut self, edit: MarkEdit) -> anyhow::Result<u64> {
        let (marks, trace) = (&self.found.marks, edit.trace);
        let slots = (0..marks.len()).filter(|&slot| marks[slot].trace == trace);
        let mut standing =
            slots.enumerate().filter(|&(_, slot)| edited_mark(&marks[..=slot], self.edits).is_some());
        let (nth, _) =
            standing.nth(edit.nth).with_context(|| format!("There is no mark at trace {trace}."))?;
        self.edits.marks.retain(|own| (own.trace, own.nth) != (trace, nth));
        self.edits.marks.push(MarkEdit { nth, ..edit });
        Ok(trace)
    }
}
