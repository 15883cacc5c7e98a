//! The coarse grid that the solver works on, and its two-dimensional Fourier transform.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner, num_complex::Complex32};

/// An analytic picture, column after column. It is padded so that limbs do not wrap round.
#[derive(Clone, Copy)]
pub struct Grid {
    pub columns: usize,
    pub rows: usize,
    pub padded_columns: usize,
    pub padded_rows: usize,
    pub rows_per_period: f32,
    /// From one column to the next, in air wavelengths.
    pub step: f32,
}

impl Grid {
    pub fn zeros(&self) -> Vec<Complex32> {
        vec![Complex32::ZERO; self.padded_columns * self.padded_rows]
    }

    /// Where each cell of the unpadded picture lies in the padded one.
    pub fn inside(&self) -> impl Iterator<Item = usize> + use<> {
        let Self { columns, rows, padded_rows, .. } = *self;
        (0..columns).flat_map(move |column| column * padded_rows..column * padded_rows + rows)
    }
}

/// The least length from `least` up that is quick to transform.
pub fn smooth_length(least: usize) -> usize {
    [4, 5, 6, 7, 9]
        .map(|odd| odd * least.div_ceil(odd).next_power_of_two())
        .into_iter()
        .fold(usize::MAX, usize::min)
}

/// Unitary. A spectrum lies frequency after frequency, which saves a transposition each way.
pub struct Fourier {
    forward: [Arc<dyn Fft<f32>>; 2],
    inverse: [Arc<dyn Fft<f32>>; 2],
    turned: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Fourier {
    pub fn new(grid: &Grid) -> Self {
        let mut planner = FftPlanner::new();
        let forward = [grid.padded_rows, grid.padded_columns].map(|length| planner.plan_fft_forward(length));
        let inverse = [grid.padded_columns, grid.padded_rows].map(|length| planner.plan_fft_inverse(length));
        let scratch =
            forward.iter().chain(&inverse).map(|fft| fft.get_inplace_scratch_len()).fold(0, usize::max);
        Self { forward, inverse, turned: grid.zeros(), scratch: vec![Complex32::ZERO; scratch] }
    }

    pub fn forward(&mut self, values: &mut Vec<Complex32>) {
        self.transform(self.forward.clone(), values);
    }

    pub fn inverse(&mut self, values: &mut Vec<Complex32>) {
        self.transform(self.inverse.clone(), values);
    }

    fn transform(&mut self, [first, second]: [Arc<dyn Fft<f32>>; 2], values: &mut Vec<Complex32>) {
        first.process_with_scratch(values, &mut self.scratch);
        let (length, scale) = (first.len(), (values.len() as f32).sqrt().recip());
        for (index, line) in self.turned.chunks_exact_mut(second.len()).enumerate() {
            for (at, slot) in line.iter_mut().enumerate() {
                *slot = values[at * length + index] * scale;
            }
        }
        second.process_with_scratch(&mut self.turned, &mut self.scratch);
        std::mem::swap(values, &mut self.turned);
    }
}
