//! Puts each fix after the scan at which it was taken, and not after the one at which it arrived.
//!
//! A receiver reports up to several tenths of a second late, which is as many tenths of a metre at a walk. So
//! while fixes come, everything else is held back by their latency. The recording then has the corrected order.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::link::{GnssTiming, LONGEST_GNSS_LATENCY_S, TimedFix};
use crate::model::input::Input;

const DAY_S: f64 = 86_400.0;
/// A scan's time past this, the year 2001, counts from the Unix epoch and is taken for UTC.
const LEAST_UTC_US: u64 = 1_000_000_000_000_000;
/// Allows for a latency that varies, and for scans that themselves arrive late.
const MARGIN_S: f64 = 0.05;
/// Times this close count as equal.
const ROUNDING_S: f64 = 1e-4;
/// The radar's clock is taken to drift against ours by no more than this.
const DRIFT: f64 = 1e-3;
/// With no fix for this long, nothing is held back.
const FIX_LASTS_S: f64 = 3.0;
/// The hold is the longest that this many fixes have needed.
const REMEMBERED_FIXES: usize = 32;
/// When full, the oldest items go on at once.
const MOST_HELD: usize = 16_384;

/// Every time here is in seconds since `began`.
pub struct Latency {
    began: Instant,
    setting_s: f64,
    trusts_stamps: bool,
    /// Each item with the time at which it happened.
    held: VecDeque<(f64, Input)>,
    /// Our time less UTC, from the scans that arrived soonest after their stamps, and when it was found.
    offset_s: Option<(f64, f64)>,
    needed_s: VecDeque<f64>,
    last_fix_s: Option<f64>,
    last_released_scan_s: f64,
    has_warned: bool,
}

impl Latency {
    pub fn new(timing: GnssTiming, began: Instant) -> Self {
        Self {
            began,
            setting_s: timing.latency_s,
            trusts_stamps: timing.trusts_stamps,
            held: VecDeque::new(),
            offset_s: None,
            needed_s: VecDeque::new(),
            last_fix_s: None,
            last_released_scan_s: f64::NEG_INFINITY,
            has_warned: false,
        }
    }

    pub fn push(&mut self, input: Input, now: Instant) {
        let mut at_s = self.seconds(now);
        match &input {
            Input::Line(_) => self.offset_s = None,
            Input::Scan(scan) => {
                let utc_s = scan
                    .time_us
                    .filter(|&time_us| time_us > LEAST_UTC_US)
                    .map(|time_us| time_us as f64 / 1e6);
                let offset_s = utc_s.map(|utc_s| match self.offset_s {
                    // Further off, the radar's clock has been set back.
                    Some((offset_s, then_s)) if at_s - utc_s < offset_s + FIX_LASTS_S => {
                        (at_s - utc_s).min(offset_s + DRIFT * (at_s - then_s))
                    }
                    _ => at_s - utc_s,
                });
                self.offset_s = offset_s.map(|offset_s| (offset_s, at_s));
                at_s = utc_s.zip(offset_s).map_or(at_s, |(utc_s, offset_s)| utc_s + offset_s);
            }
            _ => {}
        }
        self.held.push_back((at_s, input));
    }

    pub fn push_fix(&mut self, TimedFix { fix, time_of_day_s }: TimedFix, now: Instant) {
        let now_s = self.seconds(now);
        let stamped_s = self.offset_s.zip(time_of_day_s).map(|((offset_s, _), time_of_day_s)| {
            (now_s - offset_s - time_of_day_s + DAY_S / 2.0).rem_euclid(DAY_S) - DAY_S / 2.0
        });
        let is_likely = |late_s: &f64| (-MARGIN_S..=LONGEST_GNSS_LATENCY_S).contains(late_s);
        let likely_s = stamped_s.filter(|late_s| self.trusts_stamps && is_likely(late_s));
        if let Some(late_s) = stamped_s.filter(|_| likely_s.is_none() && self.setting_s == 0.0)
            && (self.trusts_stamps || late_s > MARGIN_S)
            && !std::mem::replace(&mut self.has_warned, true)
        {
            let remedy = if self.trusts_stamps {
                "check what keeps that clock on UTC"
            } else {
                "set `link.radar_clock_synchronised` if something keeps that clock on UTC"
            };
            tracing::warn!(
                "by the radar's clock a fix came {late_s:.1} s late, which is not corrected; set \
                 `link.gnss_latency_s`, or {remedy}"
            );
        }
        if self.offset_s.is_some() {
            self.needed_s.truncate(REMEMBERED_FIXES - 1);
            self.needed_s.push_front(likely_s.map_or(self.setting_s, |late_s| late_s + MARGIN_S));
        }
        self.last_fix_s = Some(now_s);
        let taken_s = now_s - likely_s.unwrap_or(self.setting_s);
        // Too late for its scan, it would put that place further along the line.
        if taken_s + ROUNDING_S >= self.last_released_scan_s {
            let after = self.held.iter().rposition(|(at_s, _)| *at_s <= taken_s);
            self.held.insert(after.map_or(0, |at| at + 1), (taken_s.min(now_s), Input::Fix(fix)));
        }
    }

    /// The next item that has waited long enough. With no `now`, the next item.
    pub fn pop(&mut self, now: Option<Instant>) -> Option<Input> {
        let (at_s, _) = self.held.front()?;
        let is_due = |now_s: f64| at_s + self.hold_s(now_s) <= now_s + ROUNDING_S / 2.0;
        if self.held.len() < MOST_HELD && now.is_some_and(|now| !is_due(self.seconds(now))) {
            return None;
        }
        let (at_s, input) = self.held.pop_front()?;
        if let Input::Scan(_) = input {
            self.last_released_scan_s = at_s;
        }
        Some(input)
    }

    /// When `pop` next has something.
    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        let due_s = self.held.front()?.0 + self.hold_s(self.seconds(now));
        Some(self.began + Duration::from_secs_f64(due_s.max(0.0)))
    }

    fn hold_s(&self, now_s: f64) -> f64 {
        match self.offset_s {
            _ if self.last_fix_s.is_none_or(|then_s| now_s - then_s > FIX_LASTS_S) => 0.0,
            None => self.setting_s,
            Some(_) => (self.needed_s.iter().copied().reduce(f64::max))
                .map_or(LONGEST_GNSS_LATENCY_S, |needed_s| needed_s.min(LONGEST_GNSS_LATENCY_S)),
        }
    }

    fn seconds(&self, now: Instant) -> f64 {
        (now - self.began).as_secs_f64()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::input::{Fix, Samples, Scan};

    /// Five seconds before a midnight.
    const START_S: u64 = 20_000 * 86_400 - 5;

    /// Scans come 100 a second for 10 s, and a fix is taken at every 20th. Returns, for each fix that is passed
    /// on, how many scans too late it is placed.
    fn errors(link: &str, clock_error_ms: Option<u64>, late_scans: impl Fn(u64) -> u64) -> Vec<i64> {
        let began = Instant::now();
        let timing = toml::from_str::<crate::link::LinkConfig>(link).unwrap().gnss_timing();
        let (mut latency, mut order) = (Latency::new(timing, began), Vec::new());
        for tick in 0..1000 {
            let now = began + Duration::from_millis(10 * tick);
            let time_us =
                clock_error_ms.map(|error_ms| START_S * 1_000_000 + error_ms * 1000 + tick * 10_000);
            latency.push(Input::Scan(Scan { time_us, ..Scan::new(tick, Samples::I16(Vec::new())) }), now);
            for taken in (0..=tick).step_by(20).filter(|&taken| taken + late_scans(taken) == tick) {
                let fix = Fix { lat: taken as f64, lon: 0.0, height_m: None, quality: 4 };
                let time_of_day_s = Some((START_S as f64 + taken as f64 / 100.0 + 0.001) % DAY_S);
                latency.push_fix(TimedFix { fix, time_of_day_s }, now + Duration::from_millis(1));
            }
            order.extend(std::iter::from_fn(|| latency.pop(Some(now + Duration::from_millis(1)))));
            assert!(latency.held.len() < 90, "no more than 0.8 s is held");
        }
        order.extend(std::iter::from_fn(|| latency.pop(None)));
        let (mut scans, mut errors) = (0, Vec::new());
        for input in order {
            match input {
                Input::Scan(scan) => assert_eq!(std::mem::replace(&mut scans, scan.trace + 1), scan.trace),
                Input::Fix(fix) => errors.push(scans as i64 - 1 - fix.lat as i64),
                _ => {}
            }
        }
        assert!(scans == 1000 && errors.len() >= 45, "{errors:?}");
        errors
    }

    #[test]
    fn time_stamps_place_fixes_of_varying_latency_across_midnight() {
        let errors = errors("radar_clock_synchronised = true", Some(0), |taken| 45 - taken % 17);
        assert!(errors.iter().all(|&error| error == 0), "{errors:?}");
    }

    #[test]
    fn a_stated_latency_wins_and_a_clock_that_nothing_synchronises_is_not_trusted() {
        let stated = "gnss_latency_s = 0.3\nradar_clock_synchronised = true";
        for clock_error_ms in [None, Some(300), Some(18_000)] {
            assert!(errors(stated, clock_error_ms, |_| 30).iter().all(|&error| error == 0));
        }
        assert!(errors("", Some(600), |_| 0).iter().all(|&error| error == 0));
        assert!(errors("", None, |_| 30).iter().all(|&error| error == 30));
    }
}
