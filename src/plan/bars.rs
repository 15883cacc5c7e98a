//! The bars of a mesh: its crossings joined across the lines.

use std::collections::BTreeMap;

use super::crossing::Crossing;
use super::geometry::{Point, left_of, median};

/// Lines run one way if the sine of the angle between them is under this.
const PARALLEL_SINE: f64 = 0.5;
/// Bars are sought this many degrees to either side of square to the lines.
const MOST_SKEW_DEG: i32 = 50;
/// A crossing is of a bar within this share of the spacing.
const ON_BAR: f64 = 0.3;
/// A bar goes on over so many lines that did not show it.
const MOST_MISSED: f64 = 3.5;
/// The direction is measured on about so many crossings.
const SAMPLES: usize = 400;

#[derive(Clone, Debug)]
pub struct Bar {
    /// Its crossings, in order.
    pub points: Vec<Point>,
    /// The id of each, and its cover.
    pub ids: Vec<u64>,
    pub covers_m: Vec<f64>,
    pub cover_min_m: f64,
}

/// The bars that run one way, in their order across it.
#[derive(Clone, Debug)]
pub struct Row {
    /// Of length 1.
    pub direction: Point,
    pub bars: Vec<Bar>,
}

impl Bar {
    pub fn middle(&self) -> Point {
        self.points.iter().sum::<Point>() / self.points.len() as f64
    }
}

impl Row {
    /// Of each bar, square to the direction.
    pub fn offsets_m(&self) -> Vec<f64> {
        self.bars.iter().map(|bar| bar.middle().dot(&left_of(self.direction))).collect()
    }

    /// Between neighbouring bars. The pieces of one bar are no neighbours.
    pub fn spacings_m(&self, pitch_m: f64) -> Vec<f64> {
        let steps_m = self.offsets_m().array_windows().map(|[one, next]| next - one).collect::<Vec<_>>();
        steps_m.into_iter().filter(|&step_m| step_m > ON_BAR * pitch_m).collect()
    }
}

/// A row for each direction in which lines crossed the mesh.
pub(super) fn rows(mut crossings: Vec<&Crossing>, pitch_m: f64, line_spacing_m: f64) -> Vec<Row> {
    let mut rows = Vec::new();
    while let Some(heading) = crossings.first().map(|first| first.heading) {
        let own: Vec<_> =
            crossings.extract_if(.., |it| it.heading.perp(&heading).abs() < PARALLEL_SINE).collect();
        let pitch_m = median(own.iter().filter_map(|it| it.echo.mesh_spacing_m)).unwrap_or(pitch_m);
        let direction = direction(&own, heading, pitch_m, line_spacing_m);
        let mut bars = join(own, direction, ON_BAR * pitch_m, line_spacing_m);
        let offset_m = |bar: &Bar| bar.middle().dot(&left_of(direction));
        bars.sort_by(|one, other| offset_m(one).total_cmp(&offset_m(other)));
        rows.extend((!bars.is_empty()).then_some(Row { direction, bars }));
    }
    rows
}

/// That along which most crossings of nearby lines line up. A regular mesh also lines up from each bar to the next, so
/// of about equal directions the one nearest to square is taken.
fn direction(crossings: &[&Crossing], heading: Point, pitch_m: f64, line_spacing_m: f64) -> Point {
    let mut steps = Vec::new();
    for own in crossings.iter().step_by(crossings.len().div_ceil(SAMPLES)) {
        let near = crossings.iter().map(|other| other.point - own.point);
        let is_beside = |step: &Point| {
            let across_m = heading.perp(step);
            (0.3 * line_spacing_m..4.5 * line_spacing_m).contains(&across_m)
                && heading.dot(step).abs() < 1.3 * across_m + pitch_m
        };
        steps.extend(near.filter(is_beside));
    }
    let turned = |degrees: i32| nalgebra::Rotation2::new(f64::from(degrees).to_radians()) * left_of(heading);
    let merit = |degrees: i32| {
        let direction = turned(degrees);
        let lined_up: f64 =
            steps.iter().map(|step| (-(direction.perp(step) / (0.12 * pitch_m)).powi(2)).exp()).sum();
        lined_up * f64::from(degrees).to_radians().cos().powi(2)
    };
    let merits = (-MOST_SKEW_DEG..=MOST_SKEW_DEG).map(|degrees| (merit(degrees), degrees));
    turned(
        merits
            .max_by(|one, other| one.0.total_cmp(&other.0))
            .filter(|best| best.0 > 0.0)
            .map_or(0, |best| best.1),
    )
}

/// Goes along the direction, and gives each crossing to the bar that was last seen nearest to its course.
fn join(mut crossings: Vec<&Crossing>, direction: Point, near_m: f64, line_spacing_m: f64) -> Vec<Bar> {
    crossings.sort_by(|one, other| one.point.dot(&direction).total_cmp(&other.point.dot(&direction)));
    let cell = |point: Point| (direction.perp(&point) / near_m).floor() as i64;
    // Each bar is listed under the cells across the direction in which it has been seen.
    let (mut bars, mut by_cell) = (Vec::<Vec<&Crossing>>::new(), BTreeMap::<i64, Vec<usize>>::new());
    for own in crossings {
        let aside_m = |&bar: &usize| {
            let (last, latest) = (bars[bar].last()?, bars[bar].iter().rev().take(3));
            let aside_m = latest.clone().map(|it| direction.perp(&(own.point - it.point))).sum::<f64>()
                / latest.len() as f64;
            let is_next = !last.shares_pass(own)
                && (own.point - last.point).norm() <= (MOST_MISSED + 1.0) * line_spacing_m;
            (is_next && aside_m.abs() <= near_m).then_some((aside_m.abs(), bar))
        };
        let near = by_cell.range(cell(own.point) - 1..=cell(own.point) + 1).flat_map(|(_, bars)| bars);
        let nearest = near.filter_map(aside_m).min_by(|one, other| one.0.total_cmp(&other.0));
        let bar = nearest.map_or(bars.len(), |(_, bar)| bar);
        bars.resize(bars.len().max(bar + 1), Vec::new());
        bars[bar].push(own);
        let listed = by_cell.entry(cell(own.point)).or_default();
        listed.extend((!listed.contains(&bar)).then_some(bar));
    }
    let bar = |own: Vec<&Crossing>| Bar {
        points: own.iter().map(|it| it.point).collect(),
        ids: own.iter().map(|it| it.echo.id).collect(),
        covers_m: own.iter().map(|it| it.echo.depth_m).collect(),
        cover_min_m: own.iter().map(|it| it.echo.depth_min_m).fold(f64::INFINITY, f64::min),
    };
    // The echoes of a conduit at the mesh's depth, and stray ones, line up over two or three lines by chance.
    let least = (bars.iter().map(Vec::len).max().unwrap_or(0) / 3).clamp(2, 4);
    bars.into_iter().filter(|own| own.len() >= least).map(bar).collect()
}
