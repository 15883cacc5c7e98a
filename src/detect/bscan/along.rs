//! The echo along a trial curve: what the screens, the fit and the features all read.

use arrayvec::ArrayVec;

use super::buffer::{Buffer, Residual};
use super::taps::{self, MAX_TAPS, Tap};
use crate::detect::shared::column::{Complex, Rows, compressed, magnitude};
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::grid::Grid;
use crate::detect::shared::wave::WaveTable;
use crate::numeric::with_wide_vectors;

/// What the fit and the tests after it read.
#[derive(Clone, Copy)]
pub struct Ground<'a> {
    pub grid: &'a Grid,
    pub buffer: &'a Buffer,
    pub waves: Option<&'a WaveTable>,
    pub view: Residual,
    /// How much of a curve's aperture is followed.
    pub reach: f32,
}

#[derive(Clone, Debug)]
pub struct Fit {
    pub curve: Curve,
    /// Of ln(index), from the Hessian and the scatter alone.
    pub index_sigma: f32,
    /// Of the aperture, the part that the buffer holds.
    pub share: f32,
    taps: ArrayVec<Tap, MAX_TAPS>,
}

impl<'a> Ground<'a> {
    /// Reads the sharp residual, over each curve's whole aperture.
    pub fn sharp(grid: &'a Grid, buffer: &'a Buffer, waves: Option<&'a WaveTable>) -> Self {
        Self { grid, buffer, waves, view: Residual::Sharp, reach: 1.0 }
    }

    pub fn plain(&self) -> Self {
        Self { view: Residual::Plain, ..*self }
    }

    /// The residual in which an echo of this shape shows best. Sharpening would take a flat top out.
    pub fn suited_to(&self, apex: &Apex) -> Self {
        Self { view: if apex.half_width > 0.0 { Residual::Plain } else { Residual::Sharp }, ..*self }
    }

    pub fn curve(&self, apex: Apex) -> Curve {
        Curve::new(self.grid, apex, self.waves)
    }

    /// Samples the echo along a curve, over its aperture.
    pub fn follow(&self, curve: Curve) -> Fit {
        let reach = f64::from(self.reach * curve.aperture() / self.grid.step);
        let stride = (2.0 * reach / (MAX_TAPS - 2) as f64).ceil().max(1.0) as usize;
        let first = ((curve.apex.column - reach).round() as i64).max(self.buffer.first);
        let last = ((curve.apex.column + reach).round() as i64).min(self.buffer.end - 1);
        let share = (((last - first + 2) as f64 / (2.0 * reach)) as f32).clamp(0.0, 1.0);
        let mut fit = Fit { curve, index_sigma: 1.0, share, taps: ArrayVec::new() };
        taps::sample(
            (self.grid, self.buffer, self.view),
            &curve,
            (first..=last).step_by(stride),
            &mut fit.taps,
        );
        fit
    }

    /// The mean residual along the curve, for each row from `first_row` below it. Taps near the apex count most:
    /// the wave along the surface distorts the far limbs.
    pub fn stack<const N: usize>(&self, fit: &Fit, first_row: f32) -> Rows<N> {
        let aperture = fit.curve.aperture() * self.reach.min(1.0) * 1.1;
        let weight = |tap: &Tap| (1.0 - (tap.offset / aperture).powi(2)).max(0.0) * tap.weight;
        let scale = fit.taps().iter().map(weight).sum::<f32>().max(1e-9).recip();
        let mut out = Rows::ZERO;
        with_wide_vectors(
            #[inline(always)]
            || {
                for tap in fit.taps() {
                    self.buffer.accumulate(
                        self.view,
                        tap.column,
                        tap.row + first_row,
                        weight(tap) * scale,
                        &mut out,
                    );
                }
            },
        );
        out
    }
}

impl Fit {
    pub fn taps(&self) -> &[Tap] {
        &self.taps
    }

    /// The same columns on another curve.
    pub fn moved_to(&self, ground: &Ground, curve: Curve) -> Self {
        let moved = |tap: &Tap| {
            let (offset, moveout) = (curve.offset(tap.column), curve.moveout(curve.offset(tap.column)));
            let row = ground.grid.row(curve.apex.time + moveout).min(ground.grid.rows as f32);
            let value = ground.buffer.residual(ground.view, tap.column, row);
            let soft = compressed(value / ground.buffer.level(ground.view, tap.column, row));
            Tap { offset, row, moveout, weight: 1.0, soft, ..*tap }
        };
        Self { curve, taps: self.taps.iter().map(moved).collect(), ..*self }
    }

    /// The weighted sum of the soft echo along the curve.
    pub fn sum(&self) -> Complex {
        self.taps().iter().map(|tap| tap.soft * tap.weight).sum()
    }

    /// 1 if every tap has the common phase.
    pub fn coherence(&self) -> f32 {
        let sizes = self.taps().iter().map(|tap| magnitude(tap.soft) * tap.weight);
        magnitude(self.sum()) / sizes.sum::<f32>().max(f32::MIN_POSITIVE)
    }

    /// The echo's common phase, as a unit number.
    pub fn phase(&self) -> Complex {
        let sum = self.sum();
        sum / magnitude(sum).max(f32::MIN_POSITIVE)
    }
}
