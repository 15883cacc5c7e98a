//! The crossings of a course, with their depths.

use super::Ground;
use super::courses::Course;
use super::lines::Lines;
use crate::model::event::{Origin, PermittivitySource};
use crate::model::label::{Label, Series};
use crate::physics::ray::{Rays, coupled_lag};
use crate::plan::crossing::{Crossing, LEAST_DEPTH_SIGMAS};
use crate::plan::geometry::Point;
use crate::plan::site::Echo;

/// Of a depth, as a share of it: with the operator's permittivity, with a course's own, and with an assumed one.
const SIGMA_SHARES: [f64; 3] = [0.06, 0.11, 0.22];
/// Of a peak's two-way time, in periods. The envelope of a pipe's top and bottom together peaks between them.
const TIME_SIGMA_PERIODS: f64 = 0.3;
/// Of those that say so, about nine in ten are real: a site gives several routes, and a false one once in five.
const CONFIDENCE: f64 = 0.9;

/// `earliest_ns` is the two-way time of the first echo that may be of the same object.
pub fn crossings(course: &Course, earliest_ns: f64, lines: &Lines, ground: Ground) -> Vec<Crossing> {
    let crossing = |(at, &hit): (usize, &super::lines::Hit)| {
        let (line, peak) = (&lines.all[hit.line], lines.peak(hit));
        let (axis, own) = (line.peaks.axis, &ground.site.lines[&line.number]);
        // The air under a raised antenna flattens a curve: t / m² is the sum of each layer's time over its index².
        let air_ns = 2.0 * axis.height_m / crate::physics::LIGHT_M_PER_NS;
        let fitted = (peak.time_ns() - air_ns) / (peak.time_ns() / course.index().powi(2) - air_ns);
        let (permittivity, permittivity_source, share) = match own.permittivity {
            Some(given) => (given, PermittivitySource::Operator, SIGMA_SHARES[0]),
            None if course.is_sharp() && (1.0..=81.0).contains(&fitted) => {
                (fitted, PermittivitySource::Fit, SIGMA_SHARES[1])
            }
            None => (line.peaks.permittivity.max(1.0), PermittivitySource::Assumed, SIGMA_SHARES[2]),
        };
        let (rays, index) = (
            Rays { separation_m: axis.separation_m, height_m: axis.height_m, permittivity },
            permittivity.sqrt(),
        );
        let lag = if axis.height_m > 0.0 {
            0.0
        } else {
            coupled_lag(axis.separation_m / line.peaks.wavelength_m(), index)
        };
        let depth_at = |time_ns: f64| rays.depth_m(time_ns - lag * axis.period_ns);
        let sigma_at = |depth_m: f64| {
            (share * depth_m).hypot(TIME_SIGMA_PERIODS * line.peaks.wavelength_m() / (2.0 * index))
        };
        // A blurred course may have wandered onto its object's ringing.
        let (depth_m, top_m) = (
            depth_at(peak.time_ns()),
            depth_at(if course.is_sharp() { peak.time_ns() } else { earliest_ns }),
        );
        let position_m =
            peak.position_m() + if course.is_sharp() { 0.0 } else { shift_m(course, at, lines.place(hit).1) };
        let ((point, heading), label) =
            (line.path.at(position_m), Label::new(line.number, Series::Site, peak.number));
        let echo = Echo {
            position_m,
            time_ns: peak.time_ns(),
            trace: peak.trace(),
            depth_m,
            depth_sigma_m: sigma_at(depth_m).hypot((depth_m - top_m) / 2.0),
            depth_min_m: (top_m - LEAST_DEPTH_SIGMAS * sigma_at(top_m)).max(0.0),
            permittivity,
            permittivity_source,
            confidence: CONFIDENCE,
            ..Echo::unconfirmed(label, Origin::Site)
        };
        Crossing { echo, point, heading, period_ns: own.period_ns }
    };
    course.hits.iter().enumerate().map(crossing).collect()
}

/// Along its line, from a blurred course's peak to the chord between the means of its neighbours.
fn shift_m(course: &Course, at: usize, heading: Point) -> f64 {
    let count = course.places.len().min(8);
    let near = &course.places[at.saturating_sub(4).min(course.places.len() - count)..][..count];
    let [from, to] =
        [&near[..count / 2], &near[count / 2..]].map(|half| half.iter().sum::<Point>() / half.len() as f64);
    let across = heading.perp(&(to - from));
    if across.abs() < 0.2 * (to - from).norm().max(1e-6) {
        0.0
    } else {
        (from - course.places[at]).perp(&(to - from)) / across
    }
}
