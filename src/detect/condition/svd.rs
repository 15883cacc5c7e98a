//! Clutter removal by the leading singular vectors of the latest columns. Harkat's thesis, 4.2.2.1.
//!
//! The vectors are complex, so the first follows the direct wave's gain and small shifts too. They are
//! kept up by subspace iteration: one step each time an eighth of the window is new.

use crate::numeric::{add_scaled, dot};

/// The thesis takes the first one or two singular images as the clutter.
const RANK: usize = 2;
const STEPS_PER_WINDOW: usize = 8;

#[derive(Clone)]
struct Vector {
    re: Box<[f32]>,
    im: Box<[f32]>,
}

impl Vector {
    fn zero(rows: usize) -> Self {
        Self { re: vec![0.0; rows].into(), im: vec![0.0; rows].into() }
    }

    fn set(&mut self, re: &[f32], im: &[f32]) {
        self.re.iter_mut().zip(re).for_each(|(slot, value)| *slot = *value);
        self.im.iter_mut().zip(im).for_each(|(slot, value)| *slot = *value);
    }

    /// selfᴴ x.
    fn product(&self, re: &[f32], im: &[f32]) -> (f32, f32) {
        (dot(&self.re, re) + dot(&self.im, im), dot(&self.re, im) - dot(&self.im, re))
    }

    /// x += weight self.
    fn add_to(&self, re: &mut [f32], im: &mut [f32], weight: (f32, f32)) {
        add_scaled(re, weight.0, &self.re);
        add_scaled(re, -weight.1, &self.im);
        add_scaled(im, weight.0, &self.im);
        add_scaled(im, weight.1, &self.re);
    }

    /// Takes this share of the part along `self`, a unit vector, out of x.
    fn remove_from(&self, re: &mut [f32], im: &mut [f32], share: f32) {
        let along = self.product(re, im);
        self.add_to(re, im, (-share * along.0, -share * along.1));
    }

    /// Becomes zero if it has no direction.
    fn normalise(&mut self) {
        let peak = self.re.iter().chain(&self.im).fold(0.0, |peak: f32, value| peak.max(value.abs()));
        let norm =
            self.re.iter().chain(&self.im).map(|value| (value / peak).powi(2)).sum::<f32>().sqrt() * peak;
        let values = self.re.iter_mut().chain(&mut self.im);
        values.for_each(|value| *value = if norm.is_normal() { *value / norm } else { 0.0 });
    }
}

pub struct Svd {
    window: Box<[Vector]>,
    seen: usize,
    basis: [Vector; RANK],
    /// How much of each singular image is taken as clutter, 0 to 1.
    shares: [f32; RANK],
    next: Vector,
    weights: Box<[(f32, f32)]>,
}

impl Svd {
    /// The window should be several times as long as an object's echo.
    pub fn new(rows: usize, window_columns: usize) -> Self {
        Self {
            window: vec![Vector::zero(rows); window_columns.max(1)].into(),
            seen: 0,
            basis: std::array::from_fn(|_| Vector::zero(rows)),
            shares: [0.0; RANK],
            next: Vector::zero(rows),
            weights: vec![(0.0, 0.0); window_columns.max(1)].into(),
        }
    }

    /// Adds a column, with its background still in it, to the window.
    pub fn learn(&mut self, re: &[f32], im: &[f32]) {
        self.window[self.seen % self.window.len()].set(re, im);
        self.seen += 1;
        if self.seen.is_multiple_of(self.seen.min(self.window.len()).div_ceil(STEPS_PER_WINDOW)) {
            (0..RANK).for_each(|order| self.step(order, re, im));
        }
    }

    /// Takes the clutter learnt so far out of a column.
    pub fn remove(&self, re: &mut [f32], im: &mut [f32]) {
        self.basis.iter().zip(self.shares).for_each(|(vector, share)| vector.remove_from(re, im, share));
    }

    fn step(&mut self, order: usize, newest_re: &[f32], newest_im: &[f32]) {
        let (earlier, rest) = self.basis.split_at_mut(order);
        let (vector, next) = (&mut rest[0], &mut self.next);
        let orthonormalise = |vector: &mut Vector| {
            earlier.iter().for_each(|other| other.remove_from(&mut vector.re, &mut vector.im, 1.0));
            vector.normalise();
        };
        orthonormalise(vector);
        if vector.product(&vector.re, &vector.im).0 == 0.0 {
            vector.set(newest_re, newest_im);
            orthonormalise(vector);
        }
        next.re.fill(0.0);
        next.im.fill(0.0);
        let weights = &mut self.weights[..self.seen.min(self.window.len())];
        for (column, weight) in self.window.iter().zip(weights.iter_mut()) {
            *weight = column.product(&vector.re, &vector.im);
            column.add_to(&mut next.re, &mut next.im, *weight);
        }
        // Twice, since the first vector can outweigh the second by more than the precision of f32.
        orthonormalise(next);
        orthonormalise(next);
        std::mem::swap(vector, next);
        // Clutter runs through the whole window. A second image that fills under half of it is an object.
        let filled = columns_filled(weights) / self.window.len() as f32;
        self.shares[order] = if order == 0 { 1.0 } else { ((filled - 0.5) / 0.1).clamp(0.0, 1.0) };
    }
}

/// How many columns a singular image really occupies: (Σ d)² / Σ d², where d is each column's complex
/// weight less their median. Reorders `weights`, which is not empty.
pub fn columns_filled(weights: &mut [(f32, f32)]) -> f32 {
    let middle = weights.len() / 2;
    let re = weights.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0)).1.0;
    let im = weights.select_nth_unstable_by(middle, |a, b| a.1.total_cmp(&b.1)).1.1;
    let squares = weights.iter().map(|weight| (weight.0 - re).powi(2) + (weight.1 - im).powi(2));
    let filled = squares.clone().map(f32::sqrt).sum::<f32>().powi(2) / squares.sum::<f32>();
    if filled.is_finite() { filled } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROWS: usize = 96;

    /// Analytic pulses at these rows, of these sizes.
    fn column(pulses: &[(f32, f32)]) -> Vector {
        let mut column = Vector::zero(ROWS);
        for (row, &(centre, size)) in (0..ROWS).flat_map(|row| pulses.iter().map(move |pulse| (row, pulse))) {
            let periods = (row as f32 - centre) / 8.0;
            let (sin, cos) = (std::f32::consts::TAU * periods).sin_cos();
            column.re[row] += size * (-3.0 * periods * periods).exp() * cos;
            column.im[row] += size * (-3.0 * periods * periods).exp() * sin;
        }
        column
    }

    #[test]
    fn a_drifting_wave_and_a_varying_layer_go_and_objects_stay() {
        for layer in [0.0, 5.0] {
            let mut svd = Svd::new(ROWS, 64);
            for index in 0..300 {
                let (phase, object) = (index as f32, if index % 80 >= 72 { 1.0 } else { 0.0 });
                let direct = (12.0, 100.0 + 10.0 * (0.1 * phase).sin());
                let mut column = column(&[direct, (40.0, layer * (0.3 * phase).sin()), (70.0, object)]);
                let Vector { re, im } = column.clone();
                let allocations = allocation_counter::measure(|| {
                    svd.remove(&mut column.re, &mut column.im);
                    svd.learn(&re, &im);
                });
                assert_eq!(allocations.count_total, 0);
                let left = [column.re[12], column.re[40], column.re[70] - object];
                assert!(
                    index < 80 || left.iter().all(|value| value.abs() < 0.35),
                    "column {index}: {left:?}"
                );
            }
        }
    }

    #[test]
    fn silence_stays_silent_and_is_forgotten() {
        let mut svd = Svd::new(ROWS, 16);
        for size in [0.0, 3e4] {
            let mut column = column(&[(12.0, size)]);
            (0..20).for_each(|_| svd.learn(&column.re, &column.im));
            svd.remove(&mut column.re, &mut column.im);
            assert!(column.re.iter().all(|value| value.abs() <= 1e-5 * size));
        }
    }
}
