//! Where the cart went on one line, in bounded memory.

use crate::detect::CartState;

const MAX_POINTS: usize = 4096;
/// Points that lie this near the line between their neighbours are left out: about 2 cm.
const STRAIGHT_DEG: f64 = 2e-7;

/// Latitude and longitude.
pub type Place = [f64; 2];

#[derive(Default)]
pub struct Track {
    /// The least and the greatest position.
    pub span_m: Option<[f64; 2]>,
    pub last_trace: u64,
    points: Vec<(u64, Place)>,
    /// Traces between points. It doubles whenever they fill their room.
    stride: u64,
}

impl Track {
    pub fn push(&mut self, cart: &CartState) {
        self.last_trace = self.last_trace.max(cart.trace);
        if let Some(at_m) = cart.position_m {
            let [from_m, to_m] = self.span_m.unwrap_or([0.0; 2]);
            self.span_m = Some([from_m.min(at_m), to_m.max(at_m)]);
        }
        if self.points.first().is_some_and(|first| first.0 < cart.fixes_from_trace) {
            self.points.clear();
        }
        let Some((lat, lon)) = cart.lat.zip(cart.lon) else { return };
        // The last point follows the cart until it is a stride from the one before.
        if let [.., (before, _), (last, _)] = self.points[..]
            && (last == cart.trace || last.saturating_sub(before) < self.stride)
        {
            self.points.pop();
        }
        self.points.push((cart.trace, [lat, lon]));
        if self.points.len() > MAX_POINTS {
            self.points = self.points.iter().copied().step_by(2).collect();
            self.stride = self.stride.max(1).saturating_mul(2);
        }
    }

    /// Empty with no GNSS.
    pub fn whole(&self) -> Vec<Place> {
        self.between(0, u64::MAX)
    }

    /// The path over these traces, from the last place known before them to the first known after.
    pub fn between(&self, from_trace: u64, to_trace: u64) -> Vec<Place> {
        let (Some(first), Some(last)) = (self.points.first(), self.points.last()) else { return Vec::new() };
        if to_trace < first.0 || from_trace > last.0.saturating_add(1) {
            return Vec::new();
        }
        let start = self.points.partition_point(|point| point.0 <= from_trace).saturating_sub(1);
        let end = self.points.partition_point(|point| point.0 < to_trace).clamp(start, self.points.len() - 1);
        let places: Vec<_> = self.points[start..=end].iter().map(|point| point.1).collect();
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
