//! The clutter: singular value thresholding (equation 19) on the leading singular images alone.

use rustfft::num_complex::Complex32;

use crate::detect::condition::svd::columns_filled;

/// The last of these only shows how large a singular value is when it is not clutter.
const IMAGES: usize = 8;
/// Clutter stands this far above that.
const GAP: f32 = 5.0;
/// Clutter runs along at least this share of the block; a hyperbola's apex does not.
const LEAST_SPREAD: f32 = 0.3;
/// A layer need only stand this far above it, if it changes little within
/// this many air wavelengths, as the limbs and apexes of a crowd of hyperbolas do not.
const LAYER_GAP: f32 = 1.1;
const LAYER_LAG: f32 = 0.25;
const LAYER_CORRELATION: f32 = 0.5;
const STEPS_FROM_COLD: usize = 8;

/// Keeps its singular vectors from one call to the next, so one step of power iteration a call is enough.
pub struct LowRank {
    rows: usize,
    lag_columns: usize,
    vectors: Vec<Vec<Complex32>>,
}

impl LowRank {
    /// Columns are `step` air wavelengths apart.
    pub fn new(rows: usize, step: f32) -> Self {
        Self {
            rows,
            lag_columns: (LAYER_LAG / step).ceil() as usize,
            vectors: vec![vec![Complex32::ZERO; rows]; IMAGES],
        }
    }

    /// Each singular value s over the threshold t becomes s - t² / s, which spares strong clutter the
    /// paper's bias. The first is left whole: shrunk, the direct wave would leak into the atoms.
    pub fn threshold(&mut self, picture: &[Complex32], least_threshold: f32) -> Vec<Complex32> {
        let mut rest = picture.to_vec();
        let images: Vec<_> = self.vectors.iter_mut().map(|vector| peel(vector, &mut rest)).collect();
        let floor = norm(&images[IMAGES - 1]);
        let mut clutter = vec![Complex32::ZERO; picture.len()];
        for (order, (vector, weights)) in self.vectors.iter().zip(&images).enumerate() {
            let threshold = self.gap(weights).map_or(f32::MAX, |gap| least_threshold.max(gap * floor));
            let share = if order == 0 { 1.0 } else { 1.0 - (threshold / norm(weights)).powi(2) };
            if share > 0.0 {
                for (column, weight) in clutter.chunks_exact_mut(self.rows).zip(weights) {
                    add(column, weight * share, vector);
                }
            }
        }
        clutter
    }

    /// How far above the floor an image with these weights must stand. `None` if it cannot be clutter.
    fn gap(&self, weights: &[Complex32]) -> Option<f32> {
        let mut pairs: Vec<_> = weights.iter().map(|weight| (weight.re, weight.im)).collect();
        let spread = columns_filled(&mut pairs) / weights.len() as f32;
        let later = weights.get(self.lag_columns..).unwrap_or_default();
        let correlation = product(weights, later).re / norm(weights).powi(2);
        let is_layer = correlation > LAYER_CORRELATION;
        (spread > LEAST_SPREAD).then_some(if is_layer { LAYER_GAP } else { GAP })
    }
}

/// The clutter in real traces that hold little else.
pub fn clutter_of(traces: &[f32], samples: usize, step: f32) -> Vec<f32> {
    // Each trace's offset is set aside, or it would rise and fall with the direct wave's gain.
    let means: Vec<f32> =
        traces.chunks(samples).map(|trace| trace.iter().sum::<f32>() / samples as f32).collect();
    let picture: Vec<Complex32> =
        traces.iter().enumerate().map(|(at, value)| (value - means[at / samples]).into()).collect();
    let mut low_rank = LowRank::new(samples, step);
    let clutter = (0..STEPS_FROM_COLD).fold(Vec::new(), |_, _| low_rank.threshold(&picture, 0.0));
    clutter.iter().enumerate().map(|(at, value)| value.re + means[at / samples]).collect()
}

/// Turns `vector` a step towards the leading singular vector of `rest`, takes its image out of `rest`, and
/// returns each column's weight.
fn peel(vector: &mut [Complex32], rest: &mut [Complex32]) -> Vec<Complex32> {
    let rows = vector.len();
    if norm(vector) == 0.0 {
        let strongest = rest.chunks_exact(rows).max_by(|a, b| norm(a).total_cmp(&norm(b)));
        set_unit(vector, strongest.unwrap_or_default());
    }
    let mut next = vec![Complex32::ZERO; rows];
    rest.chunks_exact(rows).for_each(|column| add(&mut next, product(column, vector), column));
    set_unit(vector, &next);
    let take_out = |column: &mut [Complex32]| {
        let weight = product(vector, column);
        add(column, -weight, vector);
        weight
    };
    rest.chunks_exact_mut(rows).map(take_out).collect()
}

/// Zero if `direction` has none.
fn set_unit(vector: &mut [Complex32], direction: &[Complex32]) {
    let length = norm(direction);
    vector.fill(Complex32::ZERO);
    if length > 1e-15 {
        add(vector, length.recip().into(), direction);
    }
}

fn product(a: &[Complex32], b: &[Complex32]) -> Complex32 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

pub fn norm(values: &[Complex32]) -> f32 {
    values.iter().map(Complex32::norm_sqr).sum::<f32>().sqrt()
}

fn add(sum: &mut [Complex32], weight: Complex32, values: &[Complex32]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}
