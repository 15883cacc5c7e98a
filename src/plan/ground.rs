//! The level of the ground over the plan: from the levels that the user gives, or else from RTK heights.

use nalgebra::Matrix2;

use super::geometry::{Cells, Point};

/// A place further than this from every RTK height has no level.
const REACH_M: f64 = 5.0;
/// Points that lie within this share of their extent from one straight line give no slope across it.
const IN_A_ROW: f64 = 0.05;

pub enum Ground {
    /// The plane that fits the given levels best: a point, its level, and the rise for each metre of x and y.
    Given {
        middle: Point,
        level_m: f64,
        slope: Point,
    },
    Measured(Cells<(Point, f64)>),
}

impl Ground {
    /// Each is a point with its level. `None` if there are none of either kind.
    pub fn of(given: &[(Point, f64)], measured: Vec<(Point, f64)>) -> Option<Self> {
        if given.is_empty() {
            let has_any = !measured.is_empty();
            return has_any
                .then(|| Self::Measured(Cells::new(1.0, measured.into_iter().map(|it| (it.0, it)))));
        }
        let count = given.len() as f64;
        let middle = given.iter().map(|it| it.0).sum::<Point>() / count;
        let level_m = given.iter().map(|it| it.1).sum::<f64>() / count;
        let spread: Matrix2<f64> = given.iter().map(|it| (it.0 - middle) * (it.0 - middle).transpose()).sum();
        let rise: Point = given.iter().map(|it| (it.0 - middle) * (it.1 - level_m)).sum();
        let inverse = spread.pseudo_inverse(IN_A_ROW.powi(2) * spread.trace() + 1e-9).unwrap_or_default();
        Some(Self::Given { middle, level_m, slope: inverse * rise })
    }

    pub fn level_m(&self, point: Point) -> Option<f64> {
        let heights = match self {
            Self::Given { middle, level_m, slope } => return Some(level_m + slope.dot(&(point - middle))),
            Self::Measured(heights) => heights,
        };
        // Shepard's inverse-distance weights, among the heights close by if there are any.
        [0.1 * REACH_M, REACH_M].into_iter().find_map(|radius_m| {
            let near = heights.around(point, radius_m).map(|(at, level_m)| ((at - point).norm(), level_m));
            let (sum_m, weights) =
                near.filter(|it| it.0 <= radius_m).fold((0.0, 0.0), |(sum_m, weights), it| {
                    let weight = 1.0 / (it.0 * it.0 + 1e-4);
                    (sum_m + weight * it.1, weights + weight)
                });
            (weights > 0.0).then(|| sum_m / weights)
        })
    }

    /// Where the levels come from, for the reader of a drawing or a report.
    pub fn words(&self) -> &'static str {
        match self {
            Self::Given { .. } => {
                "Levels are of a plane through the given levels, so they miss any step or hollow."
            }
            Self::Measured(_) => "Levels are from RTK heights, in the receiver's own height system.",
        }
    }
}
