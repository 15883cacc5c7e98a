//! Where a hole keeps furthest from everything that the survey found.

mod ground;
mod obstacles;

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

pub use self::ground::Fault;
use self::ground::{Lines, Seen};
use self::obstacles::Nearest;
pub use self::obstacles::Obstacle;
use super::geometry::Point;
use super::{Plan, Site};
use crate::model::limits::{HOLE_DEPTH, HOLE_DIAMETER};
use crate::model::units::Units;
use crate::results::Book;

const MOST_PLACES: usize = 5;
/// A place with less than this share of the best one's margin is not worth its risk.
const LEAST_SHARE: f64 = 0.5;
/// About so many places are tried. The best of them are then moved to their best.
const TRIALS: f64 = 3e4;
/// A margin is measured up to this many line spacings.
const FAR_SPACINGS: f64 = 8.0;

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Hole {
    pub diameter_m: f64,
    /// With none, objects count at any depth.
    pub depth_m: Option<f64>,
}

/// The `clearance` record.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Clearance {
    /// From 1, the best.
    pub rank: usize,
    /// Of the hole's centre, in plan coordinates.
    pub x_m: f64,
    pub y_m: f64,
    /// From the hole's edge to the nearest object, after that has been widened by its uncertainty.
    pub margin_m: f64,
    /// `None` if nothing lies within the margin, which is then the most that is measured.
    pub nearest: Option<String>,
    /// From the corner of the grid with the least x and y.
    pub tape_x_m: f64,
    pub tape_y_m: f64,
    pub diameter_m: f64,
    /// The answer holds down to this depth.
    pub depth_m: f64,
    /// Above this depth the direct wave may hide an object.
    pub top_m: f64,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
}

pub struct Answer {
    pub hole: Hole,
    pub places: Vec<Clearance>,
    /// Those that reach above the hole's bottom.
    pub obstacles: Vec<Obstacle>,
    /// The share of the surveyed ground that has each fault.
    faults: BTreeMap<Fault, f64>,
    /// The greatest depth to which any place between the lines was screened.
    deepest_m: f64,
}

impl Hole {
    pub fn check(&self) -> anyhow::Result<()> {
        ensure!(
            HOLE_DIAMETER.allows(self.diameter_m),
            "no hole has that diameter; {}",
            HOLE_DIAMETER.remedy()
        );
        ensure!(
            self.depth_m.is_none_or(|it| HOLE_DEPTH.allows(it)),
            "no hole has that depth; {}",
            HOLE_DEPTH.remedy()
        );
        Ok(())
    }
}

/// A place that can be offered.
#[derive(Clone, Copy)]
struct Trial<'a> {
    centre: Point,
    margin_m: f64,
    nearest: Option<&'a Obstacle>,
    seen: Seen,
}

/// `site` is the book's, with its lines' peaks.
pub fn answer(plan: Option<&Plan>, (site, book): (&Site, &Book), hole: Hole) -> anyhow::Result<Answer> {
    hole.check()?;
    let (plan, spacing_m) = plan.and_then(|plan| Some((plan, plan.spacing_m?))).context(
        "the lines have no places side by side; give --grid-spacing M, or survey with RTK GNSS, in two directions",
    )?;
    let mut obstacles = obstacles::gather(plan, site, spacing_m);
    obstacles.retain(|it| hole.depth_m.is_none_or(|depth_m| it.least_depth_m <= depth_m));
    let (lines, nearest) = (Lines::of(plan, book, spacing_m), Nearest::new(obstacles, spacing_m));
    let (radius_m, [low, high]) = (hole.diameter_m / 2.0, plan.bounds());
    let (far_m, deepest_m) = (radius_m + FAR_SPACINGS * spacing_m, std::cell::Cell::new(0.0));
    let try_at = |centre: Point| {
        // Near a line's end an object shows one limb only, and is missed more often.
        let is_within = (centre - low).min().min((high - centre).min()) >= radius_m + spacing_m / 2.0;
        let seen = if is_within { lines.seen(centre, radius_m)? } else { Err(Fault::Outside)? };
        deepest_m.set(seen.reach_m.max(deepest_m.get()));
        if hole.depth_m.is_some_and(|depth_m| depth_m > seen.reach_m) {
            return Err(Fault::TooDeep);
        }
        let (clear_m, nearest) = nearest.clearance_m(centre, far_m, |_| true).unzip();
        Ok(Trial { centre, margin_m: clear_m.unwrap_or(far_m) - radius_m, nearest, seen })
    };

    // A wide hole meets many lines, so it is tried at fewer places.
    let trials = TRIALS / (hole.diameter_m / spacing_m / 2.0).powi(2).max(1.0);
    let step_m =
        (spacing_m / 12.0).max(((high - low).product() / trials).sqrt()).max((high - low).max() / trials);
    let [columns, rows] = [0, 1].map(|axis| ((high - low)[axis] / step_m) as usize + 1);
    let (mut trials, mut faults) = (Vec::new(), BTreeMap::new());
    for at in 0..columns * rows {
        let trial =
            try_at(low + Point::new((at % columns) as f64 + 0.5, (at / columns) as f64 + 0.5) * step_m);
        let fault = trial.map_or_else(Some, |trial| (trial.margin_m <= 0.0).then_some(Fault::Obstacle));
        fault.into_iter().for_each(|fault| *faults.entry(fault).or_default() += 1.0);
        // Moving it may yet give it a margin.
        trials.extend(trial.ok().filter(|trial| trial.margin_m > -step_m));
    }
    let surveyed = (columns * rows) as f64 - faults.remove(&Fault::Outside).unwrap_or(0.0);
    faults.values_mut().for_each(|count| *count /= surveyed);

    trials.sort_by(|one, other| other.margin_m.total_cmp(&one.margin_m));
    let mut best: Vec<Trial> = Vec::new();
    let is_apart = |trial: &Trial, best: &[Trial]| {
        best.iter().all(|other| {
            (other.centre - trial.centre).norm()
                >= (hole.diameter_m + 2.0 * other.margin_m).max(spacing_m / 2.0)
        })
    };
    for mut trial in trials {
        if best.len() < 4 * MOST_PLACES && is_apart(&trial, &best) {
            for step_m in [2.0, 4.0, 8.0, 16.0].map(|parts| step_m / parts) {
                let around = (0..9).map(|at| {
                    trial.centre + Point::new((at % 3) as f64 - 1.0, (at / 3) as f64 - 1.0) * step_m
                });
                let around: Vec<_> = around.filter_map(|centre| try_at(centre).ok()).collect();
                trial = around
                    .into_iter()
                    .fold(trial, |best, it| if it.margin_m > best.margin_m { it } else { best });
            }
            best.extend(is_apart(&trial, &best).then_some(trial));
        }
    }
    // A millimetre, as the places are rounded to that.
    best.retain(|trial| trial.margin_m >= 2e-3);
    best.sort_by(|one, other| other.margin_m.total_cmp(&one.margin_m));
    let least_m = best.first().map_or(0.0, |first| LEAST_SHARE * first.margin_m);
    best.retain(|trial| trial.margin_m >= least_m);
    let record = |(rank, Trial { centre, margin_m, nearest, seen }): (usize, Trial)| {
        let ([x_m, y_m], [tape_x_m, tape_y_m]) =
            ([centre.x, centre.y].map(millimetres), (centre - low).map(millimetres).into());
        let [lat, lon] = plan.placement.tie.map_or([None; 2], |tie| tie.lat_lon(centre).map(Some));
        Clearance {
            rank,
            x_m,
            y_m,
            margin_m: (margin_m * 1e3).floor() / 1e3,
            nearest: nearest.map(|it| it.name.clone()),
            tape_x_m,
            tape_y_m,
            diameter_m: hole.diameter_m,
            depth_m: hole.depth_m.unwrap_or(seen.reach_m),
            top_m: seen.top_m,
            lat,
            lon,
        }
    };
    let places = (1..=MOST_PLACES).zip(best).map(record).collect();
    Ok(Answer { hole, places, faults, deepest_m: deepest_m.get(), obstacles: nearest.all })
}

fn millimetres(length_m: f64) -> f64 {
    (length_m * 1e3).round() / 1e3
}

impl Answer {
    /// Why ground was passed over, the largest part first.
    pub fn reasons(&self, units: Units) -> Vec<String> {
        let mut faults: Vec<_> = self.faults.iter().filter(|it| *it.1 >= 0.005).collect();
        faults.sort_by(|one, other| other.1.total_cmp(one.1));
        let words = |(fault, share): (&Fault, &f64)| {
            let cause = match fault {
                Fault::Outside | Fault::OneDirection => {
                    "was scanned in one direction only, and a pipe or bar that runs along the lines does not show; scan it \
                     both ways"
                        .into()
                }
                Fault::Gap => "lies in or beside a gap in the lines; scan it again".into(),
                Fault::TooDeep => format!(
                    "is not screened to the hole's depth; the best of it is screened to {}",
                    units.show(self.deepest_m)
                ),
                Fault::Obstacle => "is too near to something that was found".to_owned(),
            };
            format!("{:.0} % of the ground {cause}.", 100.0 * share)
        };
        let mut reasons: Vec<_> = faults.into_iter().map(words).collect();
        if reasons.is_empty() && self.places.is_empty() {
            reasons.push("The hole does not fit between the outermost lines; scan a larger grid.".into());
        }
        reasons
    }
}
