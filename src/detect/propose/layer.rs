//! One convolution of the network, computed a column at a time. Nearly all of the network's time is spent here.
//!
//! Values and weights are 16-bit whole numbers. That is twice as fast as floats, and every processor gives the same bits.

use std::array::from_fn;

use super::input::CHANNELS;
use super::kernel::{Kernel, LANES, Pair, Work};
use crate::detect::shared::column::ROUNDER;

/// The channels of each hidden layer.
pub const WIDTH: usize = 32;
/// A value is held in steps of one over this, within ±32. The shipped network's values stay within ±20.
const STEPS_PER_UNIT: f32 = 1024.0;
/// Weights are held to so many binary places, or fewer if the largest needs it. A sum then holds at least ±256.
const WEIGHT_BITS: u32 = 13;
/// Rows that are summed together. With `LANES`, that fills twelve of the processor's sixteen registers.
const TILE_ROWS: usize = 6;
/// Zero rows above a column, as many as any layer reads.
const ROWS_ABOVE: usize = 3;
/// And below it, where a last tile of every second row may reach.
const ROWS_BELOW: usize = 2 * TILE_ROWS;

/// For a value within ±32.
#[inline(always)]
pub fn to_steps(value: f32) -> i16 {
    (value * STEPS_PER_UNIT + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i16
}

pub fn from_steps(steps: i16) -> f32 {
    f32::from(steps) / STEPS_PER_UNIT
}

/// The last few columns of one layer's output, each row by row and channel by channel.
pub struct Ring {
    values: Vec<i16>,
    rows: usize,
    channels: usize,
    /// Columns written so far.
    pub end: i64,
}

impl Ring {
    /// More than any layer reads at once. The slots of the columns before the first are then still zero.
    const COLUMNS: usize = 8;

    pub fn new(rows: usize, channels: usize) -> Self {
        let values = vec![0; Self::COLUMNS * (ROWS_ABOVE + rows + ROWS_BELOW) * channels];
        Self { values, rows, channels, end: 0 }
    }

    pub fn clear(&mut self) {
        self.values.fill(0);
        self.end = 0;
    }

    fn start(&self, column: i64) -> usize {
        (column as usize % Self::COLUMNS) * (ROWS_ABOVE + self.rows + ROWS_BELOW) * self.channels
    }

    pub fn column(&self, column: i64) -> &[i16] {
        &self.values[self.start(column) + ROWS_ABOVE * self.channels..][..self.rows * self.channels]
    }

    /// Adds a column, for the caller to fill.
    pub fn advance(&mut self) -> &mut [i16] {
        let start = self.start(self.end) + ROWS_ABOVE * self.channels;
        self.end += 1;
        &mut self.values[start..][..self.rows * self.channels]
    }
}

/// What follows a layer's sum.
#[derive(Clone, Copy, PartialEq)]
pub enum Activation {
    Linear,
    Relu,
    /// The layer's input is added first.
    ResidualRelu,
}

/// Which inputs a layer reads. Its kernel is `size` columns by `size` rows.
#[derive(Clone, Copy)]
pub struct Shape {
    pub size: usize,
    pub stride: usize,
    pub column_dilation: usize,
    pub row_dilation: usize,
    /// Columns read past the output's own.
    pub ahead: usize,
    pub activation: Activation,
}

pub struct Layer {
    shape: Shape,
    /// For each group of output channels: by column tap, row tap and pair of input channels.
    weights: Vec<[Pair; LANES]>,
    /// With half a step added, so that dropping a sum's `weight_bits` rounds it.
    biases: Vec<[i32; LANES]>,
    weight_bits: u32,
}

/// Computes a layer's next column from its input, and adds it to its output.
pub struct Step<'a>(pub &'a Layer, pub &'a Ring, pub &'a mut Ring);

impl Work for Step<'_> {
    #[inline(always)]
    fn run(self, kernel: impl Kernel) {
        self.0.column(kernel, self.1, self.2);
    }
}

impl Layer {
    /// `weights` are by column tap, row tap, input channel and output channel.
    pub fn new(shape: Shape, weights: &[f32], biases: &[f32]) -> Self {
        let largest = weights.iter().fold(0.0, |most: f32, weight| most.max(weight.abs()));
        let fits = |bits: &u32| largest * (1 << bits) as f32 <= f32::from(i16::MAX);
        let weight_bits = (1..=WEIGHT_BITS).rev().find(fits).unwrap_or(1);
        let (scale, outputs) = ((1 << weight_bits) as f32, biases.len());
        let group = |first: usize| {
            weights.chunks_exact(2 * outputs).map(move |two| {
                from_fn(|lane| from_fn(|input| (two[input * outputs + first + lane] * scale).round() as i16))
            })
        };
        let whole = |bias: f32| ((bias * STEPS_PER_UNIT + 0.5) * scale).round() as i32;
        Self {
            shape,
            weights: (0..outputs).step_by(LANES).flat_map(group).collect(),
            biases: biases.as_chunks::<LANES>().0.iter().map(|group| group.map(whole)).collect(),
            weight_bits,
        }
    }

    pub fn outputs(&self) -> usize {
        self.biases.len() * LANES
    }

    pub fn stride(&self) -> usize {
        self.shape.stride
    }

    /// For each row of the output.
    #[cfg(feature = "internals")]
    pub fn multiply_adds(&self) -> usize {
        self.weights.len() * 2 * LANES
    }

    /// Whether `input` has all that the next column of `output` reads.
    pub fn is_due(&self, input: &Ring, output: &Ring) -> bool {
        input.end > output.end * self.shape.stride as i64 + self.shape.ahead as i64
    }

    #[inline(always)]
    fn column(&self, kernel: impl Kernel, input: &Ring, output: &mut Ring) {
        let (own, rows, outputs) = (output.end * self.shape.stride as i64, output.rows, self.outputs());
        let (out, skip) = (output.advance(), input.column(own));
        let per_group = self.weights.len() / self.biases.len();
        let least = if self.shape.activation == Activation::Linear { i16::MIN.into() } else { 0 };
        for (group, (weights, &bias)) in self.weights.chunks_exact(per_group).zip(&self.biases).enumerate() {
            let mut first = 0;
            while first < rows {
                // Seven or eight rows go as two tiles of four, which waste less than a tile of six and a rest.
                let (left, mut sums) = (rows - first, [bias; TILE_ROWS]);
                let tile_rows = if left <= 4 || left == 7 || left == 8 { 4 } else { TILE_ROWS };
                match (tile_rows, input.channels) {
                    (4, CHANNELS) => {
                        self.tile::<4, { CHANNELS / 2 }>(kernel, input, (own, first), weights, &mut sums)
                    }
                    (4, _) => self.tile::<4, { WIDTH / 2 }>(kernel, input, (own, first), weights, &mut sums),
                    (_, CHANNELS) => self.tile::<TILE_ROWS, { CHANNELS / 2 }>(
                        kernel,
                        input,
                        (own, first),
                        weights,
                        &mut sums,
                    ),
                    _ => {
                        self.tile::<TILE_ROWS, { WIDTH / 2 }>(kernel, input, (own, first), weights, &mut sums)
                    }
                }
                for (row, sums) in (first..rows).zip(&sums[..tile_rows]) {
                    let at = row * outputs + group * LANES;
                    let skip = match self.shape.activation {
                        Activation::ResidualRelu => skip[at..].first_chunk().copied().unwrap_or([0; LANES]),
                        _ => [0; LANES],
                    };
                    let values: [i16; LANES] = from_fn(|lane| {
                        let sum = (sums[lane] >> self.weight_bits).wrapping_add(skip[lane].into());
                        sum.max(least).min(i16::MAX.into()) as i16
                    });
                    out[at..at + LANES].copy_from_slice(&values);
                }
                first += tile_rows;
            }
        }
    }

    /// Adds to the sums of `ROWS` rows from `first_row`, for an input of `PAIRS` pairs of channels.
    #[inline(always)]
    fn tile<const ROWS: usize, const PAIRS: usize>(
        &self,
        kernel: impl Kernel,
        input: &Ring,
        (own, first_row): (i64, usize),
        weights: &[[Pair; LANES]],
        out: &mut [[i32; LANES]; TILE_ROWS],
    ) {
        let Shape { size, stride, column_dilation, row_dilation, ahead, .. } = self.shape;
        let mut sums = [bytemuck::cast(out[0]); ROWS];
        let weights = weights.as_chunks::<PAIRS>().0;
        for column_tap in 0..size {
            let column = own + ahead as i64 - ((size - 1 - column_tap) * column_dilation) as i64;
            let held = input.values[input.start(column)..].as_chunks::<2>().0.as_chunks::<PAIRS>().0;
            for row_tap in 0..size {
                let top = ROWS_ABOVE + first_row * stride + row_tap * row_dilation - row_dilation;
                let mut rows = [&held[top]; ROWS];
                for (number, row) in rows.iter_mut().enumerate() {
                    *row = &held[top + number * stride];
                }
                for (pair, weights) in weights[column_tap * size + row_tap].iter().enumerate() {
                    let weights = bytemuck::cast(*weights);
                    for row in 0..ROWS {
                        sums[row] = kernel.multiply_add_pairs(weights, rows[row][pair], sums[row]);
                    }
                }
            }
        }
        for row in 0..ROWS {
            out[row] = bytemuck::cast(sums[row]);
        }
    }
}
