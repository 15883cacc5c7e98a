//! A B-scan made again from the columns that the display shows.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::buffer::{Buffer, Head};
use crate::detect::shared::column::{Column, Complex};
use crate::detect::shared::curve::MAX_LIMB_COLUMNS;
use crate::detect::shared::finding::Place;
use crate::detect::shared::grid::Grid;
use crate::model::picture;

/// A tap may lie so many traces past the last column.
const SLACK_TRACES: f64 = 4.0;

/// The evenly spaced columns that reach over this trace, and the index among them of the nearest.
pub fn stretch_at<'a, 'b>(
    all: &'a [picture::Column<'b>],
    trace: f64,
) -> Option<(&'a [picture::Column<'b>], usize)> {
    let place = |column: &picture::Column| column.head.position_m.unwrap_or(column.head.trace);
    let mut steps: Vec<_> = all.windows(2).map(|pair| place(&pair[1]) - place(&pair[0])).collect();
    steps.sort_by(f64::total_cmp);
    let step = *steps.get(steps.len() / 2)?;
    let reaches = |stretch: &&[picture::Column]| {
        (stretch[0].head.trace - SLACK_TRACES..=stretch[stretch.len() - 1].head.trace + SLACK_TRACES)
            .contains(&trace)
    };
    let stretch = all.chunk_by(|one, next| place(next) - place(one) < 1.5 * step).find(reaches)?;
    let apart = |index: &usize| (stretch[*index].head.trace - trace).abs();
    Some((stretch, (0..stretch.len()).min_by(|one, other| apart(one).total_cmp(&apart(other)))?))
}

/// Makes analytic signals of the shown columns, which are real.
pub struct Hilbert([Arc<dyn Fft<f32>>; 2]);

impl Hilbert {
    pub fn new(rows: usize) -> Self {
        let (size, mut planner) = ((2 * rows).next_power_of_two(), FftPlanner::new());
        Self([planner.plan_fft_forward(size), planner.plan_fft_inverse(size)])
    }

    pub fn analytic(&self, real: &[f32], gain: f32) -> Column {
        let [forward, inverse] = &self.0;
        let (size, mut out) = (forward.len(), Column::zeros(real.len()));
        let mut values: Vec<_> = real.iter().map(|&value| Complex::new(value, 0.0)).collect();
        values.resize(size, Complex::ZERO);
        forward.process(&mut values);
        values[size / 2..].fill(Complex::ZERO);
        values[0] = Complex::ZERO;
        inverse.process(&mut values);
        (0..real.len()).for_each(|row| out.set(row, values[row] * (2.0 * gain / size as f32)));
        out
    }
}

/// The columns as analytic signals. They are already over the clutter's level.
pub fn buffer(grid: &Grid, stretch: &[picture::Column]) -> Buffer {
    let hilbert = Hilbert::new(grid.rows);
    // Back from the real part's level to the envelope's.
    let analytic =
        |column: &picture::Column| hilbert.analytic(column.residual, std::f32::consts::FRAC_1_SQRT_2);
    let held: Vec<_> = stretch.iter().map(analytic).collect();
    let (mut buffer, level) = (Buffer::new(grid, MAX_LIMB_COLUMNS as i64, &held), vec![1.0; grid.rows]);
    for (column, residual) in stretch.iter().zip(&held) {
        let place = Place { trace: column.head.trace, position_m: column.head.position_m };
        buffer.push(Head { place, ..Head::default() }, residual, &level);
        buffer.sharpen_newest();
    }
    buffer
}
