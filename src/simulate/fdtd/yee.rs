//! Yee's staggered grid, with a convolutional perfectly matched layer on all four sides.
//!
//! Both polarisations have one form: a field along the pipes' axes, and two that turn about it, half a
//! cell to its right and half a cell below. They differ only in which are electric.

use multiversion::multiversion;

use super::materials::Material;
use crate::simulate::world::Polarisation;

/// Cells that light crosses in a step. The limit is 1/√2.
pub const COURANT: f64 = 0.7;
/// The absorbing layer's thickness in cells.
pub const BORDER: usize = 12;

pub struct Yee {
    columns: usize,
    rows: usize,
    polarisation: Polarisation,
    axial: Field,
    right: Field,
    below: Field,
    /// For the slopes of: the axial field along x and z, `right` along x, and `below` along z.
    borders: [Border; 4],
}

/// Each step, `value = keep * value + gain * curl`.
struct Field {
    values: Vec<f32>,
    keep: Vec<f32>,
    gain: Vec<f32>,
    /// 0 for a magnetic field, whose rows all have the same coefficients.
    stride: usize,
}

/// The running convolution that stretches one coordinate near its two ends.
struct Border {
    decay: Vec<f32>,
    memory: Vec<f32>,
}

impl Border {
    fn new(cells: usize, offset: f64, size: usize) -> Self {
        let decay = |cell: usize| {
            let at = cell as f64 + offset;
            let inside = (BORDER as f64 - at.min(cells as f64 - 1.0 - at)).max(0.0) / BORDER as f64;
            (-1.8 * COURANT * inside.powi(3)).exp() as f32
        };
        Self { decay: (0..cells).map(decay).collect(), memory: vec![0.0; size] }
    }

    #[inline(always)]
    fn stretch_x(&mut self, row: usize, slopes: &mut [f32]) {
        let columns = slopes.len();
        for first in [0, columns - BORDER - 1] {
            let memory = &mut self.memory[row * columns + first..][..=BORDER];
            for ((memory, decay), slope) in
                memory.iter_mut().zip(&self.decay[first..]).zip(&mut slopes[first..])
            {
                stretch(memory, *decay, slope);
            }
        }
    }

    #[inline(always)]
    fn stretch_z(&mut self, row: usize, slopes: &mut [f32]) {
        let decay = self.decay[row];
        if decay < 1.0 {
            for (memory, slope) in self.memory[row * slopes.len()..].iter_mut().zip(slopes) {
                stretch(memory, decay, slope);
            }
        }
    }
}

#[inline(always)]
fn stretch(memory: &mut f32, decay: f32, slope: &mut f32) {
    *memory = decay * *memory + (decay - 1.0) * *slope;
    *slope += *memory;
}

impl Field {
    fn magnetic(columns: usize, rows: usize) -> Self {
        // A faint floor keeps the numbers ahead of the wave from being subnormal, which is very slow.
        let floor = (0..columns * rows).map(|at| 1e-14 * ((at * at / 7 % 11) as f32 - 5.0));
        Self {
            values: floor.collect(),
            keep: vec![1.0; columns],
            gain: vec![COURANT as f32; columns],
            stride: 0,
        }
    }

    fn electric<C: Fn(f64) -> Material>(
        columns: usize,
        rows: usize,
        column: impl Fn(f64) -> C,
        offset: (f64, f64),
    ) -> Self {
        let zeros = || vec![0.0; columns * rows];
        let mut field = Self { values: zeros(), keep: zeros(), gain: zeros(), stride: columns };
        for x in 0..columns {
            // Nothing changes across the border, or it would reflect.
            let inner = |at: usize, cells: usize| at.clamp(BORDER, cells - BORDER) as f64;
            let material = column(inner(x, columns) + offset.0);
            for z in 0..rows {
                if let Material::Dielectric { permittivity, conductance } =
                    material(inner(z, rows) + offset.1)
                {
                    let loss = conductance * COURANT / (2.0 * permittivity);
                    field.keep[z * columns + x] = ((1.0 - loss) / (1.0 + loss)) as f32;
                    field.gain[z * columns + x] = (COURANT / permittivity / (1.0 + loss)) as f32;
                }
            }
        }
        field
    }

    #[inline(always)]
    fn advance(&mut self, row: usize, curl: &[f32]) {
        let values = self.values[row * curl.len()..].iter_mut().zip(curl);
        let coefficients = self.keep[row * self.stride..].iter().zip(&self.gain[row * self.stride..]);
        for ((value, curl), (keep, gain)) in values.zip(coefficients) {
            *value = keep * *value + gain * curl;
        }
    }

    /// The difference between the values `apart` from each other, from `first` on.
    #[inline(always)]
    fn slopes(&self, first: usize, apart: usize, slopes: &mut [f32]) {
        for ((slope, here), next) in
            slopes.iter_mut().zip(&self.values[first..]).zip(&self.values[first + apart..])
        {
            *slope = next - here;
        }
    }
}

impl Yee {
    /// Places count in cells from the first node of the electric field that the antennas use.
    pub fn new<C: Fn(f64) -> Material>(
        columns: usize,
        rows: usize,
        polarisation: Polarisation,
        column: impl Fn(f64) -> C,
    ) -> Self {
        let magnetic = || Field::magnetic(columns, rows);
        let electric = |offset| Field::electric(columns, rows, &column, offset);
        let (axial, right, below) = match polarisation {
            Polarisation::Along => (electric((0.0, 0.0)), magnetic(), magnetic()),
            Polarisation::Across => (magnetic(), electric((0.5, -0.5)), electric((0.0, 0.0))),
        };
        let borders = [(columns, 0.5), (rows, 0.5), (columns, 0.0), (rows, 0.0)]
            .map(|(cells, offset)| Border::new(cells, offset, columns * rows));
        Self { columns, rows, polarisation, axial, right, below, borders }
    }

    /// Advances the magnetic field, then the electric one, with this current at the transmitter.
    pub fn step(&mut self, transmitter: (f64, f64), current: f64) {
        sweep(self);
        let corners = self.corners(transmitter);
        let field = match self.polarisation {
            Polarisation::Along => &mut self.axial,
            Polarisation::Across => &mut self.below,
        };
        for (at, share) in corners {
            field.values[at] += field.gain[at] * share * current as f32;
        }
    }

    pub fn electric_field(&self, receiver: (f64, f64)) -> f32 {
        let field = match self.polarisation {
            Polarisation::Along => &self.axial,
            Polarisation::Across => &self.below,
        };
        self.corners(receiver).iter().map(|&(at, share)| field.values[at] * share).sum()
    }

    fn corners(&self, (x, z): (f64, f64)) -> [(usize, f32); 4] {
        let (at, right, down) = (z as usize * self.columns + x as usize, x.fract() as f32, z.fract() as f32);
        [
            (at, (1.0 - right) * (1.0 - down)),
            (at + 1, right * (1.0 - down)),
            (at + self.columns, (1.0 - right) * down),
            (at + self.columns + 1, right * down),
        ]
    }
}

/// Both half steps in one pass down the rows, while each is still in the cache.
#[multiversion(targets("x86_64+avx2"))]
fn sweep(grid: &mut Yee) {
    let Yee { columns, rows, polarisation, ref mut axial, ref mut right, ref mut below, ref mut borders } =
        *grid;
    let (mut along_x, mut along_z) = (vec![0.0; columns], vec![0.0; columns]);
    // Where the axial field is the magnetic one it goes first, so the turning fields trail it by a row.
    let trail = usize::from(polarisation == Polarisation::Across);
    for row in 1..rows - 1 {
        for half in [trail, 1 - trail] {
            if half == 0 {
                let row = row - trail;
                axial.slopes(row * columns, 1, &mut along_x);
                axial.slopes(row * columns, columns, &mut along_z);
                borders[0].stretch_x(row, &mut along_x);
                borders[1].stretch_z(row, &mut along_z);
                right.advance(row, &along_x);
                below.advance(row, &along_z);
            } else {
                right.slopes(row * columns - 1, 1, &mut along_x);
                below.slopes((row - 1) * columns, columns, &mut along_z);
                borders[2].stretch_x(row, &mut along_x);
                borders[3].stretch_z(row, &mut along_z);
                along_x.iter_mut().zip(&along_z).for_each(|(curl, part)| *curl += part);
                axial.advance(row, &along_x);
            }
        }
    }
}
