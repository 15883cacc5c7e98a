//! The operator's picks: measuring the echo under the finger, and making or moving the pick.

use anyhow::{Context, anyhow, ensure};

use super::Workspace;
use super::edit::OpenLine;
use crate::detect;
use crate::job::edits::{MAX_PICKS, Pick, TargetEdit};
use crate::model::event::{Alert, Origin};
use crate::model::input::Antenna;
use crate::model::label::{Label, Series};
use crate::model::place::{Place, nearest};
use crate::results::{LineResult, Opinion, Status, Target};

/// Columns that a pick reads on either side: more than the longest limb that the fit follows.
const SIDE_COLUMNS: usize = 120;

/// The antenna of a channel, if the line has that channel and its traces have that sample.
pub(super) fn antenna_at(found: &LineResult, channel: u16, sample: f64) -> anyhow::Result<&Antenna> {
    let line = found.number();
    let antennas = &found.record.geometry.antennas;
    let antenna = antennas.get(usize::from(channel)).with_context(|| {
        format!("Line {line} has no channel {channel}: it has {}, from 0.", antennas.len())
    })?;
    ensure!(
        (0.0..antenna.samples as f64).contains(&sample),
        "There is no sample {sample}: a trace has {}, from 0.",
        antenna.samples
    );
    Ok(antenna)
}

impl Workspace {
    /// `moved` is a pick that is dragged here, and keeps its channel.
    pub(super) fn measure_pick(
        &self,
        line: u32,
        channel: Option<u16>,
        [trace, sample]: [f64; 2],
        moved: Option<u64>,
    ) -> anyhow::Result<Alert> {
        let (found, moved) = {
            let state = self.state();
            (state.found().line(line).cloned(), moved.and_then(|id| state.account.target(line, id)))
        };
        let found = found.with_context(|| format!("Line {line} is no longer held."))?;
        let channel = channel.or(moved.map(|target| target.alert.channel)).unwrap_or(0);
        let antenna = antenna_at(&found, channel, sample)?;
        let strip = self.strip(line, channel, |strip| strip.around(trace, SIDE_COLUMNS).is_some())?;
        let columns = strip.and_then(|strip| strip.around(trace, SIDE_COLUMNS)).unwrap_or_default();
        let neighbours: Vec<_> = found.targets.iter().map(|target| target.alert).collect();
        let mut alert = detect::pick(&columns, antenna, [trace, sample], &neighbours).map_err(|fault| {
            anyhow!("Nothing can be picked at trace {trace}, sample {sample} of line {line}: {fault}.")
        })?;
        if let Some(([lat, lon], fix_quality)) = found.track.at(alert.trace) {
            (alert.lat, alert.lon, alert.fix_quality) = (Some(lat), Some(lon), fix_quality);
        }
        Ok(Alert { line, channel, origin: Origin::Operator, ..alert })
    }
}

impl OpenLine<'_> {
    /// `picked` was measured from a tap at `[trace, sample]`. Returns the slot of the pick's edits.
    pub fn pick(
        &mut self,
        picked: Alert,
        [trace, sample]: [f64; 2],
        moved: Option<u64>,
    ) -> anyhow::Result<usize> {
        let old_slot = moved.map(|id| self.pick_slot(id)).transpose()?;
        let spacing_m = self.found.record.geometry.trace_spacing_m;
        // The object under the finger comes before the one at the echo that the pick snapped to.
        let position_m = picked.position_m.filter(|_| spacing_m.is_some());
        let tapped = Alert { trace: trace.round() as u64, sample, position_m, ..picked };
        let own_id = moved.filter(|&id| self.found.targets.get(id).is_none());
        let others = || {
            self.standing
                .targets
                .measured()
                .filter(|it| Some(it.alert.id) != own_id)
                .map(|it| (it, it.place()))
        };
        let there =
            [tapped, picked].iter().find_map(|at| nearest(&Place::of(at, spacing_m), 1.0, others())).cloned();

        let (slot, place) = match (there, old_slot.zip(moved)) {
            (Some(there), Some((slot, id))) if there.alert.id != id => {
                let (label, is_edited) = (there.alert.label, self.slot_of(there.alert.id).is_some());
                ensure!(
                    !is_edited && there.opinion == Opinion::default(),
                    "{label} is there, and has been picked or reviewed. Delete this pick if the two are one object."
                );
                ensure!(
                    self.target(id)?.status() != Status::Dismissed,
                    "{label} is there, and this pick is dismissed. Dismiss {label} itself if it is wrong."
                );
                (slot, self.found.targets.get(there.alert.id).map(|target| self.empty_edit(target)))
            }
            (Some(there), _) => (self.slot_for(there.alert.id)?, None),
            (None, old) => {
                let number = match old.map_or(0, |(slot, _)| self.edits.targets[slot].number) {
                    0 => self
                        .edits
                        .next_pick()
                        .with_context(|| format!("A line can have {MAX_PICKS} picks."))?,
                    number => number,
                };
                let label = Label::new(picked.line, Series::Pick, number);
                let target = Target::new(Alert { id: label.own_id(), label, ..picked }, spacing_m);
                let edit = TargetEdit { number, ..self.empty_edit(&target) };
                self.edits.targets.extend(old.is_none().then(|| edit.clone()));
                (old.map_or(self.edits.targets.len() - 1, |(slot, _)| slot), Some(edit))
            }
        };
        let edit = &mut self.edits.targets[slot];
        if let Some(place) = place {
            *edit = TargetEdit {
                number: place.number.max(edit.number),
                pick: edit.pick,
                review: edit.review.take(),
                ..place
            };
        }
        edit.pick.get_or_insert(Pick::default());
        Ok(slot)
    }
}
