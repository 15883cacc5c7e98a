//! The hyperbolas that a line is made from: equations 2 to 4, in periods and air wavelengths.

use std::f32::consts::{FRAC_PI_2, TAU};

use rustfft::{FftPlanner, num_complex::Complex32};

use super::plane::Grid;

/// A limb has faded out this many periods below its apex.
const MOST_MOVEOUT: f32 = 12.0;

#[derive(Clone, Copy)]
pub struct Shape {
    /// The paper's f a: the time at which a point gives this curve. The atom itself may lie at any time.
    flatness: f32,
    /// The paper's a: periods of delay for each air wavelength, far along a limb.
    slope: f32,
}

impl Shape {
    pub fn all() -> Vec<Self> {
        let slopes = [3.0_f32, 5.5, 10.0, 18.0].map(|permittivity| 2.0 * permittivity.sqrt());
        [2.0, 5.0, 12.0, 28.0]
            .into_iter()
            .flat_map(|flatness| slopes.map(|slope| Self { flatness, slope }))
            .collect()
    }

    /// The delay and the size at this offset from the apex.
    pub fn limb(self, offset: f32) -> (f32, f32) {
        let time = self.flatness.hypot(self.slope * offset);
        let moveout = time - self.flatness;
        (moveout, self.flatness / time * (FRAC_PI_2 * (moveout / MOST_MOVEOUT).min(1.0)).cos().powi(2))
    }

    /// The gain, at each frequency and wavenumber, of convolving with this atom at unit norm. Its wavelet is
    /// the analytic Ricker, so a complex coefficient gives any phase and any time between rows.
    pub fn spectrum(self, grid: &Grid) -> Vec<Complex32> {
        let columns = grid.padded_columns;
        let limb = |column: usize| self.limb(column.min(columns - column) as f32 * grid.step);
        let limbs: Vec<_> = (0..columns).map(limb).collect();
        let mut spectrum = grid.zeros();
        for (bin, line) in spectrum.chunks_exact_mut(columns).enumerate() {
            let frequency = bin as f32 / grid.padded_rows as f32 * grid.rows_per_period;
            let ricker = frequency.powi(2) * (-frequency.powi(2)).exp();
            for (slot, (moveout, size)) in line.iter_mut().zip(&limbs) {
                *slot = Complex32::from_polar(ricker * size, -TAU * frequency * moveout);
            }
        }
        FftPlanner::new().plan_fft_forward(columns).process(&mut spectrum);
        let rms = (spectrum.iter().map(Complex32::norm_sqr).sum::<f32>() / spectrum.len() as f32).sqrt();
        spectrum.iter().map(|gain| gain / rms).collect()
    }
}
