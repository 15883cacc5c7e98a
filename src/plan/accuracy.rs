//! How far a position may be from the truth. Every figure is the radius that is taken to hold 19 positions in 20, and
//! independent causes add in squares.

use super::Plan;
use super::crs::{Crs, System};
use super::geometry::Point;
use super::placement::{Basis, Placement};
use super::point_of;
use crate::model::event::RoutePoint;

/// The apex of a hyperbola is flatter the deeper it lies.
const APEX_DEPTHS: f64 = 0.1;
const LEAST_APEX_M: f64 = 0.01;
/// An antenna sees an object this share of its depth to the side nearly as well as one below it.
const BEAM_DEPTHS: f64 = 0.5;
/// A bend of 45° midway between two crossings lies 0.21 of their distance from the straight line between them.
const BEND_SHARE: f64 = 0.25;
/// On a grid: where a line was begun and how straight it was walked, in line spacings up to a metre, and the wheel's
/// share of the distance rolled.
const WALK_SPACINGS: f64 = 0.1;
const WHEEL_SHARE: f64 = 0.01;

/// What is being placed.
#[derive(Clone, Copy)]
pub enum Seen {
    /// A place on the line itself, such as a mark.
    OnLine,
    /// An echo this deep, whose object may lie to either side of the line.
    Single { depth_m: f64 },
    /// A route this deep, drawn straight between crossings this far apart.
    Route { depth_m: f64, apart_m: f64 },
}

impl Seen {
    /// What the radar leaves unknown, even if the cart's place is exact.
    pub fn error_m(self, spacing_m: Option<f64>) -> f64 {
        let apex_m = |depth_m: f64| (APEX_DEPTHS * depth_m).max(LEAST_APEX_M);
        match self {
            Self::OnLine => LEAST_APEX_M,
            Self::Single { depth_m } => {
                apex_m(depth_m).hypot((BEAM_DEPTHS * depth_m).min(spacing_m.unwrap_or(f64::INFINITY) / 2.0))
            }
            Self::Route { depth_m, apart_m } => apex_m(depth_m).hypot(BEND_SHARE * apart_m),
        }
    }

    /// Of a position that only the wheel gives, this far from its line's start.
    pub fn along_line_m(self, rolled_m: f64) -> f64 {
        self.error_m(None).hypot(WHEEL_SHARE * rolled_m)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    /// Of x and y: on the ground, from the grid's own corners, or from the base of the RTK that placed the lines.
    pub plan_m: f64,
    /// Of the coordinates on a map or on the site's own drawing. `None` if nothing ties the plan to one.
    pub map_m: Option<f64>,
}

impl Accuracy {
    /// Of the coordinates that an export leads with. It limits the quality level.
    pub fn stated_m(self) -> f64 {
        self.map_m.unwrap_or(self.plan_m)
    }

    pub fn poorer(self, other: Self) -> Self {
        let map_m = self.map_m.zip(other.map_m).map(|(one_m, other_m)| one_m.max(other_m));
        Self { plan_m: self.plan_m.max(other.plan_m), map_m }
    }
}

/// What a change from one system to another adds. `None` stands for the datum of the fixes.
pub fn datum_shift_m(from: Option<&Crs>, to: Option<&Crs>) -> f64 {
    if from.map(|crs| crs.code) == to.map(|crs| crs.code) {
        return 0.0;
    }
    from.map_or(0.0, Crs::shift_m).hypot(to.map_or(0.0, Crs::shift_m))
}

impl Placement {
    /// Of the cart's place, where `line` passes nearest to `point`.
    fn cart_error_m(&self, line: u32, point: Point, spacing_m: Option<f64>) -> f64 {
        let Some(placed) = self.lines.get(&line) else { return 0.0 };
        // The stretch between two fixes is as poor as the poorer of them.
        let distance_m = |&index: &usize| (placed.fix_errors_m[index].0 - point).norm();
        let nearest =
            (0..placed.fix_errors_m.len()).min_by(|one, other| distance_m(one).total_cmp(&distance_m(other)));
        if let Some(nearest) = nearest {
            let around = placed.fix_errors_m[nearest.saturating_sub(1)..].iter().take(3);
            return around.map(|fix| fix.1).fold(0.0, f64::max);
        }
        if self.by_hand.as_ref().is_some_and(|tied| tied.is_of_files) {
            return 0.0;
        }
        let rolled_m = (point - placed.path.at(0.0).0).norm();
        (WALK_SPACINGS * spacing_m.unwrap_or(0.0).min(1.0)).hypot(WHEEL_SHARE * rolled_m)
    }

    /// What the way from the plan to `system` adds. `None` if there is no way.
    fn tie_error_m(&self, point: Point, system: Option<System>) -> Option<f64> {
        let system = system.or(self.tied_in());
        let to = system.and_then(System::projection);
        match (system, &self.by_hand) {
            (Some(System::Plan), _) => None,
            (_, Some(tied)) if tied.tie.is_some() || system == Some(System::Own) => {
                Some(tied.error.at_m(point).hypot(datum_shift_m(tied.crs, to)))
            }
            _ if self.basis == Basis::Gnss => Some(datum_shift_m(None, to)),
            _ => Some(self.gnss_tie_error_m?.hypot(datum_shift_m(None, to))),
        }
    }
}

impl Plan {
    /// Of something at `point` that `line` saw. `system` is that of the export; `None` is the site's usual one.
    pub fn accuracy(&self, line: u32, point: Point, seen: Seen, system: Option<System>) -> Accuracy {
        let plan_m =
            seen.error_m(self.spacing_m).hypot(self.placement.cart_error_m(line, point, self.spacing_m));
        Accuracy { plan_m, map_m: self.placement.tie_error_m(point, system).map(|tie_m| tie_m.hypot(plan_m)) }
    }

    /// Of the straight piece of a route between two of its points, at its poorer end.
    pub fn piece_accuracy(&self, from: &RoutePoint, to: &RoutePoint, system: Option<System>) -> Accuracy {
        let length_m = (point_of(to) - point_of(from)).norm();
        let apart_m = self.spacing_m.unwrap_or(length_m).max(if to.inferred { length_m } else { 0.0 });
        let [one, other] = [from, to].map(|end| {
            self.accuracy(end.line, point_of(end), Seen::Route { depth_m: end.depth_m, apart_m }, system)
        });
        one.poorer(other)
    }

    /// Of these points of a route, and the pieces between them, at the poorest.
    pub fn route_accuracy(&self, points: &[RoutePoint], system: Option<System>) -> Option<Accuracy> {
        points.windows(2).map(|pair| self.piece_accuracy(&pair[0], &pair[1], system)).reduce(Accuracy::poorer)
    }
}
