//! Takes a found object's echoes out of the buffer, so that its later echoes raise no second alert and its limbs
//! hide no neighbour.
//!
//! What stays alike along the object's curve is the object's. So its pulse is carried outward from the apex,
//! column by column, subtracted, and refreshed from what was there.

use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::buffer::Buffer;
use crate::detect::shared::column::{Complex, add_shifted, magnitude};
use crate::detect::shared::curve::Curve;
use crate::detect::shared::grid::Grid;

/// The length over which the pulse is refreshed, in ground wavelengths.
const MEMORY: f32 = 0.6;
/// The share of an echo that its subtraction may leave.
const LEFTOVER: f32 = 0.22;

/// The rows of a stacked echo, of which `TOP` lie above the curve.
const ROWS: usize = 24;
const TOP: usize = 8;
/// Of a bar, only the first echo is taken out. Conduits lie a period or two under bars, and would be taken with them.
const BAR_ROWS: usize = TOP + 7;

#[derive(Clone, Copy, Debug)]
pub struct Canceller {
    curve: Curve,
    re: [f32; ROWS],
    im: [f32; ROWS],
    /// Rows in use.
    length: usize,
    /// The next column to clear.
    next: i64,
}

impl Canceller {
    /// The pulse is the echo stacked along `fit`, down to where it sinks into the clutter.
    pub fn new(ground: &Ground, fit: &Fit, is_bar: bool) -> Self {
        let stack = ground.stack::<ROWS>(fit, -(TOP as f32));
        let (curve, next) = (fit.curve, fit.curve.apex.column.round() as i64);
        let top = ground.grid.row(curve.apex.time) - TOP as f32;
        let has_sunk = |&row: &usize| {
            magnitude(stack.get(row)) < ground.buffer.level(ground.view, next, top + row as f32)
        };
        let length =
            ((TOP + 3..ROWS).find(has_sunk).unwrap_or(ROWS) + 4).min(if is_bar { BAR_ROWS } else { ROWS });
        Self { curve, re: stack.re, im: stack.im, length, next }
    }

    /// Clears every column that the buffer holds.
    pub fn clear_held(&mut self, grid: &Grid, buffer: &mut Buffer) {
        let (curve, next) = (self.curve, self.next);
        let mut behind = *self;
        let first =
            (buffer.first..next).rev().take_while(|&column| behind.clear(grid, buffer, column)).last();
        self.advance(grid, buffer);
        let reach = buffer.flat_reach;
        for column in (first.unwrap_or(next) - reach).max(buffer.first)..buffer.end.min(self.next + reach) {
            let [top, bottom] =
                [-reach, reach].map(|by| curve.row(next + ((column - next).abs() + by).max(0)));
            let rows =
                (top as usize).saturating_sub(TOP + 2)..(bottom as usize + ROWS - TOP + 2).min(grid.rows);
            if !rows.is_empty() {
                buffer.sharpen(column, rows);
            }
        }
    }

    /// Clears the columns that have come since. False once the limb has run out.
    pub fn advance(&mut self, grid: &Grid, buffer: &mut Buffer) -> bool {
        while buffer.holds(self.next) && self.clear(grid, buffer, self.next) {
            self.next += 1;
        }
        self.next == buffer.end
    }

    fn clear(&mut self, grid: &Grid, buffer: &mut Buffer, column: i64) -> bool {
        let top = self.curve.row(column) - TOP as f32;
        let far = self.curve.offset(column).abs() > self.curve.apex.half_width + 2.5 * self.curve.span();
        if far || top + 4.0 > grid.rows as f32 {
            return false;
        }
        let length = self.length;
        let rows =
            (top.ceil().max(0.0) as usize)..((top.ceil() + length as f32).max(0.0) as usize).min(grid.rows);
        buffer.head_mut(column).note_cleared(&rows);
        let [re, im, level, _, _, sharp_level, ..] = buffer.planes_mut(column);
        let [mut seen_re, mut seen_im, mut taken_re, mut taken_im] = [[0.0; ROWS]; 4];
        add_shifted(re, top, 1.0, &mut seen_re[..length]);
        add_shifted(im, top, 1.0, &mut seen_im[..length]);
        let refresh = (grid.step * self.curve.apex.index / MEMORY).min(0.5);
        for k in 0..length {
            let old = Complex::new(self.re[k], self.im[k]);
            let new = old + (Complex::new(seen_re[k], seen_im[k]) - old) * refresh;
            // A limb fades as it goes. What grows is another's, and is left alone.
            let new = new * ((1.0 + 0.3 * refresh) * magnitude(old) / (magnitude(new) + 1e-20)).min(1.0);
            (self.re[k], self.im[k]) = (new.re, new.im);
        }
        add_shifted(&self.re[..length], rows.start as f32 - top, 1.0, &mut taken_re[..rows.len()]);
        add_shifted(&self.im[..length], rows.start as f32 - top, 1.0, &mut taken_im[..rows.len()]);
        let (re, im, level) = (&mut re[rows.clone()], &mut im[rows.clone()], &mut level[rows.clone()]);
        let sharp_level = &mut sharp_level[rows.clone()];
        let leftover = LEFTOVER.powi(2);
        for k in 0..rows.len() {
            re[k] -= taken_re[k];
            im[k] -= taken_im[k];
            // The subtraction is never whole, and what it leaves must not pass for an echo.
            let left = leftover * (taken_re[k].powi(2) + taken_im[k].powi(2));
            level[k] = (level[k] * level[k] + left).sqrt();
            sharp_level[k] = (sharp_level[k] * sharp_level[k] + left).sqrt();
        }
        true
    }
}
