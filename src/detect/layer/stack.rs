//! Sums the columns of a short stretch along a few gentle dips. An interface adds up; limbs, clutter and noise do not.

use crate::detect::shared::column::Column;
use crate::detect::shared::finding::Place;
use crate::detect::shared::grid::Grid;
use crate::numeric::{add_scaled, with_wide_vectors};

/// Columns are first averaged over this many air wavelengths.
const BLOCK: f32 = 0.125;
/// Blocks on each side of a station. The stack is longer than the flat part of any pipe's echo.
const SIDE: usize = 5;
const BLOCKS: usize = 2 * SIDE + 1;
/// Blocks from one station to the next.
const STRIDE: usize = 2;
/// In periods to an air wavelength. The steepest is about 8° in ground of permittivity 6.
pub const DIPS: [f32; 5] = [0.0, -0.33, 0.33, -0.67, 0.67];
/// A block counts for at most this many times the usual size at its row, so that a bar's echo cannot outvote the rest.
const LIMIT: f32 = 1.2;
/// Stations over which the flat stack is averaged further, to find ringing that is no stronger than the clutter.
const STEADY_STATIONS: usize = 12;

/// Where a stack is centred.
#[derive(Clone, Copy, Default)]
pub struct Station {
    /// In air wavelengths, on the scale of the B-scan's columns.
    pub along: f64,
    pub place: Place,
}

struct Block {
    column: Column,
    /// The square root of each row's size.
    roots: Vec<f32>,
    station: Station,
}

pub struct Stack {
    grid: Grid,
    block_columns: usize,
    sum: Column,
    summed: usize,
    middle: Station,
    /// A ring, of which `made` blocks have been filled since the last gap.
    blocks: Vec<Block>,
    made: usize,
    /// The block at the next station.
    next: usize,
    limited: Column,
    limits: Vec<f32>,
    sums: [Column; DIPS.len()],
    /// For each dip, the power of the mean at each row.
    pub powers: [Vec<f32>; DIPS.len()],
    /// The mean of the powers along no dip. It differs little along the others.
    pub total: Vec<f32>,
    /// The running means of the flat stack, and of `total`.
    pub steady: Column,
    pub steady_total: Vec<f32>,
}

impl Stack {
    pub fn new(grid: &Grid) -> Self {
        let (column, row) = (|| Column::zeros(grid.rows), || vec![0.0; grid.rows]);
        Self {
            grid: *grid,
            block_columns: grid.columns_in(BLOCK).max(1),
            sum: column(),
            summed: 0,
            middle: Station::default(),
            blocks: (0..BLOCKS)
                .map(|_| Block { column: column(), roots: row(), station: Station::default() })
                .collect(),
            made: 0,
            next: 0,
            limited: column(),
            limits: row(),
            sums: DIPS.map(|_| column()),
            powers: DIPS.map(|_| row()),
            total: row(),
            steady: column(),
            steady_total: row(),
        }
    }

    /// Takes an aligned column. If that completes a stack, returns its station.
    pub fn push(&mut self, column: &Column, station: Station) -> Option<Station> {
        if self.summed == 0 {
            self.sum.copy_from(column);
        } else {
            add_scaled(&mut self.sum.re, 1.0, &column.re);
            add_scaled(&mut self.sum.im, 1.0, &column.im);
        }
        if self.summed == self.block_columns / 2 {
            self.middle = station;
        }
        self.summed = (self.summed + 1) % self.block_columns;
        if self.summed > 0 {
            return None;
        }
        let block = &mut self.blocks[self.made % BLOCKS];
        // The derivative in time shortens the pulse, and weakens the direct wave's tail, which is of low frequency.
        for (slopes, values) in [(&mut block.column.re, &self.sum.re), (&mut block.column.im, &self.sum.im)] {
            let pairs = values[2..].iter().zip(values);
            slopes[1..].iter_mut().zip(pairs).for_each(|(slope, (after, before))| *slope = after - before);
        }
        for ((root, re), im) in block.roots.iter_mut().zip(&block.column.re).zip(&block.column.im) {
            *root = (re * re + im * im).sqrt().sqrt();
        }
        (block.station, self.made) = (self.middle, self.made + 1);
        (self.made > self.next + SIDE).then(|| {
            with_wide_vectors(
                #[inline(always)]
                || self.stack(),
            )
        })
    }

    /// Where the line breaks off: gives each station that still waits, with the blocks there are, then starts afresh.
    pub fn flush(&mut self) -> Option<Station> {
        if self.next < self.made {
            return Some(self.stack());
        }
        (self.summed, self.made, self.next) = (0, 0, 0);
        None
    }

    #[inline(always)]
    fn stack(&mut self) -> Station {
        let (centre, rows) = (self.next, self.grid.rows);
        let numbers = centre.saturating_sub(SIDE)..self.made.min(centre + SIDE + 1);
        let share = 1.0 / numbers.len() as f32;
        self.limits.fill(0.0);
        numbers.clone().for_each(|at| add_scaled(&mut self.limits, share, &self.blocks[at % BLOCKS].roots));
        self.limits.iter_mut().for_each(|limit| *limit = LIMIT * *limit * *limit + 1e-12);
        self.total.fill(0.0);
        self.sums.iter_mut().flat_map(|sum| [&mut sum.re, &mut sum.im]).for_each(|part| part.fill(0.0));
        let rows_per_dip = self.grid.rows_per_period * self.grid.step * self.block_columns as f32;
        for number in numbers {
            let Block { column, roots, .. } = &self.blocks[number % BLOCKS];
            let (roots, limits, total) = (&roots[..rows], &self.limits[..rows], &mut self.total[..rows]);
            let (re, im) = (&mut self.limited.re[..rows], &mut self.limited.im[..rows]);
            let (own_re, own_im) = (&column.re[..rows], &column.im[..rows]);
            for row in 0..rows {
                let size = roots[row] * roots[row];
                let gain = limits[row] / if size > limits[row] { size } else { limits[row] };
                (re[row], im[row]) = (gain * own_re[row], gain * own_im[row]);
                total[row] += share * (gain * size) * (gain * size);
            }
            for (sum, dip) in self.sums.iter_mut().zip(DIPS) {
                let shift = (dip * rows_per_dip * (number as f32 - centre as f32)).round() as isize;
                let [from, to] = [shift, -shift].map(|skipped| (skipped.max(0) as usize).min(rows));
                add_scaled(&mut sum.re[to..], share, &re[from..]);
                add_scaled(&mut sum.im[to..], share, &im[from..]);
            }
        }
        for (powers, sum) in self.powers.iter_mut().zip(&self.sums) {
            let values = sum.re.iter().zip(&sum.im);
            powers.iter_mut().zip(values).for_each(|(power, (re, im))| *power = re * re + im * im);
        }
        let weight = 1.0 / STEADY_STATIONS.min(centre / STRIDE + 1) as f32;
        let (steady, flat) = (&mut self.steady, &self.sums[0]);
        for (means, values) in
            [(&mut steady.re, &flat.re), (&mut steady.im, &flat.im), (&mut self.steady_total, &self.total)]
        {
            means.iter_mut().zip(values).for_each(|(mean, value)| *mean += weight * (value - *mean));
        }
        self.next += STRIDE;
        self.blocks[centre % BLOCKS].station
    }
}
