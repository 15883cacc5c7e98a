//! Hoarau et al. (2017), section 3.3: false alarms against threshold, and detection against SNR.

use crate::numeric::dot;

/// The Ricker wavelet's three extrema on each column, at unit norm.
pub fn steering(length: usize) -> Vec<f32> {
    let extrema: Vec<f32> = [-0.446, 1.0, -0.446].into_iter().cycle().take(length).collect();
    let norm = dot(&extrema, &extrema).sqrt();
    extrema.iter().map(|value| value / norm).collect()
}
