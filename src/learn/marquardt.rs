//! Levenberg-Marquardt on the centres and spreads alone, with early stopping (Harkat 3.6.1.2.3).
//!
//! For any centres and spreads the output weights are a linear least-squares solution, so they are
//! never searched.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::set::{Scaling, Set};
use crate::detect::screen::rbf::model::{Network, Neuron};

/// Per example. Keeps two like neurons from taking huge, opposite weights.
const RIDGE: f64 = 2e-5;
/// Steps with no gain on the test set before training stops.
const PATIENCE: usize = 4;

#[derive(Clone)]
pub struct Net {
    /// A column for each neuron: its centre, then the log of its spread.
    shapes: DMatrix<f64>,
    /// The bias is last.
    weights: DVector<f64>,
}

/// A net with its best weights for one set.
struct Fitted {
    net: Net,
    answers: DMatrix<f64>,
    residuals: DVector<f64>,
}

impl Net {
    /// Centres by k-means, and spreads from the distance between them.
    pub fn start(train: &Set, neurons: usize, random: &mut ChaCha8Rng) -> Self {
        let (points, inputs) = (train.inputs.transpose(), train.inputs.ncols());
        let firsts: Vec<_> = (0..neurons).map(|_| random.random_range(0..train.len())).collect();
        let mut centres = points.select_columns(&firsts);
        let mut members = vec![1.0; neurons];
        for _ in 0..60 * neurons {
            let point = points.column(random.random_range(0..train.len()));
            let nearest =
                DVector::from_fn(neurons, |at, _| centres.column(at).metric_distance(&point)).imin();
            members[nearest] += 1.0;
            centres.column_mut(nearest).axpy(1.0 / members[nearest], &point, 1.0 - 1.0 / members[nearest]);
        }
        let pairs = (0..neurons).flat_map(|one| (0..one).map(move |other| (one, other)));
        let widest =
            pairs.map(|(a, b)| centres.column(a).metric_distance(&centres.column(b))).fold(0.0, f64::max);
        // The thesis's rule leaves most points outside every neuron when there are many inputs.
        let spread = (widest / (2.0 * neurons as f64).sqrt()).max(0.7 * (inputs as f64).sqrt());
        Self { shapes: centres.insert_row(inputs, spread.ln()), weights: DVector::zeros(neurons + 1) }
    }

    pub fn neurons(&self) -> usize {
        self.shapes.ncols()
    }

    pub fn outputs(&self, set: &Set) -> DVector<f64> {
        self.answers(set) * &self.weights
    }

    /// The net as it stood when it did best on `test`.
    pub fn train(self, train: &Set, test: &Set, most_steps: usize) -> Self {
        let test_error = |net: &Self| (net.outputs(test) - &test.wanted).norm_squared();
        let Some(mut now) = self.clone().fit_weights(train) else { return self };
        let (mut best, mut least, mut stale) = (now.net.clone(), test_error(&now.net), 0);
        let mut damping = 0.01 * train.len() as f64;
        for _ in 0..most_steps {
            let Some(next) = now.step(train, &mut damping) else { break };
            now = next;
            let error = test_error(&now.net);
            stale = if error < 0.998 * least { 0 } else { stale + 1 };
            if error < least {
                (best, least) = (now.net.clone(), error);
            }
            if stale == PATIENCE {
                break;
            }
        }
        best
    }

    pub fn network(&self, scaling: &Scaling, features: &[usize]) -> Network {
        let neuron = |at: usize| Neuron {
            centre: self.shapes.column(at).iter().take(features.len()).map(|&value| value as f32).collect(),
            spread: self.shapes[(features.len(), at)].exp() as f32,
            weight: self.weights[at] as f32,
        };
        Network {
            means: features.iter().map(|&feature| scaling.means[feature]).collect(),
            deviations: features.iter().map(|&feature| scaling.deviations[feature]).collect(),
            bias: self.weights[self.neurons()] as f32,
            neurons: (0..self.neurons()).map(neuron).collect(),
        }
    }

    /// Each neuron's answer to each example, then a column of ones.
    fn answers(&self, set: &Set) -> DMatrix<f64> {
        let (rows, inputs) = set.inputs.shape();
        let mut answers = DMatrix::<f64>::zeros(rows, self.neurons() + 1);
        for (answers, shape) in
            answers.as_mut_slice().chunks_mut(rows).zip(self.shapes.as_slice().chunks(inputs + 1))
        {
            for (values, centre) in set.inputs.as_slice().chunks(rows).zip(shape) {
                answers.iter_mut().zip(values).for_each(|(sum, value)| *sum += (value - centre).powi(2));
            }
            let scale = -0.5 * (-2.0 * shape[inputs]).exp();
            answers.iter_mut().for_each(|answer| *answer = (*answer * scale).max(-60.0).exp());
        }
        answers.fill_column(self.neurons(), 1.0);
        answers
    }

    fn fit_weights(mut self, set: &Set) -> Option<Fitted> {
        let answers = self.answers(set);
        let (mut normal, pull) = normal_equations(&answers, &set.wanted);
        normal.set_diagonal(&normal.diagonal().add_scalar(RIDGE * set.len() as f64));
        self.weights = normal.cholesky()?.solve(&pull);
        Some(Fitted { residuals: &set.wanted - &answers * &self.weights, answers, net: self })
    }
}

fn normal_equations(design: &DMatrix<f64>, wanted: &DVector<f64>) -> (DMatrix<f64>, DVector<f64>) {
    // An explicit transpose takes the fast matrix product.
    (design.transpose() * design, design.tr_mul(wanted))
}

impl Fitted {
    fn cost(&self) -> f64 {
        self.residuals.norm_squared() + RIDGE * self.residuals.len() as f64 * self.net.weights.norm_squared()
    }

    /// The output's slope in each centre and log spread, then in each weight.
    fn jacobian(&self, set: &Set) -> DMatrix<f64> {
        let (rows, inputs) = set.inputs.shape();
        let mut slopes = Vec::<f64>::with_capacity(rows * (self.net.shapes.len() + self.net.weights.len()));
        let neurons = self.net.shapes.as_slice().chunks(inputs + 1).zip(self.net.weights.iter());
        for ((shape, weight), answers) in neurons.zip(self.answers.as_slice().chunks(rows)) {
            let scale = weight * (-2.0 * shape[inputs]).exp();
            for (values, centre) in set.inputs.as_slice().chunks(rows).zip(shape) {
                slopes.extend(
                    values.iter().zip(answers).map(|(value, answer)| scale * answer * (value - centre)),
                );
            }
            slopes.extend(answers.iter().map(|answer| -2.0 * weight * answer * answer.ln()));
        }
        slopes.extend_from_slice(self.answers.as_slice());
        DMatrix::from_vec(rows, slopes.len() / rows, slopes)
    }

    /// Leaving the weights undamped projects them out of the step, as Kaufman's Jacobian does.
    fn step(&self, set: &Set, damping: &mut f64) -> Option<Self> {
        let (normal, mut pull) = normal_equations(&self.jacobian(set), &self.residuals);
        let (searched, ridge) = (self.net.shapes.len(), RIDGE * set.len() as f64);
        pull.rows_mut(searched, self.net.weights.len()).axpy(-ridge, &self.net.weights, 1.0);
        for _ in 0..6 {
            let mut damped = normal.clone();
            (0..damped.nrows())
                .for_each(|at| damped[(at, at)] += if at < searched { *damping } else { ridge });
            let tried = damped.cholesky().and_then(|factor| {
                let mut net = self.net.clone();
                net.shapes
                    .iter_mut()
                    .zip(factor.solve(&pull).iter())
                    .for_each(|(shape, step)| *shape += step);
                net.fit_weights(set)
            });
            if let Some(better) = tried.filter(|tried| tried.cost() < self.cost()) {
                *damping /= 3.0;
                return Some(better);
            }
            *damping *= 5.0;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn training_finds_two_islands() {
        let random = &mut ChaCha8Rng::seed_from_u64(3);
        let mut islands = || {
            let inputs = DMatrix::from_fn(600, 2, |_, _| random.random_range(-2.0..2.0));
            let near = |row: usize, at: f64| f64::hypot(inputs[(row, 0)] - at, inputs[(row, 1)] - at) < 0.8;
            let wanted =
                DVector::from_fn(600, |row, _| if near(row, -1.0) || near(row, 1.0) { 1.0 } else { -1.0 });
            Set { inputs, wanted }
        };
        let (train, test, unseen) = (islands(), islands(), islands());
        let net = Net::start(&train, 4, random).train(&train, &test, 40);
        let wrong =
            net.outputs(&unseen).component_mul(&unseen.wanted).iter().filter(|&&value| value < 0.0).count();
        assert!(wrong < 30, "{wrong} of 600 wrong");
    }
}
