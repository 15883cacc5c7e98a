//! The model file that `train` writes: JSON, with a format version.

use serde::{Deserialize, Serialize};

pub const FORMAT: &str = "downtrack prescreener";
/// Rises when the features change their meaning.
pub const VERSION: u32 = 1;
const MOST_NEURONS: usize = 256;

#[derive(Serialize, Deserialize)]
pub struct Model {
    pub format: String,
    pub version: u32,
    /// Features by name.
    pub inputs: Vec<String>,
    pub threshold: f32,
    pub network: Network,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Network {
    /// Each input has its mean taken off, and is divided by its deviation.
    pub means: Vec<f32>,
    pub deviations: Vec<f32>,
    pub bias: f32,
    pub neurons: Vec<Neuron>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Neuron {
    pub centre: Vec<f32>,
    pub spread: f32,
    pub weight: f32,
}

impl Model {
    pub fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Head {
            format: String,
            version: u32,
        }
        const REMEDY: &str = "make one with `downtrack train`";
        let head = serde_json::from_str::<Head>(text).ok().filter(|head| head.format == FORMAT);
        let version = head.ok_or_else(|| format!("this is not a whole prescreener model; {REMEDY}"))?.version;
        if version != VERSION {
            return Err(format!(
                "the model has version {version}, and this program reads {VERSION}; {REMEDY}"
            ));
        }
        let model: Self = serde_json::from_str(text)
            .map_err(|error| format!("the model is damaged ({error}); {REMEDY}"))?;
        if !(model.network.is_sound(model.inputs.len()) && (0.0..=1.0).contains(&model.threshold)) {
            return Err(format!("the model's sizes or values are impossible; {REMEDY}"));
        }
        Ok(model)
    }
}

impl Network {
    /// From 0 to 1. The network is fitted to -1 and 1, so a half is its own boundary.
    pub fn score(&self, inputs: &[f32]) -> f32 {
        let answer = |neuron: &Neuron| {
            let scaled = inputs.iter().zip(&self.means).zip(&self.deviations);
            let distance: f32 = (scaled.zip(&neuron.centre))
                .map(|(((input, mean), deviation), centre)| ((input - mean) / deviation - centre).powi(2))
                .sum();
            f64::from(neuron.weight) * f64::from(-distance / (2.0 * neuron.spread * neuron.spread)).exp()
        };
        let sum = f64::from(self.bias) + self.neurons.iter().map(answer).sum::<f64>();
        (1.0 / (1.0 + (-3.0 * sum).exp())) as f32
    }

    fn is_sound(&self, inputs: usize) -> bool {
        let tame = |value: &f32| value.abs() < 1e12;
        let fits = |values: &[f32]| values.len() == inputs && values.iter().all(tame);
        let positive = |value: &f32| (1e-12..1e12).contains(value);
        fits(&self.means)
            && fits(&self.deviations)
            && self.deviations.iter().all(positive)
            && tame(&self.bias)
            && self.neurons.len() <= MOST_NEURONS
            && self.neurons.iter().all(|it| fits(&it.centre) && positive(&it.spread) && tame(&it.weight))
    }
}
