//! The adaptive normalised matched filter. Hoarau et al. (2017), Signal Processing 132, equations 12 to 31.
//!
//! The statistic ignores the covariance's scale, so each estimator is I + Σ w x xᵀ over the K secondary
//! vectors x, and they differ only in the weights w. With D = diag(√w) and the Gram matrix G, Woodbury's
//! identity needs only the K by K matrix I + D G D.

mod threshold;

pub use threshold::threshold;

use crate::model::settings::Covariance;
use crate::numeric::dot;

/// Three samples from each of 51 columns.
pub const MAX_LENGTH: usize = 153;
pub const MAX_SECONDARIES: usize = 40;

/// Tyler's β N / K, as the paper chose it. It is each vector's w xᵀ R⁻¹ x at the fixed point.
const LEVERAGE: f64 = 0.9;
/// Huber's α, over the median power of the secondary vectors.
const HUBER_LOADING: f64 = 0.25;
/// Bounds w |x|², for Tyler's estimator has no fixed point when the vectors nearly repeat each other.
const MAX_WEIGHT: f64 = 1e3;
const MAX_ITERATIONS: usize = 12;
const TOLERANCE: f64 = 0.03;

type Row = [f64; MAX_SECONDARIES];

pub struct Anmf {
    covariance: Covariance,
    length: usize,
    count: usize,
    /// The secondary vectors at unit norm, and the square of the norm that each had.
    vectors: Box<[[f32; MAX_LENGTH]]>,
    energies: Row,
    /// √w, for the unit vectors.
    roots: Row,
    /// Lower triangles: G, and the Cholesky factor of I + D G D.
    gram: Box<[Row]>,
    factor: Box<[Row]>,
}

impl Anmf {
    /// Takes the clutter as white until [`Self::learn`] is called.
    pub fn new(covariance: Covariance) -> Self {
        let row = [0.0; MAX_SECONDARIES];
        Self {
            covariance,
            length: 0,
            count: 0,
            vectors: vec![[0.0; MAX_LENGTH]; MAX_SECONDARIES].into(),
            energies: row,
            roots: row,
            gram: vec![row; MAX_SECONDARIES].into(),
            factor: vec![row; MAX_SECONDARIES].into(),
        }
    }

    /// Estimates the covariance from vectors of `length` samples, laid end to end. Silent vectors, and
    /// whatever lies past [`MAX_LENGTH`] or [`MAX_SECONDARIES`], are left out.
    #[inline(always)]
    pub fn learn(&mut self, secondary: &[f32], length: usize) {
        (self.length, self.count) = (length.min(MAX_LENGTH), 0);
        for vector in secondary.chunks_exact(length.max(1)) {
            self.admit(&vector[..self.length]);
        }
        if self.count == 0 {
            return;
        }
        match self.covariance {
            Covariance::LedoitWolf => self.shrink(),
            Covariance::Tyler => self.level_out([MAX_WEIGHT; MAX_SECONDARIES]),
            Covariance::Huber => self.level_out(self.huber_weights()),
        }
    }

    /// Equation 12 for one permittivity: the share of the whitened `test` that `steering` explains, 0 to 1.
    pub fn statistic(&self, test: &[f32], steering: &[f32]) -> f32 {
        let (test_part, steering_part) = (self.clutter_part(test), self.clutter_part(steering));
        let cross = f64::from(dot(test, steering)) - inner(&test_part, &steering_part);
        let test_energy = f64::from(dot(test, test)) - inner(&test_part, &test_part);
        let steering_energy = f64::from(dot(steering, steering)) - inner(&steering_part, &steering_part);
        let share = cross * cross / (test_energy * steering_energy);
        if share.is_finite() { share.clamp(0.0, 1.0) as f32 } else { 0.0 }
    }

    #[inline(always)]
    fn admit(&mut self, vector: &[f32]) {
        let (new, energy) = (self.count, dot(vector, vector));
        if new == MAX_SECONDARIES || !energy.is_normal() {
            return;
        }
        let scale = energy.sqrt().recip();
        self.vectors[new].iter_mut().zip(vector).for_each(|(unit, value)| *unit = value * scale);
        for old in 0..=new {
            self.gram[new][old] = f64::from(dot(&self.vectors[new][..self.length], &self.vectors[old]));
        }
        self.energies[new] = f64::from(energy);
        self.count += 1;
    }

    /// Ledoit and Wolf, equations 16 to 19.
    fn shrink(&mut self) {
        let (count, length) = (self.count as f64, self.length as f64);
        let energies = &self.energies[..self.count];
        let fourth_powers = inner(energies, energies);
        let pair = |i: usize, j: usize| energies[i] * energies[j] * self.gram[i][j].powi(2);
        let pairs: f64 = (0..self.count).map(|i| (0..i).map(|j| pair(i, j)).sum::<f64>()).sum();
        let norm_squared = (fourth_powers + 2.0 * pairs) / (count * count);
        let nu = energies.iter().sum::<f64>() / (count * length);
        let rho = fourth_powers / (count * count) - norm_squared / count;
        // One vector gives rho = 0 and says nothing of its own error: take the clutter as white.
        let share = if self.count > 1 { rho / (norm_squared - length * nu * nu) } else { 1.0 };
        let share = if share.is_finite() { share.clamp(1e-3, 1.0) } else { 1.0 };
        let weight = (1.0 - share) / (share * nu * count);
        self.roots = self.energies.map(|energy| (weight * energy).min(MAX_WEIGHT).sqrt());
        self.factorise();
    }

    /// Equation 30 where u = 1.
    fn huber_weights(&self) -> Row {
        let mut sorted = self.energies;
        let median = *sorted[..self.count].select_nth_unstable_by(self.count / 2, f64::total_cmp).1;
        let weight = self.length as f64 / (HUBER_LOADING * median * self.count as f64);
        self.energies.map(|energy| (weight * energy).min(MAX_WEIGHT))
    }

    /// The fixed points of equations 22 and 30: each weight gives its vector a set leverage, unless that
    /// takes more than `most`. Huber's c² is thus 0.9 K; xᵀ R⁻¹ x never reaches the usual c², which is over N.
    fn level_out(&mut self, most: Row) {
        let leverage = LEVERAGE * (self.length as f64 / self.count as f64).min(1.0);
        let odds = leverage / (1.0 - leverage);
        self.roots = most.map(|most| most.min(odds).sqrt());
        self.factorise();
        for _ in 0..MAX_ITERATIONS {
            let mut change: f64 = 0.0;
            for (k, most) in most.iter().enumerate().take(self.count) {
                // A leverage h has odds h / (1 - h) in proportion to its own weight. Solving for that weight
                // takes a few steps where equation 23 takes dozens.
                let rest = self.inverse_diagonal(k);
                let weight = self.roots[k].powi(2);
                let next = (weight * odds * rest / (1.0 - rest).max(1e-12)).min(*most);
                change = change.max((next / weight - 1.0).abs());
                self.roots[k] = next.sqrt();
            }
            self.factorise();
            if change < TOLERANCE {
                break;
            }
        }
    }

    fn factorise(&mut self) {
        for i in 0..self.count {
            let (above, below) = self.factor.split_at_mut(i);
            let row = &mut below[0];
            for (j, earlier) in above.iter().enumerate() {
                let entry = self.roots[i] * self.roots[j] * self.gram[i][j];
                row[j] = (entry - inner(&row[..j], earlier)) / earlier[j];
            }
            // The identity keeps every pivot at 1 or more, but for rounding.
            row[i] = (1.0 + self.roots[i].powi(2) - inner(&row[..i], row)).max(1.0).sqrt();
        }
    }

    /// Solves L y = b in place, where b is zero before `first`.
    fn substitute(&self, values: &mut Row, first: usize) {
        for i in first..self.count {
            values[i] = (values[i] - inner(&self.factor[i][first..i], &values[first..i])) / self.factor[i][i];
        }
    }

    /// Entry (k, k) of (I + D G D)⁻¹: one less the leverage of vector k.
    fn inverse_diagonal(&self, k: usize) -> f64 {
        let mut column = [0.0; MAX_SECONDARIES];
        column[k] = 1.0;
        self.substitute(&mut column, k);
        inner(&column, &column)
    }

    /// L⁻¹ D X a, so that aᵀ R⁻¹ b = aᵀ b less the inner product of the two parts.
    fn clutter_part(&self, vector: &[f32]) -> Row {
        let mut part = [0.0; MAX_SECONDARIES];
        for (k, part) in part.iter_mut().enumerate().take(self.count) {
            *part = self.roots[k] * f64::from(dot(&self.vectors[k][..self.length], vector));
        }
        self.substitute(&mut part, 0);
        part
    }
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests;
