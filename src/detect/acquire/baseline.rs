//! What one antenna's sound traces are like.

use std::ops::Range;

use super::trace_stats::{TraceStats, correlation, covariance};
use crate::detect::shared::pulse;

const MEMORY_TRACES: u32 = 128;
/// The mean scatter of likeness and of size past which the first arrival is no direct wave, but an echo that comes and
/// goes. Sound real lines stay under half of each.
const UNSTEADY: (f32, f32) = (0.3, 0.45);
/// A lift changes the direct wave this many times faster than the ground usually does.
const SUDDEN: f32 = 4.0;
/// The share of a sudden change that is still counted one trace later.
const SUDDEN_FADE: f32 = 0.85;

/// Running means over sound traces.
pub struct Baseline {
    pub stats: TraceStats,
    pub seen: u32,
    /// The direct wave up to just past its peak, where no echo from the ground has yet come.
    direct_rows: Range<usize>,
    direct: Vec<f32>,
    direct_size: f32,
    /// Mean departures, of the likeness from 1 and of the size's logarithm from 0. Rough ground widens them.
    scatter: (f32, f32),
    /// The direct wave's change from one trace to the next, in the radar's units: the usual, and the largest of late.
    usual_pace: f32,
    recent_pace: f32,
    /// From here on a trace holds echoes from below the surface.
    pub late_row: usize,
    log_late_size: f32,
    pub period: f32,
}

/// A trace against the usual.
pub struct Change {
    pub likeness: f32,
    pub direct: f32,
    pub late: f32,
}

impl Change {
    pub fn is_slight(&self) -> bool {
        self.likeness >= 0.95 && (0.8..1.25).contains(&self.direct)
    }
}

impl Baseline {
    pub fn new(shape: &[f32], stats: TraceStats) -> Self {
        let rows = shape.len() as f32;
        // With no pulse to be found, the whole trace stands for it.
        let (period, peak) =
            pulse::measure(shape).map_or((rows / 16.0, rows), |pulse| (pulse.period, pulse.peak));
        let row = |periods: f32| ((peak + periods * period).round() as usize).min(shape.len());
        let direct_rows = if peak < rows { row(-1.0)..row(0.4) } else { 0..shape.len() };
        let (direct, late_row) = (shape[direct_rows.clone()].to_vec(), row(2.0));
        let (direct_size, log_late_size) = (size(&direct, stats), size(&shape[late_row..], stats).ln());
        Self {
            stats,
            seen: 1,
            direct_rows,
            direct,
            direct_size,
            scatter: (0.0, 0.0),
            usual_pace: 0.0,
            recent_pace: 0.0,
            late_row,
            log_late_size,
            period,
        }
    }

    pub fn change(&self, shape: &[f32], stats: TraceStats) -> Change {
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
            direct: size(at(shift).unwrap_or_default(), stats) / self.direct_size,
            late: size(&shape[self.late_row..], stats) / self.log_late_size.exp(),
        }
    }

    /// Follows how fast the direct wave changes, from a shape and its swing and those of the trace before.
    pub fn follow(&mut self, now: (&[f32], f32), before: (&[f32], f32)) {
        let step = |row: usize| (now.0[row] * now.1 - before.0[row] * before.1).powi(2);
        let pace = self.direct_rows.clone().map(step).sum::<f32>().sqrt();
        self.recent_pace = pace.max(SUDDEN_FADE * self.recent_pace);
        let counted = if self.seen > 4 { pace.min(SUDDEN * self.usual_pace) } else { pace };
        self.usual_pace += (counted - self.usual_pace) / self.seen as f32;
    }

    pub fn has_changed_suddenly(&self) -> bool {
        self.recent_pace > SUDDEN * self.usual_pace
    }

    /// False where another program has taken the mean trace away, and the direct wave with it.
    pub fn is_steady(&self) -> bool {
        self.scatter.0 < UNSTEADY.0 && self.scatter.1 < UNSTEADY.1
    }

    /// Whether the direct wave has changed by more than a change of surface would change it.
    pub fn is_broken_by(&self, change: &Change) -> bool {
        // Wetter or drier ground scales the direct wave, and keeps its shape.
        if change.likeness > 0.9 && (0.35..2.9).contains(&change.direct) {
            return false;
        }
        1.0 - change.likeness > (10.0 * self.scatter.0).clamp(0.5, 0.9)
            || change.direct.ln().abs() > (6.0 * self.scatter.1).clamp(0.75, 1.2)
    }

    pub fn is_resumed_by(&self, shape: &[f32], stats: TraceStats) -> bool {
        let change = self.change(shape, stats);
        change.likeness > 0.85 && (0.7..1.4).contains(&change.direct) && stats.hiss < 2.0 * self.stats.hiss
    }

    pub fn learn(&mut self, shape: &[f32], stats: TraceStats, change: &Change) {
        self.seen = (self.seen + 1).min(MEMORY_TRACES);
        let weight = 1.0 / self.seen as f32;
        let pull = |mean: &mut f32, value: f32| *mean += weight * (value - *mean);
        pull(&mut self.stats.swing, stats.swing);
        pull(&mut self.stats.hiss, stats.hiss);
        pull(&mut self.stats.clipped, stats.clipped);
        self.direct
            .iter_mut()
            .zip(&shape[self.direct_rows.clone()])
            .for_each(|(mean, value)| pull(mean, *value));
        pull(&mut self.scatter.0, 1.0 - change.likeness);
        pull(&mut self.scatter.1, change.direct.ln().abs());
        self.direct_size *= 1.0 + weight * (change.direct - 1.0);
        // Falls faster than it rises, so that a row of strong echoes does not become the usual ground.
        self.log_late_size += weight * change.late.ln().clamp(-2.0, 0.2);
    }
}

/// The standard deviation of part of a shape, in the radar's units.
fn size(part: &[f32], stats: TraceStats) -> f32 {
    covariance(part, part).max(1e-12).sqrt() * stats.swing
}
