//! The rolling B-scan: the last few wavelengths of residual, as the screens and the fit read them.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::tally::{self, Path, Sums, Tallies};
use crate::detect::condition::Level;
use crate::detect::shared::column::{Column, Complex, Rows, add_shifted_rows, interpolate, magnitude};
use crate::detect::shared::finding::Place;
use crate::detect::shared::grid::Grid;

/// Zero rows under each column, so that a block of rows can be read at any moveout without a test.
pub const PADDING_ROWS: usize = 16;

/// Half the width over which flat events are measured, in air wavelengths. It passes dips above some 12 degrees.
const FLAT_REACH: f32 = 0.3;
/// The share of a flat event that is taken out: 14 dB.
pub const FLAT_CUT: f32 = 0.8;

/// How far the level may rise above that of the ground behind, from which objects have been taken out.
const MOST_OVER_CLEARED: f32 = 1.5;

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
    /// The sharp residual over its level, with its amplitude's square root.
    SoftRe,
    SoftIm,
}
const PLANES: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Head {
    pub place: Place,
    /// Rows by which alignment moved the column up.
    pub delay_rows: f32,
    /// HANOVA's score, and the CUSUM over its threshold.
    pub hanova: f32,
    pub cusum_ratio: f32,
    /// The first row from which a found object's echo has been taken out, and the row past the last.
    pub cleared_rows: Option<(usize, usize)>,
}

impl Head {
    pub fn note_cleared(&mut self, rows: &Range<usize>) {
        let (start, end) = self.cleared_rows.unwrap_or((rows.start, rows.end));
        self.cleared_rows = Some((start.min(rows.start), end.max(rows.end)));
    }

    /// Whether an echo has been taken out of any of these rows.
    pub fn was_cleared(&self, rows: Range<usize>) -> bool {
        self.cleared_rows.is_some_and(|(start, end)| start < rows.end && rows.start < end)
    }
}

pub struct Buffer {
    values: Vec<f32>,
    /// The soft planes again, [packed](tally).
    tallies: Tallies,
    heads: Vec<Head>,
    rows: usize,
    stride: usize,
    /// Columns either side that sharpening reads.
    pub flat_reach: i64,
    sharp_level: Level,
    /// The same, from so far behind that the objects there have been found and taken out.
    cleared_level: Level,
    cleared_lag: i64,
    /// Of the column last sharpened.
    sharp_sizes: Vec<f32>,
    flat: Column,
    /// Columns are numbered from the line's start; these are held.
    pub first: i64,
    pub end: i64,
}

impl Buffer {
    /// The length of a column with its padding.
    pub fn stride(grid: &Grid) -> usize {
        (grid.rows + PADDING_ROWS).next_multiple_of(8)
    }

    /// `lag` is the longest limb, in columns.
    pub fn new(grid: &Grid, lag: i64, held: &[Column]) -> Self {
        // Both limbs, and ground behind them for the matched filter.
        let columns = (3 * lag as usize + 32).min(256);
        let flat_reach = grid.columns_in(FLAT_REACH).max(2);
        let sharp = |column: usize, row| {
            let around = &held[column.saturating_sub(flat_reach)..(column + flat_reach + 1).min(held.len())];
            let flat = around.iter().map(|other| other.get(row)).sum::<Complex>() / around.len() as f32;
            magnitude(held[column].get(row) - flat * FLAT_CUT)
        };
        let (stride, columns) = (Self::stride(grid), columns.next_power_of_two());
        Self {
            values: vec![0.0; columns * PLANES * stride],
            tallies: Tallies::new(columns, stride),
            heads: vec![Head::default(); columns],
            rows: grid.rows,
            stride,
            flat_reach: flat_reach as i64,
            sharp_level: Level::new(grid, held.len(), sharp),
            cleared_level: Level::new(grid, held.len(), sharp),
            cleared_lag: (3 * lag / 2).min(columns as i64 - 1),
            sharp_sizes: vec![0.0; stride],
            flat: Column::zeros(stride),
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
        // On a crowded line, limbs fill most columns at some depths, and would pass for the clutter.
        let levels = self.sharp_level.rms.iter().zip(&self.cleared_level.rms);
        sharp_level
            .iter_mut()
            .zip(levels)
            .for_each(|(out, (near, cleared))| *out = near.min(MOST_OVER_CLEARED * cleared));
    }

    /// Sharpens the newest column with the neighbours it has, and again the column that now has them all.
    pub fn sharpen_newest(&mut self) {
        let whole = self.end - 1 - self.flat_reach;
        self.sharpen(self.end - 1, 0..self.rows);
        if self.holds(whole) {
            self.sharpen(whole, 0..self.rows);
            self.sharp_level.push(&self.sharp_sizes);
        }
        let cleared = self.end - 1 - self.cleared_lag;
        if self.holds(cleared) {
            let slot = self.slot(cleared);
            let [_, _, _, re, im, ..] = planes(&mut self.values, slot, self.stride, self.rows);
            for (size, (re, im)) in self.sharp_sizes.iter_mut().zip(re.iter().zip(im.iter())) {
                *size = magnitude(Complex::new(*re, *im));
            }
            self.cleared_level.push(&self.sharp_sizes);
        }
    }

    /// Forgets every column, as after a gap. Numbering goes on from `column`.
    pub fn restart_at(&mut self, column: i64) {
        (self.first, self.end) = (column, column);
    }

    /// Brings the sharp and soft planes up to date with the residual.
    pub fn sharpen(&mut self, column: i64, rows: Range<usize>) {
        sharpen(self, column, rows.start / 8 * 8..rows.end.next_multiple_of(8));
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

    /// Of the soft residual along one limb of an apex at `column`, as far as columns are held.
    #[inline(always)]
    pub fn sums(&self, path: &Path, column: i64) -> Sums {
        self.tallies.sums(path, column, self.first..self.end)
    }

    pub fn planes_mut(&mut self, column: i64) -> [&mut [f32]; PLANES] {
        let slot = self.slot(column);
        planes(&mut self.values, slot, self.stride, self.rows)
    }

    /// Adds `weight` times the residual from `first_row` down to `out`.
    #[inline(always)]
    pub fn accumulate<const N: usize>(
        &self,
        view: Residual,
        column: i64,
        first_row: f32,
        weight: f32,
        out: &mut Rows<N>,
    ) {
        let [re, im, _] = view.planes();
        add_shifted_rows(self.plane(column, re), first_row, weight, &mut out.re);
        add_shifted_rows(self.plane(column, im), first_row, weight, &mut out.im);
    }

    #[inline]
    pub fn level(&self, view: Residual, column: i64, row: f32) -> f32 {
        self.plane(column, view.planes()[2])[((row + 0.5).max(0.0) as i32 as usize).min(self.rows - 1)]
    }

    #[inline]
    pub fn residual(&self, view: Residual, column: i64, row: f32) -> Complex {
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

#[cfg(test)]
impl Buffer {
    /// 128 columns of `Grid::TEST`, 4 cm apart, with nothing in them but these echoes, 20 dB over the level.
    pub fn drawn(echoes: &[crate::detect::shared::curve::Apex]) -> Self {
        use crate::detect::shared::{column::turned, curve::Curve};
        let grid = Grid::TEST;
        // The sharp view's level is measured on these. At zero, any rounding error would be a strong echo.
        let clutter = |column: usize| {
            let mut clutter = Column::zeros(grid.rows);
            (0..grid.rows).for_each(|row| clutter.set(row, turned(column as f32 / 2.0) * 0.2));
            clutter
        };
        let mut buffer = Self::new(&grid, 32, &(0..8).map(clutter).collect::<Vec<_>>());
        for column in 0..128 {
            let mut residual = Column::zeros(grid.rows);
            for curve in echoes.iter().map(|&apex| Curve::new(&grid, apex, None)) {
                for row in 0..grid.rows {
                    let late = (row as f32 - curve.row(column)) / grid.rows_per_period;
                    residual.set(row, residual.get(row) + turned(late) * (-3.0 * late * late).exp());
                }
            }
            let place = Place { trace: column as f64, position_m: Some(0.04 * column as f64) };
            buffer.push(Head { place, ..Head::default() }, &residual, &vec![0.1; grid.rows]);
        }
        buffer
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn sharpen(buffer: &mut Buffer, column: i64, rows: Range<usize>) {
    let (reach, stride, slot) = (buffer.flat_reach, buffer.stride, buffer.slot(column));
    let around = (column - reach).max(buffer.first)..(column + reach + 1).min(buffer.end);
    let cut = FLAT_CUT / (around.end - around.start).max(reach + 1) as f32;
    let (flat_re, flat_im) = (&mut buffer.flat.re[rows.clone()], &mut buffer.flat.im[rows.clone()]);
    let plane = |other: i64, plane: Plane| {
        let start = ((other as usize & (buffer.heads.len() - 1)) * PLANES + plane as usize) * stride;
        &buffer.values[start + rows.start..start + rows.end]
    };
    for (flat, which) in [(&mut *flat_re, Plane::Re), (&mut *flat_im, Plane::Im)] {
        flat.fill(0.0);
        // Four columns at a time, which saves three in four of the sums' loads and stores.
        let mut next = around.start;
        while next + 4 <= around.end {
            let [a, b, c, d] =
                [plane(next, which), plane(next + 1, which), plane(next + 2, which), plane(next + 3, which)];
            for (flat, (((a, b), c), d)) in flat.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
                *flat = *flat + a + b + c + d;
            }
            next += 4;
        }
        for other in next..around.end {
            flat.iter_mut().zip(plane(other, which)).for_each(|(flat, value)| *flat += value);
        }
    }
    let [re, im, _, sharp_re, sharp_im, level, soft_re, soft_im] =
        planes(&mut buffer.values, slot, stride, rows.end);
    for (row, (flat_re, flat_im)) in
        rows.step_by(8).zip(flat_re.as_chunks::<8>().0.iter().zip(flat_im.as_chunks::<8>().0))
    {
        let read = |plane: &[f32]| *plane[row..].first_chunk().unwrap_or(&[0.0; 8]);
        let (mut own_re, mut own_im, level) = (read(re), read(im), read(level));
        let ([mut size, mut root_re, mut root_im], mut words) = ([[0.0; 8]; 3], [0; 8]);
        for lane in 0..8 {
            let (re, im) = (own_re[lane] - flat_re[lane] * cut, own_im[lane] - flat_im[lane] * cut);
            size[lane] = (re * re + im * im).sqrt();
            let scale = 1.0 / (size[lane] * level[lane] + 1e-30).sqrt();
            (own_re[lane], own_im[lane], root_re[lane], root_im[lane]) = (re, im, re * scale, im * scale);
            words[lane] = tally::pack(root_re[lane], root_im[lane], size[lane] * scale);
        }
        sharp_re[row..row + 8].copy_from_slice(&own_re);
        sharp_im[row..row + 8].copy_from_slice(&own_im);
        soft_re[row..row + 8].copy_from_slice(&root_re);
        soft_im[row..row + 8].copy_from_slice(&root_im);
        buffer.sharp_sizes[row..row + 8].copy_from_slice(&size);
        buffer.tallies.write(column, row, words);
    }
}

#[inline(always)]
fn planes(values: &mut [f32], slot: usize, stride: usize, rows: usize) -> [&mut [f32]; PLANES] {
    let mut rest = &mut values[slot * PLANES * stride..];
    from_fn(|_| rest.split_off_mut(..stride).map_or(&mut [][..], |plane| &mut plane[..rows]))
}

/// Limbs are best found in the sharp residual, and flat tops and true amplitudes only in the plain one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Residual {
    Plain,
    Sharp,
}

impl Residual {
    fn planes(self) -> [Plane; 3] {
        match self {
            Self::Plain => [Plane::Re, Plane::Im, Plane::Level],
            Self::Sharp => [Plane::SharpRe, Plane::SharpIm, Plane::SharpLevel],
        }
    }
}
