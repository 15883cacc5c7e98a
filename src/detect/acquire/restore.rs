//! Undoes what the receiver did to a trace: a step in its gain, and the clipping of its peaks.
//!
//! Either would leave part of the direct wave behind when the background is removed, and that hides shallow objects
//! and misplaces their tops. A trace with neither is left exactly as it is.

use super::declip::Declipper;
use super::firing::Trace;
use super::trace_stats::{LEAD_SAMPLES, TraceStats};

/// The least step, as the logarithm of the ratio. Alignment takes out smaller ones.
const LEAST_STEP: f32 = 0.2;
/// A step is also this many times the usual change in swing from one trace to the next.
const STEP_OVER_USUAL: f32 = 6.0;
/// The correlation of the traces on either side of a step.
const ALIKE: f32 = 0.9;
/// The share of the step by which the echoes from below may differ from the direct wave.
const ECHOES_SLACK: f32 = 0.45;
/// A greater change of gain, either way, is a fault of the antenna.
const MOST_GAIN: f32 = 5.0;
const MEMORY_TRACES: f32 = 16.0;

pub struct Restorer {
    /// Undoes the steps so far.
    gain: f32,
    /// The last sound trace as it came, and the mean change in the logarithm of the swing.
    last: Option<TraceStats>,
    last_samples: Vec<f32>,
    usual_change: f32,
    /// The running mean of the sound traces, as restored.
    usual: Vec<f32>,
    rails: [Option<f32>; 2],
    declipper: Declipper,
}

impl Default for Restorer {
    fn default() -> Self {
        Self {
            gain: 1.0,
            last: None,
            last_samples: Vec::new(),
            usual_change: 0.0,
            usual: Vec::new(),
            rails: [None; 2],
            declipper: Declipper::default(),
        }
    }
}

impl Restorer {
    /// Writes the restored trace to `out`. False if the trace needs no change. `known` is
    /// the pulse's period in samples and the first sample that follows the direct wave.
    pub fn restore(
        &mut self,
        trace: &Trace,
        stats: TraceStats,
        known: Option<(f32, usize)>,
        out: &mut Trace,
    ) -> bool {
        if let Some(step) = known.and_then(|(_, late_sample)| self.step(trace, stats, late_sample)) {
            let gain = self.gain / step;
            // Errors must not add up when a gain is changed and changed back.
            self.gain = if gain.ln().abs() < LEAST_STEP / 2.0 { 1.0 } else { gain };
            self.last = None;
        }
        let rails = self.find_rails(stats);
        if self.gain == 1.0 && rails == [None; 2] {
            return false;
        }
        out.samples.clear();
        out.samples.extend(trace.samples.iter().map(|value| value * self.gain));
        let rails = [rails[0].unwrap_or(f32::NEG_INFINITY), rails[1].unwrap_or(f32::INFINITY)];
        if let Some(((period, _), usual)) = known.zip(self.usual.get(LEAD_SAMPLES..)) {
            self.declipper.restore(
                &mut out.samples[LEAD_SAMPLES..],
                rails.map(|rail| rail * self.gain),
                usual,
                period,
            );
        }
        let restored = TraceStats::measure(&out.samples, &mut out.shape);
        out.stats = restored.map(|restored| TraceStats { clipped: stats.clipped, ..restored });
        out.peers = trace.peers;
        true
    }

    /// Whether the last sound trace was clipped at both its rails.
    pub fn is_clipping(&self) -> bool {
        self.last.is_some_and(|last| last.extremes.iter().all(|extreme| extreme.1 >= 3))
    }

    /// The trace was judged sound. `restored` are its samples as screened.
    pub fn learn(&mut self, trace: &Trace, stats: TraceStats, restored: &[f32]) {
        if let Some(last) = self.last {
            let change = (stats.swing / last.swing).ln().abs().min(LEAST_STEP);
            self.usual_change += (change - self.usual_change) / MEMORY_TRACES;
        }
        self.last_samples.clone_from(&trace.samples);
        self.last = Some(stats);
        if self.usual.is_empty() {
            self.usual.extend_from_slice(restored);
        }
        self.usual
            .iter_mut()
            .zip(restored)
            .for_each(|(mean, value)| *mean += (value - *mean) / MEMORY_TRACES);
    }

    /// An extreme is a rail if three samples share it, and for as long as later traces reach it.
    fn find_rails(&mut self, stats: TraceStats) -> [Option<f32>; 2] {
        std::array::from_fn(|side| {
            let (value, samples) = stats.extremes[side];
            if samples >= 3 || samples == 2 && self.last.is_some_and(|last| last.extremes[side] == (value, 2))
            {
                self.rails[side] = Some(value);
            }
            self.rails[side].filter(|&rail| rail == value)
        })
    }

    /// The trace's gain over that of the last sound one, if it is the same trace but for a step in gain.
    fn step(&self, trace: &Trace, stats: TraceStats, late_sample: usize) -> Option<f32> {
        let last = self.last?;
        let least = LEAST_STEP.max(STEP_OVER_USUAL * self.usual_change);
        // Clipping hides a step from the swing.
        if (stats.swing / last.swing).ln().abs() < least && (stats.clipped - last.clipped).abs() < 0.004 {
            return None;
        }
        let is_inside =
            |stats: TraceStats, value: f32| stats.extremes.iter().all(|extreme| extreme.0 != value);
        let compare = |from: usize| {
            let pairs =
                trace.samples.iter().zip(&self.last_samples).skip(from).map(|(now, then)| (*now, *then));
            ratio_and_correlation(pairs.filter(|&(now, then)| is_inside(stats, now) && is_inside(last, then)))
        };
        let ((step, likeness), (of_echoes, _)) = (compare(LEAD_SAMPLES), compare(late_sample));
        let size = step.ln().abs();
        let is_step =
            size >= least && likeness > ALIKE && (of_echoes / step).ln().abs() < ECHOES_SLACK * size;
        (is_step && (self.gain / step).ln().abs() < MOST_GAIN.ln()).then_some(step)
    }
}

/// The deviation of the first values over that of the second, and their correlation.
fn ratio_and_correlation(pairs: impl Iterator<Item = (f32, f32)>) -> (f32, f32) {
    let mut sums = [0.0; 6];
    for (a, b) in pairs.map(|(a, b)| (f64::from(a), f64::from(b))) {
        sums.iter_mut().zip([1.0, a, b, a * a, b * b, a * b]).for_each(|(sum, term)| *sum += term);
    }
    let [count, a, b, aa, bb, ab] = sums;
    let (aa, bb, ab) = (aa - a * a / count, bb - b * b / count, ab - a * b / count);
    ((aa / bb).sqrt() as f32, (ab / (aa * bb).sqrt()) as f32)
}
