//! A perceptron with one hidden layer, as `tools/network` fits it.

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

use crate::numeric::{add_scaled, dot};

/// The hidden layer is summed on the stack.
const MOST_HIDDEN: usize = 128;
type Hidden = Vec<f32>;
type Sums = ArrayVec<f32, MOST_HIDDEN>;

#[derive(Clone, Serialize, Deserialize)]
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

impl Input {
    fn add(&self, value: f32, sign: f32, sums: &mut [f32]) {
        match value.is_nan() {
            true => add_scaled(sums, sign, &self.if_missing),
            false => add_scaled(sums, sign * value.clamp(self.least, self.most), &self.weights),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Output {
    weights: Hidden,
    bias: f32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Perceptron {
    inputs: Vec<Input>,
    biases: Hidden,
    outputs: Vec<Output>,
}

impl Perceptron {
    /// Readies a model that was read from a file. `names` are those of the values that it will be given.
    pub fn bound_to(mut self, names: &[&str], outputs: usize) -> Result<Self, String> {
        let is_tame = |values: &[f32]| values.iter().all(|value| value.abs() < 1e12);
        let width = self.biases.len();
        let fits = |values: &[f32]| values.len() == width && width <= MOST_HIDDEN && is_tame(values);
        for input in &mut self.inputs {
            let Input { name, least, most, typical, weights, if_missing, .. } = &*input;
            if !(least <= most && is_tame(&[*least, *most, *typical]) && fits(weights) && fits(if_missing)) {
                return Err(format!("has impossible values for `{name}`"));
            }
            let slot = names.iter().position(|known| known == name);
            input.slot = slot.ok_or_else(|| format!("uses `{name}`, which this version does not measure"))?;
        }
        let has_outputs = self.outputs.len() == outputs
            && self.outputs.iter().all(|output| fits(&output.weights) && is_tame(&[output.bias]));
        if has_outputs && fits(&self.biases) { Ok(self) } else { Err("has impossible outputs".to_owned()) }
    }

    /// The hidden units' inputs.
    fn sums(&self, values: &[f32]) -> Sums {
        let mut sums: Sums = self.biases.iter().copied().collect();
        self.inputs.iter().for_each(|input| input.add(values[input.slot], 1.0, &mut sums));
        sums
    }

    fn finish<const OUTPUTS: usize>(&self, mut sums: Sums) -> [f32; OUTPUTS] {
        sums.iter_mut().for_each(|sum| *sum = sum.max(0.0));
        std::array::from_fn(|output| self.outputs[output].bias + dot(&sums, &self.outputs[output].weights))
    }

    pub fn evaluate<const OUTPUTS: usize>(&self, values: &[f32]) -> [f32; OUTPUTS] {
        self.finish(self.sums(values))
    }

    /// The hidden units' outputs.
    pub fn hidden(&self, values: &[f32]) -> Vec<f32> {
        self.sums(values).iter().map(|sum| sum.max(0.0)).collect()
    }

    /// The first output's weight for each hidden unit, and then its bias.
    pub fn last_layer(&self) -> Vec<f32> {
        self.outputs.iter().take(1).flat_map(|it| it.weights.iter().copied().chain([it.bias])).collect()
    }

    pub fn set_last_layer(&mut self, layer: &[f32]) {
        if let Some((output, (&bias, weights))) = self.outputs.first_mut().zip(layer.split_last()) {
            *output = Output { weights: weights.to_vec(), bias };
        }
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
        let sums = self.sums(&values);
        let raised = |input: &Input| {
            let mut changed = sums.clone();
            input.add(values[input.slot], -1.0, &mut changed);
            input.add(input.typical, 1.0, &mut changed);
            (self.finish::<1>(changed)[0], input.slot)
        };
        let measured = self.inputs.iter().filter(|input| !values[input.slot].is_nan());
        measured.map(raised).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1)
    }
}
