//! What one trace says of its antenna. No figure depends on polarity or on a DC offset.

use std::array::from_fn;

use crate::model::event::GapCause;
use crate::numeric::{dot, with_wide_vectors};

/// Some radars count scans and store marks in the first samples.
pub const LEAD_SAMPLES: usize = 2;
const MIN_SAMPLES: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct TraceStats {
    /// From the lowest sample to the highest.
    pub swing: f32,
    /// RMS of the second difference, over the swing: white noise shows here long before a pulse does.
    pub hiss: f32,
    /// The share of the samples that lie on a rail.
    pub clipped: f32,
    /// The lowest and the highest value, each with the number of samples that have it.
    pub extremes: [(f32, u32); 2],
}

impl TraceStats {
    /// Also writes `shape`: the samples past the lead, less their mean, over their swing.
    pub fn measure(samples: &[f32], shape: &mut Vec<f32>) -> Result<Self, GapCause> {
        with_wide_vectors(
            #[inline(always)]
            || Self::measure_inlined(samples, shape),
        )
    }

    #[inline(always)]
    fn measure_inlined(samples: &[f32], shape: &mut Vec<f32>) -> Result<Self, GapCause> {
        if samples.len() < MIN_SAMPLES {
            return Err(GapCause::TooShort);
        }
        let (lead, signal) = samples.split_at(LEAD_SAMPLES);
        let (low, high, sum) = extremes_and_sum(signal);
        let (swing, count) = (high - low, signal.len() as f32);
        if !(sum + swing + lead.iter().sum::<f32>()).is_finite() {
            return Err(GapCause::Damaged);
        }
        let (mean, scale) = (sum / count, if swing.is_normal() { 1.0 / swing } else { 0.0 });
        shape.resize(signal.len(), 0.0);
        shape.iter_mut().zip(signal).for_each(|(out, value)| *out = (value - mean) * scale);
        // The floor under a one-sided pulse is no rail.
        let at = |extreme: f32| match (extreme - mean).abs() > 0.2 * swing {
            true => (extreme, signal.iter().map(|&value| u32::from(value == extreme)).sum::<u32>()),
            false => (extreme, 1),
        };
        let extremes = [at(low), at(high)];
        let clipped = (extremes[0].1 + extremes[1].1).saturating_sub(2) as f32 / count;
        let hiss = (bend_energy(shape) / count).sqrt();
        Ok(Self { swing: swing * f32::from(scale > 0.0), hiss, clipped, extremes })
    }
}

#[inline(always)]
fn extremes_and_sum(values: &[f32]) -> (f32, f32, f32) {
    let [mut low, mut high, mut sum] = [[f32::MAX; 8], [f32::MIN; 8], [0.0; 8]];
    let (blocks, rest) = values.as_chunks::<8>();
    for block in blocks {
        low = from_fn(|lane| if block[lane] < low[lane] { block[lane] } else { low[lane] });
        high = from_fn(|lane| if block[lane] > high[lane] { block[lane] } else { high[lane] });
        sum = from_fn(|lane| sum[lane] + block[lane]);
    }
    let with_rest = |lanes: [f32; 8]| lanes.into_iter().chain(rest.iter().copied());
    (with_rest(low).fold(f32::MAX, f32::min), with_rest(high).fold(f32::MIN, f32::max), with_rest(sum).sum())
}

#[inline(always)]
fn bend_energy(values: &[f32]) -> f32 {
    let mut bends = [0.0; 64];
    let inner = values.len() - 2;
    (0..inner).step_by(bends.len()).fold(0.0, |energy, start| {
        let bends = &mut bends[..(inner - start).min(64)];
        let triples = values[start..].iter().zip(&values[start + 1..]).zip(&values[start + 2..]);
        bends.iter_mut().zip(triples).for_each(|(bend, ((a, b), c))| *bend = a - 2.0 * b + c);
        energy + dot(bends, bends)
    })
}

/// Pearson's, of two stretches of one length; 0 if either is flat.
pub fn correlation(a: &[f32], b: &[f32]) -> f32 {
    covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt().max(f32::MIN_POSITIVE)
}

pub fn covariance(a: &[f32], b: &[f32]) -> f32 {
    let count = a.len().max(1) as f32;
    with_wide_vectors(
        #[inline(always)]
        || dot(a, b) / count - extremes_and_sum(a).2 / count * (extremes_and_sum(b).2 / count),
    )
}
