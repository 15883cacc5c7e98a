//! Follows one smooth pipe from a crossing, through missed and false ones.
//!
//! A Kalman filter carries the pipe's place, direction and two-way time along its length. The search takes the
//! crossings in the order of their distance along the pipe, and keeps the best way to each.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::f64::consts::PI;

use nalgebra::{Matrix2, Rotation2};

use super::evidence::{Evidence, LONGEST_LINK, density};
use crate::plan::crossing::Crossing;
use crate::plan::geometry::{Point, direction, left_of};

/// The change of direction over one line spacing, in radians, on a straight run and in a bend.
const TURN_SIGMAS: [f64; 2] = [0.03, 0.25];
/// The chance that the next stretch bends, after a straight one and after a bent one.
const BENDS: [f64; 2] = [0.03, 0.7];
/// A way that scores this much under the best so far is given up.
const MARGIN: f64 = 6.0;
/// The last crossings of a route must add this much, as nothing beyond them bears them out.
const LEAST_GAIN: f64 = 0.5;

/// The filter's state after one crossing.
#[derive(Clone, Copy)]
struct State {
    crossing: usize,
    previous: Option<usize>,
    score: f64,
    length_m: f64,
    point: Point,
    /// `None` at a seed.
    heading: Option<Point>,
    /// Of the offset to the left, and of the direction.
    covariance: Matrix2<f64>,
    bent: f64,
    time_ns: f64,
    time_variance: f64,
}

/// Crossings in their order along a pipe.
#[derive(Clone, Default)]
pub struct Chain {
    pub crossings: Vec<usize>,
    pub score: f64,
    /// The last crossing leads back to the first.
    pub is_closed: bool,
}

impl Chain {
    pub fn ends(&self) -> [usize; 2] {
        [self.crossings[0], self.crossings[self.crossings.len() - 1]]
    }

    /// Each pair of neighbours.
    pub fn links(&self) -> impl Iterator<Item = [usize; 2]> {
        self.crossings.array_windows().copied().chain(self.is_closed.then(|| self.ends()))
    }
}

pub struct Follower<'a> {
    pub evidence: &'a Evidence<'a>,
    pub is_used: &'a [bool],
}

impl Follower<'_> {
    /// The score of the best way from `seed` within a few lines. It ranks the seeds.
    pub fn promise(&self, seed: usize) -> f64 {
        self.search(self.start(seed, None), 4.0 * self.evidence.step_m()).0.score
    }

    /// Finds one end from the seed, and then the whole pipe from that end.
    pub fn follow(&self, seed: usize) -> Chain {
        let (_, end) = self.search(self.start(seed, None), f64::INFINITY);
        self.search(self.start(end.crossing, end.heading.map(|heading| -heading)), f64::INFINITY).0
    }

    /// The crossings that carry a pipe on from its last one, which runs along `heading`.
    pub fn beyond(&self, end: usize, heading: Point) -> Vec<usize> {
        let covariance = Matrix2::new(self.evidence.sigma_m.powi(2), 0.0, 0.0, 0.1 * 0.1);
        let (chain, _) = self.search(State { covariance, ..self.start(end, Some(heading)) }, f64::INFINITY);
        chain.crossings.into_iter().rev().skip(1).collect()
    }

    fn start(&self, seed: usize, heading: Option<Point>) -> State {
        let crossing = &self.evidence.crossings[seed];
        State {
            crossing: seed,
            previous: None,
            score: 0.0,
            length_m: 0.0,
            point: crossing.point,
            heading,
            covariance: Matrix2::new(self.evidence.sigma_m.powi(2), 0.0, 0.0, 0.4 * 0.4),
            bent: BENDS[0],
            time_ns: crossing.echo.time_ns,
            time_variance: self.evidence.time_variance(crossing),
        }
    }

    fn search(&self, start: State, most_m: f64) -> (Chain, State) {
        let (evidence, reach_m) = (self.evidence, LONGEST_LINK * self.evidence.step_m());
        // Each crossing's best state, and whether it is settled. No way leads into a settled one, so none loops.
        let mut states = HashMap::from([(start.crossing, (start, false))]);
        let (mut queue, mut best) = (BinaryHeap::from([Reverse((0, start.crossing))]), start);
        let order = |state: &State| (state.length_m * 1e4) as u64;
        while let Some(Reverse((queued, index))) = queue.pop() {
            let (state, is_settled) = states[&index];
            if is_settled || queued != order(&state) || state.score < best.score - MARGIN {
                continue;
            }
            states.insert(index, (state, true));
            if state.score > best.score + LEAST_GAIN {
                best = state;
            }
            let from = &evidence.crossings[index];
            let pieces: Vec<_> = evidence.coverage.around(from.point, reach_m).collect();
            for next in evidence.around(from.point, reach_m).filter(|&next| !self.is_used[next]) {
                let (to, held) = (&evidence.crossings[next], states.get(&next));
                if held.is_some_and(|held| held.1) || !evidence.may_link(from, to) {
                    continue;
                }
                let least = held.map_or(f64::MIN, |held| held.0.score).max(best.score - MARGIN);
                let is_worth = |state: &State| state.score > least && state.length_m <= most_m;
                let Some(mut state) = self.step(&state, next).filter(is_worth) else { continue };
                state.score += evidence.misses(from, to, pieces.iter().copied());
                if is_worth(&state) {
                    queue.push(Reverse((order(&state), next)));
                    states.insert(next, (state, false));
                }
            }
        }
        let back = std::iter::successors(Some(best.crossing), |index| states[index].0.previous);
        (Chain { crossings: back.collect(), score: best.score, is_closed: false }, best)
    }

    /// The state after crossing `next`, with the score of its hit. `None` if it lies far off the pipe.
    fn step(&self, state: &State, next: usize) -> Option<State> {
        let (evidence, to) = (self.evidence, &self.evidence.crossings[next]);
        let distance_m = (to.point - state.point).norm();
        let expected_variance = state.time_variance + evidence.wander_variance(distance_m);
        let (late_ns, variance) =
            (to.echo.time_ns - state.time_ns, expected_variance + evidence.time_variance(to));
        if late_ns * late_ns > 16.0 * variance {
            return None;
        }
        let (moved, fit) = match state.heading {
            Some(heading) => self.go_on(state, heading, to)?,
            None => self.set_off(state, to)?,
        };
        let (from, gain) = (&evidence.crossings[state.crossing], expected_variance / variance);
        Some(State {
            crossing: next,
            previous: Some(state.crossing),
            score: state.score + evidence.hit(from, next, moved.heading?, fit * density(late_ns, variance)),
            time_ns: state.time_ns + gain * late_ns,
            time_variance: (1.0 - gain) * expected_variance,
            ..moved
        })
    }

    /// From a seed, the pipe is as likely to run in one direction as in another.
    fn set_off(&self, state: &State, to: &Crossing) -> Option<(State, f64)> {
        let (vector, variance) = (to.point - state.point, self.evidence.sigma_m.powi(2));
        let length_m = Some(vector.norm()).filter(|&length_m| length_m >= 0.6 * self.evidence.step_m())?;
        let shared = variance / length_m;
        let covariance = Matrix2::new(variance, shared, shared, 2.0 * shared / length_m);
        let moved =
            State { length_m, point: to.point, heading: Some(direction(vector)), covariance, ..*state };
        Some((moved, 1.0 / (PI * length_m)))
    }

    /// Updates the filter as for a straight run and as for a bend, and mixes the two by how well each fits.
    fn go_on(&self, state: &State, heading: Point, to: &Crossing) -> Option<(State, f64)> {
        let (sigma_m, vector) = (self.evidence.sigma_m, to.point - state.point);
        let (ahead_m, left_m) = (heading.dot(&vector), heading.perp(&vector));
        if ahead_m < -sigma_m || left_m.abs() > ahead_m.max(0.0) + 3.0 * sigma_m {
            return None;
        }
        let (run_m, bends) = (ahead_m.max(0.0), BENDS[0] + (BENDS[1] - BENDS[0]) * state.bent);
        let carry = Matrix2::new(1.0, run_m, 0.0, 1.0);
        // The direction is a random walk along the pipe, and the offset is its integral.
        let walk = Matrix2::new(run_m.powi(3) / 3.0, run_m.powi(2) / 2.0, run_m.powi(2) / 2.0, run_m);
        let modes = [(1.0 - bends, TURN_SIGMAS[0]), (bends, TURN_SIGMAS[1])].map(|(chance, turn_sigma)| {
            let expected = carry * state.covariance * carry.transpose()
                + walk * (turn_sigma.powi(2) / self.evidence.step_m());
            let variance = expected.m11 + sigma_m * sigma_m;
            let gain: Point = expected.column(0) / variance;
            (chance * density(left_m, variance), gain * left_m, expected - gain * gain.transpose() * variance)
        });
        let fit = modes[0].0 + modes[1].0;
        let change: Point = modes.iter().map(|(weight, change, _)| change * (weight / fit)).sum();
        let spread = |(weight, own, covariance): &(f64, Point, Matrix2<f64>)| {
            (covariance + (own - change) * (own - change).transpose()) * (weight / fit)
        };
        let moved = State {
            length_m: state.length_m + run_m + 1e-3,
            point: state.point + heading * run_m + left_of(heading) * change.x,
            heading: Some(Rotation2::new(change.y.atan()) * heading),
            covariance: modes.iter().map(spread).sum(),
            bent: modes[1].0 / fit,
            ..*state
        };
        Some((moved, fit))
    }
}
