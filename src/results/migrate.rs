//! Migration by back-projection: each point becomes the sum along the hyperbola that it would make.
//! It is the comparison in Hoarau, Ginolhac, Atto and Nicolas (2017).

use super::image::{Image, Strip, Tone};
use crate::physics::{LIGHT_M_PER_NS, ray::Rays};

/// Columns summed on each side, at most.
const MAX_SIDE: usize = 256;

/// Rows stay two-way times of the apex, so that the axes of the other views hold. `image` is in metres. The result
/// has one column in `stride`.
pub fn migrate(image: &Image, tone: Tone, rays: &Rays, stride: usize) -> Image {
    let axis = image.axis;
    let wavelength_m = LIGHT_M_PER_NS * axis.period_ns / rays.permittivity.sqrt();
    // For each row and offset: the row that the echo comes in, and its weight.
    let curves: Vec<Vec<(f32, f32)>> = (0..axis.rows)
        .map(|row| {
            let apex_ns = axis.first_row_ns + row as f64 * axis.row_ns;
            let depth_m = rays.depth_m(apex_ns);
            // Out to about 45°, beyond which an antenna sends little.
            let side = (((depth_m + rays.height_m + wavelength_m) / image.step) as usize).clamp(1, MAX_SIDE);
            let curve = (0..side).map(|offset| {
                let delay_ns =
                    rays.two_way_ns(offset as f64 * image.step, depth_m) - rays.two_way_ns(0.0, depth_m);
                // A taper against edge ripples, over the root of the count so that clutter keeps its level.
                let taper = (std::f64::consts::FRAC_PI_2 * offset as f64 / side as f64).cos();
                ((row as f64 + delay_ns / axis.row_ns) as f32, (taper / (2.0 * side as f64).sqrt()) as f32)
            });
            curve.collect()
        })
        .collect();
    let (value, widest) = (tone.values(), curves.iter().map(Vec::len).max().unwrap_or(0));
    let values: Vec<Vec<f32>> =
        image.strips.iter().map(|strip| strip.shades.iter().map(|&shade| value(shade)).collect()).collect();
    // For each offset: each apex's row, the row above its echo, and the weights of that row and the next.
    let taps: Vec<Vec<(usize, usize, [f32; 2])>> = (0..widest)
        .map(|offset| {
            let taps = curves.iter().enumerate().filter_map(|(apex, curve)| {
                let &(row, weight) = curve.get(offset)?;
                (row as usize + 1 < axis.rows)
                    .then(|| (apex, row as usize, [weight * (1.0 - row.fract()), weight * row.fract()]))
            });
            taps.collect()
        })
        .collect();

    let focus = |(index, strip): (usize, &Strip)| {
        let mut sums = vec![0.0; axis.rows];
        let near = index.saturating_sub(widest)..(index + widest + 1).min(values.len());
        for (other, values) in image.strips[near.clone()].iter().zip(&values[near]) {
            let offset = ((other.x - strip.x).abs() / image.step).round() as usize;
            for &(apex, row, [above, below]) in taps.get(offset).into_iter().flatten() {
                sums[apex] += above * values[row] + below * values[row + 1];
            }
        }
        Strip { shades: sums.into_iter().map(|sum| tone.shade(sum / 2.0)).collect(), ..*strip }
    };
    let strips = image.strips.iter().enumerate().step_by(stride).map(focus).collect();
    Image { axis, step: image.step * stride as f64, strips }
}
