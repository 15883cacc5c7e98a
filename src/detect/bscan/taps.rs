//! The echo where a curve crosses each column. Every fit and test starts here, so the arithmetic runs on whole
//! arrays, which vectorise.

use std::iter::StepBy;
use std::ops::RangeInclusive;

use arrayvec::ArrayVec;
use multiversion::multiversion;

use super::buffer::{Buffer, FLAT_CUT, Residual};
use crate::detect::shared::column::{Complex, Rows, magnitude, quantile, turned};
use crate::detect::shared::curve::Curve;
use crate::detect::shared::grid::Grid;

pub const MAX_TAPS: usize = 51;
const PADDED: usize = MAX_TAPS.next_multiple_of(8);
/// A tap counts for at most this many times the median one: a strong limb that crosses a faint one must not outvote it.
const MOST_OVER_MEDIAN: f32 = 1.6;

#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub column: i64,
    pub offset: f32,
    pub row: f32,
    pub moveout: f32,
    /// Over the clutter's level, with its amplitude's square root.
    pub soft: Complex,
    /// How much of an echo the view keeps here.
    pub weight: f32,
}

#[multiversion(targets("x86_64+avx2"))]
pub fn sample(
    source: (&Grid, &Buffer, Residual),
    curve: &Curve,
    columns: StepBy<RangeInclusive<i64>>,
    taps: &mut ArrayVec<Tap, MAX_TAPS>,
) {
    let (grid, buffer, view) = source;
    let last_row = grid.rows as f32 - 0.5 * grid.rows_per_period;
    for column in columns.take(MAX_TAPS) {
        let offset = curve.offset(column);
        let moveout = curve.moveout(offset);
        let row = grid.row(curve.apex.time + moveout);
        if row < last_row {
            taps.push(Tap { column, offset, row, moveout, soft: Complex::default(), weight: 1.0 });
        }
    }
    let (mut soft, mut sizes) = (Rows::<PADDED>::ZERO, [0.0; PADDED]);
    for (k, tap) in taps.iter().enumerate() {
        let value = buffer.residual(view, tap.column, tap.row);
        (soft.re[k], soft.im[k], sizes[k]) = (value.re, value.im, buffer.level(view, tap.column, tap.row));
    }
    let padded = taps.len().next_multiple_of(8).min(PADDED);
    let mut scales = [0.0; PADDED];
    for k in 0..padded {
        let size = magnitude(soft.get(k));
        scales[k] = (size * sizes[k] + 1e-30).sqrt().recip();
        sizes[k] = size * scales[k];
    }
    let mut ranked = sizes;
    let cap = MOST_OVER_MEDIAN * quantile(&mut ranked[..taps.len()], 0.5);
    let kept = if view == Residual::Sharp {
        kept_by_sharpening(buffer, curve, taps)
    } else {
        Rows { re: [1.0; _], im: [0.0; _] }
    };
    let mut weights = [0.0; PADDED];
    for k in 0..padded {
        weights[k] = magnitude(kept.get(k));
        let scale = scales[k] * (cap / (sizes[k] + 1e-20)).min(1.0) / weights[k];
        let value = soft.get(k) * kept.get(k).conj() * scale;
        (soft.re[k], soft.im[k]) = (value.re, value.im);
    }
    for (k, tap) in taps.iter_mut().enumerate() {
        (tap.soft, tap.weight) = (soft.get(k), weights[k]);
    }
}

/// Sharpening weakens the apex and turns its phase. This is what it does to the curve's own echo at each tap.
#[inline(always)]
fn kept_by_sharpening(buffer: &Buffer, curve: &Curve, taps: &[Tap]) -> Rows<PADDED> {
    let mut kept = Rows { re: [1.0; _], im: [0.0; _] };
    let [first, second, ..] = taps else { return kept };
    let stride = second.column - first.column;
    let reach = ((buffer.flat_reach / stride) as usize).min(MAX_TAPS / 2);
    let (length, mut moveouts) = (taps.len() + 2 * reach, [0.0; 2 * PADDED]);
    for k in (0..reach).chain(reach + taps.len()..length) {
        moveouts[k] = curve.moveout(curve.offset(first.column + (k as i64 - reach as i64) * stride));
    }
    moveouts[reach..].iter_mut().zip(taps).for_each(|(moveout, tap)| *moveout = tap.moveout);
    let mut echo = Rows::<{ 2 * PADDED }>::ZERO;
    for (k, moveout) in moveouts.iter().enumerate().take(length.next_multiple_of(8)) {
        Complex { re: echo.re[k], im: echo.im[k] } = turned(-curve.apex.frequency * moveout);
    }
    let mut flat: Complex = (0..2 * reach).map(|k| echo.get(k)).sum();
    for k in 0..taps.len() {
        flat += echo.get(k + 2 * reach);
        Complex { re: kept.re[k], im: kept.im[k] } =
            1.0 - flat * echo.get(k + reach).conj() * (FLAT_CUT / (2 * reach + 1) as f32);
        flat -= echo.get(k);
    }
    kept
}
