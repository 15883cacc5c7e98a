//! The proposal network over a whole picture, with the gradient of its parameters.

use std::ops::Range;

use super::convolution::{self, Cells};
use crate::detect::propose::kernel::LANES;
use crate::detect::propose::layer::Activation;
use crate::detect::propose::network::{CELL, Spec, specs};

/// The heat map has a row for every so many of the picture's.
pub const ROWS_A_HEAT_ROW: usize = 2;
/// The first outputs of a head's cell are heat. The rest describe the object.
pub const HEAT_OUTPUTS: usize = CELL * CELL / ROWS_A_HEAT_ROW;

/// Each layer, with the place of its parameters among all.
fn layers() -> Vec<(Spec, Range<usize>)> {
    let mut end = 0;
    let place = |spec: Spec| {
        let start = end;
        end += spec.weights() + spec.outputs;
        (spec, start..end)
    };
    specs().map(place).collect()
}

/// The place of the first parameter of this layer.
pub fn first_parameter(layer: usize) -> usize {
    layers()[layer].1.start
}

/// Which of a head's values is the heat at a column and a row of the heat map.
pub fn heat_slot(head: &Cells, column: usize, row: usize) -> usize {
    let heat_rows = CELL / ROWS_A_HEAT_ROW;
    (column / CELL * head.rows + row / heat_rows) * LANES + row % heat_rows * CELL + column % CELL
}

/// The input, and what each layer made of it.
pub struct Activations(Vec<Cells>);

impl Activations {
    /// The input's columns and rows are multiples of a cell's.
    pub fn of(parameters: &[f32], input: Cells) -> Self {
        let mut all = vec![input];
        for (spec, own) in layers() {
            all.push(convolution::forward(&spec, &parameters[own], &all[spec.from]));
        }
        Self(all)
    }

    fn head_slots() -> impl Iterator<Item = usize> {
        (1..)
            .zip(specs())
            .filter(|(_, spec)| spec.shape.activation == Activation::Linear)
            .map(|(slot, _)| slot)
    }

    /// The early one, and then the late one.
    pub fn heads(&self) -> Vec<&Cells> {
        Self::head_slots().map(|slot| &self.0[slot]).collect()
    }

    /// From the gradients of the heads' outputs. It is 0 for the layers before `first_layer`.
    pub fn gradient(&self, parameters: &[f32], of_heads: Vec<Vec<f32>>, first_layer: usize) -> Vec<f32> {
        let mut slopes: Vec<_> = self.0.iter().map(|cells| cells.zeros_like().values).collect();
        Self::head_slots().zip(of_heads).for_each(|(slot, of_head)| slopes[slot] = of_head);
        let mut gradient = vec![0.0; parameters.len()];
        for (layer, (spec, own)) in layers().into_iter().enumerate().skip(first_layer).rev() {
            let of_output = std::mem::take(&mut slopes[layer + 1]);
            let of_input = (spec.from > first_layer).then(|| &mut slopes[spec.from][..]);
            let ends = (&self.0[spec.from], &self.0[layer + 1]);
            convolution::backward(
                (&spec, &parameters[own.clone()]),
                ends,
                of_output,
                &mut gradient[own],
                of_input,
            );
        }
        gradient
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::detect::models::Bundle;
    use crate::detect::propose::input::CHANNELS;
    use crate::detect::propose::kernel::IS_PORTABLE;
    use crate::detect::propose::layer::from_steps;
    use crate::detect::propose::network::{Network, Weights, floats};

    fn noise(count: usize, seed: u64) -> Vec<f32> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
    }

    fn picture(columns: usize, rows: usize) -> Cells {
        Cells { columns, rows, values: noise(columns * rows * CHANNELS, 1) }
    }

    /// An input and PyTorch's outputs for it, which `tools/network/train.py` writes with the weights.
    const SAMPLE: &[u8] = include_bytes!("../../../tests/fixtures/proposer-sample.safetensors");

    /// The input, and the early and the late head's outputs.
    fn pytorch_s() -> (Cells, [Vec<f32>; 2]) {
        let file = safetensors::SafeTensors::deserialize(SAMPLE).unwrap();
        let (values, rows) = (floats(&file, "input").unwrap(), file.tensor("input").unwrap().shape()[1]);
        let input = Cells { columns: values.len() / rows / CHANNELS, rows, values };
        (input, ["early", "late"].map(|name| floats(&file, name).unwrap()))
    }

    fn worst(a: &[f32], b: &[f32]) -> f32 {
        assert!(2 * a.len() > b.len());
        a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
    }

    #[test]
    fn it_gives_pytorch_s_outputs() {
        let (parameters, (input, expected)) = (Bundle::shipped().parameters().unwrap(), pytorch_s());
        for (head, expected) in Activations::of(&parameters, input).heads().iter().zip(&expected) {
            assert!(worst(&head.values, expected) < 1e-3, "off by {}", worst(&head.values, expected));
        }
    }

    #[test]
    fn the_detector_s_whole_numbers_give_them_but_for_rounding_and_alike_on_each_kernel() {
        let (parameters, (input, expected)) = (Bundle::shipped().parameters().unwrap(), pytorch_s());
        let mut network = Network::new(&Weights::new(&parameters), input.rows);
        let [fastest, portable] = [false, true].map(|is_portable| {
            IS_PORTABLE.set(is_portable);
            let mut said = [Vec::new(), Vec::new()];
            for pixels in input.values.as_chunks().0.chunks(input.rows) {
                network.push(pixels, |head, ring| {
                    said[head as usize].extend(ring.column(ring.end - 1).iter().copied().map(from_steps))
                });
            }
            network.restart();
            said
        });
        assert!(fastest == portable);
        for (said, expected) in fastest.iter().zip(&expected) {
            // So much in the log-odds moves a heat by 0.01 at most.
            assert!(worst(said, expected) < 0.04, "off by {}", worst(said, expected));
        }
    }

    #[test]
    fn each_layer_s_gradient_agrees_with_finite_differences() {
        let (parameters, input) = (Bundle::shipped().parameters().unwrap(), picture(48, 24));
        let activations = Activations::of(&parameters, input.clone());
        let of_heads: Vec<_> =
            (2..).zip(activations.heads()).map(|(seed, head)| noise(head.values.len(), seed)).collect();
        let loss = |parameters: &[f32]| {
            let activations = Activations::of(parameters, input.clone());
            let outputs = activations.heads().into_iter().flat_map(|head| &head.values);
            outputs.zip(of_heads.concat()).map(|(&value, slope)| f64::from(value * slope)).sum::<f64>()
        };
        let gradient = activations.gradient(&parameters, of_heads.clone(), 0);
        let parts = layers().into_iter().flat_map(|(spec, own)| {
            let biases = own.start + spec.weights();
            [(spec.name, own.start..biases), (spec.name, biases..own.end)]
        });
        for (name, part) in parts {
            // The steepest of each quarter, as rounding would swamp a small slope.
            for quarter in part.clone().collect::<Vec<_>>().chunks(part.len() / 4) {
                let at = *quarter
                    .iter()
                    .max_by(|&&a, &&b| gradient[a].abs().total_cmp(&gradient[b].abs()))
                    .unwrap();
                let [less, more] = [-2e-4, 2e-4].map(|step| {
                    let mut changed = parameters.clone();
                    changed[at] += step;
                    loss(&changed)
                });
                let (measured, slope) = ((more - less) / 4e-4, f64::from(gradient[at]));
                assert!(
                    (measured / slope - 1.0).abs() < 0.05,
                    "{name}: {slope}, but {measured} by differences"
                );
            }
        }
        let (later, first) = (activations.gradient(&parameters, of_heads, 6), first_parameter(6));
        assert!(later[first..] == gradient[first..] && later[..first].iter().all(|&slope| slope == 0.0));
    }
}
