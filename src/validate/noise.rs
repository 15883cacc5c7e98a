//! Seeded columns of empty ground, of unit variance.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::numeric::dot;

pub fn normal(rng: &mut ChaCha8Rng) -> f32 {
    rng.sample(StandardNormal)
}

/// The Ricker wavelet, of peak 1.
pub fn ricker(periods: f32) -> f32 {
    let square = (std::f32::consts::PI * periods).powi(2);
    (1.0 - 2.0 * square) * (-square).exp()
}

pub struct Noise {
    rng: ChaCha8Rng,
    filter: Vec<f32>,
    column_correlation: f32,
    white: Vec<f32>,
    column: Vec<f32>,
}

impl Noise {
    pub fn white(rows: usize, seed: u64) -> Self {
        Self::filtered(rows, vec![1.0], 0.0, seed)
    }

    /// With a Ricker wavelet's spectrum, at 8 rows a period.
    pub fn band_limited(rows: usize, column_correlation: f32, seed: u64) -> Self {
        Self::filtered(rows, (-8..=8).map(|row| ricker(row as f32 / 8.0)).collect(), column_correlation, seed)
    }

    fn filtered(rows: usize, mut filter: Vec<f32>, column_correlation: f32, seed: u64) -> Self {
        let norm = dot(&filter, &filter).sqrt();
        filter.iter_mut().for_each(|tap| *tap /= norm);
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let white = (1..rows + filter.len()).map(|_| normal(&mut rng)).collect();
        Self { rng, filter, column_correlation, white, column: vec![0.0; rows] }
    }

    pub fn column(&mut self) -> &[f32] {
        let fresh = (1.0 - self.column_correlation.powi(2)).sqrt();
        for value in &mut self.white {
            *value = self.column_correlation * *value + fresh * normal(&mut self.rng);
        }
        for (row, value) in self.column.iter_mut().enumerate() {
            *value = dot(&self.filter, &self.white[row..]);
        }
        &self.column
    }
}
