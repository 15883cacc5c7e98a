//! Fits the last layer of the prescreener or of the verdict: a logistic regression that starts from the parent's.

use nalgebra::{DMatrix, DVector};

const NEWTON_STEPS: usize = 12;

#[derive(Clone)]
pub struct Row {
    /// The outputs of the layer before.
    pub hidden: Vec<f32>,
    /// The probability that it should give.
    pub wanted: f32,
    pub weight: f32,
}

/// `parent` holds a weight for each hidden unit and then the bias, and together they give log-odds. The result
/// minimises the rows' cross-entropy plus `stiffness` / 2 times the squared distance from the parent.
pub fn refit(parent: &[f32], rows: &[&Row], stiffness: f64) -> Vec<f32> {
    let count = parent.len();
    let inputs = DMatrix::from_fn(rows.len(), count, |row, unit| {
        rows[row].hidden.get(unit).map_or(1.0, |&value| f64::from(value))
    });
    let start = DVector::from_iterator(count, parent.iter().map(|&weight| f64::from(weight)));
    let per_row = |value: &dyn Fn(&Row, f64) -> f64, weights: &DVector<f64>| {
        let log_odds = &inputs * weights;
        DVector::from_fn(rows.len(), |row, _| f64::from(rows[row].weight) * value(rows[row], log_odds[row]))
    };
    let chance = |log_odds: f64| 1.0 / (1.0 + (-log_odds).exp());
    let loss = |weights: &DVector<f64>| {
        let entropy = |row: &Row, x: f64| x.max(0.0) + (-x.abs()).exp().ln_1p() - f64::from(row.wanted) * x;
        per_row(&entropy, weights).sum() + stiffness / 2.0 * (weights - &start).norm_squared()
    };
    let mut weights = start.clone();
    for _ in 0..NEWTON_STEPS {
        let errors = per_row(&|row, x| chance(x) - f64::from(row.wanted), &weights);
        let curvatures = per_row(&|_, x| chance(x) * chance(-x), &weights);
        let mut scaled = inputs.transpose();
        scaled.column_iter_mut().zip(&curvatures).for_each(|(mut row, &curvature)| row *= curvature);
        let hessian = scaled * &inputs + DMatrix::identity(count, count) * stiffness;
        let Some(factors) = hessian.cholesky() else { break };
        let (step, before) =
            (factors.solve(&(inputs.tr_mul(&errors) + (&weights - &start) * stiffness)), loss(&weights));
        let mut trials = (0..8).map(|halvings| &weights - &step * 0.5_f64.powi(halvings));
        let Some(better) = trials.find(|trial| loss(trial) < before - 1e-4) else { break };
        weights = better;
    }
    weights.iter().map(|&weight| weight as f32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::propose::peaks::logistic;

    #[test]
    fn it_finds_the_weights_behind_the_rows_unless_it_is_held_to_the_parent() {
        let row = |step: i32| {
            let hidden = vec![step as f32 / 10.0, (step % 3) as f32];
            Row { wanted: logistic(2.0 * hidden[0] - hidden[1] + 0.5), hidden, weight: 1.0 }
        };
        let rows: Vec<_> = (-20..20).map(row).collect();
        for (stiffness, wanted) in [(1e-6, [2.0, -1.0, 0.5]), (1e6, [-3.0, 0.0, 1.0])] {
            let fitted = refit(&[-3.0, 0.0, 1.0], &rows.iter().collect::<Vec<_>>(), stiffness);
            assert!(fitted.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 0.02), "{fitted:?}");
        }
    }
}
