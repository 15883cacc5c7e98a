//! Judges each trace against what this antenna, and its like in an array, usually give.
//!
//! The limits are wide. On sound real lines the direct wave's size ranges from 0.6 to 1.8 times its running
//! mean as the surface changes, and up to 6 % of a trace is clipped.

use super::baseline::Baseline;
use super::lift::EchoVariation;
use super::trace_stats::{LEAD_SAMPLES, TraceStats, correlation};
use crate::model::event::AntennaState::{self, Clipped, Dead, Lifted, Noisy};

/// Of the usual swing.
const DEAD_BELOW: f32 = 0.12;
/// Shares of the trace on a rail: reported, and past use.
const CLIPPED_SHARES: (f32, f32) = (0.1, 0.5);
/// Neighbouring traces that share less than this hold no pulse.
const COHERENT: f32 = 0.25;
/// After this many traces, a lasting change may be taken as new ground or a new gain.
const RELEARN_TRACES: u32 = 48;
/// A radar that repeats one noisy trace so often, on the move, has hung.
const FROZEN_TRACES: u32 = 16;
/// A burst of noise raises what follows the direct wave by this factor at once, and has less than this correlation
/// with the trace before.
const BURST: (f32, f32) = (3.0, 0.5);
/// White noise that fills the range has a hiss of 0.7 to 1.2. A pulse of six samples, clipped square, has under 0.5.
const NOISE_HISS: f32 = 0.6;
const AT_REST_STEPS: f32 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Soundness {
    Sound,
    /// Worth screening, but not to be taken for clear ground.
    Doubtful(AntennaState),
    Faulty(AntennaState),
    /// Nothing to judge it by: it is faulty, unless the next trace agrees with it.
    Unsure(AntennaState),
    /// It agrees with the last unsure trace, and both are sound.
    Began,
    /// It is sound, and like the traces before a lasting change.
    Returned,
}

#[derive(Default)]
pub struct Monitor {
    baseline: Option<Baseline>,
    /// What was usual before a lasting change.
    former: Option<Baseline>,
    /// That change may be a lift, or only another surface.
    may_be_lifted: bool,
    /// The first arrival has proved unsteady. It is not trusted again where an echo holds still for a while.
    pub lacks_direct_wave: bool,
    /// The last trace's shape and swing.
    previous: Vec<f32>,
    previous_swing: f32,
    weak_run: u32,
    /// Steps moved with no change in the trace.
    repeats: f32,
    /// Some trace has equalled the one before it, early enough to show a source with no noise.
    is_noiseless: bool,
    variation: EchoVariation,
    is_faulty: bool,
    /// Faulty traces running, on the move.
    faults: u32,
    /// The size of the last trace after the direct wave, over the usual. A burst of noise leaves it as it was.
    previous_late: f32,
}

impl Monitor {
    /// The pulse's period in samples, and the first sample that follows the direct wave.
    pub fn pulse(&self) -> Option<(f32, usize)> {
        self.baseline.as_ref().map(|baseline| (baseline.period, LEAD_SAMPLES + baseline.late_row))
    }

    /// Whether the last traces were exact copies, on the move. They hold nothing new, and would draw a flat top.
    pub fn is_repeating(&self) -> bool {
        self.repeats.abs() >= 3.0 && !self.is_noiseless
    }

    /// `peers` is the median of the like channels. `steps` is how far the cart has moved, in even traces,
    /// or `None` where no distance is known.
    pub fn judge(
        &mut self,
        shape: &[f32],
        stats: TraceStats,
        peers: Option<TraceStats>,
        steps: Option<f32>,
    ) -> Soundness {
        // Noise may lie on the rails too. It must not pass for clipping, which steel can cause.
        let is_noise = || stats.hiss > NOISE_HISS;
        let plain =
            plain_fault(stats, peers).map(|state| if state == Clipped && is_noise() { Noisy } else { state });
        if self.baseline.is_none() {
            return plain.map_or_else(|| self.begin(shape, stats, peers), Soundness::Faulty);
        }
        let fault = plain.or_else(|| self.is_frozen(shape, steps.unwrap_or(0.0)).then_some(Dead));
        let soundness = fault.map_or_else(
            || self.compare(shape, stats, steps.is_none_or(|steps| steps.abs() > AT_REST_STEPS)),
            Soundness::Faulty,
        );
        self.remember(shape, stats);
        soundness
    }

    fn remember(&mut self, shape: &[f32], stats: TraceStats) {
        shape.clone_into(&mut self.previous);
        self.previous_swing = stats.swing;
    }

    /// One trace proves nothing: real lines often start with a dead one.
    fn begin(&mut self, shape: &[f32], stats: TraceStats, peers: Option<TraceStats>) -> Soundness {
        let ratio = stats.swing / self.previous_swing;
        if ratio < DEAD_BELOW && self.weak_run < 2 {
            self.weak_run += 1;
            return Soundness::Faulty(Dead);
        }
        self.weak_run = 0;
        let agrees = (0.4..2.5).contains(&ratio) && correlation(shape, &self.previous) > COHERENT;
        self.is_noiseless = shape == self.previous;
        self.remember(shape, stats);
        if !agrees {
            return Soundness::Unsure(if peers.is_some_and(|peers| stats.swing > 0.5 * peers.swing) {
                Noisy
            } else {
                Dead
            });
        }
        self.baseline = Some(Baseline::new(shape, stats));
        Soundness::Began
    }

    fn is_frozen(&mut self, shape: &[f32], steps: f32) -> bool {
        self.repeats = if shape == self.previous { self.repeats + steps.clamp(-1.0, 1.0) } else { 0.0 };
        let is_early = self.baseline.as_ref().is_some_and(|baseline| baseline.seen < FROZEN_TRACES);
        self.is_noiseless |= self.repeats >= 1.0 && is_early;
        self.repeats.abs() >= FROZEN_TRACES as f32 && !self.is_noiseless
    }

    fn compare(&mut self, shape: &[f32], stats: TraceStats, moved: bool) -> Soundness {
        let Some(baseline) = &mut self.baseline else { return Soundness::Unsure(Dead) };
        if moved {
            self.variation.push(
                &shape[baseline.late_row..],
                &self.previous[baseline.late_row..],
                stats.swing,
            );
        }
        let change = baseline.change(shape, stats);
        let coherence = || correlation(shape, &self.previous);
        let (swing, hiss) = (stats.swing / baseline.stats.swing, stats.hiss / baseline.stats.hiss);
        if moved {
            baseline.follow((shape, stats.swing), (&self.previous, self.previous_swing));
        }
        // A first arrival that changes at its usual pace, however far, is changing with the ground.
        self.lacks_direct_wave |= baseline.seen > RELEARN_TRACES && !baseline.is_steady();
        let is_steady = baseline.is_steady() && !self.lacks_direct_wave;
        let is_disturbed = is_steady && (self.is_faulty || !moved || baseline.has_changed_suddenly());
        let is_unlike = is_disturbed && baseline.is_broken_by(&change);
        let has_shifted = is_steady && !change.is_slight();
        let is_burst = change.late > BURST.0 * self.previous_late.max(1.0) && coherence() < BURST.1;
        self.previous_late = if is_burst { self.previous_late } else { change.late };
        let state = if is_burst {
            Noisy
        } else if is_steady && change.direct < DEAD_BELOW && swing < 0.5 {
            Dead
        } else if stats.clipped > 2.0 * baseline.stats.clipped + 0.015 && !(0.6..1.6).contains(&change.direct)
        {
            Clipped
        } else if is_hissing(swing, hiss) || ((is_unlike || swing > 2.0) && coherence() < COHERENT) {
            Noisy
        } else if is_unlike || (has_shifted && change.late < 0.15) {
            Lifted
        } else if has_shifted && self.variation.has_gone() {
            return Soundness::Doubtful(Lifted);
        } else {
            (self.faults, self.is_faulty) = (0, false);
            if moved {
                baseline.learn(shape, stats, &change);
                self.variation.learn();
            }
            let doubt = (stats.clipped > CLIPPED_SHARES.0).then_some(Clipped);
            return doubt
                .or(self.may_be_lifted.then_some(Lifted))
                .map_or(Soundness::Sound, Soundness::Doubtful);
        };
        if let Some(former) = self.former.take_if(|former| former.is_resumed_by(shape, stats)) {
            *self = Self { baseline: Some(former), ..Self::default() };
            return Soundness::Returned;
        }
        self.is_faulty = true;
        self.faults = if state == Clipped { 0 } else { self.faults.saturating_add(moved.into()) };
        let is_the_new_normal = || match state {
            Dead => change.likeness > 0.9 && coherence() > 0.9,
            Noisy => coherence() > 0.9,
            Lifted => self.variation.is_of_ground(),
            _ => false,
        };
        if self.faults > RELEARN_TRACES && is_the_new_normal() {
            let may_be_lifted = self.may_be_lifted || (state == Lifted && change.likeness < 0.9);
            *self = Self {
                former: self.former.take().or(self.baseline.take()),
                may_be_lifted,
                ..Self::default()
            };
        }
        Soundness::Faulty(state)
    }
}

/// Both figures are over the usual. A strong echo raises the swing, but not the hiss within it.
fn is_hissing(swing: f32, hiss: f32) -> bool {
    hiss > 3.0 && hiss * swing > 5.0
}

/// What needs no history to see.
fn plain_fault(stats: TraceStats, peers: Option<TraceStats>) -> Option<AntennaState> {
    if stats.swing <= peers.map_or(0.0, |peers| DEAD_BELOW * peers.swing) {
        Some(Dead)
    } else if stats.clipped > CLIPPED_SHARES.1 {
        Some(Clipped)
    } else {
        // Like channels cross the same ground, so they differ less than one channel does along a line.
        let is_noisy = |peers: &TraceStats| {
            stats.hiss > 2.5 * peers.hiss && stats.hiss * stats.swing > 3.0 * peers.hiss * peers.swing
        };
        peers.filter(is_noisy).map(|_| Noisy)
    }
}
