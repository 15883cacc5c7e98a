//! The rolling B-scan: the last few wavelengths of residual, as the screens and the fit read them.

use std::ops::Range;

use wide::f32x8;

use super::channel::Place;
use super::column::{Column, Complex, Rows, add_shifted, interpolate, magnitude};
use super::condition::Level;
use super::grid::Grid;

/// Zero rows under each column, so that a block of rows can be read at any moveout without a test.
pub const PADDING_ROWS: usize = 16;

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
    /// Of the column last sharpened.
    sharp_sizes: Vec<f32>,
    /// Columns are numbered from the line's start; these are held.
    pub first: i64,
    pub end: i64,
}

impl Buffer {
    pub fn new(grid: &Grid, columns: usize, held: &[Column]) -> Self {
        let flat_reach = grid.columns_in(FLAT_REACH).max(2);
        let sharp = |column: usize, row| {
            let around = &held[column.saturating_sub(flat_reach)..(column + flat_reach + 1).min(held.len())];
            let flat = around.iter().map(|other| other.get(row)).sum::<Complex>() / around.len() as f32;
            magnitude(held[column].get(row) - flat * FLAT_CUT)
        };
        let (stride, columns) = ((grid.rows + PADDING_ROWS).next_multiple_of(8), columns.next_power_of_two());
        Self {
            values: vec![0.0; columns * PLANES * stride],
            heads: vec![Head::default(); columns],
            rows: grid.rows,
            stride,
            flat_reach: flat_reach as i64,
            sharp_level: Level::new(grid, held.len(), sharp),
            sharp_sizes: vec![0.0; stride],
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
            self.sharp_level.push(&self.sharp_sizes);
        }
    }

    /// Forgets every column, as after a gap. Numbering goes on from `column`.
    pub fn restart_at(&mut self, column: i64) {
        (self.first, self.end) = (column, column);
    }

    /// Brings the sharp and soft planes up to date with the residual.
    pub fn sharpen(&mut self, column: i64, rows: Range<usize>) {
        let around = (column - self.flat_reach).max(self.first)..(column + self.flat_reach + 1).min(self.end);
        let cut = FLAT_CUT / (around.end - around.start).max(self.flat_reach + 1) as f32;
        let (start, stride) = (self.slot(column) * PLANES * self.stride, self.stride);
        for row in (rows.start / 8 * 8..rows.end).step_by(8) {
            let read = |start: usize, plane: Plane| {
                f32x8::from(&self.values[start + plane as usize * stride + row..][..8])
            };
            let (mut flat_re, mut flat_im) = (f32x8::ZERO, f32x8::ZERO);
            for other in around.clone() {
                let start = self.slot(other) * PLANES * stride;
                (flat_re, flat_im) = (flat_re + read(start, Plane::Re), flat_im + read(start, Plane::Im));
            }
            let (re, im) = (read(start, Plane::Re) - flat_re * cut, read(start, Plane::Im) - flat_im * cut);
            let size = (re * re + im * im).sqrt();
            let scale = 1.0 / (size * read(start, Plane::SharpLevel) + 1e-30).sqrt();
            for (plane, values) in [
                (Plane::SharpRe, re),
                (Plane::SharpIm, im),
                (Plane::SoftRe, re * scale),
                (Plane::SoftIm, im * scale),
                (Plane::Soft, size * scale),
            ] {
                self.values[start + plane as usize * stride + row..][..8]
                    .copy_from_slice(values.as_array_ref());
            }
            self.sharp_sizes[row..row + 8].copy_from_slice(size.as_array_ref());
        }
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

    /// Eight rows of the three soft planes.
    #[inline(always)]
    pub fn soft_block(&self, column: i64, row: usize) -> [&[f32; 8]; 3] {
        let start = (self.slot(column) * PLANES + Plane::SoftRe as usize) * self.stride + row;
        let block = |start: usize| self.values[start..start + 8].first_chunk().unwrap_or(&[0.0; 8]);
        [block(start), block(start + self.stride), block(start + 2 * self.stride)]
    }

    pub fn planes_mut(&mut self, column: i64) -> [&mut [f32]; PLANES] {
        let slot = self.slot(column);
        planes(&mut self.values, slot, self.stride, self.rows)
    }

    /// Adds `weight` times the residual from `first_row` down to `out`.
    #[inline]
    pub fn accumulate<const N: usize>(
        &self,
        view: View,
        column: i64,
        first_row: f32,
        weight: f32,
        out: &mut Rows<N>,
    ) {
        let [re, im, _] = view.planes();
        add_shifted(self.plane(column, re), first_row, weight, &mut out.re);
        add_shifted(self.plane(column, im), first_row, weight, &mut out.im);
    }

    #[inline]
    pub fn level(&self, view: View, column: i64, row: f32) -> f32 {
        self.plane(column, view.planes()[2])[((row + 0.5).max(0.0) as i32 as usize).min(self.rows - 1)]
    }

    #[inline]
    pub fn residual(&self, view: View, column: i64, row: f32) -> Complex {
        let [re, im, _] = view.planes();
        interpolate(self.plane(column, re), self.plane(column, im), row)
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
