//! One layer of the network over a whole picture, and its gradients.
//!
//! A convolution is a sum over its taps. Each tap is a matrix that joins pairs of an input pixel and an output pixel,
//! so the same list of pairs serves the forward pass and both gradients.

use crate::detect::propose::input::CHANNELS;
use crate::detect::propose::kernel::{Kernel, LANES, Work, run_fastest};
use crate::detect::propose::layer::{Activation, WIDTH};
use crate::detect::propose::network::Spec;

/// Pixels whose sums are kept in registers together.
const TILE: usize = 6;

/// By column, row and channel.
#[derive(Clone, Default)]
pub struct Cells {
    pub columns: usize,
    pub rows: usize,
    pub values: Vec<f32>,
}

impl Cells {
    pub fn zeros_like(&self) -> Self {
        Self { values: vec![0.0; self.values.len()], ..*self }
    }
}

/// For each tap, in the order of the weights: each input pixel that it reads, with the output pixel that it adds to.
fn taps(spec: &Spec, input: &Cells) -> impl Iterator<Item = Vec<[usize; 2]>> {
    let (shape, columns, rows) = (spec.shape, input.columns, input.rows);
    (0..shape.size * shape.size).map(move |tap| {
        let (column_tap, row_tap, mut pairs) = (tap / shape.size, tap % shape.size, Vec::new());
        for column in 0..columns / shape.stride {
            let behind = (shape.size - 1 - column_tap) * shape.column_dilation;
            let read = (column * shape.stride + shape.ahead).wrapping_sub(behind);
            for row in (0..rows / shape.stride).filter(|_| read < columns) {
                let own =
                    (row * shape.stride + row_tap * shape.row_dilation).wrapping_sub(shape.row_dilation);
                if own < rows {
                    pairs.push([read * rows + own, column * (rows / shape.stride) + row]);
                }
            }
        }
        pairs
    })
}

/// `parameters` are the layer's weights and then its biases.
pub fn forward(spec: &Spec, parameters: &[f32], input: &Cells) -> Cells {
    let (weights, biases) = parameters.split_at(spec.weights());
    let (columns, rows) = (input.columns / spec.shape.stride, input.rows / spec.shape.stride);
    let mut values = biases.repeat(columns * rows);
    for (pairs, matrix) in taps(spec, input).zip(weights.chunks(spec.inputs * spec.outputs)) {
        run_fastest(Product {
            pairs: &pairs,
            from: &input.values,
            width: spec.inputs,
            matrix,
            to: &mut values,
        });
    }
    if spec.shape.activation == Activation::ResidualRelu {
        crate::numeric::add_scaled(&mut values, 1.0, &input.values);
    }
    if spec.shape.activation != Activation::Linear {
        values.iter_mut().for_each(|value| *value = value.max(0.0));
    }
    Cells { columns, rows, values }
}

/// From the gradient of the layer's output, adds to those of its parameters and, if it is wanted, of its input.
pub fn backward(
    (spec, parameters): (&Spec, &[f32]),
    (input, output): (&Cells, &Cells),
    mut of_output: Vec<f32>,
    of_parameters: &mut [f32],
    mut of_input: Option<&mut [f32]>,
) {
    if spec.shape.activation != Activation::Linear {
        let pairs = of_output.iter_mut().zip(&output.values);
        pairs.for_each(|(slope, &value)| *slope = if value > 0.0 { *slope } else { 0.0 });
    }
    if let (Activation::ResidualRelu, Some(of_input)) = (spec.shape.activation, &mut of_input) {
        crate::numeric::add_scaled(of_input, 1.0, &of_output);
    }
    let (of_weights, of_biases) = of_parameters.split_at_mut(spec.weights());
    of_output.chunks(spec.outputs).for_each(|pixel| crate::numeric::add_scaled(of_biases, 1.0, pixel));
    let Spec { inputs, outputs, .. } = *spec;
    let matrices = parameters.chunks(inputs * outputs).zip(of_weights.chunks_mut(inputs * outputs));
    for (mut pairs, (matrix, sums)) in taps(spec, input).zip(matrices) {
        run_fastest(OuterProducts {
            pairs: &pairs,
            left: &input.values,
            width: inputs,
            right: &of_output,
            sums,
        });
        if let Some(to) = &mut of_input {
            let transposed: Vec<_> =
                (0..inputs * outputs).map(|at| matrix[at % inputs * outputs + at / inputs]).collect();
            pairs.iter_mut().for_each(|pair| pair.reverse());
            run_fastest(Product { pairs: &pairs, from: &of_output, width: outputs, matrix: &transposed, to });
        }
    }
}

/// Adds each pair's pixel of `from`, times the matrix, to its pixel of `to`.
struct Product<'a> {
    pairs: &'a [[usize; 2]],
    from: &'a [f32],
    /// The channels of `from`.
    width: usize,
    matrix: &'a [f32],
    to: &'a mut [f32],
}

impl Work for Product<'_> {
    #[inline(always)]
    fn run(self, kernel: impl Kernel) {
        match self.width {
            CHANNELS => self.run_for::<CHANNELS>(kernel),
            LANES => self.run_for::<LANES>(kernel),
            _ => self.run_for::<WIDTH>(kernel),
        }
    }
}

impl Product<'_> {
    #[inline(always)]
    fn run_for<const INPUTS: usize>(self, kernel: impl Kernel) {
        let (from, matrix) = (self.from.as_chunks::<INPUTS>().0, self.matrix.as_chunks::<LANES>().0);
        let (to, groups) = (self.to.as_chunks_mut::<LANES>().0, matrix.len() / INPUTS);
        for tile in self.pairs.chunks(TILE) {
            // A short tile repeats its last pair, which stores the same sum twice.
            let (mut pixels, mut slots) = ([&from[0]; TILE], [0; TILE]);
            for at in 0..TILE {
                let [read, written] = tile[at.min(tile.len() - 1)];
                (pixels[at], slots[at]) = (&from[read], written * groups);
            }
            for group in 0..groups {
                let mut sums = [kernel.load(&[0.0; LANES]); TILE];
                for at in 0..TILE {
                    sums[at] = kernel.load(&to[slots[at] + group]);
                }
                for channel in 0..INPUTS {
                    let weights = kernel.load(&matrix[channel * groups + group]);
                    for at in 0..TILE {
                        sums[at] = kernel.multiply_add(weights, pixels[at][channel], sums[at]);
                    }
                }
                for at in 0..TILE {
                    to[slots[at] + group] = kernel.store(sums[at]);
                }
            }
        }
    }
}

/// Adds to `sums` the outer product of each pair's pixel of `left` with its pixel of `right`.
struct OuterProducts<'a> {
    pairs: &'a [[usize; 2]],
    left: &'a [f32],
    /// The channels of `left`.
    width: usize,
    right: &'a [f32],
    sums: &'a mut [f32],
}

impl Work for OuterProducts<'_> {
    #[inline(always)]
    fn run(self, kernel: impl Kernel) {
        if self.width == CHANNELS { self.run_for::<5>(kernel) } else { self.run_for::<8>(kernel) }
    }
}

impl OuterProducts<'_> {
    /// Takes `BLOCK` channels of `left` at a time.
    #[inline(always)]
    fn run_for<const BLOCK: usize>(self, kernel: impl Kernel) {
        let (left, right) = (self.left.as_chunks::<BLOCK>().0, self.right.as_chunks::<LANES>().0);
        let (out, blocks) = (self.sums.as_chunks_mut::<LANES>().0, self.width / BLOCK);
        let groups = out.len() / self.width;
        for (block, group) in (0..blocks * groups).map(|at| (at / groups, at % groups)) {
            let mut sums = [kernel.load(&[0.0; LANES]); BLOCK];
            for at in 0..BLOCK {
                sums[at] = kernel.load(&out[(block * BLOCK + at) * groups + group]);
            }
            for &[read, written] in self.pairs {
                let (values, slopes) =
                    (&left[read * blocks + block], kernel.load(&right[written * groups + group]));
                for at in 0..BLOCK {
                    sums[at] = kernel.multiply_add(slopes, values[at], sums[at]);
                }
            }
            for at in 0..BLOCK {
                out[(block * BLOCK + at) * groups + group] = kernel.store(sums[at]);
            }
        }
    }
}
