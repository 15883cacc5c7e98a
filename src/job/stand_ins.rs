//! What a recording's own records supply when it is screened again: the targets and the marks' places of a stretch
//! whose scans did not reach the disk, and reviewed targets that the detector no longer finds.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::model::event::{Alert, Event, Gap, GapCause, Mark, Possible, Review, State};
use crate::model::input::Input;
use crate::model::label::Label;
use crate::model::place::{Place, nearest, pair};
use crate::record;
use crate::results::{Book, LineResult, Opinion, Target};

/// A gap cuts the curves of the objects within so many of their depths, plus [`CUT_M`].
const CUT_DEPTHS: f64 = 2.0;
const CUT_M: f64 = 0.5;
/// The same, on a line with no distance.
const CUT_TRACES: u64 = 100;
/// Just after a gap the background differs, and so the same object is placed a little differently.
const SAME_SEPARATION: f64 = 2.0;

#[derive(Default)]
pub struct StandIns {
    /// With the number of the lines before its first.
    recording: Option<(PathBuf, u32)>,
    /// Read only once it is needed.
    recorded: OnceCell<Book>,
    /// Scans of the line under way were not recorded.
    has_lost_scans: bool,
    /// No scan has come since, so the cart's place is not known.
    is_in_gap: bool,
    /// For each of the detector's labels since, the number that it is given.
    numbers: BTreeMap<u32, u32>,
}

impl StandIns {
    pub fn of(recording: PathBuf, lines_before: u32) -> Self {
        Self { recording: Some((recording, lines_before)), ..Self::default() }
    }

    pub fn see(&mut self, input: &Input) {
        match input {
            Input::Loss(loss) if loss.cause == GapCause::NotRecorded => {
                (self.has_lost_scans, self.is_in_gap) = (true, true);
            }
            Input::Scan(_) | Input::Line(_) => self.is_in_gap = false,
            _ => {}
        }
    }

    fn recorded(&self) -> Option<&Book> {
        let (path, _) = self.recording.as_ref()?;
        // Whoever screens the file reports what is wrong with it.
        Some(self.recorded.get_or_init(|| crate::log::quietly(|| record::book(path).unwrap_or_default())))
    }

    fn recorded_line(&self, line: u32) -> Option<&LineResult> {
        let slot = line.checked_sub(self.recording.as_ref()?.1 + 1)?;
        self.recorded()?.lines().nth(slot as usize).map(|line| &**line)
    }

    /// Gives a mark its recorded place, and a target its recorded label. `book` holds the records before this one.
    /// Returns the retraction of a warning whose object turns out to have had another label.
    pub fn correct(&mut self, event: &mut Event, book: &Book, ids_before_line: u64) -> Option<Event> {
        let line = book.line(event.line().filter(|_| self.has_lost_scans)?)?;
        let then = self.recorded_line(line.number())?;
        let (alert, is_measured) = match &mut *event {
            Event::Mark(mark) if self.is_in_gap => {
                let recorded = then.marks.get(line.marks.len()).filter(|then| then.note == mark.note)?;
                *mark = Mark { line: mark.line, ..recorded.clone() };
                return None;
            }
            Event::Alert(alert) => (*alert, alert.state == State::Confirmed),
            Event::Possible(echo) => (echo.as_alert(), true),
            _ => return None,
        };
        let own = alert.label.number;
        let was_stated = line.targets.get(alert.id).is_some() && !self.numbers.values().any(|&it| it == own);
        let given = self.numbers.get(&own).copied().or(was_stated.then_some(own));
        let before = given.and_then(|number| line.targets.standing(ids_before_line + u64::from(number)));

        // A warning's place is too uncertain to tell one object from the next, so it matches only itself.
        let place = Place::of(&alert, line.record.geometry.trace_spacing_m);
        let is_free = |target: &&Target| {
            let number = target.alert.label.number;
            given == Some(number) || line.targets.standing(ids_before_line + u64::from(number)).is_none()
        };
        let recorded = if is_measured && !before.is_some_and(Target::is_measured) {
            let apexes = then
                .targets
                .measured()
                .filter(is_free)
                .map(|it| (it, Place { line: alert.line, ..it.place() }));
            nearest(&place, SAME_SEPARATION, apexes)
        } else {
            then.targets
                .all()
                .filter(is_free)
                .find(|it| given.is_none() && it.first == (alert.channel, alert.trace, alert.sample))
        };
        let unused = || then.last_number().max(line.last_number()) + 1;
        let number = recorded.map(|target| target.alert.label.number).or(given).unwrap_or_else(unused);
        self.numbers.insert(own, number);
        let alert = numbered(alert, alert.line, number, ids_before_line);
        *event = if let Event::Alert(_) = event {
            Event::Alert(alert)
        } else {
            Event::Possible(Possible::of(&alert))
        };
        let outdated = before.filter(|before| before.alert.id != alert.id)?;
        Some(Event::Alert(Alert { state: State::Retracted, cart_m: alert.cart_m, ..outdated.alert }))
    }

    /// The records of the recorded targets that a line's lost scans have cost.
    pub fn end_line(&mut self, line: u32, book: &Book, ids_before_line: u64) -> Vec<Event> {
        self.numbers.clear();
        let now = book.line(line).filter(|_| std::mem::take(&mut self.has_lost_scans));
        let Some((now, then)) = now.and_then(|now| Some((now, self.recorded_line(line)?))) else {
            return Vec::new();
        };
        let lost = || now.gaps.iter().filter(|gap| gap.cause == GapCause::NotRecorded);
        let cut: Vec<_> =
            then.targets.measured().filter(|target| lost().any(|gap| is_cut(&target.alert, gap))).collect();
        let places: Vec<_> =
            cut.iter().map(|target| (Place { line, ..target.place() }, SAME_SEPARATION)).collect();
        let partners = pair(&places, &now.targets.measured().map(Target::place).collect::<Vec<_>>());
        let mut last_number = then.last_number().max(now.last_number());
        let stand_in = |(target, _): (&Target, _)| {
            let mut number = target.alert.label.number;
            if now.targets.measured().any(|other| other.alert.label.number == number) {
                last_number += 1;
                number = last_number;
            }
            Target { alert: numbered(target.alert, line, number, ids_before_line), ..target.clone() }.record()
        };
        cut.into_iter().zip(partners).filter(|(_, partner)| partner.is_none()).map(stand_in).collect()
    }

    /// The recorded target that this review, which has its recorded id, was given to.
    pub fn reviewed(&self, review: &Review, mark: &Mark) -> Option<Target> {
        let target = self.recorded()?.line_of(review.id)?.targets.get(review.id)?;
        // A daemon that was sent another's recording holds that one's reviews, under that one's ids.
        let mut target = Some(target.clone()).filter(|target| target.alert.trace == mark.trace)?;
        target.set_opinion(Opinion::of(review));
        Some(target)
    }
}

fn numbered(alert: Alert, line: u32, number: u32, ids_before_line: u64) -> Alert {
    Alert {
        line,
        id: ids_before_line + u64::from(number),
        label: Label { line, number, ..alert.label },
        ..alert
    }
}

fn is_cut(alert: &Alert, gap: &Gap) -> bool {
    // A gap at a line's end has no length, as no later scan tells it.
    let is_endless = gap.to_trace <= gap.from_trace;
    match (alert.position_m, gap.from_m, gap.to_m) {
        (Some(at_m), Some(from_m), Some(to_m)) => {
            let cut_m = CUT_DEPTHS * alert.depth_m + CUT_M;
            at_m >= from_m - cut_m && (is_endless || at_m <= to_m + cut_m)
        }
        _ => {
            alert.trace + CUT_TRACES >= gap.from_trace
                && (is_endless || alert.trace <= gap.to_trace + CUT_TRACES)
        }
    }
}
