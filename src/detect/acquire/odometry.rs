//! Gives each firing its distance along the line: from a wheel, or failing that from a precise GNSS track.
//!
//! A firing with no reading of its own waits for the next one, and is placed between the two.

use std::collections::VecDeque;

use super::firing::Firing;
use super::geo::{Point, Vector, is_precise};
use crate::model::input::Fix;

/// Firings that may wait for a reading, before they are screened with no distance.
const WAITING: (usize, usize) = (128, 512);
const MAX_WAITING_SAMPLES: usize = 2 << 20;
/// An odometer that falls by this much from one trace to the next has been reset.
const RESET_M: f64 = 2.0;
/// The GNSS track is followed in chords this long, so that its noise does not add up.
const CHORD_M: f64 = 0.5;
/// A cart this far to the side of its last chord has turned, and is not backing up.
const TURNED_M: f64 = 0.3;

#[derive(Clone, Copy)]
struct Reading {
    trace: u64,
    rolled_m: f64,
}

pub struct Odometry {
    /// With the wheel's scale applied.
    pub spacing_m: Option<f64>,
    /// Metres for each of the odometer's: negative if it counts down.
    odometer_gain: f64,
    odometer_zero_m: Option<f64>,
    pub has_wheel: bool,
    first_trace: Option<u64>,
    track: Option<Chord>,
    last: Option<Reading>,
    stride_m: f64,
    /// From what was rolled to the position.
    shift_m: Option<f64>,
    waiting: VecDeque<Firing>,
    patience: usize,
    most_waiting: usize,
    /// No reading is expected, so nothing waits.
    is_lost: bool,
    pub placed: VecDeque<(Firing, Option<f64>)>,
}

impl Odometry {
    /// `first_trace` lies at 0; `None` puts the first to come there.
    pub fn new(
        spacing_m: Option<f64>,
        odometer_gain: f64,
        first_trace: Option<u64>,
        firing_samples: usize,
    ) -> Self {
        Self {
            spacing_m,
            odometer_gain,
            odometer_zero_m: None,
            has_wheel: false,
            first_trace,
            track: None,
            last: None,
            stride_m: 0.0,
            shift_m: None,
            waiting: VecDeque::new(),
            patience: WAITING.0,
            most_waiting: MAX_WAITING_SAMPLES / firing_samples.max(1),
            is_lost: false,
            placed: VecDeque::new(),
        }
    }

    pub fn push(&mut self, firing: Firing) {
        let (trace, rolled_m) = (firing.trace, self.wheel_m(&firing));
        self.waiting.push_back(firing);
        if let Some(rolled_m) = rolled_m {
            (self.has_wheel, self.shift_m) = (true, Some(0.0));
            self.read(Reading { trace, rolled_m });
        } else if self.is_lost || self.waiting.len() > self.patience.min(self.most_waiting) {
            self.give_up();
        }
    }

    fn wheel_m(&mut self, firing: &Firing) -> Option<f64> {
        let counted = firing.trace - *self.first_trace.get_or_insert(firing.trace);
        let by_spacing = match self.last.filter(|_| self.odometer_zero_m.is_some()) {
            Some(last) => {
                self.spacing_m.map(|spacing_m| last.rolled_m + spacing_m * (firing.trace - last.trace) as f64)
            }
            None => self.spacing_m.map(|spacing_m| spacing_m * counted as f64),
        };
        let Some(odometer_m) = firing.odometer_m.map(|odometer_m| odometer_m * self.odometer_gain) else {
            return by_spacing;
        };
        let last_m = self.last.map(|last| last.rolled_m + self.shift_m.unwrap_or(0.0));
        let zero_m = odometer_m - by_spacing.or(last_m).unwrap_or(0.0);
        let rolled_m = odometer_m - *self.odometer_zero_m.get_or_insert(zero_m);
        let was_reset =
            |last: Reading| last.rolled_m - rolled_m > RESET_M * (firing.trace - last.trace) as f64;
        if self.last.is_some_and(was_reset) {
            self.odometer_zero_m = Some(zero_m);
            return Some(odometer_m - zero_m);
        }
        Some(rolled_m)
    }

    /// `None` with no wheel.
    pub fn wheel_rolled_m(&self) -> Option<f64> {
        self.last.filter(|_| self.has_wheel).map(|last| last.rolled_m)
    }

    /// The next fix goes on from the distance reached, wherever it lies.
    pub fn forget_track(&mut self) {
        self.track = None;
    }

    /// `trace` is the latest scan's.
    pub fn fix(&mut self, fix: &Fix, trace: u64) {
        if self.has_wheel {
            return;
        }
        if is_precise(fix.quality) {
            let point = Point::of(fix);
            let from_m = self.last.map_or(0.0, |last| last.rolled_m);
            let chord = self.track.get_or_insert(Chord { from: point, from_m, heading: None });
            let rolled_m = chord.follow(point);
            self.read(Reading { trace, rolled_m });
        } else if self.last.is_none() {
            self.give_up();
        }
    }

    fn read(&mut self, now: Reading) {
        self.is_lost = false;
        match self.last.replace(now) {
            Some(last) if last.trace < now.trace => {
                let traces = now.trace - last.trace;
                self.stride_m = (now.rolled_m - last.rolled_m) / traces as f64;
                self.patience = (traces.saturating_mul(5).min(WAITING.1 as u64) as usize).max(WAITING.0);
            }
            // Earlier firings are placed once a second reading gives the speed.
            _ if self.waiting.front().is_some_and(|first| first.trace < now.trace) => return,
            _ => {}
        }
        self.place(now);
    }

    fn place(&mut self, by: Reading) {
        for firing in self.waiting.drain(..) {
            let rolled_m = by.rolled_m + self.stride_m * (firing.trace as f64 - by.trace as f64);
            self.placed.push_back((firing, Some(rolled_m + *self.shift_m.get_or_insert(-rolled_m))));
        }
    }

    fn give_up(&mut self) {
        self.placed.extend(self.waiting.drain(..).map(|firing| (firing, None)));
        (self.is_lost, self.last) = (true, None);
    }

    /// At the line's end, the last speed stands for the reading that never came.
    pub fn finish(&mut self) {
        match self.last.filter(|_| self.shift_m.is_some()) {
            Some(last) if 2 * self.waiting.len() <= self.patience => self.place(last),
            _ => self.give_up(),
        }
    }
}

/// The latest straight piece of the GNSS track.
struct Chord {
    from: Point,
    from_m: f64,
    heading: Option<Vector>,
}

impl Chord {
    /// The distance along the track, which falls when the cart backs up.
    fn follow(&mut self, point: Point) -> f64 {
        let offset = self.from.towards(point);
        let (ahead_m, aside_m) = match self.heading {
            Some(heading) => (offset.dot(&heading), offset.perp(&heading).abs()),
            None => (offset.norm(), 0.0),
        };
        if ahead_m < CHORD_M && aside_m < TURNED_M + 0.1 * ahead_m.abs() {
            return self.from_m + ahead_m;
        }
        *self = Self { from: point, from_m: self.from_m + offset.norm(), heading: Some(offset.normalize()) };
        self.from_m
    }
}
