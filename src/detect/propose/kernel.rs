//! The network's innermost step, sixteen multiply-adds, for each kind of processor.
//!
//! The compiler does not keep a tile's sums in registers when it vectorises by itself, and is then ten times slower.
//! So the AVX2 kernel names its instructions. `cargo bench --features internals network` measures it.

use wide::f32x8;

/// Output channels that are summed together: two 256-bit registers.
pub const LANES: usize = 16;

#[cfg(test)]
thread_local! {
    /// Makes this thread use the portable kernel whatever the processor has.
    pub static IS_PORTABLE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

pub trait Kernel: Copy {
    type Lanes: Copy;
    fn load(self, values: &[f32; LANES]) -> Self::Lanes;
    fn store(self, lanes: Self::Lanes) -> [f32; LANES];
    /// `weights` times `value`, plus `sums`.
    fn multiply_add(self, weights: Self::Lanes, value: f32, sums: Self::Lanes) -> Self::Lanes;
}

/// The vectors that every processor of the target has: SSE2 or NEON, or none.
#[derive(Clone, Copy)]
pub struct Portable;

impl Kernel for Portable {
    type Lanes = [f32x8; 2];

    #[inline(always)]
    fn load(self, values: &[f32; LANES]) -> Self::Lanes {
        bytemuck::cast(*values)
    }

    #[inline(always)]
    fn store(self, lanes: Self::Lanes) -> [f32; LANES] {
        bytemuck::cast(lanes)
    }

    #[inline(always)]
    fn multiply_add(self, weights: Self::Lanes, value: f32, sums: Self::Lanes) -> Self::Lanes {
        let value = f32x8::splat(value);
        [weights[0].mul_add(value, sums[0]), weights[1].mul_add(value, sums[1])]
    }
}

#[cfg(target_arch = "x86_64")]
pub use avx2::Avx2;

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "the instructions are chosen at run time")]
mod avx2 {
    use std::arch::x86_64::{__m256, _mm256_fmadd_ps, _mm256_set1_ps};

    use super::{Kernel, LANES};

    /// Only `detect` makes one, so a value of this type proves that the processor has AVX2 and FMA.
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
        #[inline(always)]
        pub fn run(self, work: impl FnOnce()) {
            #[target_feature(enable = "avx2,fma")]
            fn enabled(work: impl FnOnce()) {
                work();
            }
            // SAFETY: `self` proves that the processor has both features.
            unsafe { enabled(work) }
        }
    }

    impl Kernel for Avx2 {
        type Lanes = [__m256; 2];

        #[inline(always)]
        fn load(self, values: &[f32; LANES]) -> Self::Lanes {
            bytemuck::cast(*values)
        }

        #[inline(always)]
        fn store(self, lanes: Self::Lanes) -> [f32; LANES] {
            bytemuck::cast(lanes)
        }

        #[inline(always)]
        fn multiply_add(self, weights: Self::Lanes, value: f32, sums: Self::Lanes) -> Self::Lanes {
            // SAFETY: `self` proves that the processor has these instructions, and they touch no memory.
            unsafe {
                let value = _mm256_set1_ps(value);
                [_mm256_fmadd_ps(weights[0], value, sums[0]), _mm256_fmadd_ps(weights[1], value, sums[1])]
            }
        }
    }
}
