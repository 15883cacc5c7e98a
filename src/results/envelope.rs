//! The power of a line's migrated envelope, from which the depth slices are cut.

use rustfft::{FftPlanner, num_complex::Complex32};
use serde::{Deserialize, Serialize};

use super::image::{Image, Tone};
use super::migrate::migrate;
use crate::physics::ray::Rays;

/// A byte is this many steps to a unit of the envelope's root, which reaches the largest that a shade can hold.
const STEPS: f32 = 48.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Envelope {
    /// The position of the first column, and the distance to the next.
    pub from_m: f64,
    pub step_m: f64,
    first_row_ns: f64,
    row_ns: f64,
    /// Whether each column has a trace.
    has_trace: Vec<bool>,
    /// For each of those in turn, the fourth root of the power in each of so many rows.
    roots: Vec<u8>,
    rows: usize,
}

impl Envelope {
    /// It keeps one column in `wide`, and the mean of each `tall` rows.
    pub fn of(image: &Image, tone: Tone, permittivity: f64, [wide, tall]: [usize; 2]) -> Self {
        let axis = image.axis;
        let image = migrate(
            image,
            tone,
            &Rays { separation_m: axis.separation_m, height_m: axis.height_m, permittivity },
            wide,
        );
        let Some((first, last)) = image.strips.first().zip(image.strips.last()) else {
            return Self::default();
        };
        // Padded, so that the trace's end does not wrap round to its start.
        let (size, mut planner) = ((axis.rows + 16).next_power_of_two(), FftPlanner::new());
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let (mut signal, values) = (vec![Complex32::ZERO; size], tone.values());
        let column = |column: usize| {
            let x = first.x + column as f64 * image.step;
            let next = image.strips.partition_point(|strip| strip.x < x - 0.75 * image.step);
            let Some(strip) = image.strips.get(next).filter(|strip| strip.x <= x + 1.5 * image.step) else {
                return Vec::new();
            };
            signal.fill(Complex32::ZERO);
            signal.iter_mut().zip(&strip.shades).for_each(|(value, &shade)| value.re = values(shade));
            // The analytic signal has no negative frequencies, and its size is the envelope.
            forward.process(&mut signal);
            signal[size / 2..].fill(Complex32::ZERO);
            inverse.process(&mut signal);
            let byte = |cell: &[Complex32]| {
                let sum: f32 = cell.iter().map(|value| (value * 2.0 / size as f32).norm_sqr()).sum();
                (STEPS * (sum / cell.len() as f32).sqrt().sqrt()).round() as u8
            };
            signal[..axis.rows].chunks(tall).map(byte).collect()
        };
        let columns: Vec<_> = (0..=((last.x - first.x) / image.step).round() as usize).map(column).collect();
        Self {
            from_m: first.x,
            step_m: image.step,
            first_row_ns: axis.first_row_ns + axis.row_ns * (tall - 1) as f64 / 2.0,
            row_ns: axis.row_ns * tall as f64,
            has_trace: columns.iter().map(|column| !column.is_empty()).collect(),
            roots: columns.concat(),
            rows: axis.rows.div_ceil(tall),
        }
    }

    /// For each column, the mean power between each two two-way times. Empty where there is no trace.
    pub fn power(&self, bands_ns: &[[f64; 2]]) -> Vec<Vec<f32>> {
        let mut columns = self.roots.chunks(self.rows.max(1));
        let of_column = |&has_trace: &bool| {
            let Some(column) = has_trace.then(|| columns.next()).flatten() else { return Vec::new() };
            let mean = |band_ns: &[f64; 2]| {
                let [top, bottom] =
                    band_ns.map(|time_ns| ((time_ns - self.first_row_ns) / self.row_ns).round() as usize);
                let held = column.get(top..=bottom.min(column.len() - 1)).unwrap_or_default();
                held.iter().map(|&byte| (f32::from(byte) / STEPS).powi(4)).sum::<f32>()
                    / held.len().max(1) as f32
            };
            bands_ns.iter().map(mean).collect()
        };
        self.has_trace.iter().map(of_column).collect()
    }
}
