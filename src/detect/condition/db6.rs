//! Wavelet denoising of one trace: Daubechies 6, with a hard universal threshold on the details.
//! Harkat's thesis, equations 4.6 to 4.8, along time alone so that no later trace is needed.

use crate::numeric::{add_scaled, dot};

const TAPS: usize = 12;
const LOW_PASS: [f32; TAPS] = [
    0.111_540_74,
    0.494_623_9,
    0.751_133_9,
    0.315_250_35,
    -0.226_264_69,
    -0.129_766_87,
    0.097_501_606,
    0.027_522_866,
    -0.031_582_04,
    0.000_553_842_2,
    0.004_777_257_5,
    -0.001_077_301_1,
];
const MAX_LEVELS: u32 = 4;

pub struct Db6 {
    levels: u32,
    high_pass: [f32; TAPS],
    /// The padded trace, then its transform: the coarsest part first and the finest details last.
    coefficients: Box<[f32]>,
    scratch: Box<[f32]>,
}

impl Db6 {
    pub fn new(samples: usize) -> Self {
        let levels = (samples / TAPS).max(1).ilog2().min(MAX_LEVELS);
        let padded = samples.next_multiple_of(1 << levels);
        Self {
            levels,
            high_pass: std::array::from_fn(|tap| [1.0, -1.0][tap % 2] * LOW_PASS[TAPS - 1 - tap]),
            coefficients: vec![0.0; padded].into(),
            scratch: vec![0.0; padded + TAPS].into(),
        }
    }

    /// The noise is read from the top octave, so `trace` should not have been low-passed.
    pub fn denoise(&mut self, trace: &mut [f32]) {
        let padded = self.coefficients.len();
        if self.levels == 0 {
            return;
        }
        let mirrored = trace.iter().chain(trace.iter().rev());
        self.coefficients.iter_mut().zip(mirrored).for_each(|(slot, value)| *slot = *value);
        (0..self.levels).for_each(|level| self.split(padded >> level));
        let threshold = self.noise_sigma() * (2.0 * (padded as f32).ln()).sqrt();
        for detail in &mut self.coefficients[padded >> self.levels..] {
            *detail = if detail.abs() > threshold { *detail } else { 0.0 };
        }
        (0..self.levels).rev().for_each(|level| self.merge(padded >> level));
        trace.iter_mut().zip(&self.coefficients).for_each(|(value, clean)| *value = *clean);
    }

    fn noise_sigma(&mut self) -> f32 {
        let finest = &self.coefficients[self.coefficients.len() / 2..];
        let sizes = &mut self.scratch[..finest.len()];
        sizes.iter_mut().zip(finest).for_each(|(size, detail)| *size = detail.abs());
        *sizes.select_nth_unstable_by(finest.len() / 2, f32::total_cmp).1 / 0.6745
    }

    /// One level of Mallat's pyramid, on the first `length` coefficients taken as periodic.
    fn split(&mut self, length: usize) {
        self.scratch[..length].copy_from_slice(&self.coefficients[..length]);
        self.scratch.copy_within(..TAPS, length);
        let (coarse, details) = self.coefficients[..length].split_at_mut(length / 2);
        for ((coarse, detail), span) in
            coarse.iter_mut().zip(details).zip(self.scratch.windows(TAPS).step_by(2))
        {
            (*coarse, *detail) = (dot(&LOW_PASS, span), dot(&self.high_pass, span));
        }
    }

    fn merge(&mut self, length: usize) {
        self.scratch[..length + TAPS].fill(0.0);
        for index in 0..length / 2 {
            let span = &mut self.scratch[2 * index..2 * index + TAPS];
            add_scaled(span, self.coefficients[index], &LOW_PASS);
            add_scaled(span, self.coefficients[length / 2 + index], &self.high_pass);
        }
        self.coefficients[..length].copy_from_slice(&self.scratch[..length]);
        add_scaled(&mut self.coefficients, 1.0, &self.scratch[length..length + TAPS]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::validate::noise::{Noise, ricker};

    fn echo(samples: usize) -> Vec<f32> {
        (0..samples).map(|sample| 20.0 * ricker((sample as f32 - samples as f32 / 3.0) / 16.0)).collect()
    }

    fn error(trace: &[f32]) -> f32 {
        trace.iter().zip(echo(trace.len())).map(|(found, truth)| (found - truth).powi(2)).sum()
    }

    #[test]
    fn the_wavelet_has_six_vanishing_moments() {
        for power in 0..6 {
            let ramp: [f32; TAPS] = std::array::from_fn(|tap| (tap as f32 / 6.0 - 1.0).powi(power));
            assert!(dot(&Db6::new(64).high_pass, &ramp).abs() < 1e-6);
        }
    }

    #[test]
    fn a_clean_trace_of_any_length_is_kept() {
        for samples in [0, 1, 23, 257, 400, 512] {
            let mut trace = echo(samples);
            Db6::new(samples).denoise(&mut trace);
            assert!(error(&trace) < 1e-3, "{samples} samples");
        }
    }

    #[test]
    fn most_of_the_noise_goes() {
        let (mut trace, mut db6) = (echo(500), Db6::new(500));
        add_scaled(&mut trace, 1.0, Noise::white(500, 1).column());
        let before = error(&trace);
        assert_eq!(allocation_counter::measure(|| db6.denoise(&mut trace)).count_total, 0);
        assert!(error(&trace) < before / 5.0);
    }
}
