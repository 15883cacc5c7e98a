//! Restores the peaks that a receiver has clipped.
//!
//! A radar's trace has little energy far above its centre frequency, and a clipped peak's corners have much. So the
//! clipped samples get the values that leave the least energy there: a least-squares interpolation with a fixed
//! spectrum.

use std::f64::consts::TAU;

/// The spectrum is flat up to this many centre frequencies, and then falls 24 dB an octave.
const CORNER: f64 = 1.3;
/// It ends at this share of its peak, 40 dB down. A lower floor would turn noise into large errors.
const FLOOR: f64 = 1e-4;
/// Samples further apart than this many periods say nothing of each other.
const SPAN_PERIODS: f32 = 2.0;
const MOST_SPAN: usize = 256;
/// More clipped samples than this, or than this share of a trace, are past restoring.
const MOST_CLIPPED: (usize, f32) = (128, 0.25);
/// A sample that is usually between these shares of the way to its rail is left alone. A direct wave that is always
/// clipped makes a steadier background than its restored peaks would.
const USUALLY_CLIPPED: std::ops::Range<f32> = 0.5..1.01;

#[derive(Default)]
pub struct Declipper {
    /// The autocorrelation of the inverse spectrum, from lag 0.
    weights: Vec<f64>,
    period: f32,
    clipped: Vec<usize>,
    /// The lower triangle of the equations, by rows, and their right side.
    matrix: Vec<f64>,
    values: Vec<f64>,
}

impl Declipper {
    /// `rails` are the lowest and highest values that the receiver gives. Only the difference from `usual`, a trace
    /// of the same length, is interpolated. `period` is in samples.
    pub fn restore(&mut self, samples: &mut [f32], rails: [f32; 2], usual: &[f32], period: f32) {
        self.clipped.clear();
        let level = usual.iter().sum::<f32>() / usual.len() as f32;
        let is_new = |at: usize| !USUALLY_CLIPPED.contains(&((usual[at] - level) / (samples[at] - level)));
        let is_clipped = |&at: &usize| (samples[at] <= rails[0] || samples[at] >= rails[1]) && is_new(at);
        self.clipped.extend((0..samples.len().min(usual.len())).filter(is_clipped));
        let most = MOST_CLIPPED.0.min((MOST_CLIPPED.1 * samples.len() as f32) as usize);
        if !(1..=most).contains(&self.clipped.len()) {
            return;
        }
        if period != self.period {
            self.tune(period);
        }
        let difference = |at: usize| f64::from(samples[at] - usual[at]);
        let mean = (0..samples.len()).map(difference).sum::<f64>() / samples.len() as f64;
        let (weights, span) = (&self.weights, self.weights.len() - 1);
        self.matrix.clear();
        self.values.clear();
        for (row, &at) in self.clipped.iter().enumerate() {
            self.matrix
                .extend(self.clipped[..=row].iter().map(|other| weights.get(at - other).unwrap_or(&0.0)));
            let near = at.saturating_sub(span)..samples.len().min(at + span + 1);
            self.values
                .push(near.map(|other| weights[at.abs_diff(other)] * (mean - difference(other))).sum());
        }
        if !solve(&mut self.matrix, &mut self.values) {
            return;
        }
        for (&at, &change) in self.clipped.iter().zip(&self.values) {
            // The true value lies beyond the rail.
            samples[at] += if samples[at] >= rails[1] { change.max(0.0) } else { change.min(0.0) } as f32;
        }
    }

    fn tune(&mut self, period: f32) {
        const FREQUENCIES: u32 = 512;
        let weight = |lag: usize| {
            let cycles = (0..FREQUENCIES).map(|step| (f64::from(step) + 0.5) / f64::from(2 * FREQUENCIES));
            let power = |cycles: f64| FLOOR + 1.0 / (1.0 + (cycles * f64::from(period) / CORNER).powi(8));
            cycles.map(|cycles| (TAU * cycles * lag as f64).cos() / power(cycles)).sum::<f64>()
        };
        self.weights.clear();
        self.weights.extend((0..=MOST_SPAN.min((SPAN_PERIODS * period) as usize)).map(weight));
        self.period = period;
    }
}

/// Cholesky's method in place, on a packed lower triangle, as screening may not allocate. False if the matrix is not
/// positive definite.
fn solve(matrix: &mut [f64], values: &mut [f64]) -> bool {
    let start = |row: usize| row * (row + 1) / 2;
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for row in 0..values.len() {
        let (above, own) = matrix.split_at_mut(start(row));
        for column in 0..row {
            let other = &above[start(column)..=start(column) + column];
            own[column] = (own[column] - inner(&own[..column], other)) / other[column];
        }
        let square = own[row] - inner(&own[..row], own);
        if square <= 0.0 {
            return false;
        }
        own[row] = square.sqrt();
        values[row] = (values[row] - inner(&own[..row], values)) / own[row];
    }
    for row in (0..values.len()).rev() {
        values[row] /= matrix[start(row) + row];
        let (earlier, solved) = values.split_at_mut(row);
        earlier
            .iter_mut()
            .zip(&matrix[start(row)..])
            .for_each(|(value, factor)| *value -= factor * solved[0]);
    }
    true
}
