//! Applies an input's saved edits while it is screened.

use std::path::Path;

use super::apply::{LineContext, apply};
use super::edits::{Edits, LineEdits};
use super::standing::Standing;
use super::store::Store;
use crate::model::event::{Event, Line};
use crate::model::input::{Action, Input};
use crate::model::settings::Settings;

/// Stands on both sides of the detector, for one survey:
///
/// ```text
/// while let Some(input) = edited.due(detector.settings()).map(Ok).or_else(|| survey.next()) {
///     let records = edited.follow(&input, detector.feed(&input));
/// }
/// ```
///
/// A line's permittivity goes in as an action. Its picks and reviews come out after its other records.
#[derive(Default)]
pub struct Edited {
    edits: Edits,
    /// A flag or the config has set the permittivity, and so overrides the edits'.
    has_fixed_soil: bool,
    lines: u32,
    open: Option<Open>,
    /// The detector's.
    permittivity: Option<f64>,
    /// While a line has its own permittivity, the one to go back to.
    suspended: Option<Option<f64>>,
    due: Option<Due>,
    /// The last input was one of ours.
    is_acting: bool,
    /// Saved reviews are newer than recorded ones, even those that the recording holds further on.
    reviewed: Vec<u64>,
    records: Vec<Event>,
}

/// An edited line that is being screened.
struct Open {
    record: Line,
    edits: LineEdits,
    found: Standing,
}

/// Why the detector's permittivity may not be the one that the line should have.
#[derive(PartialEq)]
enum Due {
    NewLine,
    RecordedAction,
}

impl Edited {
    /// `settings` are those of the config and the flags.
    pub fn load(store: &Store, input: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let has_fixed_soil = settings.ground.permittivity.is_some();
        Ok(Self { edits: store.load(input)?, has_fixed_soil, ..Self::default() })
    }

    /// Leaves the picks and reviews to the caller, who can then change them without screening the line again.
    pub fn without_targets(mut self) -> Self {
        self.edits.lines.values_mut().for_each(|line| line.targets.clear());
        self
    }

    /// The operator's permittivity as it was before the last input, and so at the end of any line which that ended.
    pub fn permittivity(&self) -> Option<f64> {
        self.permittivity
    }

    /// An input to give the detector before the survey's next. `settings` are the detector's.
    pub fn due(&mut self, settings: &Settings) -> Option<Input> {
        self.permittivity = settings.ground.permittivity;
        self.is_acting = false;
        let due = self.due.take()?;
        let soil = self.open.as_ref().and_then(|open| open.edits.soil).filter(|_| !self.has_fixed_soil);
        let own = soil.map(|soil| soil.permittivity);
        let general = self.suspended.filter(|_| due == Due::NewLine).unwrap_or(self.permittivity);
        self.suspended = own.map(|_| general);
        let permittivity = own.or(general);
        self.is_acting = permittivity != self.permittivity;
        self.is_acting.then_some(Input::Action(Action::Permittivity { permittivity }))
    }

    /// The records that `input` gave, with the edits.
    pub fn follow<'a>(&'a mut self, input: &Input, events: &'a [Event]) -> &'a [Event] {
        if self.edits.lines.is_empty() {
            return events;
        }
        self.records.clear();
        let sets_soil = matches!(
            input,
            Input::Action(
                Action::Permittivity { .. } | Action::KnownDepth { .. } | Action::KnownDepthAt { .. }
            )
        );
        if sets_soil && !self.is_acting {
            self.due = Some(Due::RecordedAction);
        }
        for event in events {
            match event {
                Event::Line(line) => self.start_line(line),
                Event::Review(review) if self.reviewed.contains(&review.id) => {}
                other => {
                    if let Some(open) = &mut self.open {
                        open.found.note(other);
                    }
                    self.records.push(other.clone());
                }
            }
        }
        if matches!(input, Input::EndLine) {
            self.end_line();
        }
        &self.records
    }

    fn start_line(&mut self, line: &Line) {
        self.end_line();
        self.lines += 1;
        self.due = Some(Due::NewLine);
        let Some(edits) = self.edits.lines.get(&self.lines).cloned() else {
            return self.records.push(Event::Line(line.clone()));
        };
        let record = Line { name: edits.name.clone(), reversed: edits.reversed, ..line.clone() };
        self.records.push(Event::Line(record.clone()));
        self.open = Some(Open { record, edits, found: Standing::default() });
    }

    fn end_line(&mut self) {
        let Some(Open { record, edits, found }) = self.open.take() else { return };
        let standing =
            apply(&found, &edits, LineContext { record: &record, permittivity: self.permittivity });
        for event in found.changes_to(&standing) {
            if let Event::Review(review) = &event {
                self.reviewed.push(review.id);
            }
            self.records.push(event);
        }
    }
}
