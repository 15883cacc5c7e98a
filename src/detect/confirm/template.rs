//! Template match by the L1 distance (Sagnard and Tarel 2016, equation 4).
//!
//! Their template is one simulated picture, scaled by hand. Ours is drawn for each candidate: its own stacked
//! pulse along the fitted curve, with the quiet ground above that marks a first echo.

use crate::detect::column::{Complex, magnitude};
use crate::detect::locate::fit::{Fit, Ground};

/// Rows of the template: from a period and a quarter above the curve to half a period below.
const ABOVE: usize = 10;
const ROWS: usize = ABOVE + 5;

/// Σ|template - echo| over Σ(|template| + |echo|): 0 for a perfect match, about 0.8 for clutter.
pub fn distance(ground: &Ground, fit: &Fit) -> f32 {
    let mut pulse = [Complex::default(); ROWS];
    ground.stack(fit, -(ABOVE as f32), &mut pulse);
    for (row, value) in pulse.iter_mut().enumerate().take(ABOVE - 4) {
        *value *= (row as f32 - 2.0).max(0.0) / (ABOVE - 6) as f32;
    }
    let power = pulse.iter().map(Complex::norm_sqr).sum::<f32>().max(f32::MIN_POSITIVE);
    let (mut apart, mut total) = (0.0, f32::MIN_POSITIVE);
    for tap in fit.taps() {
        let mut echo = [Complex::default(); ROWS];
        ground.buffer.accumulate(ground.view, tap.column, tap.row - ABOVE as f32, 1.0, &mut echo);
        // The antenna's beam is unknown, so each column has its own amplitude.
        let gain = (echo.iter().zip(&pulse).map(|(echo, pulse)| (echo * pulse.conj()).re).sum::<f32>()
            / power)
            .max(0.0);
        let (mut own_apart, mut own_total) = (0.0, f32::MIN_POSITIVE);
        for (echo, pulse) in echo.iter().zip(&pulse) {
            own_apart += magnitude(echo - pulse * gain);
            own_total += magnitude(*echo) + magnitude(*pulse) * gain;
        }
        let weight = own_total.sqrt();
        (apart, total) = (apart + own_apart / weight, total + weight);
    }
    apart / total
}
