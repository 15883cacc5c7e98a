//! Causal moving-average background removal (Xu et al. 2002, section II), made robust.
//!
//! A plain average takes in each target and prints its negative on the traces after it. Here each update is
//! clipped at the clutter's level, so the average all but holds over a target. A change that lasts longer than any
//! object releases it, so that a kerb or a new layer neither blinds the detector nor floods it.

use super::level::Level;
use crate::detect::shared::column::{Column, Complex, magnitude, quantile};
use crate::detect::shared::grid::Grid;
use crate::detect::shared::grid::LONGEST;
use crate::numeric::with_wide_vectors;

/// The length averaged over, in air wavelengths.
const MEMORY: f32 = 1.5;
/// Updates are clipped at this many times the level.
const CLIP: f32 = 1.5;

pub struct Background {
    pub mean: Column,
    pub level: Level,
    magnitudes: Vec<f32>,
    /// How long each row has been clipped, in air wavelengths.
    held_for: Vec<f32>,
    step: f32,
    weight: f32,
}

/// The median of each row.
pub fn median(columns: &[Column], rows: usize) -> Column {
    let mut values = vec![0.0; columns.len()];
    let mut middle = |value: &dyn Fn(&Column) -> f32| {
        values.iter_mut().zip(columns).for_each(|(slot, column)| *slot = value(column));
        // Both middles, so that reversing the polarity reverses the result exactly.
        (quantile(&mut values, 0.4999) + quantile(&mut values, 0.5001)) / 2.0
    };
    let mut out = Column::zeros(rows);
    for row in 0..rows {
        out.set(row, Complex::new(middle(&|column| column.re[row]), middle(&|column| column.im[row])));
    }
    out
}

/// Whether the median of these columns has taken in an echo that some of them lack.
pub fn hides_flat_top(grid: &Grid, columns: &[Column]) -> bool {
    let (typical, mut sizes) = (median(columns, grid.rows), vec![0.0; columns.len()]);
    let over_quietest = |row: usize| {
        sizes.iter_mut().zip(columns).for_each(|(size, column)| *size = magnitude(column.get(row)));
        magnitude(typical.get(row)) / quantile(&mut sizes, 0.12)
    };
    let ratios: Vec<f32> = (0..grid.rows).map(over_quietest).collect();
    // For half a period: two echoes may cancel in one row.
    ratios.windows(grid.rows_in(0.5).max(1)).any(|ratios| ratios.iter().all(|&ratio| ratio > 3.0))
}

impl Background {
    /// Starts from the columns held at the line's start.
    pub fn new(grid: &Grid, held: &[Column]) -> Self {
        let mean = median(held, grid.rows);
        let level = Level::new(grid, held.len(), |k, row| magnitude(held[k].get(row) - mean.get(row)));
        Self {
            mean,
            level,
            magnitudes: vec![0.0; grid.rows],
            held_for: vec![0.0; grid.rows],
            step: grid.step,
            weight: (grid.step / MEMORY).min(0.1),
        }
    }

    pub fn subtract(&self, column: &Column, residual: &mut Column) {
        for (out, from, mean) in
            [(&mut residual.re, &column.re, &self.mean.re), (&mut residual.im, &column.im, &self.mean.im)]
        {
            out.iter_mut().zip(from).zip(mean).for_each(|((out, value), mean)| *out = value - mean);
        }
    }

    pub fn learn(&mut self, residual: &Column) {
        let (rows, step, weight) = (self.magnitudes.len(), self.step, self.weight);
        let (re, im, rms) = (&residual.re[..rows], &residual.im[..rows], &self.level.rms[..rows]);
        let rows =
            self.magnitudes.iter_mut().zip(&mut self.held_for).zip(&mut self.mean.re).zip(&mut self.mean.im);
        with_wide_vectors(
            #[inline(always)]
            || {
                for ((((size, held_for), mean_re), mean_im), ((re, im), rms)) in
                    rows.zip(re.iter().zip(im).zip(rms))
                {
                    let (own, limit) = ((re * re + im * im).sqrt(), CLIP * rms);
                    let held = if own > limit { *held_for + step } else { *held_for * 0.5 };
                    let clipped = limit / if own > limit { own } else { limit };
                    let weight = weight * if held > 1.15 * LONGEST { 6.0 } else { clipped };
                    // Halving would end in denormal numbers, which are slow.
                    (*size, *held_for) = (own, if held > 1e-9 { held } else { 0.0 });
                    *mean_re += weight * re;
                    *mean_im += weight * im;
                }
            },
        );
        self.level.push(&self.magnitudes);
    }
}
