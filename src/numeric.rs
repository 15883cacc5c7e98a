//! Inner loops on slices, written so that they vectorise. Each stops at the shorter slice's end.

const LANES: usize = 8;

/// Runs `work` with 256-bit vectors where the processor has them. The closure must be `#[inline(always)]`. No
/// multiply-add is fused, so the result is the same on every processor.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn with_wide_vectors<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Sums in a fixed order, so every machine gives the same result.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<LANES>(), b[..length].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// `sum += weight * values`.
#[inline(always)]
pub fn add_scaled(sum: &mut [f32], weight: f32, values: &[f32]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += weight * value;
    }
}
