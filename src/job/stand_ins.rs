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
/// A warning has seen part of one limb, and so places its apex roughly.
const WARNING_SEPARATION: f64 = 5.0;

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
    pub fn correct(&mut self, event: &mut Event, book: &Book, ids_before_line: u64) {
        let Some(line) = event.line().filter(|_| self.has_lost_scans).and_then(|line| book.line(line)) else {
            return;
        };
        let alert = match &mut *event {
            Event::Mark(mark) if self.is_in_gap => {
                let then = self.recorded_line(mark.line).and_then(|then| then.marks.get(line.marks.len()));
                if let Some(then) = then.filter(|then| then.note == mark.note) {
                    *mark = Mark { line: mark.line, ..then.clone() };
                }
                return;
            }
            Event::Alert(alert) => *alert,
            Event::Possible(echo) => echo.as_alert(),
            _ => return,
        };
        let number = match self.numbers.get(&alert.label.number) {
            Some(&number) => number,
            None => self.number_for(&alert, line),
        };
        self.numbers.insert(alert.label.number, number);
        let alert = numbered(alert, alert.line, number, ids_before_line);
        *event = if let Event::Alert(_) = event {
            Event::Alert(alert)
        } else {
            Event::Possible(Possible::of(&alert))
        };
    }

    /// The number of the recorded target whose first record or whose apex lay here, or else one that was never used.
    fn number_for(&self, alert: &Alert, line: &LineResult) -> u32 {
        let is_given = self.numbers.values().any(|&number| number == alert.label.number);
        let was_stated = line.targets.get(alert.id).is_some() && !is_given;
        let Some(then) = self.recorded_line(alert.line).filter(|_| !was_stated) else {
            return alert.label.number;
        };
        let free = || then.targets.all().filter(|target| !has_number(line, target.alert.label.number));
        let placed = |target: &Target, (channel, trace, sample)| {
            (target.alert.label.number, Place { line: alert.line, channel, trace, sample, ..target.place() })
        };
        let firsts = free().map(|target| placed(target, target.first));
        let apexes = free()
            .filter(|it| it.is_measured())
            .map(|it| placed(it, (it.alert.channel, it.alert.trace, it.alert.sample)));
        let place = Place::of(alert, line.record.geometry.trace_spacing_m);
        let separation = if alert.state == State::Provisional { WARNING_SEPARATION } else { SAME_SEPARATION };
        nearest(&place, SAME_SEPARATION, firsts)
            .or_else(|| nearest(&place, separation, apexes))
            .unwrap_or_else(|| then.last_number().max(line.last_number()) + 1)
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

fn has_number(line: &LineResult, number: u32) -> bool {
    line.targets.all().any(|target| target.alert.label.number == number)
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
