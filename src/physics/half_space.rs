//! The field in the ground of a line source above it, as a sum of plane waves.
//!
//! Time goes as exp(iωt), so a delay is a negative phase and loss a negative imaginary wavenumber.

use std::f64::consts::TAU;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

/// Air over uniform ground at one frequency. Any one unit of length.
#[derive(Clone, Copy, Debug)]
pub struct HalfSpace {
    pub air_wavenumber: Complex64,
    pub ground_wavenumber: Complex64,
    pub height: f64,
}

impl HalfSpace {
    /// The vertical wavenumbers k1 in air and k2 in the ground, on the branch that decays.
    pub fn vertical(&self, horizontal: f64) -> (Complex64, Complex64) {
        let root = |wavenumber: Complex64| {
            let square = wavenumber * wavenumber - horizontal * horizontal;
            let size = square.norm_sqr().sqrt();
            Complex64::new(((size + square.re) / 2.0).sqrt(), -((size - square.re) / 2.0).sqrt())
        };
        (root(self.air_wavenumber), root(self.ground_wavenumber))
    }

    /// One plane wave's share of the field: -i exp(-i (k1 h + k2 z)) / (k1 + k2).
    pub fn plane_wave(&self, (air, ground): (Complex64, Complex64), depth: f64) -> Complex64 {
        -Complex64::I * (-Complex64::I * (air * self.height + ground * depth)).exp() / (air + ground)
    }
}

/// The field at `offsets` points `step` apart from under the source, one row for each of `depths`.
///
/// Every length is in wavelengths in the ground; `index` is the root of the permittivity. With no
/// ground (index 1) this is -i/4 H0(2π r). An echo is the product of the transmitter's and the receiver's
/// field. Each row costs one FFT.
pub fn tabulate(index: f64, height: f64, step: f64, offsets: usize, depths: &[f64]) -> Vec<Complex64> {
    // A discrete sum repeats the source at each period. Distance and a trace of loss silence the copies.
    let deepest = depths.iter().fold(0.0, |deepest: f64, &depth| deepest.max(depth));
    let period = 16.0 * (offsets as f64 * step + deepest + height).max(8.0);
    let size = ((period / step) as usize).next_power_of_two();
    let period = size as f64 * step;
    let ground_wavenumber = Complex64::new(TAU, -2.0 / period);
    let space = HalfSpace { air_wavenumber: ground_wavenumber / index, ground_wavenumber, height };
    let fft = FftPlanner::new().plan_fft_forward(size);
    let mut row = vec![Complex64::ZERO; size];
    let mut table = Vec::with_capacity(offsets * depths.len());
    for &depth in depths {
        row.fill(Complex64::ZERO);
        let highest = TAU.hypot(8.0 / (height + depth).max(0.02));
        for wave in 0..=(highest * period / TAU) as usize {
            let share = space.plane_wave(space.vertical(wave as f64 * TAU / period), depth) / period;
            row[wave % size] += share;
            if wave > 0 {
                row[(size - wave % size) % size] += share;
            }
        }
        fft.process(&mut row);
        let regained = |at: usize| (2.0 / period * (at as f64 * step).hypot(depth + height / index)).exp();
        table.extend(row[..offsets].iter().enumerate().map(|(at, field)| field * regained(at)));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_ground_it_is_the_cylindrical_wave() {
        let table = tabulate(1.0, 1.0, 0.25, 17, &[2.0]);
        for (at, field) in table.iter().enumerate() {
            let phase = TAU * (at as f64 * 0.25).hypot(3.0);
            let far =
                Complex64::from_polar((8.0 * std::f64::consts::PI * phase).powf(-0.5), -phase - TAU / 8.0);
            assert!((field / far - 1.0).norm() < 0.05, "{at}: {field} against {far}");
        }
    }
}
