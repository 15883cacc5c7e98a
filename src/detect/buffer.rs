//! The rolling B-scan: the last few wavelengths of residual, as the screens and the fit read them.

use std::ops::Range;

use super::channel::Place;
use super::column::{Column, Complex, cubic_weights, interpolate, magnitude};
use super::condition::Level;
use super::grid::Grid;

/// Zero rows under each column, so that a block of rows can be read at any moveout without a test.
pub const PADDING_ROWS: usize = 64;

/// Half the width over which flat events are measured, in air wavelengths. It passes dips above some 12 degrees.
const FLAT_REACH: f32 = 0.3;
/// The share of a flat event that is taken out: 14 dB.
pub const FLAT_CUT: f32 = 0.8;

/// Each column holds these, one after another.
#[derive(Clone, Copy)]
pub enum Plane {
    /// The residual, less the echoes of objects already found.
    Re,
    Im,
    /// The clutter's RMS in that, raised where an echo was taken out.
    Level,
    /// The residual less what is flat about it. Most clutter is: layers, ringing, the background's drift.
    SharpRe,
    SharpIm,
    SharpLevel,
    /// The sharp residual over its level, with its amplitude's square root; and that root.
    SoftRe,
    SoftIm,
    Soft,
}
const PLANES: usize = 9;

#[derive(Clone, Copy, Debug, Default)]
pub struct Head {
    pub place: Place,
    /// Rows by which alignment moved the column up.
    pub delay_rows: f32,
    pub cusum: f32,
}

pub struct Buffer {
    values: Vec<f32>,
    heads: Vec<Head>,
    rows: usize,
    stride: usize,
    /// Columns either side that sharpening reads.
    pub flat_reach: i64,
    sharp_level: Level,
    sums: Column,
    /// Columns are numbered from the line's start; these are held.
    pub first: i64,
    pub end: i64,
}

impl Buffer {
    pub fn new(grid: &Grid, columns: usize, held: &[Column]) -> Self {
        let flat_reach = grid.columns_in(tune!("FLAT", FLAT_REACH)).max(2);
        let sharp = |column: usize, row| {
            let around = &held[column.saturating_sub(flat_reach)..(column + flat_reach + 1).min(held.len())];
            let flat = around.iter().map(|other| other.get(row)).sum::<Complex>() / around.len() as f32;
            magnitude(held[column].get(row) - flat * tune!("CUT", FLAT_CUT))
        };
        let (stride, columns) = ((grid.rows + PADDING_ROWS).next_multiple_of(8), columns.next_power_of_two());
        Self {
            values: vec![0.0; columns * PLANES * stride],
            heads: vec![Head::default(); columns],
            rows: grid.rows,
            stride,
            flat_reach: flat_reach as i64,
            sharp_level: Level::new(grid, held.len(), sharp),
            sums: Column::zeros(grid.rows),
            first: 0,
            end: 0,
        }
    }

    pub fn push(&mut self, head: Head, residual: &Column, level: &[f32]) {
        let column = self.end;
        self.end += 1;
        self.first = self.first.max(self.end - self.heads.len() as i64);
        let slot = self.slot(column);
        self.heads[slot] = head;
        let [re, im, own_level, _, _, sharp_level, ..] =
            planes(&mut self.values, slot, self.stride, self.rows);
        re.copy_from_slice(&residual.re);
        im.copy_from_slice(&residual.im);
        own_level.copy_from_slice(level);
        sharp_level.copy_from_slice(&self.sharp_level.rms);
    }

    /// Sharpens the newest column with the neighbours it has, and again the column that now has them all.
    pub fn sharpen_newest(&mut self) {
        let whole = self.end - 1 - self.flat_reach;
        self.sharpen(self.end - 1, 0..self.rows);
        if self.holds(whole) {
            self.sharpen(whole, 0..self.rows);
            self.sharp_level.push(&self.sums.re);
        }
    }

    /// Forgets every column, as after a gap. Numbering goes on from `column`.
    pub fn restart_at(&mut self, column: i64) {
        (self.first, self.end) = (column, column);
    }

    /// Brings the sharp and soft planes up to date with the residual. Leaves the sharp magnitudes in `sums.re`.
    pub fn sharpen(&mut self, column: i64, rows: Range<usize>) {
        let around = (column - self.flat_reach).max(self.first)..(column + self.flat_reach + 1).min(self.end);
        let cut = tune!("CUT", FLAT_CUT) / (around.end - around.start).max(self.flat_reach + 1) as f32;
        let mut sums = std::mem::take(&mut self.sums);
        let (sum_re, sum_im) = (&mut sums.re[rows.clone()], &mut sums.im[rows.clone()]);
        for (sum, plane) in [(&mut *sum_re, Plane::Re), (&mut *sum_im, Plane::Im)] {
            sum.fill(0.0);
            for other in around.clone() {
                sum.iter_mut()
                    .zip(&self.plane(other, plane)[rows.clone()])
                    .for_each(|(sum, value)| *sum += value);
            }
        }
        let [re, im, _, sharp_re, sharp_im, level, soft_re, soft_im, soft] = self.planes_mut(column);
        let (re, im, level) = (&re[rows.clone()], &im[rows.clone()], &level[rows.clone()]);
        let (sharp_re, sharp_im) = (&mut sharp_re[rows.clone()], &mut sharp_im[rows.clone()]);
        let (soft_re, soft_im, soft) =
            (&mut soft_re[rows.clone()], &mut soft_im[rows.clone()], &mut soft[rows.clone()]);
        for row in 0..rows.len() {
            let sharp = Complex::new(re[row] - cut * sum_re[row], im[row] - cut * sum_im[row]);
            let size = magnitude(sharp);
            soft[row] = (size / level[row]).sqrt();
            let scale = soft[row] / (size + 1e-20);
            (sharp_re[row], sharp_im[row], sum_re[row]) = (sharp.re, sharp.im, size);
            (soft_re[row], soft_im[row]) = (sharp.re * scale, sharp.im * scale);
        }
        self.sums = sums;
    }

    pub fn holds(&self, column: i64) -> bool {
        (self.first..self.end).contains(&column)
    }

    fn slot(&self, column: i64) -> usize {
        column as usize & (self.heads.len() - 1)
    }

    /// With its padding.
    #[inline]
    pub fn plane(&self, column: i64, plane: Plane) -> &[f32] {
        &self.values[(self.slot(column) * PLANES + plane as usize) * self.stride..][..self.stride]
    }

    /// The three soft planes of a column, `stride` apart.
    #[inline]
    pub fn soft_planes(&self, column: i64) -> (&[f32], usize) {
        let start = (self.slot(column) * PLANES + Plane::SoftRe as usize) * self.stride;
        (&self.values[start..][..3 * self.stride], self.stride)
    }

    pub fn planes_mut(&mut self, column: i64) -> [&mut [f32]; PLANES] {
        let slot = self.slot(column);
        planes(&mut self.values, slot, self.stride, self.rows)
    }

    /// Adds `weight` times the residual from `first_row` down to `out`.
    pub fn accumulate(&self, view: View, column: i64, first_row: f32, weight: f32, out: &mut [Complex]) {
        let whole = first_row.floor();
        let weights = cubic_weights(first_row - whole).map(|cubic| cubic * weight);
        let first = (whole as isize).saturating_sub(1);
        let rows =
            |plane| self.plane(column, plane).get(first.max(0) as usize..).unwrap_or_default().windows(4);
        let mix = |v: &[f32]| v[0] * weights[0] + v[1] * weights[1] + v[2] * weights[2] + v[3] * weights[3];
        for ((out, re), im) in out
            .iter_mut()
            .skip(first.min(0).unsigned_abs())
            .zip(rows(view.planes()[0]))
            .zip(rows(view.planes()[1]))
        {
            *out += Complex::new(mix(re), mix(im));
        }
    }

    #[inline]
    pub fn level(&self, view: View, column: i64, row: f32) -> f32 {
        self.plane(column, view.planes()[2])[((row + 0.5) as usize).min(self.rows - 1)]
    }

    /// Residual over level.
    #[inline]
    pub fn contrast(&self, view: View, column: i64, row: f32) -> Complex {
        let [re, im, _] = view.planes();
        Complex::new(interpolate(self.plane(column, re), row), interpolate(self.plane(column, im), row))
            / self.level(view, column, row)
    }

    pub fn head(&self, column: i64) -> &Head {
        &self.heads[self.slot(column.clamp(self.first, self.first.max(self.end - 1)))]
    }

    pub fn head_mut(&mut self, column: i64) -> &mut Head {
        let slot = self.slot(column);
        &mut self.heads[slot]
    }

    /// Between columns, and carried on in a straight line beyond those held.
    pub fn place(&self, column: f64) -> Place {
        let left = (column.floor() as i64).min(self.end - 2).max(self.first);
        let (a, b) = (self.head(left).place, self.head(left + 1).place);
        let along = |a: f64, b: f64| a + (b - a) * (column - left as f64);
        Place {
            trace: along(a.trace, b.trace).max(0.0),
            position_m: a.position_m.zip(b.position_m).map(|(a, b)| along(a, b)),
        }
    }
}

fn planes(values: &mut [f32], slot: usize, stride: usize, rows: usize) -> [&mut [f32]; PLANES] {
    let mut planes = values[slot * PLANES * stride..].chunks_exact_mut(stride);
    std::array::from_fn(|_| planes.next().map_or(&mut [][..], |plane| &mut plane[..rows]))
}

/// Limbs are best found in the sharp residual, and flat tops and true amplitudes only in the plain one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    Plain,
    Sharp,
}

impl View {
    fn planes(self) -> [Plane; 3] {
        match self {
            Self::Plain => [Plane::Re, Plane::Im, Plane::Level],
            Self::Sharp => [Plane::SharpRe, Plane::SharpIm, Plane::SharpLevel],
        }
    }
}
