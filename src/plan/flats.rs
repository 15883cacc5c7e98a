//! Flat objects, such as voids, as the ground that they lie under.

use super::crossing::Crossing;
use super::geometry::{Cells, Point, hull, left_of, median};

/// Two flat tops are one object's within this many periods.
const SAME_PERIODS: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct Flat {
    /// Convex. It reaches half a line spacing to either side of the lines that saw it.
    pub outline: Vec<Point>,
    pub depth_m: f64,
    pub depth_min_m: f64,
    /// Of its alerts. The first names it.
    pub ids: Vec<u64>,
    pub label: crate::model::label::Label,
}

/// Joins the confirmed flat tops that overlap on neighbouring lines.
pub(super) fn find(crossings: &[Crossing], line_spacing_m: f64) -> Vec<Flat> {
    let tops: Vec<_> =
        crossings.iter().filter(|it| it.echo.width_m > 0.0 && it.echo.is_confirmed()).collect();
    let reach_m = tops.iter().map(|it| it.echo.width_m).fold(0.0, f64::max) + 1.5 * line_spacing_m;
    let cells = Cells::new(reach_m, tops.iter().enumerate().map(|(index, it)| (it.point, index)));
    let (mut is_taken, mut flats) = (vec![false; tops.len()], Vec::new());
    for seed in 0..tops.len() {
        if std::mem::replace(&mut is_taken[seed], true) {
            continue;
        }
        let (mut members, mut done) = (vec![tops[seed]], 0);
        while let Some(&own) = members.get(done) {
            done += 1;
            for &index in cells.around(own.point, reach_m) {
                let (other, step) = (tops[index], tops[index].point - own.point);
                let overlaps = own.heading.dot(&step).abs() <= own.echo.width_m.midpoint(other.echo.width_m)
                    && own.heading.perp(&step).abs() <= 1.5 * line_spacing_m;
                if overlaps
                    && own.periods_from(other) <= SAME_PERIODS
                    && !std::mem::replace(&mut is_taken[index], true)
                {
                    members.push(other);
                }
            }
        }
        let corners = members.iter().flat_map(|it| {
            let (along, aside) =
                (it.heading * it.echo.width_m / 2.0, left_of(it.heading) * line_spacing_m / 2.0);
            [along + aside, along - aside, aside - along, -along - aside].map(|step| it.point + step)
        });
        flats.push(Flat {
            outline: hull(corners.collect()),
            depth_m: median(members.iter().map(|it| it.echo.depth_m)).unwrap_or(0.0),
            depth_min_m: members.iter().map(|it| it.echo.depth_min_m).fold(f64::INFINITY, f64::min),
            ids: members.iter().map(|it| it.echo.id).collect(),
            label: tops[seed].echo.label,
        });
    }
    flats
}
