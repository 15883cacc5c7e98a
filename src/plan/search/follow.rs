//! Follows the likeliest course from one peak, through lines that show nothing.
//!
//! A course's score is a log-likelihood ratio of a pipe against clutter, as in track-before-detect. A peak adds
//! ln(P(seen) × density of its residuals × its weight), and a line that shows none adds ln(1 − P(seen)). Two Kalman
//! filters carry the course's place and its two-way time, so a bend or a dip is paid for by its own improbability.

use std::f64::consts::TAU;

use super::lines::{Hit, LEAST_SINE, Lines, Pass};
use crate::plan::geometry::{Area, Point, left_of};
use crate::results::peaks::{INDEX_RATIO, SPEEDS};

/// How many ways are followed at once.
const BEAM: usize = 24;
/// That a line which crosses a pipe at 45° or more has a peak of it.
const SEEN: f64 = 0.67;
/// The longest stretch between two peaks, in line spacings.
const LONGEST_LINK: f64 = 7.0;
/// The last peaks of a way must add this much, as nothing beyond them bears them out.
const LEAST_GAIN: f64 = 0.2;
/// The scatter of a peak's place: this share of an air wavelength, and this share of the line spacing, as the cart
/// strays from its line. And that of its two-way time, in periods.
const PLACE_SIGMA_SHARES: [f64; 2] = [0.055, 0.04];
const TIME_SIGMA_PERIODS: f64 = 0.17;
/// The change of direction over one line spacing, in radians, on a straight run and in a bend.
const TURN_SIGMAS: [f64; 2] = [0.01, 0.2];
/// The chance that the next stretch bends, after a straight one and after a bent one.
const BENDS: [f64; 2] = [0.02, 0.7];
/// In periods for each air wavelength along a course: its dip, which is about 4 % in ground of index 3; the change
/// of that; and the wander of its time, as the ground above it changes.
const DIP_SIGMA: f64 = 0.22;
const DIP_CHANGE_SIGMA: f64 = 0.05;
const WANDER_SIGMA: f64 = 0.08;

/// A value that changes smoothly along the course: the covariance of it and of its slope.
#[derive(Clone, Copy)]
struct Spread {
    value: f64,
    shared: f64,
    slope: f64,
}

impl Spread {
    /// After a run in which the slope is a random walk with this variance a metre.
    fn after(self, run_m: f64, walk: f64) -> Self {
        Self {
            value: self.value + run_m * (2.0 * self.shared + run_m * (self.slope + walk * run_m / 3.0)),
            shared: self.shared + run_m * (self.slope + walk * run_m / 2.0),
            slope: self.slope + walk * run_m,
        }
    }

    /// The changes of the value and of its slope that a residual with this total variance makes, and the new spread.
    fn measured(self, residual: f64, variance: f64) -> ([f64; 2], Self) {
        let (gain, slope_gain) = (self.value / variance, self.shared / variance);
        let spread = Self {
            value: self.value * (1.0 - gain),
            shared: self.shared * (1.0 - gain),
            slope: self.slope - slope_gain * self.shared,
        };
        ([gain * residual, slope_gain * residual], spread)
    }
}

/// A way, after one of its peaks.
#[derive(Clone, Copy)]
pub struct State {
    pub hit: Hit,
    previous: Option<usize>,
    pub score: f64,
    /// The sum of the peaks' weights for each index that the ground may have, less the greatest of those sums.
    grounds: [f32; SPEEDS],
    length_m: f64,
    point: Point,
    pub heading: Point,
    aside: Spread,
    is_bent: bool,
    time_ns: f64,
    /// In nanoseconds a metre.
    dip: f64,
    late: Spread,
}

/// The lengths and times that the search allows for, from the wavelength and the line spacing.
#[derive(Clone, Copy)]
pub struct Scales {
    pub period_ns: f64,
    /// In air.
    pub wavelength_m: f64,
    /// The line spacing, or on a grid finer than the radar can resolve, the least step that gives a direction.
    pub step_m: f64,
    /// Of a peak's place, square to its pipe.
    pub sigma_m: f64,
    pub sigma_ns: f64,
}

impl Scales {
    pub fn new(period_ns: f64, spacing_m: f64) -> Self {
        // In steps of 4 %, so that the lines' median does not move it with each new line, and void all that is remembered.
        let period_ns = ((16.0 * period_ns.log2()).round() / 16.0).exp2();
        let wavelength_m = period_ns * crate::physics::LIGHT_M_PER_NS;
        let sigma_m =
            PLACE_SIGMA_SHARES[0] * wavelength_m + PLACE_SIGMA_SHARES[1] * spacing_m.min(2.0 * wavelength_m);
        Self {
            period_ns,
            wavelength_m,
            step_m: spacing_m.max(0.25 * wavelength_m),
            sigma_m,
            sigma_ns: TIME_SIGMA_PERIODS * period_ns,
        }
    }
}

/// How many speeds faster than the ground's a pipe focuses, when it is crossed at an angle with this sine.
pub fn speeds_faster(sine: f64) -> f64 {
    -sine.max(LEAST_SINE).ln() / INDEX_RATIO.ln()
}

/// The chance of a peak from a pipe that is crossed at an angle with this sine.
fn seen(sine: f64) -> f64 {
    SEEN * (0.3 + sine).min(1.0)
}

/// The density of Student's t with 6 degrees of freedom in two dimensions, whose wide tails forgive a bad peak.
/// `squares` is the sum of both squared residuals over their variances.
fn density(squares: f64, variances: f64) -> f64 {
    (TAU * variances.sqrt() * (1.0 + squares / 6.0).powi(4)).recip()
}

/// [`speeds_faster`], to the nearest whole speed. It takes no logarithm, as it is asked at every step.
fn whole_speeds_faster(sine: f64) -> usize {
    let ratios = std::iter::successors(Some(sine.max(LEAST_SINE).powi(2) * INDEX_RATIO), |it| {
        Some(it * INDEX_RATIO * INDEX_RATIO)
    });
    ratios.take_while(|&ratio| ratio < 1.0).count()
}

#[derive(Clone, Copy)]
pub struct Follower<'a> {
    pub lines: &'a Lines<'a>,
    pub scales: Scales,
    /// By line and slot: the peaks that are spoken for.
    pub is_taken: &'a [Vec<bool>],
}

impl Follower<'_> {
    /// `chance` is that of a course running in about this direction.
    pub fn start(&self, hit: Hit, heading: Point, turn_sigma: f64, chance: f64) -> State {
        let (Scales { sigma_m, sigma_ns, period_ns, wavelength_m, .. }, peak) =
            (self.scales, self.lines.peak(hit));
        let (point, along) = self.lines.place(hit);
        let mut state = State {
            hit,
            previous: None,
            score: chance.ln(),
            grounds: [0.0; SPEEDS],
            length_m: 0.0,
            point,
            heading,
            aside: Spread { value: sigma_m * sigma_m, shared: 0.0, slope: turn_sigma * turn_sigma },
            is_bent: false,
            time_ns: peak.time_ns(),
            dip: 0.0,
            late: Spread {
                value: sigma_ns * sigma_ns,
                shared: 0.0,
                slope: (DIP_SIGMA * period_ns / wavelength_m).powi(2),
            },
        };
        self.weigh(&mut state, along.perp(&heading).abs());
        state
    }

    /// Adds the weight of the state's peak at the speed that its angle gives, for the likeliest ground.
    fn weigh(&self, state: &mut State, sine: f64) {
        let (weights, faster) = (self.lines.peak(state.hit).weights(), whole_speeds_faster(sine));
        let sums: [f32; SPEEDS] =
            std::array::from_fn(|ground| state.grounds[ground] + weights[ground.saturating_sub(faster)]);
        let best = sums.into_iter().fold(f32::MIN, |best, sum| if sum > best { sum } else { best });
        (state.grounds, state.score) = (sums.map(|sum| sum - best), state.score + f64::from(best));
    }

    /// The states of the best way from any of `starts`, from its far end back, within `most_m`. `read` is grown to hold
    /// all the ground in which a line could have changed it.
    pub fn search(&self, starts: Vec<State>, [most_m, margin]: [f64; 2], read: &mut Area) -> Vec<State> {
        let (mut open, mut settled, mut passes) = (starts, Vec::<State>::new(), Vec::new());
        // No way leads into a peak that one has passed, so none loops.
        let mut met = std::collections::BTreeSet::new();
        let (mut best, mut miss) = (0, (f64::NAN, 0.0));
        while let Some(nearest) =
            (0..open.len()).min_by(|&one, &other| open[one].length_m.total_cmp(&open[other].length_m))
        {
            let state = open.swap_remove(nearest);
            let least = settled.get(best).map_or(state.score, |best| best.score) - margin;
            if state.score < least {
                continue;
            }
            met.insert(state.hit);
            settled.push(state);
            if state.score > settled[best].score + LEAST_GAIN {
                best = settled.len() - 1;
            }
            let reach_m = (LONGEST_LINK * self.scales.step_m).min(most_m - state.length_m);
            self.lines.passes(state.point, state.heading, reach_m, &mut passes);
            let (mut misses, mut read_m) = (0.0, reach_m);
            let own_m = self.lines.peak(state.hit).position_m();
            let is_own = |pass: &&Pass| {
                pass.line == state.hit.line
                    && (pass.position_m - own_m).abs() < 4.0 * self.scales.step_m
                    && pass.ahead_m < 0.5 * self.scales.step_m + 3.0 * self.scales.sigma_m
            };
            for pass in passes.iter().filter(|pass| !is_own(pass)) {
                self.steps(&state, pass, least - misses, |mut next| {
                    (next.score, next.previous) = (next.score + misses, Some(settled.len() - 1));
                    if met.contains(&next.hit) {
                        return;
                    }
                    match open.iter_mut().find(|held| held.hit == next.hit && held.is_bent == next.is_bent) {
                        Some(held) if held.score < next.score => *held = next,
                        Some(_) => {}
                        None => open.push(next),
                    }
                });
                // The lines of a grid are all crossed at one angle.
                if pass.sine != miss.0 {
                    miss = (pass.sine, (1.0 - seen(pass.sine)).ln());
                }
                misses += miss.1;
                if state.score + misses < least {
                    read_m = pass.ahead_m;
                    break;
                }
            }
            let ends = [state.point, state.point + state.heading * read_m.max(0.0)];
            *read = Area::around(read.0.into_iter().chain(ends));
            if open.len() > BEAM {
                open.sort_by(|one, other| other.score.total_cmp(&one.score));
                open.truncate(BEAM);
            }
        }
        std::iter::successors(settled.get(best), |state| state.previous.map(|at| &settled[at]))
            .copied()
            .collect()
    }

    /// Gives the state after each peak near this pass, once as on a straight run and once as in a bend, if it scores `least`.
    fn steps(&self, state: &State, pass: &Pass, least: f64, mut give: impl FnMut(State)) {
        let (Scales { sigma_m, sigma_ns, step_m, period_ns, wavelength_m }, peaks) =
            (self.scales, self.lines.all[pass.line].peaks);
        let run_m = pass.ahead_m;
        let mut late =
            state.late.after(run_m, (DIP_CHANGE_SIGMA * period_ns / wavelength_m).powi(2) / wavelength_m);
        late.value += (WANDER_SIGMA * period_ns).powi(2) * run_m / wavelength_m;
        let (time_ns, time_variance) = (state.time_ns + state.dip * run_m, late.value + sigma_ns * sigma_ns);
        let bends = BENDS[usize::from(state.is_bent)];
        let modes = [(false, 1.0 - bends, TURN_SIGMAS[0]), (true, bends, TURN_SIGMAS[1])]
            .map(|(is_bent, chance, turn)| (is_bent, chance, state.aside.after(run_m, turn * turn / step_m)));
        let gate_m = (3.0 * (modes[1].2.value + sigma_m * sigma_m).sqrt()).min(3.0 * sigma_m + 0.6 * step_m)
            / pass.sine;
        let leftward = state.heading.perp(&pass.heading);
        for slot in peaks.around(pass.position_m, gate_m) {
            let peak = &peaks.all[slot];
            let late_ns = peak.time_ns() - time_ns;
            if late_ns * late_ns > 10.0 * time_variance || self.is_taken[pass.line][slot] {
                continue;
            }
            let along_m = peak.position_m() - pass.position_m;
            let (left_m, ahead_m) =
                (along_m * leftward, (run_m + along_m * state.heading.dot(&pass.heading)).max(0.0));
            let mut weighed = State { hit: Hit { line: pass.line, slot }, ..*state };
            self.weigh(&mut weighed, pass.sine);
            let ([later_ns, steeper], late) = late.measured(late_ns, time_variance);
            for (is_bent, chance, aside) in modes {
                let variance = aside.value + sigma_m * sigma_m;
                let squares = left_m * left_m / variance + late_ns * late_ns / time_variance;
                // A bend is worth following only from a peak that a straight run would not expect.
                let is_idle =
                    is_bent && !state.is_bent && left_m * left_m < modes[0].2.value + sigma_m * sigma_m;
                if squares > 12.0 || is_idle {
                    continue;
                }
                let fit = density(squares, variance * time_variance);
                let score = weighed.score
                    + (fit * chance * seen(pass.sine) * pass.sine * wavelength_m * period_ns).ln();
                if score < least {
                    continue;
                }
                let ([shift_m, turn], aside) = aside.measured(left_m, variance);
                let left = left_of(state.heading);
                give(State {
                    score,
                    length_m: state.length_m + ahead_m + 1e-3 * step_m,
                    point: state.point + state.heading * ahead_m + left * shift_m,
                    heading: (state.heading + left * turn) / (1.0 + turn * turn).sqrt(),
                    aside,
                    is_bent,
                    time_ns: time_ns + later_ns,
                    dip: state.dip + steeper,
                    late,
                    ..weighed
                });
            }
        }
    }
}
