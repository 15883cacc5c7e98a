//! The prescreener's window. Harkat sizes it by hand for each picture; here it is as wide as the limbs and as
//! tall as their moveout, so every hyperbola fills it alike, whatever the antenna and the depth.

use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::buffer::Plane;
use crate::detect::bscan::limbs::Limbs;
use crate::detect::shared::column::{Complex, magnitude};
use crate::detect::shared::curve::Apex;
use crate::detect::shared::spaced::Point;

pub use super::rbf::features::{Patch, SIDE};

pub const EXTRA_NAMES: [&str; 4] = ["hough_score", "limb_coherence", "limb_significance", "limb_moveout"];

#[derive(Clone)]
pub struct Window {
    pub patch: Patch,
    pub extras: [f32; EXTRA_NAMES.len()],
    pub apex: Point,
}

/// Column by column, turned in phase so that the apex is a positive peak: polarity then drops out.
/// Returns the extra features.
pub fn cut(ground: &Ground, apex: Apex, patch: &mut Patch) -> [f32; 4] {
    let Ground { grid, buffer, .. } = *ground;
    let fit = ground.follow(ground.curve(apex));
    let (aperture, phase) = (fit.curve.aperture(), fit.phase());
    let height = fit.curve.moveout(aperture).max(1.0) + 2.0;
    let rows: [usize; SIDE] = std::array::from_fn(|k| {
        (grid.row(apex.time - 1.0 + height * k as f32 / (SIDE - 1) as f32).round() as usize).min(grid.rows)
    });
    for (k, out) in patch.chunks_exact_mut(SIDE).enumerate() {
        let across = 2.0 * k as f32 / (SIDE - 1) as f32 - 1.0;
        let column = (apex.column + f64::from(across * aperture / grid.step)).round() as i64;
        // Beyond a line's end, the other limb stands in.
        let column = if buffer.holds(column) { column } else { (2.0 * apex.column).round() as i64 - column };
        if buffer.holds(column) {
            let (re, im) = (buffer.plane(column, Plane::SoftRe), buffer.plane(column, Plane::SoftIm));
            out.iter_mut().zip(rows).for_each(|(out, row)| *out = re[row] * phase.re + im[row] * phase.im);
        } else {
            out.fill(0.0);
        }
    }
    let limbs = Limbs::of(&fit);
    [vote(&fit).max(0.05).ln(), limbs.coherence, limbs.significance.min(8.0), limbs.moveout.min(1.5)]
}

/// The apex's vote in a Hough transform that keeps the phase (after Harkat 4.2). Each limb scores its coherence
/// squared times its coherent strength. The vote is the weaker limb's, times the agreement of the two in phase.
fn vote(fit: &Fit) -> f32 {
    let limb = |side: f32| {
        let taps =
            fit.taps().iter().filter(|tap| tap.offset * side > 0.0 && (0.15..1.7).contains(&tap.moveout));
        let (sum, size, count) = taps.fold((Complex::ZERO, 1e-9, 1e-9), |(sum, size, count), tap| {
            (sum + tap.soft, size + magnitude(tap.soft), count + 1.0)
        });
        (sum, (magnitude(sum) / size).powi(2) * magnitude(sum) / count)
    };
    let ((left, left_score), (right, right_score)) = (limb(-1.0), limb(1.0));
    left_score.min(right_score) * magnitude(left + right) / (magnitude(left) + magnitude(right) + 1e-9)
}
