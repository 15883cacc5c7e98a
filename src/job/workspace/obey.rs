//! Carries a request out. When it is answered, it has happened. The errors are for the operator to read.

use anyhow::{Context, bail, ensure};
use serde_json::Value;

use super::edit::{Measured, OpenLine};
use super::history::Change;
use super::request::{Answer, Edit, Kind, Other, Reach, Request};
use super::saving::Desk;
use super::{Role, State, Workspace, doubt, lock};
use crate::job::apply::targets_of;
use crate::job::screener::KEPT_LINES;
use crate::learn::adapt::USUAL_STEPS;
use crate::model::event::Origin;
use crate::model::{input::Action, label::Label, title::Title};
use crate::record::KEPT_OBJECTS;
use crate::results::Opinion;

/// A review screens at most so many lines in search of an id that it has not met.
const SEARCHED_LINES: usize = 64;

impl Workspace {
    /// `request` is an action of `docs/integrator/routes.md`.
    pub fn obey(&self, request: Value) -> anyhow::Result<Answer> {
        let Request { line, force, kind } = Request::parse(request)?;
        match kind {
            Kind::Edit(edit) => self.edit(line, edit, force),
            Kind::Action(action) => self.steer(&mut lock(&self.desk), action),
            Kind::Other(other) => self.attend(&mut lock(&self.desk), other),
        }
    }

    fn attend(&self, desk: &mut Desk, request: Other) -> anyhow::Result<Answer> {
        let words = match request {
            Other::Undo => return self.undo(desk),
            Other::Redo => return self.redo(desk),
            Other::Job { name, client, operator, surveyed, findings } => {
                let title = Title { name, client, operator, surveyed, findings };
                self.change_title(desk, title).context("The title is not changed")?;
                "the job's title"
            }
            Other::Learn { steps } => {
                self.start_learning(desk, steps.unwrap_or(USUAL_STEPS)).map(|()| "the learning")?
            }
            Other::UseModel { learnt } => self.switch_model(desk, learnt).map(|()| "the model")?,
            Other::SaveElsewhere => {
                desk.store.as_mut().context("No edits are saved here.")?.use_spare()?;
                "the folder for edits"
            }
        };
        self.announce(desk);
        Ok(Answer { words: words.into(), changed: true, ..Answer::default() })
    }

    fn edit(&self, named_line: Option<u32>, edit: Edit, force: bool) -> anyhow::Result<Answer> {
        let line = self.line_for(named_line, &edit)?;
        {
            let desk = &mut *lock(&self.desk);
            let recorded = self.state().recorded(&edit, (named_line, line), force)?;
            if let Some((words, actions)) = recorded {
                self.send(actions[1].clone())?;
                let answer =
                    Answer { id: edit.id(), line: Some(line), words, changed: true, ..Answer::default() };
                self.did(desk, &answer, Change::Actions(actions));
                return Ok(answer);
            }
        }
        // Whatever needs a file to be screened comes first, so that other requests need not wait for it.
        self.open(line)?;
        let measured = match edit {
            Edit::Pick { channel, trace, sample, id } => {
                Measured::Pick(self.measure_pick(line, channel, [trace, sample], id)?)
            }
            Edit::PickLayer { channel, trace, sample } => {
                Measured::Layer(self.measure_layer(line, channel, [trace, sample])?)
            }
            _ => Measured::Nothing,
        };
        let desk = &mut *lock(&self.desk);
        let (edits, answer) = self.change_edits(desk, line, |edits| {
            // The state's lock is free again before the work begins.
            let open = OpenLine::new(&self.state(), line, edits, force)?;
            open.edit(edit, measured)
        })?;
        if edits[0] == edits[1] {
            return Ok(Answer { changed: false, ..answer });
        }
        self.did(desk, &answer, Change::Edits(line, Box::new(edits)));
        Ok(answer)
    }

    fn line_for(&self, named: Option<u32>, edit: &Edit) -> anyhow::Result<u32> {
        let state = self.state();
        if let Edit::Permittivity { permittivity: None, reach: Some(Reach::Site), .. } = edit {
            let line = state.account.site_soil().and_then(|soil| soil.line);
            return line.context("No permittivity is set for the whole site.");
        }
        let in_view = if self.role == Role::Review { state.line_in_view } else { state.lines() };
        let (None, Some(id)) = (named, edit.id()) else { return Ok(named.unwrap_or(in_view)) };
        let own = Label::of_own_id(id).map(|label| label.line).filter(|&line| line <= state.lines());
        let unseen = (1..=state.lines())
            .filter(|&line| self.role == Role::Review && state.found().line(line).is_none());
        let mut unseen = unseen.take(SEARCHED_LINES).collect::<Vec<_>>().into_iter();
        drop(state);
        loop {
            if let Some(line) = own.or_else(|| self.state().account.line_of(id)) {
                return Ok(line);
            }
            // A line that cannot be read has no targets.
            _ = self.open(unseen.next().with_context(|| format!("There is no target {id}."))?);
        }
    }
}

impl State {
    /// If this goes to the screener, and so into the recording, and not into the line's edits: what it is called, the
    /// action that takes it back, and the one that does it.
    fn recorded(
        &self,
        edit: &Edit,
        (named_line, line): (Option<u32>, u32),
        force: bool,
    ) -> anyhow::Result<Option<(String, [Action; 2])>> {
        let (is_live, is_open) = (self.role == Role::Live, self.account.open_line() == Some(line));
        let found = self.found().line(line);
        let detected = |id| {
            let saved = found.zip(self.account.edits(line)).map(|(found, edits)| targets_of(found, edits));
            let is_edited = saved.is_some_and(|saved| saved.iter().any(|&(_, own)| own == id));
            found?
                .targets
                .standing(id)
                .filter(|it| !is_edited && (it.alert.origin == Origin::Detector || it.is_kept()))
        };
        let soil_before = Action::Permittivity { permittivity: self.settings.ground.permittivity };
        let has_edited_soil = self.account.edited_soil(line).is_some();
        Ok(match *edit {
            Edit::Review { id, verdict, utility, ref note, mesh: false }
                if is_live && line > self.lines_before_run =>
            {
                // Half of what the screener holds, since it may be ahead of us.
                let is_held = id.saturating_add(KEPT_OBJECTS as u64 / 2) > self.last_id
                    && line.saturating_add(KEPT_LINES as u32 / 2) > self.cart.line;
                let target =
                    detected(id).filter(|_| is_held && named_line.is_none_or(|line| line == self.cart.line));
                target.map(|target| {
                    let now = Opinion {
                        verdict: verdict.flatten(),
                        utility: utility.flatten(),
                        note: note.clone().flatten(),
                    };
                    let action =
                        |Opinion { verdict, utility, note }| Action::Review { id, verdict, utility, note };
                    (
                        format!("the review of {}", target.alert.label),
                        [target.opinion.clone(), now].map(action),
                    )
                })
            }
            Edit::KnownDepth { id, depth_m, reach: None } if is_live && is_open && !has_edited_soil => {
                let target = self.account.target(line, id);
                let Some(target) = target.filter(|it| !doubt::is_shown(&it.alert, depth_m, self.units))
                else {
                    return Ok(None);
                };
                let permittivity = Some(doubt::implied(&target.alert, depth_m, force, self.units)?);
                let has_curve = |edits: &crate::job::edits::LineEdits| {
                    edits.targets.iter().any(|it| it.pick.is_some_and(|pick| pick.permittivity.is_some()))
                };
                let action = match detected(id) {
                    Some(_) => Action::KnownDepth { id, depth_m },
                    // A curve of its own would overrule the screener's permittivity, and only an edit can take that away.
                    None if self.account.edits(line).is_some_and(has_curve) => return Ok(None),
                    None => Action::Permittivity { permittivity },
                };
                Some((format!("the known depth of {}", target.alert.label), [soil_before, action]))
            }
            Edit::Permittivity { permittivity, reach: None, id: None } => {
                let is_onward = match named_line {
                    None => self.role != Role::Review && !self.is_over,
                    Some(_) => is_live && is_open,
                };
                if let (true, Some(_), Some(site)) =
                    (is_onward && !is_open, permittivity, self.account.site_soil())
                {
                    bail!(
                        "The permittivity is set for the whole site, on line {}. Take that back first.",
                        site.line.unwrap_or_default()
                    );
                }
                ensure!(!is_onward || !self.account.has_fixed_soil(), super::edit::FIXED_SOIL);
                let actions = [soil_before, Action::Permittivity { permittivity }];
                (is_onward && !(is_open && has_edited_soil)).then(|| ("the permittivity".to_owned(), actions))
            }
            _ => None,
        })
    }
}
