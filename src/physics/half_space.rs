//! The field in the ground of a line source above it, as a sum of plane waves.
//!
//! Time goes as exp(iωt), so a delay is a negative phase and loss a negative imaginary wavenumber.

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
    ///
    /// The field at offset x is the integral over all k of this times exp(-i k x) / 2π. An echo is the
    /// product of the transmitter's field and the receiver's.
    pub fn plane_wave(&self, (air, ground): (Complex64, Complex64), depth: f64) -> Complex64 {
        -Complex64::I * (-Complex64::I * (air * self.height + ground * depth)).exp() / (air + ground)
    }
}
