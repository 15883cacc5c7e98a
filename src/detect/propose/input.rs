//! The network's view of a line: conditioned columns on one fixed grid, as ten compressed channels.
//!
//! Training reads the same view, so any change here needs the network to be trained again.

use std::array::from_fn;

use crate::detect::condition::Conditioned;
use crate::detect::shared::column::{Column, Complex, magnitude};
use crate::detect::shared::grid::Grid;
use crate::numeric::with_wide_vectors;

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

/// The value times `turn` over `level`, with about the fourth root of its size; and the eighth root of one more than
/// its power.
#[inline(always)]
fn compress(value: Complex, turn: Complex, level: f32) -> (Complex, f32) {
    let root = (1.0 + value.norm_sqr() / (level * level)).sqrt();
    let eighth_root = root.sqrt().sqrt();
    (value * turn * (eighth_root / (root * level)), eighth_root)
}

/// Every `STRIDE`th row of one block, with 1 for the rows past the end.
#[inline(always)]
fn read<const STRIDE: usize>(values: &[f32], block: usize) -> [f32; LANES] {
    let values = values.get(block * LANES * STRIDE..).unwrap_or_default();
    match values.get(..LANES * STRIDE) {
        Some(whole) => from_fn(|lane| whole[lane * STRIDE]),
        None => from_fn(|lane| values.get(lane * STRIDE).map_or(1.0, |&value| value)),
    }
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

    #[inline(always)]
    fn compute_newest(&mut self, column: Conditioned) {
        for (block, pixels) in self.newest.chunks_mut(LANES).enumerate() {
            let (own, every) = (
                |values: &[f32]| read::<1>(values, block),
                |values: &[f32]| read::<ROW_STRIDE>(values, block),
            );
            let (residual_re, residual_im) = (every(&column.residual.re), every(&column.residual.im));
            let (background_re, background_im) = (every(&column.background.re), every(&column.background.im));
            let (level, broad, time) = (every(column.level), own(&self.broad), own(&self.times));
            let mut channels = [[0.0; LANES]; CHANNELS];
            for lane in 0..LANES {
                let residual = Complex::new(residual_re[lane], residual_im[lane]);
                let background = Complex::new(background_re[lane], background_im[lane]);
                let (contrast, size) = compress(residual, self.turn, level[lane]);
                let (plain, _) = compress(residual, self.turn, broad[lane]);
                // The mean of a mesh is half its echo. Without it, a bar cannot be told from the gap between two.
                let whole_level = (background.norm_sqr() + broad[lane] * broad[lane]).sqrt();
                let (whole, _) = compress(residual + background, self.turn, whole_level);
                let (size, strength) = (size * 3.0 - 3.3, level[lane].sqrt().sqrt() * 3.0 - 1.2);
                let pixel = [
                    contrast.re,
                    contrast.im,
                    size,
                    whole.re,
                    whole.im,
                    strength,
                    time[lane],
                    self.mode,
                    plain.re,
                    plain.im,
                ];
                for (channel, value) in channels.iter_mut().zip(pixel) {
                    let value = if value > -LARGEST { value } else { -LARGEST };
                    channel[lane] = if value < LARGEST { value } else { LARGEST };
                }
            }
            for (lane, pixel) in pixels.iter_mut().enumerate() {
                *pixel = from_fn(|channel| channels[channel][lane]);
            }
        }
    }

    /// Gives the network's columns up to this one of the B-scan.
    pub fn push(&mut self, column: Conditioned, mut out: impl FnMut(&[Pixel])) {
        std::mem::swap(&mut self.previous, &mut self.newest);
        self.fill_dips(column.level);
        with_wide_vectors(
            #[inline(always)]
            || self.compute_newest(column),
        );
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
