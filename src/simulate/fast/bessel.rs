//! Bessel functions of whole order, for arguments near the positive real axis.

use std::f64::consts::{FRAC_2_PI, PI};

use rustfft::num_complex::Complex64;

const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;

/// J and the outgoing Hankel function H = J - iY at one argument.
pub struct Bessel {
    argument: Complex64,
    j: Vec<Complex64>,
    h: Vec<Complex64>,
}

impl Bessel {
    pub fn up_to(order: usize, argument: Complex64) -> Self {
        // Miller's downward recurrence, scaled by J0 + 2 J2 + 2 J4 + ... = 1.
        let start = order.max((1.25 * argument.norm()) as usize) + 18;
        let twice_inverse = 2.0 / argument;
        let mut j = vec![Complex64::ZERO; start + 2];
        j[start] = Complex64::new(1e-30, 0.0);
        for n in (1..=start).rev() {
            j[n - 1] = twice_inverse * n as f64 * j[n] - j[n + 1];
            if j[n - 1].l1_norm() > 1e30 {
                j.iter_mut().for_each(|value| *value *= 1e-30);
            }
        }
        let scale = (2.0 * j.iter().step_by(2).sum::<Complex64>() - j[0]).inv();
        j.iter_mut().for_each(|value| *value *= scale);
        // Neumann's series for Y0, the Wronskian for order 1, then upward recurrence.
        let series: Complex64 = (1..=start / 2).map(|k| j[2 * k] * (-1f64).powi(k as i32) / k as f64).sum();
        let y0 = FRAC_2_PI * (((argument / 2.0).ln() + EULER_GAMMA) * j[0] - 2.0 * series);
        let h0 = j[0] - Complex64::I * y0;
        let mut h = vec![h0, (j[1] * h0 + Complex64::I * twice_inverse / PI) / j[0]];
        for n in 1..=order {
            h.push(twice_inverse * n as f64 * h[n] - h[n - 1]);
        }
        Self { argument, j, h }
    }

    /// The value and the derivative.
    pub fn j(&self, order: usize) -> (Complex64, Complex64) {
        self.with_slope(&self.j, order)
    }

    pub fn h(&self, order: usize) -> (Complex64, Complex64) {
        self.with_slope(&self.h, order)
    }

    fn with_slope(&self, values: &[Complex64], order: usize) -> (Complex64, Complex64) {
        (values[order], values[order] * order as f64 / self.argument - values[order + 1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_tables() {
        for (x, order, j, y) in [
            (1.0, 0, 0.765_197_686_6, 0.088_256_964_2),
            (1.0, 1, 0.440_050_585_7, -0.781_212_821_3),
            (10.0, 2, 0.254_630_313_7, -0.005_868_082_4),
        ] {
            let found = Bessel::up_to(2, Complex64::new(x, 0.0)).h(order).0;
            assert!((found - Complex64::new(j, -y)).norm() < 1e-7, "order {order} at {x}: {found}");
        }
    }
}
