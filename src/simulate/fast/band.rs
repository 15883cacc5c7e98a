//! The frequencies that make up a trace.
//!
//! Each has a small negative imaginary part, undone in time. That damps whatever would wrap around,
//! in time or along the line (Bouchon's discrete wavenumber method).

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use crate::simulate::world::World;

/// In centre frequencies. The pulse is 70 dB down here.
pub const HIGHEST: f64 = 3.5;
/// What arrives one transform's length late is this many nepers weaker.
const DAMPING: f64 = 4.0;

pub struct Band {
    /// In radians a nanosecond.
    pub frequencies: Vec<Complex64>,
    pulse: Vec<Complex32>,
    undamping: Vec<f32>,
    fft: Arc<dyn Fft<f32>>,
}

pub fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

impl Band {
    pub fn new(world: &World) -> Self {
        let size = (world.samples * 5 / 4).next_multiple_of(32);
        let length_ns = size as f64 * world.sample_interval_ns;
        let count = (HIGHEST * length_ns / world.period_ns) as usize;
        let frequencies: Vec<_> =
            (0..=count).map(|bin| Complex64::new(TAU * bin as f64, -DAMPING) / length_ns).collect();
        // The field goes as the time derivative of the antenna's current, a Ricker wavelet.
        let pulse = frequencies.iter().map(|frequency| {
            let ratio = frequency * world.period_ns / TAU;
            let delay = Complex64::I * frequency * world.time_zero_ns;
            // Every other bin stands for its negative twin too.
            let share = if frequency.re == 0.0 { 0.5 } else { 1.0 };
            narrow(share * Complex64::I * ratio.powi(3) * (-ratio * ratio - delay).exp())
        });
        Self {
            pulse: pulse.collect(),
            frequencies,
            undamping: (0..world.samples)
                .map(|at| (DAMPING * at as f64 / size as f64).exp() as f32)
                .collect(),
            fft: FftPlanner::new().plan_fft_inverse(size),
        }
    }

    pub fn len(&self) -> usize {
        self.frequencies.len()
    }

    /// The traces with these responses, `len` values each.
    pub fn traces(&self, responses: &[Complex32], gain: f32) -> Vec<f32> {
        let size = self.fft.len();
        let mut buffer = vec![Complex32::ZERO; size];
        let mut scratch = vec![Complex32::ZERO; self.fft.get_inplace_scratch_len()];
        let mut traces = Vec::with_capacity(responses.len() / self.len() * self.undamping.len());
        for response in responses.chunks(self.len()) {
            buffer.fill(Complex32::ZERO);
            for (bin, (response, pulse)) in response.iter().zip(&self.pulse).enumerate() {
                buffer[bin % size] += response * pulse;
            }
            self.fft.process_with_scratch(&mut buffer, &mut scratch);
            traces.extend(buffer.iter().zip(&self.undamping).map(|(value, undo)| value.re * undo * gain));
        }
        traces
    }
}
