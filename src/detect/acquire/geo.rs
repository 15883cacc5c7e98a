//! Where on Earth a place along the line is, from the fixes taken near it.

use std::collections::VecDeque;

use super::gaps::Spot;
use crate::model::gnss::metres_per_degree;
use crate::model::{gnss::RTK_FIXED, input::Fix, settings::Cart};

/// Metres east and north.
pub type Vector = nalgebra::Vector2<f64>;

const KEPT_FIXES: usize = 2048;
/// Fixes nearer together along the line add nothing.
const THINNED_M: f64 = 0.05;
/// Stands in for the spacing where no distance is known.
const NOMINAL_TRACE_M: f64 = 0.025;
/// How far from its nearest fix a place may lie: 1.5 times the usual interval, within these bounds.
const FRESH_M: (f64, f64) = (0.5, 3.0);
/// How far apart the fixes on either side may lie: 4 times the usual interval, within these bounds.
const SPANNED_M: (f64, f64) = (2.0, 25.0);
/// Fixes closer together on the ground give no heading.
const HEADING_M: f64 = 0.2;

/// Degrees on WGS 84.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub lat: f64,
    pub lon: f64,
}

impl Point {
    pub fn of(fix: &Fix) -> Self {
        Self { lat: fix.lat, lon: fix.lon }
    }

    pub fn towards(self, other: Self) -> Vector {
        Vector::new(wrap(other.lon - self.lon), other.lat - self.lat)
            .component_mul(&metres_per_degree(self.lat))
    }

    fn moved(self, by: Vector) -> Self {
        let degrees = by.component_div(&metres_per_degree(self.lat));
        Self { lat: (self.lat + degrees.y).clamp(-90.0, 90.0), lon: wrap(self.lon + degrees.x) }
    }
}

fn wrap(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

#[derive(Clone, Copy, Debug)]
pub struct Located {
    pub point: Point,
    pub quality: u8,
    /// Of the ground under the GNSS antenna.
    pub level_m: Option<f64>,
}

#[derive(Clone, Copy)]
struct Station {
    along_m: f64,
    point: Point,
    quality: u8,
    level_m: Option<f64>,
}

pub struct Geo {
    stations: VecDeque<Station>,
    has_distance: bool,
    /// Forward and to the left, from the radar to the GNSS antenna.
    arm_m: (f64, f64),
    pole_m: Option<f64>,
}

fn along_m(spot: Spot) -> f64 {
    spot.position_m.unwrap_or(spot.trace as f64 * NOMINAL_TRACE_M)
}

/// RTK, fixed or float: other fixes wander by more than a hyperbola is wide.
pub fn is_precise(quality: u8) -> bool {
    matches!(quality, 4 | 5)
}

/// GGA's qualities, from the best.
fn coarseness(quality: u8) -> usize {
    [4, 5, 2, 9, 3, 1].iter().position(|&known| known == quality).unwrap_or(usize::MAX)
}

impl Geo {
    pub fn new(cart: &Cart) -> Self {
        Self {
            stations: VecDeque::new(),
            has_distance: false,
            arm_m: (cart.gnss_forward_m, cart.gnss_left_m),
            pole_m: cart.gnss_height_m,
        }
    }

    pub fn clear(&mut self) {
        self.stations.clear();
    }

    pub fn add(&mut self, spot: Spot, fix: &Fix) {
        if !fix.is_measured() {
            return;
        }
        if self.has_distance != spot.position_m.is_some() {
            self.has_distance = spot.position_m.is_some();
            self.stations.clear();
        }
        if self.stations.back().is_some_and(|last| along_m(spot) < last.along_m + THINNED_M) {
            return;
        }
        self.stations.reserve(KEPT_FIXES - self.stations.len());
        if self.stations.len() == KEPT_FIXES {
            self.stations.pop_front();
        }
        self.stations.push_back(Station {
            along_m: along_m(spot),
            point: Point::of(fix),
            quality: fix.quality,
            // The heights of other fixes are out by more than most objects are deep.
            level_m: fix
                .height_m
                .zip(self.pole_m)
                .filter(|_| fix.quality == RTK_FIXED)
                .map(|(top_m, pole_m)| top_m - pole_m),
        });
    }

    /// Whether fixes have been taken beyond this spot, so that later ones will not move it.
    pub fn has_passed(&self, spot: Spot) -> bool {
        self.stations.back().is_some_and(|last| last.along_m >= along_m(spot) + HEADING_M)
    }

    /// The ground `left_m` to the left of the radar at `spot`. `None` if no fix is fresh there.
    pub fn locate(&self, spot: Spot, left_m: f64) -> Option<Located> {
        let (at_m, stations) = (along_m(spot), &self.stations);
        let next = stations.partition_point(|station| station.along_m < at_m);
        let nearest = (next.saturating_sub(1)..(next + 1).min(stations.len()))
            .filter(|_| self.has_distance == spot.position_m.is_some())
            .min_by(|&a, &b| {
                (stations[a].along_m - at_m).abs().total_cmp(&(stations[b].along_m - at_m).abs())
            })?;
        let interval_m =
            |end: usize| Some(stations.get(end)?.along_m - stations.get(end.checked_sub(1)?)?.along_m);
        let usual_m = [next.wrapping_sub(1), next + 1].into_iter().filter_map(interval_m).reduce(f64::min);
        let within = |times: f64, (least_m, most_m): (f64, f64), unknown_m| {
            usual_m.map_or(unknown_m, |usual_m| (times * usual_m).clamp(least_m, most_m))
        };
        let course = self.course(nearest);
        let located = if interval_m(next).is_some_and(|span_m| span_m <= within(4.0, SPANNED_M, SPANNED_M.1))
        {
            let (before, after) = (stations[next - 1], stations[next]);
            let share = (at_m - before.along_m) / (after.along_m - before.along_m);
            let quality = std::cmp::max_by_key(before.quality, after.quality, |&quality| coarseness(quality));
            let level_m =
                before.level_m.zip(after.level_m).map(|(from_m, to_m)| from_m + share * (to_m - from_m));
            Located { point: before.point.moved(before.point.towards(after.point) * share), quality, level_m }
        } else {
            let Station { along_m, point, quality, level_m } = stations[nearest];
            let fresh_m = if course.is_some() { within(1.5, FRESH_M, FRESH_M.0) } else { HEADING_M };
            let point = point.moved(course.unwrap_or_default() * (at_m - along_m));
            ((at_m - along_m).abs() <= fresh_m).then_some(Located { point, quality, level_m })?
        };
        let (forward_m, left_m) = (-self.arm_m.0, left_m - self.arm_m.1);
        let Some(ahead) = course.map(|course| course.normalize()) else {
            return (forward_m == 0.0 && left_m == 0.0).then_some(located);
        };
        let arm = ahead * forward_m + Vector::new(-ahead.y, ahead.x) * left_m;
        Some(Located { point: located.point.moved(arm), ..located })
    }

    /// Ground covered for each metre along the line, about a station.
    fn course(&self, middle: usize) -> Option<Vector> {
        let stations = &self.stations;
        let Station { along_m, quality, .. } = stations[middle];
        let half_m = if is_precise(quality) { 0.75 } else { 2.0 };
        let first = stations.partition_point(|station| station.along_m <= along_m - half_m).saturating_sub(1);
        let last =
            stations.partition_point(|station| station.along_m < along_m + half_m).min(stations.len() - 1);
        let chord = stations[first].point.towards(stations[last].point);
        (chord.norm() >= HEADING_M).then(|| chord / (stations[last].along_m - stations[first].along_m))
    }
}
