//! All that stands on one line.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::radargram::Radargram;
use super::target::Target;
use super::targets::Targets;
use super::track::Track;
use crate::model::event::{Event, Gap, Layer, Line, Mark, Origin, Reach};
use crate::model::label::{Label, Series};
use crate::model::{settings::Settings, soil::Soil};

#[derive(Clone, Default)]
pub struct LineResult {
    pub record: Line,
    /// Those with which it was screened, as they stood at its end.
    pub settings: Arc<Settings>,
    /// The operator's permittivity, under which its depths are stated.
    pub soil: Option<Soil>,
    pub targets: Targets,
    pub gaps: Vec<Gap>,
    /// In the order of their first traces.
    pub reaches: Vec<Reach>,
    pub marks: Vec<Mark>,
    /// By channel and id.
    pub layers: BTreeMap<(u16, u64), Layer>,
    pub track: Track,
    pub radargram: Option<Arc<Radargram>>,
    /// The whole of the first channel, less its background, if `radargram` shows something else.
    pub(super) plain: Option<Arc<Radargram>>,
}

impl LineResult {
    pub fn number(&self) -> u32 {
        self.record.line
    }

    pub fn note(&mut self, event: &Event) {
        self.targets.note(event);
        match event {
            Event::Line(record) => self.record.clone_from(record),
            Event::Gap(gap) => self.gaps.push(*gap),
            Event::Mark(mark) => self.marks.push(mark.clone()),
            Event::Reach(reach) => match self.slot_of(reach) {
                Ok(slot) => self.reaches[slot] = *reach,
                Err(slot) => self.reaches.insert(slot, *reach),
            },
            Event::Layer(layer) if layer.points.is_empty() => {
                _ = self.layers.remove(&(layer.channel, layer.id))
            }
            Event::Layer(layer) => _ = self.layers.insert((layer.channel, layer.id), layer.clone()),
            _ => {}
        }
    }

    /// Whether [`Self::keep_latest`] would forget anything.
    pub fn holds_more_than(&self, targets: usize) -> bool {
        self.targets.count() > targets
            || self.layers.len().max(self.reaches.len()) > self.stretches_for(targets)
    }

    /// Bounds the memory of a line that never ends.
    pub fn keep_latest(&mut self, targets: usize) {
        self.targets.keep_latest(targets);
        let most = self.stretches_for(targets);
        self.reaches.drain(..self.reaches.len().saturating_sub(most));
        while self.layers.len() > most {
            let earliest = self.layers.keys().copied().min_by_key(|&(_, id)| id);
            self.layers.remove(&earliest.unwrap_or_default());
        }
    }

    /// The layers, or the reaches, that are kept with so many targets. They cover about as much of a street.
    fn stretches_for(&self, targets: usize) -> usize {
        (targets / 4).saturating_mul(self.record.geometry.antennas.len().max(1))
    }

    /// Forgets what lies before the earliest that `other` still holds.
    pub fn keep_from(&mut self, other: &Self) {
        self.targets.keep_from(other.targets.all().next());
        let first_trace = other.reaches.first().map_or(0, |reach| reach.from_trace);
        self.reaches.retain(|reach| reach.from_trace >= first_trace);
        let first_id = other.layers.keys().map(|&(_, id)| id).min().unwrap_or(0);
        self.layers.retain(|&(_, id), layer| id >= first_id || layer.origin == Origin::Operator);
    }

    /// Puts a recorded target that the detector no longer finds in place of the mark that quotes its review.
    pub fn restore(&mut self, mut target: Target, mark: &Mark) {
        self.marks.retain(|own| own != mark);
        let is_same = |own: &&Target| own.first == target.first && own.alert.id == own.alert.label.own_id();
        let next = Label::new(self.number(), Series::Detector, self.last_number() + 1);
        let label = self.targets.all().find(is_same).map_or(next, |own| own.alert.label);
        (target.alert.id, target.alert.label, target.alert.line) = (label.own_id(), label, self.number());
        self.targets.insert(target);
    }

    /// The greatest among the labels of the detector's objects.
    pub fn last_number(&self) -> u32 {
        let labels = self.targets.all().map(|target| target.alert.label);
        labels.filter(|label| label.series == Series::Detector).map(|label| label.number).max().unwrap_or(0)
    }

    /// Restates every depth under the operator's permittivity. With none, they stay as they are.
    pub fn set_soil(&mut self, soil: Option<Soil>) {
        self.targets.all_mut().for_each(|target| target.set_soil(soil.as_ref()));
        let before = std::mem::replace(&mut self.soil, soil).map(|soil| soil.permittivity);
        if let Some(permittivity) = soil.map(|soil| soil.permittivity).filter(|&now| before != Some(now)) {
            let geometry = &self.record.geometry;
            self.reaches.iter_mut().for_each(|reach| *reach = reach.under(permittivity, geometry));
            self.layers.values_mut().for_each(|layer| layer.set_permittivity(permittivity));
        }
    }

    /// A copy under this soil, if one is given.
    pub fn under(&self, soil: Option<Soil>) -> Self {
        let mut line = self.clone();
        line.set_soil(soil.or(self.soil));
        line
    }

    pub fn without_pictures(self) -> Self {
        Self { track: Track::default(), radargram: None, plain: None, ..self }
    }

    /// With the track, the settings and the radargrams of `found`.
    pub fn with_pictures_of(self, found: &Self) -> Self {
        let (radargram, plain) = (found.radargram.clone(), found.plain.clone());
        Self { track: found.track.clone(), settings: found.settings.clone(), radargram, plain, ..self }
    }

    /// The radargram that the search across lines reads.
    pub fn searched(&self) -> Option<&Radargram> {
        self.plain
            .as_deref()
            .or(self.radargram.as_deref())
            .filter(|radargram| radargram.axis.column_m.is_some())
    }

    /// Those that stand, in their order along the line.
    pub fn along(&self) -> Vec<&Target> {
        let mut targets: Vec<_> = self.targets.iter().collect();
        targets.sort_by_key(|target| target.alert.trace);
        targets
    }

    /// The operator's name for it, with its source.
    pub fn title(&self) -> String {
        let Line { source, name, .. } = &self.record;
        name.as_ref().map_or_else(|| source.clone(), |name| format!("{name} ({source})"))
    }

    /// Its `line` record, then the rest, with one record for each object.
    pub fn records(&self) -> Vec<Event> {
        let mut records = vec![Event::Line(self.record.clone())];
        records.extend(self.gaps.iter().copied().map(Event::Gap));
        records.extend(self.marks.iter().cloned().map(Event::Mark));
        Self::default().changes_to(self, &mut records);
        records
    }

    /// Of the record that `reach` restates, or else where it belongs.
    fn slot_of(&self, reach: &Reach) -> Result<usize, usize> {
        let key = |reach: &Reach| (reach.from_trace, reach.channel);
        self.reaches.binary_search_by_key(&key(reach), key)
    }

    /// Appends the records that take a reader from this state to `wanted`. No record can change a gap or a mark.
    pub fn changes_to(&self, wanted: &Self, records: &mut Vec<Event>) {
        let is_stated = |now: &Reach| self.slot_of(now).is_ok_and(|slot| self.reaches[slot] == *now);
        records.extend(wanted.reaches.iter().filter(|now| !is_stated(now)).map(|now| Event::Reach(*now)));
        let gone = self.layers.iter().filter(|(key, _)| !wanted.layers.contains_key(key));
        records.extend(gone.map(|(_, layer)| Event::Layer(Layer { points: Vec::new(), ..layer.clone() })));
        let layers = wanted.layers.iter().filter(|&(key, now)| self.layers.get(key) != Some(now));
        records.extend(layers.map(|(_, layer)| Event::Layer(layer.clone())));
        for id in self.targets.ids_with(&wanted.targets) {
            Target::changes(self.targets.get(id), wanted.targets.get(id), records);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_never_ends_keeps_its_latest_layers_and_states_no_loss() {
        let mut line = LineResult::default();
        line.layers.extend((1..=5).map(|id| ((0, id), Layer { id, ..Layer::default() })));
        let mut edited = line.clone();
        assert!(line.holds_more_than(8));
        line.keep_latest(8);
        edited.keep_from(&line);
        let mut records = Vec::new();
        edited.changes_to(&line, &mut records);
        assert_eq!((line.layers.keys().copied().collect(), records), (vec![(0, 4), (0, 5)], Vec::new()));
        assert!(!line.holds_more_than(8));
    }
}
