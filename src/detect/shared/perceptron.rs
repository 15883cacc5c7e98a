//! A perceptron with one hidden layer, as `tools/network` fits it.

use serde::Deserialize;

use crate::numeric::{add_scaled, dot};

const HIDDEN: usize = 32;
type Hidden = [f32; HIDDEN];

#[derive(Clone, Deserialize)]
struct Input {
    name: String,
    /// The value's place among the caller's.
    #[serde(skip)]
    slot: usize,
    /// The range seen in training. A value beyond it is taken as its end, so nothing is extrapolated.
    least: f32,
    most: f32,
    /// The median over true objects.
    typical: f32,
    weights: Hidden,
    if_missing: Hidden,
}

#[derive(Clone, Deserialize)]
struct Output {
    weights: Hidden,
    bias: f32,
}

#[derive(Clone, Deserialize)]
pub struct Perceptron {
    inputs: Vec<Input>,
    biases: Hidden,
    outputs: Vec<Output>,
}

impl Perceptron {
    /// Readies a model that was read from a file. `names` are those of the values that it will be given.
    pub fn bound_to(mut self, names: &[&str], outputs: usize) -> Result<Self, String> {
        let is_tame = |values: &[f32]| values.iter().all(|value| value.abs() < 1e12);
        for input in &mut self.inputs {
            let Input { name, least, most, typical, weights, if_missing, .. } = &*input;
            if !(least <= most
                && is_tame(&[*least, *most, *typical])
                && is_tame(weights)
                && is_tame(if_missing))
            {
                return Err(format!("has impossible values for `{name}`"));
            }
            let slot = names.iter().position(|known| known == name);
            input.slot = slot.ok_or_else(|| format!("uses `{name}`, which this version does not measure"))?;
        }
        let has_outputs = self.outputs.len() == outputs
            && self.outputs.iter().all(|output| is_tame(&output.weights) && is_tame(&[output.bias]));
        if has_outputs && is_tame(&self.biases) { Ok(self) } else { Err("has impossible outputs".to_owned()) }
    }

    pub fn evaluate<const OUTPUTS: usize>(&self, values: &[f32]) -> [f32; OUTPUTS] {
        let mut hidden = self.biases;
        for input in &self.inputs {
            match values[input.slot] {
                value if value.is_nan() => add_scaled(&mut hidden, 1.0, &input.if_missing),
                value => add_scaled(&mut hidden, value.clamp(input.least, input.most), &input.weights),
            }
        }
        let hidden = hidden.map(|sum| sum.max(0.0));
        std::array::from_fn(|output| self.outputs[output].bias + dot(&hidden, &self.outputs[output].weights))
    }

    /// The values of a typical true object.
    #[cfg(test)]
    pub fn typical<const N: usize>(&self) -> [f32; N] {
        std::array::from_fn(|slot| {
            self.inputs.iter().find(|input| input.slot == slot).map_or(f32::NAN, |it| it.typical)
        })
    }

    /// The slot of the value that, if it were a true object's, would raise the first output most.
    pub fn most_against<const N: usize>(&self, values: [f32; N]) -> usize {
        let raised = |input: &Input| {
            let mut changed = values;
            changed[input.slot] = input.typical;
            (self.evaluate::<1>(&changed)[0], input.slot)
        };
        let measured = self.inputs.iter().filter(|input| !values[input.slot].is_nan());
        measured.map(raised).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1)
    }
}
