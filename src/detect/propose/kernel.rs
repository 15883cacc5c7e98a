//! The network's innermost step, sixteen multiply-adds, for each kind of processor.
//!
//! The compiler does not keep a tile's sums in registers when it vectorises by itself, and is then ten times slower.
//! So the x86 kernels name their instructions. `cargo bench --features internals network` measures the fastest.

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

/// Sums that can be taken with any kernel.
pub trait Work {
    /// Must be inlined, so that it is compiled with the kernel's instructions.
    fn run(self, kernel: impl Kernel);
}

/// With the fastest kernel that the processor has.
pub fn run_fastest(work: impl Work) {
    #[cfg(target_arch = "x86_64")]
    if let Some(kernel) = Avx512::detect() {
        return kernel.run(
            #[inline(always)]
            || work.run(kernel),
        );
    }
    run_without_avx512(work);
}

pub fn run_without_avx512(work: impl Work) {
    #[cfg(target_arch = "x86_64")]
    if let Some(kernel) = Avx2::detect() {
        return kernel.run(
            #[inline(always)]
            || work.run(kernel),
        );
    }
    work.run(Portable);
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
use x86::{Avx2, Avx512};

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "the instructions are chosen at run time")]
mod x86 {
    use std::arch::x86_64::{
        __m256, __m512, _mm256_fmadd_ps, _mm256_set1_ps, _mm512_fmadd_ps, _mm512_set1_ps,
    };

    use super::{Kernel, LANES};

    /// Declares a type that only `detect` makes, so that a value of it proves that the processor has these features.
    macro_rules! proof {
        ($name:ident, $($feature:tt),*) => {
            #[derive(Clone, Copy)]
            pub struct $name(());

            impl $name {
                pub fn detect() -> Option<Self> {
                    #[cfg(test)]
                    if super::IS_PORTABLE.get() {
                        return None;
                    }
                    ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
                }

                /// Compiles `work` with these instructions.
                #[inline(always)]
                pub fn run(self, work: impl FnOnce()) {
                    $(#[target_feature(enable = $feature)])*
                    fn enabled(work: impl FnOnce()) {
                        work();
                    }
                    // SAFETY: `self` proves that the processor has the features.
                    unsafe { enabled(work) }
                }
            }
        };
    }

    proof!(Avx2, "avx2", "fma");
    proof!(Avx512, "avx512f");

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

    /// It adds the same terms in the same order as [`Avx2`], and so gives the same bits.
    impl Kernel for Avx512 {
        type Lanes = __m512;

        #[inline(always)]
        fn load(self, values: &[f32; LANES]) -> Self::Lanes {
            // SAFETY: both are sixteen floats, and any bits are valid in either.
            unsafe { std::mem::transmute(*values) }
        }

        #[inline(always)]
        fn store(self, lanes: Self::Lanes) -> [f32; LANES] {
            // SAFETY: as in `load`.
            unsafe { std::mem::transmute(lanes) }
        }

        #[inline(always)]
        fn multiply_add(self, weights: Self::Lanes, value: f32, sums: Self::Lanes) -> Self::Lanes {
            // SAFETY: `self` proves that the processor has these instructions, and they touch no memory.
            unsafe { _mm512_fmadd_ps(weights, _mm512_set1_ps(value), sums) }
        }
    }
}
