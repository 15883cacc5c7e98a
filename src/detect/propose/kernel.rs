//! The network's innermost step, for each kind of processor: in whole numbers for screening, and in floats for learning.
//!
//! The compiler does not keep a tile's sums in registers when it vectorises by itself, and is then ten times slower.
//! So the x86 kernel names its instructions. `cargo bench --features internals network` measures it.

use bytemuck::Pod;
use wide::{f32x8, i16x8, i32x4};

/// Output channels that are summed together: two 256-bit registers.
pub const LANES: usize = 16;

/// Two neighbouring input channels, or their weights. One instruction multiplies both and adds the products.
pub type Pair = [i16; 2];

#[cfg(test)]
thread_local! {
    /// Makes this thread use the portable kernel whatever the processor has.
    pub static IS_PORTABLE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

pub trait Kernel: Copy {
    type Lanes: Pod;
    /// `weights` times `value`, plus `sums`.
    fn multiply_add(self, weights: Self::Lanes, value: f32, sums: Self::Lanes) -> Self::Lanes;

    type Words: Pod;
    /// Each lane's pair of `weights` times `values`, plus its 32-bit sum. Every kernel gives the same bits.
    fn multiply_add_pairs(self, weights: Self::Words, values: Pair, sums: Self::Words) -> Self::Words;

    #[inline(always)]
    fn load(self, values: &[f32; LANES]) -> Self::Lanes {
        bytemuck::cast(*values)
    }

    #[inline(always)]
    fn store(self, lanes: Self::Lanes) -> [f32; LANES] {
        bytemuck::cast(lanes)
    }
}

/// Sums that can be taken with any kernel.
pub trait Work {
    /// Must be inlined, so that it is compiled with the kernel's instructions.
    fn run(self, kernel: impl Kernel);
}

/// With the fastest kernel that the processor has.
pub fn run_fastest(work: impl Work) {
    #[cfg(target_arch = "x86_64")]
    if let Some(kernel) = x86::Avx2::detect() {
        return kernel.run(work);
    }
    work.run(Portable);
}

/// The vectors that every processor of the target has: SSE2 or NEON, or none.
#[derive(Clone, Copy)]
pub struct Portable;

impl Kernel for Portable {
    type Lanes = [f32x8; 2];
    type Words = [i32x4; 4];

    #[inline(always)]
    fn multiply_add(self, weights: Self::Lanes, value: f32, sums: Self::Lanes) -> Self::Lanes {
        let value = f32x8::splat(value);
        [weights[0].mul_add(value, sums[0]), weights[1].mul_add(value, sums[1])]
    }

    #[inline(always)]
    fn multiply_add_pairs(self, weights: Self::Words, values: Pair, sums: Self::Words) -> Self::Words {
        let (weights, values): ([i16x8; 4], i16x8) = (bytemuck::cast(weights), bytemuck::cast([values; 4]));
        std::array::from_fn(|part| sums[part] + weights[part].dot(values))
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "the instructions are chosen at run time")]
mod x86 {
    use std::arch::x86_64::{
        __m256, __m256i, _mm256_add_epi32, _mm256_fmadd_ps, _mm256_madd_epi16, _mm256_set1_epi32,
        _mm256_set1_ps,
    };

    use super::{Kernel, Pair, Work};

    /// Only `detect` makes one, so a value of it proves that the processor has AVX2 and FMA.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Self> {
            #[cfg(test)]
            if super::IS_PORTABLE.get() {
                return None;
            }
            (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(Self(()))
        }

        /// Compiles `work` with these instructions.
        pub fn run(self, work: impl Work) {
            #[target_feature(enable = "avx2,fma")]
            fn enabled(kernel: Avx2, work: impl Work) {
                work.run(kernel);
            }
            // SAFETY: `self` proves that the processor has the features.
            unsafe { enabled(self, work) }
        }
    }

    impl Kernel for Avx2 {
        type Lanes = [__m256; 2];
        type Words = [__m256i; 2];

        #[inline(always)]
        fn multiply_add(self, weights: Self::Lanes, value: f32, sums: Self::Lanes) -> Self::Lanes {
            // SAFETY: `self` proves that the processor has these instructions, and they touch no memory.
            unsafe {
                let value = _mm256_set1_ps(value);
                [_mm256_fmadd_ps(weights[0], value, sums[0]), _mm256_fmadd_ps(weights[1], value, sums[1])]
            }
        }

        #[inline(always)]
        fn multiply_add_pairs(self, weights: Self::Words, values: Pair, sums: Self::Words) -> Self::Words {
            // SAFETY: as above.
            unsafe {
                let values = _mm256_set1_epi32(bytemuck::cast(values));
                [
                    _mm256_add_epi32(sums[0], _mm256_madd_epi16(weights[0], values)),
                    _mm256_add_epi32(sums[1], _mm256_madd_epi16(weights[1], values)),
                ]
            }
        }
    }
}
