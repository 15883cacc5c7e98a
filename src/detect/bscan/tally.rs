//! The soft residual as the searches along limbs read it: real part, imaginary part and size in one word.
//!
//! One addition then sums all three, and a channel's whole search fits the processor's cache.

use std::ops::Range;

use arrayvec::ArrayVec;
use wide::{f32x8, i32x8};

use crate::detect::shared::column::ROUNDER;

/// Rows that are summed together: a period, and one vector register.
pub const BLOCK_ROWS: usize = 8;
/// So many words can be added before one part overflows into the next.
pub const MOST_SUMMED: usize = 12;
const BITS: i32 = 11;
const LARGEST: f32 = 85.0;
/// The largest size is then 34 dB over the clutter, and the rounding 29 dB under it.
const STEPS_PER_UNIT: f32 = 12.0;

#[inline(always)]
pub fn pack(re: f32, im: f32, size: f32) -> i32 {
    let scale = LARGEST / size.max(LARGEST / STEPS_PER_UNIT);
    let round = |value: f32| (value * scale + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
    round(re).wrapping_add(round(im) << BITS).wrapping_add(round(size) << (2 * BITS))
}

/// The sums along a limb, for an apex in each row of a block.
pub struct Sums {
    pub re: f32x8,
    pub im: f32x8,
    pub sizes: f32x8,
    /// The columns that were summed.
    pub count: f32,
}

impl Sums {
    #[inline(always)]
    fn unpack(words: i32x8, count: usize) -> Self {
        let low = |words: i32x8| -> i32x8 { (words << (32 - BITS)) >> (32 - BITS) };
        let re = low(words);
        let rest = (words - re) >> BITS;
        let im = low(rest);
        let sizes = ((rest - im) >> BITS) & i32x8::splat((1 << (32 - 2 * BITS)) - 1);
        let scaled = |part: i32x8| part.round_float() * (1.0 / STEPS_PER_UNIT);
        Self { re: scaled(re), im: scaled(im), sizes: scaled(sizes), count: count as i32 as f32 }
    }

    /// The square of the coherent sum's size.
    #[inline(always)]
    pub fn powers(&self) -> f32x8 {
        self.re * self.re + self.im * self.im
    }
}

/// Outward along one limb: the columns from the apex, and the row there for an apex in a block's first row.
pub type Steps = ArrayVec<(u16, u16), MOST_SUMMED>;

/// [`Steps`] to one side, as places in [`Tallies`].
pub struct Path {
    /// Of the outermost step.
    reach: i64,
    /// From the start of the leftmost column that the path or its apex lies in.
    offsets: ArrayVec<u32, MOST_SUMMED>,
    is_ahead: bool,
    steps: Steps,
}

impl Path {
    /// `stride` is the length of a column in the tallies.
    pub fn new(steps: &Steps, stride: usize, is_ahead: bool) -> Self {
        let reach = steps.last().map_or(0, |step| step.0);
        let offset = |&(columns, row): &(u16, u16)| {
            u32::from(if is_ahead { columns } else { reach - columns }) * stride as u32 + u32::from(row)
        };
        Self {
            reach: reach.into(),
            offsets: steps.iter().map(offset).collect(),
            is_ahead,
            steps: steps.clone(),
        }
    }

    pub fn len(&self) -> usize {
        self.offsets.len()
    }
}

/// A ring of packed columns. It is held twice over, end to end, so that no limb wraps round.
pub struct Tallies {
    words: Vec<i32>,
    columns: usize,
    stride: usize,
}

impl Tallies {
    /// `columns` is a power of two.
    pub fn new(columns: usize, stride: usize) -> Self {
        Self { words: vec![0; 2 * columns * stride + BLOCK_ROWS], columns, stride }
    }

    #[inline(always)]
    fn start(&self, column: i64) -> usize {
        (column as usize & (self.columns - 1)) * self.stride
    }

    #[inline(always)]
    pub fn write(&mut self, column: i64, row: usize, words: [i32; BLOCK_ROWS]) {
        let start = self.start(column) + row;
        for start in [start, start + self.columns * self.stride] {
            self.words[start..start + BLOCK_ROWS].copy_from_slice(&words);
        }
    }

    /// Along `path` from an apex at `column`, as far as the columns `held` go.
    #[inline(always)]
    pub fn sums(&self, path: &Path, column: i64, held: Range<i64>) -> Sums {
        let (left, room) = match path.is_ahead {
            true => (column, held.end - 1 - column),
            false => (column - path.reach, column - held.start),
        };
        if path.reach > room {
            return self.cut_sums(path, column, room);
        }
        let (words, mut sums) = (&self.words[self.start(left)..], i32x8::ZERO);
        for &offset in &path.offsets {
            sums += block(words, offset as usize);
        }
        Sums::unpack(sums, path.len())
    }

    /// Of the steps that lie within `room` columns of the apex.
    #[cold]
    fn cut_sums(&self, path: &Path, column: i64, room: i64) -> Sums {
        let steps = path.steps.iter().map(|&(columns, row)| (i64::from(columns), usize::from(row)));
        let steps = steps.take_while(|&(columns, _)| columns <= room);
        let words = |(columns, row): (i64, usize)| {
            block(&self.words, self.start(column + if path.is_ahead { columns } else { -columns }) + row)
        };
        Sums::unpack(steps.clone().map(words).fold(i32x8::ZERO, |sums, words| sums + words), steps.count())
    }
}

#[inline(always)]
fn block(words: &[i32], start: usize) -> i32x8 {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&words[start..start + BLOCK_ROWS]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_of_a_full_sum_stay_apart() {
        let values = [
            (0.0, 0.0),
            (1.0, -0.5),
            (-3.0, 4.0),
            (-0.25, -2.0),
            (9e9, 0.0),
            (-50.0, 0.0),
            (0.0, 50.0),
            (0.0, -50.0),
        ];
        let sum = |(re, im): (f32, f32)| pack(re, im, re.hypot(im)).wrapping_mul(MOST_SUMMED as i32);
        let Sums { re, im, sizes, .. } = Sums::unpack(values.map(sum).into(), MOST_SUMMED);
        let parts = [re, im, sizes].map(f32x8::to_array);
        for (lane, (re, im)) in values.into_iter().enumerate() {
            let kept = (LARGEST / STEPS_PER_UNIT / re.hypot(im)).min(1.0);
            for (part, value) in parts.iter().zip([re, im, re.hypot(im)]) {
                assert!((part[lane] / MOST_SUMMED as f32 - value * kept).abs() < 0.042, "{lane}: {parts:?}");
            }
        }
    }
}
