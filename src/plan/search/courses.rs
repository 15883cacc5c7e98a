//! The courses that chance does not explain, the best first.
//!
//! Under clutter that is independent from line to line, a likelihood ratio has a mean of 1. So of the courses that
//! start in an area A of radargram, at most A × exp(−s) are expected to score s or more, which gives the threshold.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::follow::{Follower, Scales, State, speeds_faster};
use super::lines::{Hit, LEAST_SINE, Lines};
use super::remembered::{Digests, Read, Recent};
use super::seeds::{HEADINGS, promise, seeds, starts};
use crate::plan::geometry::{Area, Point, direction, median};
use crate::results::peaks::{Peak, SPEEDS, index_of, vertex};

/// Of a false route on one site.
pub const CHANCE: f64 = 0.2;
/// The bound counts every course, where the search takes the best of many that overlap. On copies of sites with their
/// lines shifted at random, and on sites with no pipe, chance reaches this much less than the bound.
const SLACK: f64 = 4.0;
/// A course that starts where another ends, as at an elbow, has fewer places to start from: by this, in its logarithm.
const ELBOW: f64 = 3.3;
/// A course is given up when it scores this much under the best so far.
const MARGIN: f64 = 9.0;
/// Lines within this share of a Fresnel zone, in ground of index 3, see the same stone, so together they count as one.
const ZONE_SHARE: f64 = 0.8;
/// A stone with more than this power stands out from further to the side.
const BRIGHT: f32 = 30.0;
/// So many line spacings are enough to settle on a course.
const ONWARD_STEPS: f64 = 12.0;
const LEAST_HITS: usize = 4;

/// The trials of earlier searches.
#[derive(Default)]
pub struct Trials {
    first_promises: Recent<Arc<[f64]>>,
    promises: Recent<Arc<Read<f64>>>,
    ends: Recent<Arc<Read<(State, Area)>>>,
    courses: Recent<Arc<Read<Course>>>,
}

/// Peaks in their order along a pipe.
#[derive(Clone)]
pub struct Course {
    pub hits: Vec<Hit>,
    pub places: Vec<Point>,
    /// Of the angle at which each is crossed.
    pub sines: Vec<f64>,
    pub score: f64,
    /// The median size of its peaks, in focus.
    pub size: f64,
    /// The mean size of its peaks for each index that the ground may have, each at the speed that its angle gives.
    pub sizes: [f32; SPEEDS],
}

impl Course {
    /// The slot in `sizes` of the ground that focuses it best.
    pub fn ground(&self) -> usize {
        (0..SPEEDS).max_by(|&one, &other| self.sizes[one].total_cmp(&self.sizes[other])).unwrap_or(0)
    }

    /// The apparent index that focuses it best, for a square crossing.
    pub fn index(&self) -> f64 {
        let near = self.sizes.get(self.ground().wrapping_sub(1)..).and_then(|sizes| sizes.first_chunk());
        index_of(self.ground() as f64 + near.map_or(0.0, |&near| vertex(near)))
    }

    /// Whether it is clearly out of focus two speeds to each side, so that its index is measured.
    pub fn is_sharp(&self) -> bool {
        let (ground, size) = (self.ground(), |ground: usize| self.sizes.get(ground).copied());
        let sides = size(ground.wrapping_sub(2)).zip(size(ground + 2).or(size(ground + 1)));
        sides.is_some_and(|(faster, slower)| faster.max(slower) < 0.88 * self.sizes[ground])
    }

    fn of(way: &[State], lines: &Lines, scales: Scales) -> Self {
        let hits: Vec<_> = way.iter().map(|state| state.hit).collect();
        let (places, headings): (Vec<_>, Vec<_>) = hits.iter().map(|&hit| lines.place(hit)).unzip();
        let sine = |at: usize| {
            headings[at]
                .perp(&direction(places[(at + 3).min(hits.len() - 1)] - places[at.saturating_sub(3)]))
                .abs()
        };
        let (sines, mut sizes): (Vec<_>, _) = ((0..hits.len()).map(sine).collect(), [0.0; SPEEDS]);
        for (&hit, &sine) in hits.iter().zip(&sines) {
            for (ground, sum) in sizes.iter_mut().enumerate() {
                let speed = (ground as f64 - speeds_faster(sine)).max(0.0);
                let [low, high] =
                    [speed.floor(), speed.ceil()].map(|it| lines.peak(hit).power(it as usize).sqrt());
                *sum += (low + (high - low) * speed.fract() as f32) / hits.len() as f32;
            }
        }
        let periods =
            median(hits.iter().map(|&hit| lines.peak(hit).time_ns() / scales.period_ns)).unwrap_or(0.0);
        let zone_m = ZONE_SHARE * scales.wavelength_m / 3.0 * (periods / 2.0).sqrt();
        let apart = |at: usize| {
            let strength = lines.peak(hits[at - 1]).strength().min(lines.peak(hits[at]).strength());
            let wider = f64::from(strength / BRIGHT).sqrt().clamp(1.0, 2.5);
            ((places[at] - places[at - 1]).norm() / (wider * zone_m)).min(1.0)
        };
        let apart: f64 = (1..hits.len()).map(apart).sum();
        let score = way[0].score * (1.0 + apart) / hits.len() as f64;
        let size = median(hits.iter().map(|&hit| lines.peak(hit).strength().sqrt().into())).unwrap_or(0.0);
        Self { hits, places, sines, score, size, sizes }
    }

    /// Whether it starts at an end of `other` in the midst of the lines, with the same depth, strength and ground.
    fn goes_on_from(&self, other: &Self, lines: &Lines, scales: Scales) -> bool {
        let ends = |Self { places, hits, .. }: &Self| {
            let last = hits.len() - 1;
            [(0, 3), (last, last - 3)]
                .map(|(at, inner)| (places[at], direction(places[at] - places[inner]), lines.peak(hits[at])))
        };
        let meets = |&(place, outward, peak): &(Point, Point, &Peak)| {
            let mut beyond = Vec::new();
            lines.passes(place + outward * scales.step_m / 2.0, outward, 2.0 * scales.step_m, &mut beyond);
            !beyond.is_empty()
                && ends(self).iter().any(|(own_place, own_outward, own_peak)| {
                    (own_place - place).norm() <= 3.5 * scales.step_m
                        && own_outward.dot(&outward) < 0.3
                        && (own_peak.time_ns() - peak.time_ns()).abs() <= 0.6 * scales.period_ns
                })
        };
        self.ground().abs_diff(other.ground()) <= 1
            && (0.6..1.6).contains(&(self.size / other.size))
            && ends(other).iter().any(meets)
    }
}

/// The best way back from the far end of another.
fn turned(follower: &Follower, far: &State, read: &mut Area) -> Vec<State> {
    let back = follower.start(far.hit, -far.heading, 0.15, 1.0 / HEADINGS as f64);
    follower.search(vec![back], [f64::INFINITY, MARGIN], read)
}

/// One end of a seed's course. It goes a little way on and turns back, which sheds a seed that is only near the course.
fn end_from(follower: &Follower, seed: Hit, read: &mut Area) -> State {
    let onward =
        follower.search(starts(follower, seed), [ONWARD_STEPS * follower.scales.step_m, MARGIN], read);
    turned(follower, &onward[0], read)[0]
}

/// `is_taken` marks the peaks to leave out, by line and slot. A false course comes about `chance` times.
pub fn find(
    lines: &Lines,
    scales: Scales,
    mut is_taken: Vec<Vec<bool>>,
    chance: f64,
    trials: &Trials,
) -> Vec<Course> {
    let least_score = (lines.area(&is_taken) / chance).ln() - SLACK;
    let (mut courses, mut weak, mut tried) = (Vec::new(), Vec::new(), BTreeSet::new());
    let mut seeds =
        seeds(&Follower { lines, scales, is_taken: &is_taken }, &trials.first_promises).into_iter();
    loop {
        let follower = Follower { lines, scales, is_taken: &is_taken };
        let digests = Digests::of(follower);
        let next_strong = seeds.by_ref().find_map(|(first, seed)| {
            // A seed whose promise lay in peaks that are now taken must not start a poor course ahead of a good one.
            if is_taken[seed.line][seed.slot]
                || tried.contains(&seed)
                || digests.recall(&trials.promises, seed, |read| promise(&follower, seed, read)) < 0.6 * first
            {
                return None;
            }
            let (end, read_to_end) =
                digests.recall(&trials.ends, seed, |read| (end_from(&follower, seed, read), *read));
            let course = digests.recall(&trials.courses, seed, |read| {
                *read = read_to_end;
                Course::of(&turned(&follower, &end, read), lines, scales)
            });
            let is_long = course.hits.len() >= LEAST_HITS;
            if is_long && course.score >= least_score {
                return Some(course);
            }
            tried.extend(course.hits.iter().copied());
            weak.extend((is_long && course.score >= least_score - ELBOW).then_some(course));
            None
        });
        let Some(course) = next_strong else { break };
        take(&course, lines, scales, &mut is_taken);
        courses.push(course);
    }
    let strong = courses.len();
    for course in weak {
        let taken = course.hits.iter().filter(|hit| is_taken[hit.line][hit.slot]).count();
        if 4 * taken <= course.hits.len()
            && courses[..strong].iter().any(|it| course.goes_on_from(it, lines, scales))
        {
            take(&course, lines, scales, &mut is_taken);
            courses.push(course);
        }
    }
    courses
}

/// Marks a course's peaks, and the others of the same echoes.
fn take(course: &Course, lines: &Lines, scales: Scales, is_taken: &mut [Vec<bool>]) {
    for (&hit, sine) in course.hits.iter().zip(&course.sines) {
        let (own, peaks) = (lines.peak(hit), lines.all[hit.line].peaks);
        for slot in peaks.around(own.position_m(), 0.15 * scales.wavelength_m / sine.max(LEAST_SINE)) {
            is_taken[hit.line][slot] |= (peaks.all[slot].time_ns() - own.time_ns()).abs() <= scales.period_ns;
        }
    }
}
