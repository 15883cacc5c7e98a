//! Judges each trace against what this antenna, and its like in an array, usually give.
//!
//! The limits are wide. On sound real lines the direct wave's size ranges from 0.6 to 1.8 times its running
//! mean as the surface changes, and up to 6 % of a trace is clipped.

use std::ops::Range;

use super::vitals::{Vitals, correlation, covariance};
use crate::detect::condition::pulse;
use crate::model::event::AntennaState::{self, Clipped, Dead, Lifted, Noisy};

/// Of the usual swing.
const DEAD_BELOW: f32 = 0.12;
/// Shares of the trace on a rail: reported, and past use.
const CLIPPED_SHARES: (f32, f32) = (0.1, 0.5);
/// Neighbouring traces that share less than this hold no pulse.
const COHERENT: f32 = 0.25;
const MEMORY_TRACES: u32 = 128;
/// After this many traces, a lasting change may be taken as new ground or a new gain.
const RELEARN_TRACES: u32 = 144;
/// Ground changes over this many traces, and noise from one to the next.
const GROUND_TRACES: u32 = 16;
/// A radar that repeats one noisy trace so often, on the move, has hung.
const FROZEN_TRACES: u32 = 16;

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
}

/// Running means over sound traces.
struct Usual {
    vitals: Vitals,
    seen: u32,
    /// The direct wave up to just past its peak, where no echo from the ground has yet come.
    direct_rows: Range<usize>,
    direct: Vec<f32>,
    direct_size: f32,
    /// From here on a trace holds echoes from below the surface.
    late_row: usize,
    log_late_size: f32,
    period: f32,
}

/// A trace against the usual.
struct Change {
    likeness: f32,
    direct: f32,
    late: f32,
}

#[derive(Default)]
pub struct Monitor {
    usual: Option<Usual>,
    /// The last trace's shape and swing.
    previous: Vec<f32>,
    previous_swing: f32,
    weak_run: u32,
    repeats: u32,
    /// Some trace has equalled the one before it, early enough to show a source with no noise.
    is_noiseless: bool,
    fault: Fault,
}

/// A run of faulty traces.
#[derive(Default)]
struct Fault {
    traces: u32,
    snapshot: Vec<f32>,
    /// Sums of one less the correlation with the last trace, and with the snapshot.
    near_change: f32,
    far_change: f32,
}

impl Monitor {
    /// Of the pulse, in samples.
    pub fn period(&self) -> Option<f32> {
        self.usual.as_ref().map(|usual| usual.period)
    }

    /// `peers` is the median of the like channels. `moved` is `None` where no distance is known.
    pub fn judge(
        &mut self,
        shape: &[f32],
        vitals: Vitals,
        peers: Option<Vitals>,
        moved: Option<bool>,
    ) -> Verdict {
        let plain = plain_fault(vitals, peers);
        if self.usual.is_none() {
            return plain.map_or_else(|| self.begin(shape, vitals, peers), Verdict::Faulty);
        }
        let fault = plain.or_else(|| self.is_frozen(shape, moved == Some(true)).then_some(Dead));
        let fault = fault.or_else(|| self.compare(shape, vitals, moved != Some(false)));
        self.remember(shape, vitals);
        match fault {
            Some(state) => Verdict::Faulty(state),
            None if vitals.clipped > CLIPPED_SHARES.0 => Verdict::Doubtful(Clipped),
            None => Verdict::Sound,
        }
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

    fn is_frozen(&mut self, shape: &[f32], moved: bool) -> bool {
        self.repeats = if shape == self.previous { self.repeats.saturating_add(moved.into()) } else { 0 };
        let is_early = self.usual.as_ref().is_some_and(|usual| usual.seen < FROZEN_TRACES);
        self.is_noiseless |= self.repeats > 0 && is_early;
        self.repeats >= FROZEN_TRACES && !self.is_noiseless
    }

    fn compare(&mut self, shape: &[f32], vitals: Vitals, moved: bool) -> Option<AntennaState> {
        let usual = self.usual.as_mut()?;
        let change = usual.change(shape, vitals);
        let coherence = || correlation(shape, &self.previous);
        let (swing, hiss) = (vitals.swing / usual.vitals.swing, vitals.hiss / usual.vitals.hiss);
        let is_unlike = change.likeness < 0.5 || !(0.45..2.0).contains(&change.direct);
        let has_shifted = change.likeness < 0.95 || !(0.8..1.25).contains(&change.direct);
        let state = if swing < DEAD_BELOW || change.direct < DEAD_BELOW {
            Dead
        } else if vitals.clipped > 3.0 * usual.vitals.clipped + 0.03 && !(0.6..1.6).contains(&change.direct) {
            Clipped
        } else if is_hissing(swing, hiss) || ((is_unlike || swing > 2.0) && coherence() < COHERENT) {
            Noisy
        } else if is_unlike || (has_shifted && change.late < 0.15) {
            Lifted
        } else {
            self.fault.traces = 0;
            if moved {
                usual.learn(shape, vitals, &change);
            }
            return None;
        };
        let late = usual.late_row..;
        if moved && let Some(sees_ground) = self.fault.lasts(&shape[late.clone()], &self.previous[late]) {
            let is_the_new_normal = match state {
                Dead => change.likeness > 0.9 && coherence() > 0.9,
                Noisy => coherence() > 0.9,
                Lifted => sees_ground,
                _ => false,
            };
            if is_the_new_normal {
                self.usual = None;
            }
        }
        Some(state)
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
        peers.filter(|peers| is_hissing(vitals.swing / peers.swing, vitals.hiss / peers.hiss)).map(|_| Noisy)
    }
}

impl Usual {
    fn new(shape: &[f32], vitals: Vitals) -> Self {
        let rows = shape.len() as f32;
        // With no pulse to be found, the whole trace stands for it.
        let (period, peak) =
            pulse::measure(shape).map_or((rows / 16.0, rows), |pulse| (pulse.period, pulse.peak));
        let row = |periods: f32| ((peak + periods * period).round() as usize).min(shape.len());
        let direct_rows = if peak < rows { row(-1.0)..row(0.4) } else { 0..shape.len() };
        let (direct, late_row) = (shape[direct_rows.clone()].to_vec(), row(2.0));
        let (direct_size, log_late_size) = (size(&direct, vitals), size(&shape[late_row..], vitals).ln());
        Self { vitals, seen: 1, direct_rows, direct, direct_size, late_row, log_late_size, period }
    }

    fn change(&self, shape: &[f32], vitals: Vitals) -> Change {
        let Range { start, end } = self.direct_rows;
        let at = |shift: isize| shape.get(start.saturating_add_signed(shift)..)?.get(..end - start);
        let likeness = |shift| at(shift).map_or(-1.0, |direct| correlation(direct, &self.direct));
        // Time zero jitters and drifts.
        let step = (self.period / 8.0).ceil() as isize;
        let (mut best, mut shift) = (likeness(0), 0);
        for trial in [-step, step, -2 * step, 2 * step].into_iter().take(if best < 0.95 { 4 } else { 0 }) {
            let likeness = likeness(trial);
            if likeness > best {
                (best, shift) = (likeness, trial);
            }
        }
        Change {
            likeness: best,
            direct: size(at(shift).unwrap_or_default(), vitals) / self.direct_size,
            late: size(&shape[self.late_row..], vitals) / self.log_late_size.exp(),
        }
    }

    fn learn(&mut self, shape: &[f32], vitals: Vitals, change: &Change) {
        self.seen = (self.seen + 1).min(MEMORY_TRACES);
        let weight = 1.0 / self.seen as f32;
        let pull = |mean: &mut f32, value: f32| *mean += weight * (value - *mean);
        pull(&mut self.vitals.swing, vitals.swing);
        pull(&mut self.vitals.hiss, vitals.hiss);
        pull(&mut self.vitals.clipped, vitals.clipped);
        self.direct
            .iter_mut()
            .zip(&shape[self.direct_rows.clone()])
            .for_each(|(mean, value)| pull(mean, *value));
        self.direct_size *= 1.0 + weight * (change.direct - 1.0);
        // Falls faster than it rises, so that a row of strong echoes does not become the usual ground.
        self.log_late_size += weight * change.late.ln().clamp(-2.0, 0.2);
    }
}

/// The standard deviation of part of a shape, in the radar's units.
fn size(part: &[f32], vitals: Vitals) -> f32 {
    covariance(part, part).max(1e-12).sqrt() * vitals.swing
}

impl Fault {
    /// At the end of each long run: whether the echoes changed from place to place, as only ground's do.
    fn lasts(&mut self, late: &[f32], previous: &[f32]) -> Option<bool> {
        if self.traces == 0 {
            (self.near_change, self.far_change) = (0.0, 0.0);
        } else if self.traces.is_multiple_of(GROUND_TRACES) {
            self.near_change += 1.0 - correlation(late, previous);
            self.far_change += 1.0 - correlation(late, &self.snapshot);
        }
        if self.traces.is_multiple_of(GROUND_TRACES) {
            late.clone_into(&mut self.snapshot);
        }
        self.traces = (self.traces + 1) % (RELEARN_TRACES + 1);
        (self.traces == 0).then_some(self.far_change > 2.0 * self.near_change)
    }
}
