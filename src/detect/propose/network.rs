//! The proposal network, one column at a time. `tools/network/model.py` is the same network in PyTorch.
//!
//! Two strided layers turn the input into cells of 4 columns by 4 rows (one period), and residual blocks widen
//! what each cell sees. The early head describes a cell once the cart is one air wavelength past it. The late head
//! waits two thirds of a wavelength more, and is right more often.

use std::sync::Arc;

use safetensors::{Dtype, SafeTensors, tensor::TensorView};

use super::input::{CHANNELS, Pixel};
use super::kernel::{LANES, run_fastest};
use super::layer::{Activation, Layer, Ring, Shape, Step, WIDTH, to_steps};

/// A cell's columns, and its rows.
pub const CELL: usize = 4;
/// Silent columns after a line's end that bring out its last cell.
pub const FLUSH_COLUMNS: usize = 52;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Head {
    Early,
    Late,
}

const STRIDED: Shape =
    Shape { size: 4, stride: 2, column_dilation: 1, row_dilation: 1, ahead: 2, activation: Activation::Relu };

const fn block(column_dilation: usize, row_dilation: usize, ahead: usize) -> Shape {
    Shape { size: 3, stride: 1, column_dilation, row_dilation, ahead, activation: Activation::ResidualRelu }
}

const fn head(ahead: usize) -> Shape {
    Shape { activation: Activation::Linear, ..block(1, 1, ahead) }
}

/// Each layer's name, the ring that it reads, and its shape. Ring 0 is the input, and layer k writes ring k + 1.
const LAYOUT: [(&str, usize, Shape); 10] = [
    ("stem", 0, STRIDED),
    ("down", 1, STRIDED),
    ("blocks.0", 2, block(1, 1, 1)),
    ("blocks.1", 3, block(2, 1, 2)),
    ("blocks.2", 4, block(3, 2, 0)),
    ("blocks.3", 5, block(1, 3, 1)),
    ("blocks.4", 6, block(2, 1, 0)),
    ("early", 7, head(0)),
    ("late_block", 7, block(3, 1, 3)),
    ("late", 9, head(1)),
];

/// One layer of `LAYOUT`, with its channels.
#[derive(Clone, Copy)]
pub struct Spec {
    pub name: &'static str,
    pub from: usize,
    pub shape: Shape,
    pub inputs: usize,
    pub outputs: usize,
}

impl Spec {
    /// How many it has. They are by column tap, row tap, input channel and output channel.
    pub fn weights(&self) -> usize {
        self.shape.size * self.shape.size * self.inputs * self.outputs
    }

    /// The name and the dimensions of its weights, and of its biases.
    fn tensors(self) -> [(String, Vec<usize>); 2] {
        let Self { name, shape, inputs, outputs, .. } = self;
        [
            (format!("{name}.weight"), vec![shape.size, shape.size, inputs, outputs]),
            (format!("{name}.bias"), vec![outputs]),
        ]
    }
}

pub fn specs() -> impl Iterator<Item = Spec> {
    LAYOUT.into_iter().map(|(name, from, shape)| {
        let inputs = if from == 0 { CHANNELS } else { WIDTH };
        Spec {
            name,
            from,
            shape,
            inputs,
            outputs: if shape.activation == Activation::Linear { LANES } else { WIDTH },
        }
    })
}

/// The parameters in a safetensors file: each layer's weights, and then its biases.
pub fn read(bytes: &[u8]) -> Result<Vec<f32>, String> {
    let file = SafeTensors::deserialize(bytes).map_err(|error| format!("is damaged ({error})"))?;
    let part = |(name, dimensions): (String, Vec<usize>)| {
        floats(&file, &name)
            .filter(|values| values.len() == dimensions.iter().product::<usize>())
            .filter(|values| values.iter().all(|value| value.abs() < 1e4))
            .ok_or_else(|| format!("has no sound `{name}`"))
    };
    Ok(specs().flat_map(Spec::tensors).map(part).collect::<Result<Vec<_>, _>>()?.concat())
}

/// The inverse of [`read`].
pub fn written(parameters: &[f32]) -> Vec<u8> {
    let bytes: Vec<_> = parameters.iter().flat_map(|value| value.to_le_bytes()).collect();
    let mut rest = &bytes[..];
    let tensors = specs().flat_map(Spec::tensors).filter_map(|(name, dimensions)| {
        let own = rest.split_off(..size_of::<f32>() * dimensions.iter().product::<usize>())?;
        Some((name, TensorView::new(Dtype::F32, dimensions, own).ok()?))
    });
    safetensors::serialize(tensors.collect::<Vec<_>>(), None).unwrap_or_default()
}

/// The layers' weights, in the order of `LAYOUT`. Every channel's network shares them.
#[derive(Clone)]
pub struct Weights(Arc<[Layer]>);

impl Weights {
    /// `parameters` are as [`read`] gives them.
    pub fn new(mut parameters: &[f32]) -> Self {
        let layer = |spec: Spec| {
            let (weights, rest) = parameters.split_at(spec.weights());
            parameters = &rest[spec.outputs..];
            Layer::new(spec.shape, weights, &rest[..spec.outputs])
        };
        Self(specs().map(layer).collect())
    }
}

pub fn floats(file: &SafeTensors, name: &str) -> Option<Vec<f32>> {
    let tensor = file.tensor(name).ok().filter(|tensor| tensor.dtype() == Dtype::F32)?;
    Some(tensor.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect())
}

pub struct Network {
    layers: Arc<[Layer]>,
    rings: Vec<Ring>,
}

impl Network {
    pub fn new(Weights(layers): &Weights, rows: usize) -> Self {
        let mut rows = vec![rows.next_multiple_of(CELL)];
        let mut rings = vec![Ring::new(rows[0], CHANNELS)];
        for (layer, &(_, from, _)) in layers.iter().zip(&LAYOUT) {
            rows.push(rows[from] / layer.stride());
            rings.push(Ring::new(rows[rows.len() - 1], layer.outputs()));
        }
        Self { layers: Arc::clone(layers), rings }
    }

    /// For each cell, which is 16 of the input's pixels.
    #[cfg(feature = "internals")]
    pub fn multiply_adds(&self) -> usize {
        self.layers.iter().map(Layer::multiply_adds).sum::<usize>() + 3 * self.layers[0].multiply_adds()
    }

    pub fn restart(&mut self) {
        self.rings.iter_mut().for_each(Ring::clear);
    }

    /// Takes a column, or silence if `pixels` is empty. Calls `out` with each head that gains a column of cells.
    pub fn push(&mut self, pixels: &[Pixel], mut out: impl FnMut(Head, &Ring)) {
        let (given, silent) = self.rings[0].advance().split_at_mut(pixels.len() * CHANNELS);
        given.iter_mut().zip(pixels.as_flattened()).for_each(|(steps, &value)| *steps = to_steps(value));
        silent.fill(0);
        for (number, (layer, &(name, from, _))) in self.layers.iter().zip(&LAYOUT).enumerate() {
            let (earlier, later) = self.rings.split_at_mut(number + 1);
            if layer.is_due(&earlier[from], &later[0]) {
                run_fastest(Step(layer, &earlier[from], &mut later[0]));
                match name {
                    "early" => out(Head::Early, &later[0]),
                    "late" => out(Head::Late, &later[0]),
                    _ => {}
                }
            }
        }
    }
}
