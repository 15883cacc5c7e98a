//! One analytic trace, with its real and imaginary parts apart so that loops over rows vectorise.

pub type Complex = rustfft::num_complex::Complex32;

/// |z| without `hypot`'s slow care for overflow: all values here are near 1.
pub fn magnitude(value: Complex) -> f32 {
    value.norm_sqr().sqrt()
}

/// The value with its amplitude's square root, so that one strong echo cannot outvote a limb.
pub fn compressed(value: Complex) -> Complex {
    value / (magnitude(value) + 1e-12).sqrt()
}

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub re: Vec<f32>,
    pub im: Vec<f32>,
}

impl Column {
    pub fn zeros(rows: usize) -> Self {
        Self { re: vec![0.0; rows], im: vec![0.0; rows] }
    }

    pub fn get(&self, row: usize) -> Complex {
        Complex::new(self.re[row], self.im[row])
    }

    pub fn set(&mut self, row: usize, value: Complex) {
        (self.re[row], self.im[row]) = (value.re, value.im);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.re.copy_from_slice(&other.re);
        self.im.copy_from_slice(&other.im);
    }

    pub fn at(&self, row: f32) -> Complex {
        Complex::new(interpolate(&self.re, row), interpolate(&self.im, row))
    }
}

/// Lagrange weights of rows -1 to 2 for a point `u` past row 0.
pub fn cubic_weights(u: f32) -> [f32; 4] {
    let (before, after, beyond) = (u + 1.0, u - 1.0, u - 2.0);
    [
        -u * after * beyond / 6.0,
        before * after * beyond / 2.0,
        -before * u * beyond / 2.0,
        before * u * after / 6.0,
    ]
}

/// Cubic interpolation; 0 outside the rows.
#[inline]
pub fn interpolate(values: &[f32], row: f32) -> f32 {
    if row < 1.0 {
        return 0.0;
    }
    let whole = row as usize;
    match values.get(whole - 1..whole.saturating_add(3)) {
        Some(&[a, b, c, d]) => {
            let weights = cubic_weights(row - whole as f32);
            a * weights[0] + b * weights[1] + c * weights[2] + d * weights[3]
        }
        _ => 0.0,
    }
}

/// `out[k] = values[first_row + k]`, interpolated; 0 outside the rows.
pub fn read_shifted(values: &[f32], first_row: f32, out: &mut [f32]) {
    out.fill(0.0);
    let whole = first_row.floor();
    let weights = cubic_weights(first_row - whole);
    let first = (whole as isize).saturating_sub(1);
    let (skip_out, skip_in) = (first.min(0).unsigned_abs(), first.max(0) as usize);
    let (Some(out), Some(values)) = (out.get_mut(skip_out..), values.get(skip_in..)) else { return };
    let count = out.len().min(values.len().saturating_sub(3));
    if count == 0 {
        return;
    }
    let (a, b, c, d) = (&values[..count], &values[1..=count], &values[2..count + 2], &values[3..count + 3]);
    for (k, out) in out[..count].iter_mut().enumerate() {
        *out = a[k] * weights[0] + b[k] * weights[1] + c[k] * weights[2] + d[k] * weights[3];
    }
}

/// The offset, from -0.5 to 0.5, of the peak of the parabola through three values.
pub fn peak_offset(before: f32, at: f32, after: f32) -> f32 {
    let bend = before - 2.0 * at + after;
    if bend < 0.0 { (0.5 * (before - after) / bend).clamp(-0.5, 0.5) } else { 0.0 }
}

/// Reorders `values`. 0 if there are none.
pub fn quantile(values: &mut [f32], share: f32) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    let rank = ((values.len() as f32 * share) as usize).min(values.len() - 1);
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}
