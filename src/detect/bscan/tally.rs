//! The soft residual as the searches along limbs read it: real part, imaginary part and size in one word.
//!
//! One addition then sums all three, and a channel's whole search fits the processor's cache.

use wide::{f32x8, i32x8};

use crate::detect::shared::column::ROUNDER;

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

/// The three parts of eight sums.
#[inline(always)]
pub fn unpack(words: i32x8) -> [f32x8; 3] {
    let low = |words: i32x8| -> i32x8 { (words << (32 - BITS)) >> (32 - BITS) };
    let re = low(words);
    let rest = (words - re) >> BITS;
    let im = low(rest);
    let size = ((rest - im) >> BITS) & i32x8::splat((1 << (32 - 2 * BITS)) - 1);
    let scale = f32x8::splat(1.0 / STEPS_PER_UNIT);
    [re.round_float() * scale, im.round_float() * scale, size.round_float() * scale]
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
        let parts = unpack(values.map(sum).into()).map(f32x8::to_array);
        for (lane, (re, im)) in values.into_iter().enumerate() {
            let kept = (LARGEST / STEPS_PER_UNIT / re.hypot(im)).min(1.0);
            for (part, value) in parts.iter().zip([re, im, re.hypot(im)]) {
                assert!((part[lane] / MOST_SUMMED as f32 - value * kept).abs() < 0.042, "{lane}: {parts:?}");
            }
        }
    }
}
