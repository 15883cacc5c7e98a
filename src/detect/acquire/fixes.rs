//! Drops the GNSS fixes that the wheel or their neighbours contradict, as after a wrong RTK solution.

use super::geo::Point;
use crate::model::{gnss, input::Fix};

/// Allowed on top of the fixes' own accuracy, for a latency that varies and a pole that sways.
const SLACK_M: f64 = 1.0;
/// The same with no wheel, where the cart may also have set off since the last fix.
const SLACK_WITHOUT_WHEEL_M: f64 = 3.0;
/// How much further than the wheel or the last step implies the cart may have gone.
const MOST_GAIN: f64 = 1.5;
/// After this many fixes in a row agree with each other and not with the track, they are the track: with a wheel, and
/// with none.
const LONGEST_JUMP: (u32, u32) = (25, 5);

#[derive(Clone, Copy)]
struct Taken {
    point: Point,
    accuracy_m: f64,
    trace: u64,
    rolled_m: Option<f64>,
}

impl Taken {
    fn apart_m(&self, later: &Self) -> f64 {
        self.point.towards(later.point).norm()
    }

    fn traces_to(&self, later: &Self) -> f64 {
        later.trace.saturating_sub(self.trace) as f64
    }

    /// Metres for each trace. `None` within one trace.
    fn pace_m(&self, later: &Self) -> Option<f64> {
        (later.trace > self.trace).then(|| self.apart_m(later) / self.traces_to(later))
    }

    /// Whether a cart that was last covering `pace_m` a trace can have gone from here to there.
    fn reaches(&self, later: &Self, pace_m: f64) -> bool {
        let rolled_m = self.rolled_m.zip(later.rolled_m).map(|(then_m, now_m)| (now_m - then_m).abs());
        let gone_m = rolled_m.unwrap_or(0.0).max(pace_m * self.traces_to(later));
        let slack_m = rolled_m.map_or(SLACK_WITHOUT_WHEEL_M, |_| SLACK_M);
        self.apart_m(later) <= MOST_GAIN * gone_m + slack_m + self.accuracy_m + later.accuracy_m
    }

    /// Whether the track goes on through `middle` at one pace, as it does if the wheel is what is wrong.
    fn goes_steadily(&self, middle: &Self, last: &Self) -> bool {
        let paces_m = self.pace_m(middle).zip(middle.pace_m(last));
        paces_m.is_some_and(|(one_m, other_m)| one_m.max(other_m) <= MOST_GAIN * one_m.min(other_m))
            && self.apart_m(last) > self.apart_m(middle).max(middle.apart_m(last))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FixFate {
    Kept,
    Dropped,
    /// It is kept, and the few fixes that were kept before it are the wrong ones.
    Restart,
}

/// One line's fixes. Each is judged by those before it alone.
#[derive(Default)]
pub struct FixCheck {
    pub dropped: u32,
    /// The last that was kept, and how many have been.
    kept: Option<(Taken, u32)>,
    pace_m: f64,
    /// The last that was dropped, and how many in a row have agreed with each other.
    doubted: Option<(Taken, u32)>,
}

impl FixCheck {
    /// `rolled_m` is the wheel's distance, if there is one.
    pub fn judge(&mut self, fix: &Fix, trace: u64, rolled_m: Option<f64>) -> FixFate {
        if !fix.is_on_earth() {
            self.dropped = self.dropped.saturating_add(1);
            return FixFate::Dropped;
        }
        let now =
            Taken { point: Point::of(fix), accuracy_m: gnss::accuracy_m(fix.quality, None), trace, rolled_m };
        let Some((last, count)) = self.kept else { return self.keep(now, now, 0) };
        let run = match self.doubted {
            _ if last.reaches(&now, self.pace_m) => return self.keep(last, now, count),
            Some((doubted, _)) if last.goes_steadily(&doubted, &now) => {
                return self.keep(doubted, now, count);
            }
            Some((doubted, run)) if doubted.reaches(&now, self.pace_m) => {
                if run >= count {
                    self.dropped = self.dropped.saturating_add(count);
                    self.keep(doubted, now, 0);
                    return FixFate::Restart;
                }
                if run >= rolled_m.map_or(LONGEST_JUMP.1, |_| LONGEST_JUMP.0) {
                    return self.keep(doubted, now, count);
                }
                run + 1
            }
            _ => 1,
        };
        (self.doubted, self.dropped) = (Some((now, run)), self.dropped.saturating_add(1));
        FixFate::Dropped
    }

    fn keep(&mut self, before: Taken, now: Taken, count: u32) -> FixFate {
        self.pace_m = before.pace_m(&now).unwrap_or(self.pace_m);
        (self.kept, self.doubted) = (Some((now, count.saturating_add(1))), None);
        FixFate::Kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers of the fixes that are not simply kept. One is taken every 10 traces, and `place` gives its metres
    /// east and north.
    fn unkept(wheel_m: Option<f64>, place: impl Fn(u32) -> [f64; 2]) -> Vec<(u32, FixFate)> {
        let mut check = FixCheck::default();
        let judge = |number: u32| {
            let [east_m, north_m] = place(number);
            let fix =
                Fix { lat: north_m / 111_320.0, lon: 9.0 + east_m / 111_320.0, height_m: None, quality: 4 };
            let rolled_m = wheel_m.map(|step_m| step_m * f64::from(number));
            (number, check.judge(&fix, 10 * u64::from(number), rolled_m))
        };
        (0..100).map(judge).filter(|(_, verdict)| *verdict != FixFate::Kept).collect()
    }

    fn jumping(wrong: std::ops::Range<u32>) -> impl Fn(u32) -> [f64; 2] {
        move |number| [if wrong.contains(&number) { 30.0 } else { 0.0 }, 0.25 * f64::from(number)]
    }

    #[test]
    fn a_jump_is_dropped_with_or_without_a_wheel_and_even_at_the_start() {
        for wheel_m in [Some(0.25), None] {
            assert_eq!(unkept(wheel_m, jumping(0..0)), []);
            assert_eq!(unkept(wheel_m, jumping(1..2)), [(1, FixFate::Dropped)]);
            assert_eq!(unkept(wheel_m, jumping(40..43)), [40, 41, 42].map(|it| (it, FixFate::Dropped)));
            assert_eq!(unkept(wheel_m, jumping(0..1)), [(1, FixFate::Dropped), (2, FixFate::Restart)]);
        }
    }

    #[test]
    fn a_lasting_shift_a_wrong_wheel_and_a_fast_vehicle_cost_only_a_few_fixes() {
        assert_eq!(unkept(Some(0.25), jumping(50..100)).len(), 25);
        for wheel_m in [Some(0.25), None] {
            assert_eq!(unkept(wheel_m, |number| [0.0, 12.0 * f64::from(number)]), [(1, FixFate::Dropped)]);
        }
    }
}
