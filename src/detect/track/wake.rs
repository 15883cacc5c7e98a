//! Takes a found object's echoes out of the buffer, so that its later echoes raise no second alert and its limbs
//! hide no neighbour.
//!
//! What stays alike along the object's curve is the object's. So its pulse is carried outward from the apex,
//! column by column, subtracted, and refreshed from what was there.

use crate::detect::buffer::Buffer;
use crate::detect::column::{Complex, magnitude, read_shifted};
use crate::detect::grid::Grid;
use crate::detect::locate::curve::Curve;

/// The rows of a stacked echo, of which `TOP` lie above the curve.
pub const ROWS: usize = 32;
pub const TOP: usize = 8;
pub type Stack = [Complex; ROWS];

#[derive(Clone, Copy, Debug)]
pub struct Wake {
    curve: Curve,
    re: [f32; ROWS],
    im: [f32; ROWS],
    /// Rows in use.
    length: usize,
    /// The next column to clear.
    next: i64,
}

impl Wake {
    /// Clears every column held. `level` gives the clutter at each row of the stack.
    pub fn start(
        grid: &Grid,
        buffer: &mut Buffer,
        curve: Curve,
        stack: &Stack,
        level: impl Fn(usize) -> f32,
    ) -> Self {
        let stands_out = |row: usize| magnitude(stack[row]) > tune!("W_SIG", 1.0) * level(row);
        let length = ((TOP + 3..ROWS).find(|&row| !stands_out(row)).unwrap_or(ROWS) + 4)
            .min(tune!("W_ROWS", 24.0) as usize);
        let next = curve.apex.column.round() as i64;
        let mut wake = Self { curve, re: stack.map(|z| z.re), im: stack.map(|z| z.im), length, next };
        let mut behind = wake;
        let first =
            (buffer.first..next).rev().take_while(|&column| behind.clear(grid, buffer, column)).last();
        wake.advance(grid, buffer);
        let top = (grid.row(curve.apex.time) as usize).saturating_sub(TOP).min(grid.rows);
        for column in (first.unwrap_or(next) - buffer.flat_reach).max(buffer.first)..buffer.end {
            buffer.sharpen(column, top..grid.rows);
        }
        wake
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
        let [re, im, level, _, _, sharp_level, ..] = buffer.planes_mut(column);
        let [mut seen_re, mut seen_im, mut taken_re, mut taken_im] = [[0.0; ROWS]; 4];
        read_shifted(re, top, &mut seen_re[..length]);
        read_shifted(im, top, &mut seen_im[..length]);
        let refresh = (grid.step * self.curve.apex.index / tune!("W_LEN", 0.6)).min(0.5);
        for k in 0..length {
            let old = Complex::new(self.re[k], self.im[k]);
            let new = old + (Complex::new(seen_re[k], seen_im[k]) - old) * refresh;
            // A limb fades as it goes. What grows is another's, and is left alone.
            let new = new * ((1.0 + 0.3 * refresh) * magnitude(old) / (magnitude(new) + 1e-20)).min(1.0);
            (self.re[k], self.im[k]) = (new.re, new.im);
        }
        read_shifted(&self.re[..length], rows.start as f32 - top, &mut taken_re[..rows.len()]);
        read_shifted(&self.im[..length], rows.start as f32 - top, &mut taken_im[..rows.len()]);
        let (re, im, level) = (&mut re[rows.clone()], &mut im[rows.clone()], &mut level[rows.clone()]);
        let sharp_level = &mut sharp_level[rows.clone()];
        let leftover = tune!("W_LEFT", 0.25).powi(2);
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
