//! A route that the operator drew on a slice. It takes the echoes along it, and stays as drawn where there are none.

use crate::model::event::Origin;
use crate::model::label::{Label, Series};
use crate::plan::crossing::Crossing;
use crate::plan::geometry::{Area, Point, direction, from_segment};
use crate::plan::search::{Ground, LEAST_SINE, Search};
use crate::plan::site::Echo;

/// An echo is sought this many air wavelengths to each side, or one line spacing if that is more: a finger's error.
const ASIDE_WAVELENGTHS: f64 = 0.7;
/// And this many periods up and down, with this share of the time: a slice's thickness, and a pipe's fall.
const LATE: [f64; 2] = [1.0, 0.1];
/// The operator has seen something here, so a course need be less rare than one that the search finds alone.
const CHANCE: f64 = 0.3;
/// A point with no echo is numbered from here, past any peak of its line.
const FIRST_NUMBER: u32 = 10_000;

pub struct Sketch {
    pub corners: Vec<Point>,
    pub time_ns: f64,
}

impl Sketch {
    /// How far a point lies from it, and how far along it.
    fn locate(&self, point: Point) -> (f64, f64) {
        let (mut nearest, mut start_m) = ((f64::INFINITY, 0.0), 0.0);
        for &[from, to] in self.corners.array_windows() {
            let ((off_m, share), length_m) = (from_segment(point, [from, to]), (to - from).norm());
            if off_m < nearest.0 {
                nearest = (off_m, start_m + share * length_m);
            }
            start_m += length_m;
        }
        nearest
    }
}

/// In their order along it. `known` are the crossings so far, of which `is_routed` marks some.
pub fn crossings(
    sketch: &Sketch,
    ground: Ground,
    known: &[Crossing],
    is_routed: impl Fn(usize) -> bool,
) -> Vec<Crossing> {
    let (wavelength_m, step_m) = (ground.wavelength_m(), ground.spacing_m);
    let aside_m = (ASIDE_WAVELENGTHS * wavelength_m).max(step_m.min(2.0 * wavelength_m));
    let late_ns = LATE[0] * wavelength_m / crate::physics::LIGHT_M_PER_NS + LATE[1] * sketch.time_ns;
    let is_wanted = |point: Point, time_ns: f64| {
        (time_ns - sketch.time_ns).abs() <= late_ns && sketch.locate(point).0 <= aside_m
    };
    let lines = ground.lines(&Area::around(sketch.corners.iter().copied()).grown(aside_m));
    let hidden = Crossing::dismissed(ground.site, ground.placement);
    let mut all = known.to_vec();
    let courses = Search {
        ground,
        lines: &lines,
        hidden: &hidden,
        is_wanted: &is_wanted,
        chance: CHANCE,
        trials: &Default::default(),
    }
    .courses(&mut all);

    // Each stretch is given to the best course that runs along it.
    let (mut stops, mut spans_m) = (Vec::<(f64, Crossing)>::new(), Vec::<[f64; 2]>::new());
    let is_free = |spans_m: &[[f64; 2]], at_m: f64| {
        spans_m.iter().all(|span_m| !(span_m[0]..=span_m[1]).contains(&at_m))
    };
    for course in courses {
        let own: Vec<_> = course.iter().map(|&slot| (sketch.locate(all[slot].point).1, all[slot])).collect();
        let span_m =
            own.iter().fold([f64::MAX, f64::MIN], |[from_m, to_m], it| [from_m.min(it.0), to_m.max(it.0)]);
        // One that only crosses the drawing is another pipe.
        let chord_m = (own[0].1.point - own[own.len() - 1].1.point).norm();
        if span_m[1] - span_m[0] >= 0.9 * chord_m && chord_m >= 2.5 * aside_m {
            stops.extend(own.into_iter().filter(|it| is_free(&spans_m, it.0)));
            spans_m.push([span_m[0] - 0.6 * step_m, span_m[1] + 0.6 * step_m]);
        }
    }
    let drawn = |line: u32, position_m: f64, point: Point, stops: &[(f64, Crossing)]| {
        let others = known
            .iter()
            .chain(stops.iter().map(|it| &it.1))
            .filter(|it| it.echo.line == line && it.echo.is_drawn());
        let label = Label::new(line, Series::Site, FIRST_NUMBER + others.count() as u32);
        let (on_line, heading) = ground.placement.lines[&line].path.at(position_m);
        let cross_track_m = heading.perp(&(point - on_line));
        let echo = Echo {
            position_m,
            cross_track_m,
            time_ns: sketch.time_ns,
            ..Echo::unconfirmed(label, Origin::Operator)
        };
        Crossing { echo, point, heading, period_ns: ground.site.lines[&line].period_ns }
    };
    for (&segment, (&line, placed)) in sketch
        .corners
        .array_windows()
        .flat_map(|it| ground.placement.lines.iter().map(move |line| (it, line)))
    {
        for position_m in placed.path.crossed_by(segment) {
            let (point, heading) = placed.path.at(position_m);
            let (at_m, sine) =
                (sketch.locate(point).1, heading.perp(&direction(segment[1] - segment[0])).abs());
            if sine < LEAST_SINE || !is_free(&spans_m, at_m) {
                continue;
            }
            let off_m = |it: &Crossing| (it.point - point).norm() * sine;
            let is_echo = |&(slot, it): &(usize, &Crossing)| {
                let is_near = it.echo.line == line
                    && off_m(it) <= aside_m / 2.0
                    && is_wanted(it.point, it.echo.time_ns);
                is_near && (it.echo.has_own_record() || is_routed(slot))
            };
            let echo = known
                .iter()
                .enumerate()
                .filter(is_echo)
                .map(|it| *it.1)
                .min_by(|one, other| off_m(one).total_cmp(&off_m(other)));
            stops.push((at_m, echo.unwrap_or_else(|| drawn(line, position_m, point, &stops))));
        }
    }
    // A corner that is far from every crossing keeps the route as it was drawn, also where it runs along the lines.
    for &corner in &sketch.corners {
        let at_m = sketch.locate(corner).1;
        if is_free(&spans_m, at_m)
            && stops.iter().all(|it| (it.0 - at_m).abs() > 0.8 * step_m)
            && let Some((line, position_m, _)) = ground.placement.nearest(corner)
        {
            stops.push((at_m, drawn(line, position_m, corner, &stops)));
        }
    }
    stops.sort_by(|one, other| one.0.total_cmp(&other.0));
    let mut keys = std::collections::BTreeSet::new();
    stops.into_iter().map(|it| it.1).filter(|it| keys.insert(it.key())).collect()
}
