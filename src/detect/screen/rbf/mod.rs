//! Harkat's prescreener: a small radial-basis-function network that says how much a window looks like a hyperbola.

pub mod features;
pub mod model;

use features::{CUMULANTS, LAGS, Patch, Projector};
use model::{Model, Network};

/// Computes only the features that its model uses, and allocates nothing.
#[derive(Clone)]
pub struct Prescreener {
    network: Network,
    threshold: f32,
    /// Each input's place in the pool, and among the network's inputs; in order of angle.
    wanted: Vec<(usize, usize)>,
    inputs: Vec<f32>,
    projector: Projector,
}

impl Prescreener {
    /// `extra_names` name the caller's own features.
    pub fn new(model: Model, extra_names: &[&str]) -> Result<Self, String> {
        let Model { inputs, network, threshold, .. } = model;
        let pool = features::names(extra_names);
        let find = |(input, name): (usize, &String)| match pool.iter().position(|known| known == name) {
            Some(feature) => Ok((feature, input)),
            None => {
                Err(format!("the model uses `{name}`, which this version does not measure; train it again"))
            }
        };
        let mut wanted = inputs.iter().enumerate().map(find).collect::<Result<Vec<_>, _>>()?;
        wanted.sort_unstable();
        Ok(Self {
            network,
            threshold,
            wanted,
            inputs: vec![0.0; inputs.len()],
            projector: Projector::default(),
        })
    }

    /// From 0 to 1. `extras` are in the order of their names.
    pub fn score(&mut self, patch: &Patch, extras: &[f32]) -> f32 {
        self.measure(patch, extras);
        self.network.score(&self.inputs)
    }

    /// Each neuron's, for training.
    pub fn answers(&mut self, patch: &Patch, extras: &[f32]) -> Vec<f32> {
        self.measure(patch, extras);
        self.network.answers(&self.inputs).map(|answer| answer as f32).collect()
    }

    fn measure(&mut self, patch: &Patch, extras: &[f32]) {
        let mut view = self.projector.view(patch);
        for &(feature, input) in &self.wanted {
            self.inputs[input] = match feature.checked_sub(CUMULANTS) {
                Some(extra) => features::finite(extras[extra]),
                None => view.cumulant(feature / LAGS, feature % LAGS),
            };
        }
    }

    /// Nearly every target has a window that scores this much.
    pub fn threshold(&self) -> f32 {
        self.threshold
    }
}
