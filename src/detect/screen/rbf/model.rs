//! The model file that `train` writes: JSON, with a format version.

use serde::{Deserialize, Serialize};

pub const FORMAT: &str = "downtrack prescreener";
/// Rises when the features change their meaning.
pub const VERSION: u32 = 1;
const MOST_NEURONS: usize = 256;
const REMEDY: &str = "make one with `downtrack learn` or `downtrack train`";
/// The log-odds of the score are this many times the network's sum.
const STEEPNESS: f32 = 3.0;

#[derive(Clone, Serialize, Deserialize)]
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
        let head = serde_json::from_str::<Head>(text).ok().filter(|head| head.format == FORMAT);
        let version = head.ok_or_else(|| format!("this is not a whole model; {REMEDY}"))?.version;
        if version != VERSION {
            return Err(format!(
                "the model has version {version}, and this program reads {VERSION}; {REMEDY}"
            ));
        }
        let model: Self = serde_json::from_str(text)
            .map_err(|error| format!("the model is damaged ({error}); {REMEDY}"))?;
        model.checked()
    }

    pub fn checked(self) -> Result<Self, String> {
        if !(self.network.is_sound(self.inputs.len()) && (0.0..=1.0).contains(&self.threshold)) {
            return Err(format!("the model's sizes or values are impossible; {REMEDY}"));
        }
        Ok(self)
    }
}

impl Network {
    /// Each neuron's, from 0 to 1.
    pub fn answers(&self, inputs: &[f32]) -> impl Iterator<Item = f64> {
        self.neurons.iter().map(|neuron| {
            let scaled = inputs.iter().zip(&self.means).zip(&self.deviations);
            let distance: f32 = (scaled.zip(&neuron.centre))
                .map(|(((input, mean), deviation), centre)| ((input - mean) / deviation - centre).powi(2))
                .sum();
            f64::from(-distance / (2.0 * neuron.spread * neuron.spread)).exp()
        })
    }

    /// From 0 to 1. The network is fitted to -1 and 1, so a half is its own boundary.
    pub fn score(&self, inputs: &[f32]) -> f32 {
        let terms = self.neurons.iter().zip(self.answers(inputs));
        let sum = f64::from(self.bias)
            + terms.map(|(neuron, answer)| f64::from(neuron.weight) * answer).sum::<f64>();
        (1.0 / (1.0 + (-f64::from(STEEPNESS) * sum).exp())) as f32
    }

    /// A weight for each answer and then a bias, which give the score's log-odds.
    pub fn last_layer(&self) -> Vec<f32> {
        self.neurons.iter().map(|neuron| neuron.weight).chain([self.bias]).map(|it| STEEPNESS * it).collect()
    }

    pub fn set_last_layer(&mut self, layer: &[f32]) {
        let own = self.neurons.iter_mut().map(|neuron| &mut neuron.weight).chain([&mut self.bias]);
        own.zip(layer).for_each(|(own, value)| *own = value / STEEPNESS);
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
