//! Where the cart went on one line, in bounded memory.

use serde::{Deserialize, Serialize};

use crate::detect::CartState;
use crate::model::gnss::metres_per_degree;

const MAX_POINTS: usize = 4096;
const FINEST_STEP_M: f64 = 0.1;
/// As for the detector's alerts, a place between fixes further apart than this has no coordinates.
const LONGEST_OUTAGE_M: f64 = 5.0;
/// Points that lie this near the line between their neighbours are left out: about 2 cm.
const STRAIGHT_DEG: f64 = 2e-7;

/// Latitude and longitude.
pub type Place = [f64; 2];

/// Where GNSS put the radar.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Point {
    pub trace: u64,
    pub position_m: Option<f64>,
    pub place: Place,
    pub fix_quality: Option<u8>,
    /// Of the ground.
    pub level_m: Option<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Track {
    /// The least and the greatest position.
    pub span_m: Option<[f64; 2]>,
    pub last_trace: u64,
    /// The last one follows the cart until it is a step from the one before.
    pub points: Vec<Point>,
    /// How often every other point has been dropped to make room. Each time doubles the step.
    pub halvings: i32,
    /// The fixes that the wheel or their neighbours contradicted.
    pub dropped_fixes: u32,
}

fn apart_m([lat, lon]: Place, [other_lat, other_lon]: Place) -> f64 {
    let scale = metres_per_degree(lat);
    (scale.x * (lon - other_lon)).hypot(scale.y * (lat - other_lat))
}

impl Track {
    pub fn push(&mut self, cart: &CartState) {
        let CartState { trace, position_m, lat, lon, fix_quality, level_m, .. } = *cart;
        (self.last_trace, self.dropped_fixes) = (self.last_trace.max(trace), cart.dropped_fixes);
        if self.points.first().is_some_and(|first| first.trace < cart.fixes_from_trace) {
            self.points.clear();
        }
        if let Some(at_m) = position_m {
            let [from_m, to_m] = self.span_m.unwrap_or([0.0; 2]);
            self.span_m = Some([from_m.min(at_m), to_m.max(at_m)]);
        }
        let Some(place) = lat.zip(lon).map(Place::from) else { return };
        if let [.., before, last] = self.points[..]
            && (last.trace == trace
                || apart_m(before.place, last.place) < FINEST_STEP_M * 2f64.powi(self.halvings))
        {
            self.points.pop();
        }
        self.points.push(Point { trace, position_m, place, fix_quality, level_m });
        if self.points.len() > MAX_POINTS {
            self.points = self.points.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }

    /// Where the radar was at a trace, and the quality of the fix.
    pub fn at(&self, trace: u64) -> Option<(Place, Option<u8>)> {
        let slot = self.points.partition_point(|point| point.trace < trace);
        let (after, before) = (self.points.get(slot)?, self.points[slot.saturating_sub(1)]);
        if before.trace > trace || apart_m(before.place, after.place) > LONGEST_OUTAGE_M {
            return None;
        }
        let share = (trace - before.trace) as f64 / (after.trace - before.trace).max(1) as f64;
        let between = |axis: usize| {
            // The short way round, should the track cross the date line.
            let step_deg = (after.place[axis] - before.place[axis] + 540.0) % 360.0 - 180.0;
            ((before.place[axis] + share * step_deg) * 1e8).round() / 1e8
        };
        Some(([0, 1].map(between), before.fix_quality))
    }

    /// Empty with no GNSS.
    pub fn whole(&self) -> Vec<Place> {
        self.between(0, u64::MAX)
    }

    /// The path over these traces, from the last place known before them to the first known after.
    pub fn between(&self, from_trace: u64, to_trace: u64) -> Vec<Place> {
        let (Some(first), Some(last)) = (self.points.first(), self.points.last()) else { return Vec::new() };
        if to_trace < first.trace || from_trace > last.trace.saturating_add(1) {
            return Vec::new();
        }
        let start = self.points.partition_point(|point| point.trace <= from_trace).saturating_sub(1);
        let end =
            self.points.partition_point(|point| point.trace < to_trace).clamp(start, self.points.len() - 1);
        let places: Vec<_> = self.points[start..=end].iter().map(|point| point.place).collect();
        simplified(&places)
    }
}

/// Douglas and Peucker's method. A path keeps both its ends, even where they are one place.
fn simplified(places: &[Place]) -> Vec<Place> {
    let mut kept = vec![places[0]];
    let (mut start, mut ends) = (0, vec![places.len() - 1]);
    while let Some(&end) = ends.last() {
        let from_start = |index: usize| [0, 1].map(|axis| places[index][axis] - places[start][axis]);
        let [a, b] = from_start(end);
        let aside = |index| {
            let [x, y] = from_start(index);
            let along = ((x * a + y * b) / (a * a + b * b).max(1e-30)).clamp(0.0, 1.0);
            (x - along * a).hypot(y - along * b)
        };
        match (start + 1..end).max_by(|&one, &other| aside(one).total_cmp(&aside(other))) {
            Some(farthest) if aside(farthest) > STRAIGHT_DEG => ends.push(farthest),
            _ => {
                kept.push(places[end]);
                start = end;
                ends.pop();
            }
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_track_keeps_both_ends_in_bounded_memory() {
        let mut track = Track::default();
        let lat = |trace: u64| trace as f64 * 0.2 / metres_per_degree(0.0).y;
        for trace in 0..=100_000 {
            track.push(&CartState { trace, lat: Some(lat(trace)), lon: Some(0.0), ..CartState::default() });
        }
        assert!((MAX_POINTS / 2..=MAX_POINTS).contains(&track.points.len()));
        assert_eq!(track.whole(), [[0.0, 0.0], [lat(100_000), 0.0]]);
    }
}
