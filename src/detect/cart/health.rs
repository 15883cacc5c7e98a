//! Judges each trace against what this antenna, and its like in an array, usually give.
//!
//! The limits are wide. On sound real lines the direct wave's size ranges from 0.6 to 1.8 times its running
//! mean as the surface changes, and up to 6 % of a trace is clipped.

use super::relief::Relief;
use super::usual::Usual;
use super::vitals::{Vitals, correlation};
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
const AT_REST_STEPS: f32 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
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
    usual: Option<Usual>,
    /// What was usual before a lasting change.
    former: Option<Usual>,
    /// That change may be a lift, or only another surface.
    may_be_lifted: bool,
    /// The last trace's shape and swing.
    previous: Vec<f32>,
    previous_swing: f32,
    weak_run: u32,
    /// Steps moved with no change in the trace.
    repeats: f32,
    /// Some trace has equalled the one before it, early enough to show a source with no noise.
    is_noiseless: bool,
    relief: Relief,
    /// Faulty traces running.
    faults: u32,
}

impl Monitor {
    /// Of the pulse, in samples.
    pub fn period(&self) -> Option<f32> {
        self.usual.as_ref().map(|usual| usual.period)
    }

    /// `peers` is the median of the like channels. `steps` is how far the cart has moved, in even traces,
    /// or `None` where no distance is known.
    pub fn judge(
        &mut self,
        shape: &[f32],
        vitals: Vitals,
        peers: Option<Vitals>,
        steps: Option<f32>,
    ) -> Verdict {
        let plain = plain_fault(vitals, peers);
        if self.usual.is_none() {
            return plain.map_or_else(|| self.begin(shape, vitals, peers), Verdict::Faulty);
        }
        let fault = plain.or_else(|| self.is_frozen(shape, steps.unwrap_or(0.0)).then_some(Dead));
        let verdict = fault.map_or_else(
            || self.compare(shape, vitals, steps.is_none_or(|steps| steps.abs() > AT_REST_STEPS)),
            Verdict::Faulty,
        );
        self.remember(shape, vitals);
        verdict
    }

    fn remember(&mut self, shape: &[f32], vitals: Vitals) {
        shape.clone_into(&mut self.previous);
        self.previous_swing = vitals.swing;
    }

    /// One trace proves nothing: real lines often start with a dead one.
    fn begin(&mut self, shape: &[f32], vitals: Vitals, peers: Option<Vitals>) -> Verdict {
        let ratio = vitals.swing / self.previous_swing;
        if ratio < DEAD_BELOW && self.weak_run < 2 {
            self.weak_run += 1;
            return Verdict::Faulty(Dead);
        }
        self.weak_run = 0;
        let agrees = (0.4..2.5).contains(&ratio) && correlation(shape, &self.previous) > COHERENT;
        self.is_noiseless = shape == self.previous;
        self.remember(shape, vitals);
        if !agrees {
            return Verdict::Unsure(if peers.is_some_and(|peers| vitals.swing > 0.5 * peers.swing) {
                Noisy
            } else {
                Dead
            });
        }
        self.usual = Some(Usual::new(shape, vitals));
        Verdict::Began
    }

    fn is_frozen(&mut self, shape: &[f32], steps: f32) -> bool {
        self.repeats = if shape == self.previous { self.repeats + steps.clamp(-1.0, 1.0) } else { 0.0 };
        let is_early = self.usual.as_ref().is_some_and(|usual| usual.seen < FROZEN_TRACES);
        self.is_noiseless |= self.repeats >= 1.0 && is_early;
        self.repeats.abs() >= FROZEN_TRACES as f32 && !self.is_noiseless
    }

    fn compare(&mut self, shape: &[f32], vitals: Vitals, moved: bool) -> Verdict {
        let Some(usual) = &mut self.usual else { return Verdict::Unsure(Dead) };
        if moved {
            self.relief.push(&shape[usual.late_row..], &self.previous[usual.late_row..], vitals.swing);
        }
        let change = usual.change(shape, vitals);
        let coherence = || correlation(shape, &self.previous);
        let (swing, hiss) = (vitals.swing / usual.vitals.swing, vitals.hiss / usual.vitals.hiss);
        let is_unlike = usual.is_broken_by(&change);
        let has_shifted = !change.is_slight();
        let state = if change.direct < DEAD_BELOW && swing < 0.5 {
            Dead
        } else if vitals.clipped > 2.0 * usual.vitals.clipped + 0.015 && !(0.6..1.6).contains(&change.direct)
        {
            Clipped
        } else if is_hissing(swing, hiss) || ((is_unlike || swing > 2.0) && coherence() < COHERENT) {
            Noisy
        } else if is_unlike || (has_shifted && change.late < 0.15) {
            Lifted
        } else if has_shifted && self.relief.has_gone() {
            return Verdict::Doubtful(Lifted);
        } else {
            self.faults = 0;
            if moved {
                usual.learn(shape, vitals, &change);
                self.relief.learn();
            }
            let doubt = (vitals.clipped > CLIPPED_SHARES.0).then_some(Clipped);
            return doubt.or(self.may_be_lifted.then_some(Lifted)).map_or(Verdict::Sound, Verdict::Doubtful);
        };
        if let Some(former) = self.former.take_if(|former| former.is_resumed_by(shape, vitals)) {
            *self = Self { usual: Some(former), ..Self::default() };
            return Verdict::Returned;
        }
        self.faults = if state == Clipped { 0 } else { self.faults.saturating_add(moved.into()) };
        let is_the_new_normal = || match state {
            Dead => change.likeness > 0.9 && coherence() > 0.9,
            Noisy => coherence() > 0.9,
            Lifted => self.relief.is_of_ground(),
            _ => false,
        };
        if self.faults > RELEARN_TRACES && is_the_new_normal() {
            let may_be_lifted = self.may_be_lifted || (state == Lifted && change.likeness < 0.9);
            *self =
                Self { former: self.former.take().or(self.usual.take()), may_be_lifted, ..Self::default() };
        }
        Verdict::Faulty(state)
    }
}

/// Both figures are over the usual. A strong echo raises the swing, but not the hiss within it.
fn is_hissing(swing: f32, hiss: f32) -> bool {
    hiss > 3.0 && hiss * swing > 5.0
}

/// What needs no history to see.
fn plain_fault(vitals: Vitals, peers: Option<Vitals>) -> Option<AntennaState> {
    if vitals.swing <= peers.map_or(0.0, |peers| DEAD_BELOW * peers.swing) {
        Some(Dead)
    } else if vitals.clipped > CLIPPED_SHARES.1 {
        Some(Clipped)
    } else {
        // Like channels cross the same ground, so they differ less than one channel does along a line.
        let is_noisy = |peers: &Vitals| {
            vitals.hiss > 2.5 * peers.hiss && vitals.hiss * vitals.swing > 3.0 * peers.hiss * peers.swing
        };
        peers.filter(is_noisy).map(|_| Noisy)
    }
}
