//! What lines up from line to line and is no pipe: ringing, limbs, a layer's edge and echoes through the air.

use super::courses::Course;
use super::follow::Scales;
use super::lines::{LEAST_SINE, Lines};
use crate::plan::crossing::Crossing;
use crate::plan::geometry::median;
use crate::results::peaks::{Peak, SPEEDS};

/// No ground is faster, so such a course is of a level band, or of something beside the lines in the air.
const LEAST_INDEX: f64 = 1.3;
/// At a layer's edge, the echo goes on to one side with this share of its size or more.
const EDGE_LEVEL: f64 = 0.8;
/// In air wavelengths, square to the route: ringing lies this near its pipe, and a broad object's other echoes this.
const UNDER: f64 = 0.3;
const BESIDE: f64 = 1.0;
/// And its limbs this. They focus at other speeds than their pipe, by this ratio or more.
const LIMBS: f64 = 3.0;
const LIMB_INDEX_RATIO: f64 = 1.4;

/// Whether `holds` for most of a course's peaks, given each one's line and sine.
fn mostly(course: &Course, lines: &Lines, holds: impl Fn(usize, &Peak, f64) -> bool) -> bool {
    let held =
        course.hits.iter().zip(&course.sines).filter(|&(&hit, &sine)| holds(hit.line, lines.peak(hit), sine));
    2 * held.count() > course.hits.len()
}

/// Whether `relates` holds between most of a course's peaks and one on the same line of any of `others`. It is given
/// how far the course lies to the side, in air wavelengths, and how late, in periods.
fn mostly_near<'a>(
    course: &Course,
    others: impl Iterator<Item = &'a Course>,
    (lines, scales): (&Lines, Scales),
    relates: impl Fn(f64, f64) -> bool,
) -> bool {
    let mut others: Vec<_> = others.flat_map(|other| &other.hits).collect();
    others.sort_unstable();
    mostly(course, lines, |line, peak, sine| {
        others[others.partition_point(|hit| hit.line < line)..]
            .iter()
            .take_while(|hit| hit.line == line)
            .map(|&&hit| lines.peak(hit))
            .any(|other| {
                let aside_m = (peak.position_m() - other.position_m()).abs() * sine.max(LEAST_SINE);
                relates(aside_m / scales.wavelength_m, (peak.time_ns() - other.time_ns()) / scales.period_ns)
            })
    })
}

/// The courses that may be pipes, each with the earliest time of any echo of its object. `bars` are those of meshes.
pub fn sift(
    mut courses: Vec<Course>,
    lines: &Lines,
    scales: Scales,
    bars: &[&Crossing],
) -> Vec<(Course, f64)> {
    let is_raised = lines.all.iter().any(|line| line.peaks.axis.height_m > 0.0);
    courses.retain(|course| {
        let level = median(course.hits.iter().map(|&hit| lines.peak(hit).level().into())).unwrap_or(0.0);
        // A straight piece of a limb fits best to the narrowest curve, and to a wider one not at all.
        let is_limb =
            course.ground() == SPEEDS - 1 && course.sizes[SPEEDS - 4] < 0.45 * course.sizes[SPEEDS - 1];
        let is_under_bar = |line: usize, peak: &Peak, _| {
            bars.iter().filter(|bar| bar.echo.line == lines.all[line].number).any(|bar| {
                let near_m = 0.15 * bar.echo.mesh_spacing_m.unwrap_or(0.0).min(scales.wavelength_m);
                bar.echo.time_ns < peak.time_ns() && (bar.echo.position_m - peak.position_m()).abs() <= near_m
            })
        };
        (course.index() >= LEAST_INDEX || is_raised && course.ground() > 0)
            && level < EDGE_LEVEL
            && !is_limb
            && !mostly(course, lines, is_under_bar)
    });
    courses.sort_by(|one, other| other.score.total_cmp(&one.score));
    let first_ns =
        |course: &Course| course.hits.iter().map(|&hit| lines.peak(hit).time_ns()).fold(f64::MAX, f64::min);
    let is_explained: Vec<_> = (courses.iter().enumerate())
        .map(|(at, course)| {
            let others = courses.iter().enumerate().filter(|other| other.0 != at).map(|other| other.1);
            let is_limb_of = |other: &Course| {
                other.size > 1.5 * course.size
                    && (course.index() / other.index()).ln().abs() > LIMB_INDEX_RATIO.ln()
                    && mostly_near(course, [other].into_iter(), (lines, scales), |aside, late| {
                        aside <= LIMBS && late > -1.0
                    })
            };
            others.clone().any(is_limb_of)
                || mostly_near(course, others, (lines, scales), |aside, late| aside <= UNDER && late > 0.0)
        })
        .collect();
    let mut kept: Vec<(Course, f64)> = Vec::new();
    for (course, _) in courses.into_iter().zip(is_explained).filter(|it| !it.1) {
        // Two blurred courses side by side are one wide object. Sharp ones are two pipes.
        let is_part_of = |(other, _): &&mut (Course, f64)| {
            let is_near = |aside: f64, late: f64| aside <= BESIDE && late.abs() <= 3.0;
            !course.is_sharp() && mostly_near(&course, [other].into_iter(), (lines, scales), is_near)
        };
        let own_ns = first_ns(&course);
        match kept.iter_mut().find(is_part_of) {
            Some((_, earliest_ns)) => *earliest_ns = earliest_ns.min(own_ns),
            None => kept.push((course, own_ns)),
        }
    }
    kept
}
