//! The search across lines, for pipes whose echoes are too faint or too crowded for any one line to confirm.

mod courses;
mod decoys;
mod fit;
mod follow;
mod lines;
mod remembered;
mod seeds;

pub(super) use self::courses::{CHANCE, Trials};
use self::follow::Scales;
use self::lines::Lines;
pub(super) use self::lines::{LEAST_SINE, Line};
use super::crossing::Crossing;
use super::geometry::{Area, Cells, Point, median};
use super::placement::{PlacedLine, Placement};
use super::site::Site;
use crate::model::label::{Label, Series};
use crate::physics::LIGHT_M_PER_NS;
use crate::results::peaks::Peak;

/// An echo and a peak are one object's within this many air wavelengths square to the route, and this many periods.
/// The detector may have taken another lobe of the echo.
const SAME: [f64; 2] = [0.2, 1.1];
/// A bar hides the peaks within this many line spacings or bar spacings, and this many periods.
const MESH_STEPS: f64 = 6.0;
const MESH_PERIODS: f64 = 0.9;

/// A site whose lines have their places.
#[derive(Clone, Copy)]
pub(super) struct Ground<'a> {
    pub site: &'a Site,
    pub placement: &'a Placement,
    pub spacing_m: f64,
}

impl<'a> Ground<'a> {
    /// In air.
    pub fn wavelength_m(&self) -> f64 {
        median(self.site.lines.values().map(|line| line.period_ns)).unwrap_or(1.0) * LIGHT_M_PER_NS
    }

    /// The parts within an area of the lines that have evidence.
    pub fn lines(&self, area: &Area) -> Vec<Line<'a>> {
        let line = |(&number, placed): (&u32, &'a PlacedLine)| {
            let peaks = self.site.lines[&number].peaks.as_deref().filter(|peaks| !peaks.all.is_empty())?;
            let spans_m: Vec<_> =
                placed.screened.iter().flat_map(|&span_m| placed.path.within(span_m, area)).collect();
            (!spans_m.is_empty()).then_some(Line { number, path: &placed.path, spans_m, peaks })
        };
        self.placement.lines.iter().filter_map(line).collect()
    }
}

/// What a search is to look through.
pub(super) struct Search<'a> {
    pub ground: Ground<'a>,
    pub lines: &'a [Line<'a>],
    /// The bars of meshes and the dismissed echoes. No route may take their peaks.
    pub hidden: &'a [Crossing],
    /// Whether a peak at this place and two-way time is to be searched.
    pub is_wanted: &'a dyn Fn(Point, f64) -> bool,
    /// How often it may give a false course.
    pub chance: f64,
    pub trials: &'a Trials,
}

impl Search<'_> {
    /// Each course, best first, as slots in `crossings`. A peak at which the detector has no echo is added to them.
    pub fn courses(&self, crossings: &mut Vec<Crossing>) -> Vec<Vec<usize>> {
        let Some(period_ns) = median(self.lines.iter().map(|line| line.peaks.axis.period_ns)) else {
            return Vec::new();
        };
        let (lines, scales) = (Lines::new(self.lines), Scales::new(period_ns, self.ground.spacing_m));
        let bars: Vec<_> = self.hidden.iter().filter(|it| it.echo.stands()).collect();
        let found = courses::find(&lines, scales, self.left_out(scales), self.chance, self.trials);
        let mut is_claimed = vec![false; crossings.len()];
        let course = |(course, earliest_ns): (courses::Course, f64)| {
            let mut slots = Vec::new();
            for (own, sine) in
                fit::crossings(&course, earliest_ns, &lines, self.ground).into_iter().zip(&course.sines)
            {
                let apart = |slot: usize| separation(&own, &crossings[slot], *sine, scales);
                let same = (0..crossings.len())
                    .filter(|&slot| crossings[slot].echo.line == own.echo.line && apart(slot) <= 1.0);
                match same.min_by(|&one, &other| apart(one).total_cmp(&apart(other))) {
                    // Where two pipes cross, one echo may be all that a line shows of both.
                    Some(slot) => {
                        slots.extend((!std::mem::replace(&mut is_claimed[slot], true)).then_some(slot))
                    }
                    None => {
                        slots.push(crossings.len());
                        crossings.push(own);
                        is_claimed.push(true);
                    }
                }
            }
            slots
        };
        decoys::sift(found, &lines, scales, &bars)
            .into_iter()
            .map(course)
            .filter(|slots| slots.len() > 1)
            .collect()
    }

    /// By line and slot, the peaks that are not to be searched. A mesh hides all at its depth, as the detector misses
    /// some bars.
    fn left_out(&self, scales: Scales) -> Vec<Vec<bool>> {
        let pitch_m = median(self.hidden.iter().filter_map(|bar| bar.echo.mesh_spacing_m)).unwrap_or(0.0);
        let reach_m = MESH_STEPS * pitch_m.max(scales.step_m);
        let cells = Cells::new(reach_m, self.hidden.iter().map(|it| (it.point, it)));
        let of_line = |line: &Line| {
            let is_left_out = |peak: &Peak| {
                let point = line.path.at(peak.position_m()).0;
                let hides = |other: &&Crossing| {
                    let (reach_m, periods) = match other.echo.stands() {
                        true => (reach_m, MESH_PERIODS),
                        // A blurred course's crossing is stated on the course, which may be well aside of its peak.
                        false if other.echo.label == Label::new(line.number, Series::Site, peak.number) => {
                            (reach_m, SAME[1])
                        }
                        false if other.echo.line == line.number => {
                            (SAME[0] * scales.wavelength_m / LEAST_SINE, SAME[1])
                        }
                        false => return false,
                    };
                    (other.echo.time_ns - peak.time_ns()).abs() <= periods * scales.period_ns
                        && (other.point - point).norm() <= reach_m
                };
                !line.spans_m.iter().any(|span_m| (span_m[0]..=span_m[1]).contains(&peak.position_m()))
                    || !(self.is_wanted)(point, peak.time_ns())
                    || cells.around(point, reach_m).any(hides)
            };
            line.peaks.all.iter().map(is_left_out).collect()
        };
        self.lines.iter().map(of_line).collect()
    }
}

/// Of two crossings on one line: up to 1, they are one object's.
fn separation(one: &Crossing, other: &Crossing, sine: f64, scales: Scales) -> f64 {
    let aside_m = (one.echo.position_m - other.echo.position_m).abs() * sine.max(LEAST_SINE);
    let late_ns = (one.echo.time_ns - other.echo.time_ns).abs();
    (aside_m / (SAME[0] * scales.wavelength_m)).max(late_ns / (SAME[1] * scales.period_ns))
}
