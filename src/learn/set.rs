//! Examples as a matrix, ready for fitting.

use nalgebra::{DMatrix, DVector};

use super::example::Example;

/// Gives each feature mean 0 and deviation 1.
pub struct Scaling {
    pub means: Vec<f32>,
    pub deviations: Vec<f32>,
}

/// A row for each example, and a column for each feature.
pub struct Set {
    pub inputs: DMatrix<f64>,
    /// 1 for a target and -1 for clutter.
    pub wanted: DVector<f64>,
}

impl Scaling {
    pub fn of(examples: &[&Example]) -> Self {
        let features = examples.first().map_or(0, |example| example.features.len());
        let moments = |feature: usize| {
            let values = examples.iter().map(|example| f64::from(example.features[feature]));
            let values = DVector::from_iterator(examples.len(), values);
            (values.mean() as f32, values.variance().sqrt().max(1e-6) as f32)
        };
        let (means, deviations) = (0..features).map(moments).unzip();
        Self { means, deviations }
    }

    pub fn set(&self, examples: &[&Example]) -> Set {
        let scaled = |row: usize, feature: usize| {
            f64::from((examples[row].features[feature] - self.means[feature]) / self.deviations[feature])
        };
        Set {
            inputs: DMatrix::from_fn(examples.len(), self.means.len(), scaled),
            wanted: DVector::from_fn(
                examples.len(),
                |row, _| if examples[row].is_target() { 1.0 } else { -1.0 },
            ),
        }
    }
}

impl Set {
    pub fn with_features(&self, features: &[usize]) -> Self {
        Self { inputs: self.inputs.select_columns(features), wanted: self.wanted.clone() }
    }

    pub fn len(&self) -> usize {
        self.wanted.len()
    }
}
