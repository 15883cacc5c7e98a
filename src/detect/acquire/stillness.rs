//! Tells from the traces alone that a cart with no wheel is standing still.
//!
//! A block of traces has a *noise*, half the mean square of its steps from trace to trace, and a *drift*, the square
//! distance between the means of its halves. At rest the drift is only the noise of those means. But so it is on
//! featureless ground. A stop is therefore stated only if the traces drifted far more just before, or usually do, and
//! if the unchanging trace holds echoes that the line's usual trace lacks.

use std::collections::VecDeque;

use arrayvec::ArrayVec;

use crate::detect::shared::column::quantile;
use crate::numeric::{add_scaled, dot};

/// Traces in a block. A shorter stop is not noticed.
const BLOCK: usize = 24;
/// So many steady traces are held on any ground, and more only where they are unlike the usual trace.
const FIRST_LOOK: usize = 4;
const KEPT_BLOCKS: usize = 8;
/// The drift of a block of pure noise, over that noise.
const NOISE_DRIFT: f32 = 4.0 / BLOCK as f32;
/// The drift at rest is within this many times that of pure noise.
const STEADY: f32 = 2.5;
/// The drift on the move must be this many times that at rest.
const CONTRAST: f32 = 30.0;
/// The trace at rest must differ from the usual one by this share of the drift on the move.
const UNUSUAL: f32 = 0.3;
/// A trace whose square distance from the mean at rest is over this many times the noise may have moved.
const OFF_REST: f32 = 3.5;
/// So many of those running end a stop.
const MOVING_TRACES: usize = 6;
/// The traces over which the mean at rest follows the receiver's slow drift.
const MEMORY_TRACES: u32 = 64;
/// A step this many times the largest of late is no motion of the cart's.
const JUMP: f32 = 6.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    Moving,
    AtRest,
    /// The first trace after a rest, and unlike it. So the radar had hung, and the cart went on.
    Jumped,
}

#[derive(Default)]
struct Block {
    halves: [Vec<f32>; 2],
    traces: usize,
    drift: f32,
    largest_step: f32,
}

/// A run of traces that may all be of one place.
#[derive(Default)]
struct Run {
    mean: Vec<f32>,
    traces: u32,
    noise: f32,
}

#[derive(Default)]
pub struct Stillness {
    /// For each trace pushed, in order, once it is known.
    pub decided: VecDeque<Motion>,
    /// The undecided traces, each with its step from the one before.
    held: VecDeque<(Vec<f32>, f32)>,
    spare: Vec<Vec<f32>>,
    previous: Vec<f32>,
    run: Run,
    is_at_rest: bool,
    /// Of the traces on the move: the block being filled, and the last whole ones.
    filling: Block,
    blocks: VecDeque<Block>,
    scratch: Block,
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

impl Block {
    fn clear(&mut self) {
        (self.traces, self.largest_step) = (0, 0.0);
    }

    /// True when it is whole.
    fn add(&mut self, trace: &[f32], step: f32) -> bool {
        let half = &mut self.halves[2 * self.traces / BLOCK];
        if self.traces.is_multiple_of(BLOCK / 2) {
            half.clear();
            half.resize(trace.len(), 0.0);
        }
        add_scaled(half, 2.0 / BLOCK as f32, trace);
        (self.traces, self.largest_step) = (self.traces + 1, self.largest_step.max(step));
        if self.traces == BLOCK {
            self.drift = distance(&self.halves[0], &self.halves[1]);
        }
        self.traces == BLOCK
    }
}

impl Run {
    fn restart(&mut self, trace: &[f32]) {
        trace.clone_into(&mut self.mean);
        (self.traces, self.noise) = (1, 0.0);
    }

    fn noise_with(&self, step: f32) -> f32 {
        self.noise + (step / 2.0 - self.noise) / self.traces.max(1) as f32
    }

    fn add(&mut self, trace: &[f32], step: f32) {
        (self.noise, self.traces) = (self.noise_with(step), (self.traces + 1).min(MEMORY_TRACES));
        let weight = 1.0 / self.traces as f32;
        self.mean.iter_mut().zip(trace).for_each(|(mean, value)| *mean += weight * (value - *mean));
    }
}

impl Stillness {
    /// Takes a trace's shape and swing. All shapes have one length.
    pub fn push(&mut self, shape: &[f32], swing: f32) {
        let mut trace = self.spare.pop().unwrap_or_default();
        trace.clear();
        trace.extend(shape.iter().map(|value| value * swing));
        let (step, offset) = (distance(&trace, &self.previous), distance(&trace, &self.run.mean));
        self.previous.clone_from(&trace);
        let noise = if self.is_at_rest { self.run.noise } else { self.run.noise_with(step) };
        let may_rest = self.is_at_rest || CONTRAST * NOISE_DRIFT * noise < self.recent(|block| block.drift);
        let is_in_run = may_rest && offset <= OFF_REST * noise;
        if is_in_run {
            self.run.add(&trace, step);
        }
        self.held.push_back((trace, step));
        match (self.is_at_rest, is_in_run) {
            (true, true) => self.decide(self.held.len(), Motion::AtRest),
            (true, false) if self.held.len() < MOVING_TRACES => {}
            // Featureless ground must not delay the alerts for a whole block.
            (false, true)
                if self.held.len() == FIRST_LOOK
                    && self.unusual_energy() <= CONTRAST * NOISE_DRIFT * noise =>
            {
                self.release();
            }
            (false, true) if self.held.len() < BLOCK => {}
            (false, true) if self.has_stopped() => {
                self.is_at_rest = true;
                self.decide(BLOCK, Motion::AtRest);
            }
            (false, true) => {
                self.decide(BLOCK / 6, Motion::Moving);
                self.run.restart(&self.held[0].0);
                self.held.iter().skip(1).for_each(|(trace, step)| self.run.add(trace, *step));
            }
            (_, false) => self.release(),
        }
    }

    /// Takes a firing that has no trace to judge by: the cart is taken to go on as it was.
    pub fn push_unknown(&mut self) {
        let motion = if self.is_at_rest { Motion::AtRest } else { Motion::Moving };
        self.decide(self.held.len(), motion);
        self.decided.push_back(motion);
    }

    /// Decides that the held traces were taken on the move.
    pub fn release(&mut self) {
        let is_jump = |&(_, step): &(Vec<f32>, f32)| {
            step > JUMP * self.recent(|block| block.largest_step).max(2.0 * self.run.noise)
        };
        if self.is_at_rest && self.held.front().is_some_and(is_jump) {
            self.decide(1, Motion::Jumped);
        }
        self.is_at_rest = false;
        self.decide(self.held.len(), Motion::Moving);
        self.run.restart(&self.previous);
    }

    /// The largest in the last two blocks.
    fn recent(&self, of: impl Fn(&Block) -> f32) -> f32 {
        self.blocks.iter().rev().take(2).map(of).fold(0.0, f32::max)
    }

    fn decide(&mut self, traces: usize, motion: Motion) {
        for _ in 0..traces {
            let Some((trace, step)) = self.held.pop_front() else { return };
            if motion == Motion::Moving {
                self.learn(&trace, step);
            }
            self.decided.push_back(motion);
            self.spare.push(trace);
        }
    }

    fn learn(&mut self, trace: &[f32], step: f32) {
        // An antenna that dies or is lifted gives steady traces too, but they begin with a jump.
        let usual = self.recent(|block| block.drift.max(block.largest_step)).max(self.filling.largest_step);
        if !self.blocks.is_empty() && step > JUMP * JUMP * usual {
            self.blocks.iter_mut().for_each(|block| block.drift = 0.0);
            (self.filling.traces, self.filling.largest_step) = (0, step);
        } else if self.filling.add(trace, step) {
            let oldest = if self.blocks.len() == KEPT_BLOCKS { self.blocks.pop_front() } else { None };
            self.blocks.push_back(std::mem::replace(&mut self.filling, oldest.unwrap_or_default()));
            self.filling.clear();
        }
    }

    /// Whether the block of held traces is a stop's.
    fn has_stopped(&mut self) -> bool {
        self.scratch.clear();
        self.held.iter().for_each(|(trace, step)| _ = self.scratch.add(trace, *step));
        let (drift, of_noise) = (self.scratch.drift, NOISE_DRIFT * self.run.noise);
        let least = CONTRAST * drift.max(of_noise);
        let mut drifts: ArrayVec<f32, KEPT_BLOCKS> = self.blocks.iter().map(|block| block.drift).collect();
        let on_the_move = [quantile(&mut drifts, 0.5), self.recent(|block| block.drift)];
        let Some(on_the_move) = on_the_move.into_iter().filter(|&drift| drift > least).reduce(f32::min)
        else {
            return false;
        };
        drift <= STEADY * of_noise && self.unusual_energy() > least.max(UNUSUAL * on_the_move)
    }

    /// What the run's mean holds beside the median of the blocks, at any gain.
    fn unusual_energy(&mut self) -> f32 {
        let usual = &mut self.scratch.halves[0];
        usual.resize(self.run.mean.len(), 0.0);
        for (sample, usual) in usual.iter_mut().enumerate() {
            let halves = self.blocks.iter().flat_map(|block| &block.halves);
            let mut values: ArrayVec<f32, { 2 * KEPT_BLOCKS }> = halves.map(|half| half[sample]).collect();
            *usual = quantile(&mut values, 0.5);
        }
        let gain = dot(&self.run.mean, usual) / dot(usual, usual).max(f32::MIN_POSITIVE);
        usual.iter_mut().for_each(|value| *value *= gain);
        distance(&self.run.mean, usual)
    }
}
