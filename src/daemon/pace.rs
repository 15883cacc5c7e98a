//! Plays a survey in time.

use std::time::{Duration, Instant};

use crate::model::input::Input;

/// After a hold-up, at most this much is made up in one burst, which a receiver's buffer can take.
const MAX_LAG: Duration = Duration::from_millis(50);
/// A longer rest in a survey is played as this long.
const LONGEST_REST_S: f64 = 3.0;
/// For a survey with no times.
const WALKING_M_PER_S: f64 = 1.0;
const UNSPACED_TRACE_S: f64 = 0.02;

/// Keeps to a timetable, so that errors in sleeping do not add up.
pub struct Pacer {
    due: Instant,
}

impl Default for Pacer {
    fn default() -> Self {
        Self { due: Instant::now() }
    }
}

impl Pacer {
    pub fn advance(&mut self, step_s: f64) {
        let earliest = Instant::now().checked_sub(MAX_LAG).unwrap_or(self.due);
        self.due = self.due.max(earliest) + Duration::from_secs_f64(step_s.clamp(0.0, 3600.0));
    }

    /// `None` if the wait would be too short to be worth a sleep.
    pub fn wait(&self) -> Option<Duration> {
        self.due.checked_duration_since(Instant::now()).filter(|wait| *wait >= Duration::from_millis(1))
    }
}

/// The survey's own pace: by its times, or else at a walk.
#[derive(Default)]
pub struct SurveyClock {
    spacing_m: Option<f64>,
    last: Option<(u64, Option<u64>)>,
}

impl SurveyClock {
    /// Seconds from the input before to this one. `arrived_us` is a recording's.
    pub fn step_s(&mut self, input: &Input, arrived_us: Option<u64>) -> f64 {
        if let Input::Line(start) = input {
            *self = Self { spacing_m: start.geometry.trace_spacing_m, last: None };
        }
        let Input::Scan(scan) = input else { return 0.0 };
        let time_us = arrived_us.or(scan.time_us);
        let Some((last_trace, last_us)) = self.last.replace((scan.trace, time_us)) else { return 0.0 };
        let step_s = match time_us.zip(last_us) {
            Some((time_us, last_us)) => time_us.saturating_sub(last_us) as f64 / 1e6,
            None if scan.trace == last_trace => 0.0,
            None => self.spacing_m.map_or(UNSPACED_TRACE_S, |spacing_m| spacing_m / WALKING_M_PER_S),
        };
        step_s.min(LONGEST_REST_S)
    }
}
