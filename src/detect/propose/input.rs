//! The network's view of a line: conditioned columns on one fixed grid, as ten compressed channels.
//!
//! Training reads the same view, so any change here needs the network to be trained again.

use std::array::from_fn;

use wide::f32x8;

use crate::detect::condition::Conditioned;
use crate::detect::shared::column::{Column, Complex, magnitude};
use crate::detect::shared::grid::Grid;

pub const CHANNELS: usize = 10;
/// The real part of each complex value. Its imaginary part is the next channel.
pub const COMPLEX_CHANNELS: [usize; 3] = [0, 3, 8];
pub const SIZE_CHANNEL: usize = 2;
pub const COLUMNS_PER_WAVELENGTH: f32 = 24.0;
/// An analytic signal needs only four rows a period, so every second row is read.
pub const ROW_STRIDE: usize = 2;
/// Values are held within this, the range in which training stores them.
pub const LARGEST: f32 = 127.0 / 32.0;
/// Columns further apart than this many of the network's hold no curve, and are read as if they were nearer.
const MOST_INTERPOLATED: f32 = 6.0;

/// The broad level falls no faster than this from one of the network's rows to the next: 2 dB a period.
const BROAD_FALL: f32 = 0.944;

/// Rows that are computed together.
const LANES: usize = 8;

pub type Pixel = [f32; CHANNELS];

pub struct Input {
    /// The B-scan's columns for each of the network's.
    pub stride: f64,
    /// From the previous column of the B-scan to the network's next.
    next_at: f64,
    /// Turns the direct wave's phase to zero, so that the radar's polarity changes nothing.
    turn: Complex,
    /// 1 under a raised antenna, -1 where no distance is known, and otherwise 0.
    mode: f32,
    /// The time under the surface, compressed. It is never near 0, which marks ground past the line's ends.
    times: Vec<f32>,
    /// The clutter's level with its dips filled. Where bars crowd a line they are themselves the level of their rows,
    /// and only against this one do they stand out from their multiples.
    broad: Vec<f32>,
    previous: Vec<Pixel>,
    newest: Vec<Pixel>,
    between: Vec<Pixel>,
}

/// A complex value at each of `LANES` rows.
type Pair = [f32x8; 2];

/// The value times `turn` over `level`, with about the fourth root of its size; and the eighth root of one more than
/// its power.
#[inline(always)]
fn compress([re, im]: Pair, turn: Complex, level: f32x8) -> (Pair, f32x8) {
    let root = (f32x8::ONE + (re * re + im * im) / (level * level)).sqrt();
    let eighth_root = root.sqrt().sqrt();
    let scale = eighth_root / (root * level);
    ([(re * turn.re - im * turn.im) * scale, (re * turn.im + im * turn.re) * scale], eighth_root)
}

impl Input {
    pub fn new(grid: &Grid, background: &Column) -> Self {
        let (rows, direct) = (grid.rows / ROW_STRIDE, background.at(grid.direct_row));
        let time = |row: usize| grid.time((row * ROW_STRIDE) as f32) - grid.surface_time();
        Self {
            stride: (COLUMNS_PER_WAVELENGTH * grid.step).min(MOST_INTERPOLATED).recip().into(),
            next_at: 1.0,
            turn: if magnitude(direct) > 0.0 { direct.conj() / magnitude(direct) } else { Complex::ONE },
            mode: if grid.has_distance { grid.is_raised().into() } else { -1.0 },
            times: (0..rows).map(|row| 0.4 + 0.5 * (time(row) + 1.0).max(0.0).ln_1p()).collect(),
            broad: vec![0.0; rows],
            previous: vec![Pixel::default(); rows],
            newest: vec![Pixel::default(); rows],
            between: vec![Pixel::default(); rows],
        }
    }

    pub fn rows(&self) -> usize {
        self.times.len()
    }

    /// The next column starts a stretch, and is the network's column 0.
    pub fn restart(&mut self) {
        self.next_at = 1.0;
    }

    fn fill_dips(&mut self, level: &[f32]) {
        let mut last = 0.0;
        for (broad, &level) in self.broad.iter_mut().zip(level.iter().step_by(ROW_STRIDE)) {
            last = level.max(last * BROAD_FALL);
            *broad = last;
        }
        for broad in self.broad.iter_mut().rev() {
            last = broad.max(last * BROAD_FALL);
            *broad = last;
        }
    }

    /// Gives the network's columns up to this one of the B-scan.
    pub fn push(&mut self, column: Conditioned, mut out: impl FnMut(&[Pixel])) {
        std::mem::swap(&mut self.previous, &mut self.newest);
        self.fill_dips(column.level);
        for (block, pixels) in self.newest.chunks_mut(LANES).enumerate() {
            let read = |values: &[f32], stride: usize| {
                f32x8::new(from_fn(|lane| values.get((block * LANES + lane) * stride).map_or(1.0, |&it| it)))
            };
            let pair = |column: &Column| [read(&column.re, ROW_STRIDE), read(&column.im, ROW_STRIDE)];
            let (residual, background) = (pair(column.residual), pair(column.background));
            let (level, broad) = (read(column.level, ROW_STRIDE), read(&self.broad, 1));
            let (contrast, size) = compress(residual, self.turn, level);
            let (plain, _) = compress(residual, self.turn, broad);
            // The mean of a mesh is half its echo. Without it, a bar cannot be told from the gap between two.
            let whole_level =
                (background[0] * background[0] + background[1] * background[1] + broad * broad).sqrt();
            let (whole, _) =
                compress(from_fn(|part| residual[part] + background[part]), self.turn, whole_level);
            let (size, strength) = (size * 3.0 - 3.3, level.sqrt().sqrt() * 3.0 - 1.2);
            let (time, mode) = (read(&self.times, 1), f32x8::splat(self.mode));
            let channels = [
                contrast[0],
                contrast[1],
                size,
                whole[0],
                whole[1],
                strength,
                time,
                mode,
                plain[0],
                plain[1],
            ]
            .map(|values| values.fast_max(f32x8::splat(-LARGEST)).fast_min(f32x8::splat(LARGEST)).to_array());
            for (lane, pixel) in pixels.iter_mut().enumerate() {
                *pixel = from_fn(|channel| channels[channel][lane]);
            }
        }
        while self.next_at <= 1.0 {
            let share = self.next_at as f32;
            let pairs = self.previous.as_flattened().iter().zip(self.newest.as_flattened());
            for (out, (previous, newest)) in self.between.as_flattened_mut().iter_mut().zip(pairs) {
                *out = previous * (1.0 - share) + newest * share;
            }
            out(&self.between);
            self.next_at += self.stride;
        }
        self.next_at -= 1.0;
    }
}
