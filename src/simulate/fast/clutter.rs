//! The echoes of texture, layers, trenches and a rough surface: single scattering, by phase shift.
//!
//! Reflectors are laid out by their travel time straight down, then carried up through the top layer's
//! ground at twice the wavenumber, weighted by the antenna's pattern.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;
use rustfft::num_complex::{Complex32, Complex64};

use super::band::{Band, HIGHEST, narrow};
use super::waves::Waves;
use crate::physics::{LIGHT_M_PER_NS, ray::optical_path};
use crate::simulate::world::{Polarisation, World};

const ROWS_PER_WAVELENGTH: f64 = 14.0;
/// Rows above the mean surface, for its bumps.
const HEADROOM: usize = 10;

struct Grid {
    rows: usize,
    row_m: f64,
    columns: usize,
    column_m: f64,
    columns_per_trace: usize,
    /// Columns before the first trace.
    margin: usize,
}

impl Grid {
    fn new(world: &World) -> Self {
        let wavelength_m = world.ground.wavelength_m;
        let row_m = wavelength_m / ROWS_PER_WAVELENGTH;
        let columns_per_trace = (world.trace_spacing_m * 2.0 * HIGHEST / wavelength_m).ceil() as usize;
        let column_m = world.trace_spacing_m / columns_per_trace as f64;
        let margin =
            ((1.3 * world.deepest_m() + 4.0 * world.height_m + 2.0 * wavelength_m) / column_m) as usize;
        Self {
            rows: HEADROOM + ((world.deepest_m() + wavelength_m / 2.0) / row_m) as usize,
            row_m,
            columns: (world.traces * columns_per_trace + 2 * margin).next_multiple_of(256),
            column_m,
            columns_per_trace,
            margin,
        }
    }

    /// Row by row, with the spreading to each row's depth.
    fn reflectivity(&self, world: &World, strip: usize) -> Vec<Complex32> {
        let (index, height_m) = (world.ground.permittivity.sqrt(), world.height_m);
        let row_at = |depth_m: f64| {
            let apparent_m =
                (optical_path(world.separation_m / 2.0, height_m, depth_m, index) - height_m) / index;
            HEADROOM as f64 + apparent_m / self.row_m
        };
        let rows: Vec<f64> = (0..self.rows - HEADROOM).map(|step| row_at(step as f64 * self.row_m)).collect();
        let mut grid = vec![Complex32::ZERO; self.rows * self.columns];
        for number in 0..self.columns {
            let mut deposit = |row: f64, reflection: f64| {
                let row = row.max(0.0);
                for (at, share) in [(row as usize, 1.0 - row.fract()), (row as usize + 1, row.fract())] {
                    if at < self.rows {
                        grid[at * self.columns + number].re += (reflection * share) as f32;
                    }
                }
            };
            let column = world.ground.column((number as f64 - self.margin as f64) * self.column_m, strip);
            // The flat surface's echo is part of the direct wave. This one does not cross the surface twice.
            let surface = (1.0 - index * index) / (4.0 * index);
            deposit(rows[0] + column.surface_m / index / self.row_m, surface);
            deposit(rows[0], -surface);
            let mut above = column.permittivity(0.0, self.row_m).sqrt();
            let mut depth_m = 0.0;
            for pair in rows.windows(2) {
                let cell_m = self.row_m * index / above;
                depth_m += cell_m;
                let below = column.permittivity(depth_m, cell_m).sqrt();
                deposit((pair[0] + pair[1]) / 2.0, (above - below) / (above + below));
                above = below;
            }
        }
        for (number, row) in grid.chunks_mut(self.columns).enumerate() {
            let range_m = number.saturating_sub(HEADROOM) as f64 * self.row_m + index * height_m;
            let spreading = (range_m + world.ground.wavelength_m / 8.0).powf(-0.5) as f32;
            row.iter_mut().for_each(|value| *value *= spreading);
        }
        grid
    }
}

/// The band's responses at each trace over one strip of ground.
pub fn responses(world: &World, band: &Band, polarisation: Polarisation, strip: usize) -> Vec<Complex32> {
    let grid = Grid::new(world);
    let columns = grid.columns;
    let mut planner = FftPlanner::new();
    let mut spectra = grid.reflectivity(world, strip);
    planner.plan_fft_forward(columns).process(&mut spectra);
    let inverse = planner.plan_fft_inverse(columns);
    let mut responses = vec![Complex32::ZERO; world.traces * band.len()];
    for (bin, &frequency) in band.frequencies.iter().enumerate() {
        let waves = Waves::new(world, polarisation, world.ground.permittivity, frequency);
        let wavenumber = waves.space.ground_wavenumber;
        let step = TAU / (columns as f64 * grid.column_m) / 2.0;
        let upgoing = frequency.re / LIGHT_M_PER_NS * world.ground.permittivity.sqrt();
        let count = ((upgoing / step) as usize + 1).min(columns / 2);
        let verticals: Vec<_> = (0..count).map(|wave| waves.space.vertical(wave as f64 * step)).collect();
        let down =
            |vertical: Complex64, rows: f64| (-2.0 * Complex64::I * vertical * grid.row_m * rows).exp();
        let shifts: Vec<_> = verticals.iter().map(|vertical| narrow(down(vertical.1, 1.0))).collect();
        // Horner's rule from the deepest row up. A real grid's negative wavenumbers mirror its positive ones.
        let mut sums = vec![[Complex32::ZERO; 2]; count];
        for row in spectra.chunks(columns).rev() {
            for ((sum, shift), value) in sums.iter_mut().zip(&shifts).zip(row) {
                *sum = [sum[0] * shift + value, sum[1] * shift + value.conj()];
            }
        }
        let mut line = vec![Complex32::ZERO; columns];
        for (wave, (&vertical, sum)) in verticals.iter().zip(&sums).enumerate() {
            // The transmitter's field times the receiver's, by stationary phase.
            let spread = (Complex64::I * vertical.1.powi(3) / (4.0 * PI * wavenumber * wavenumber)).sqrt();
            let pattern = waves.plane_wave(vertical, 0.0).powi(2) * 2.0 * Complex64::I * vertical.1 * spread;
            let weight = narrow(pattern * down(vertical.1, -(HEADROOM as f64)) / columns as f64);
            line[(columns - wave) % columns] = weight * sum[1];
            line[wave] = weight * sum[0];
        }
        inverse.process(&mut line);
        let at_traces = line[grid.margin..].iter().step_by(grid.columns_per_trace);
        for (response, value) in responses.chunks_mut(band.len()).zip(at_traces) {
            response[bin] = *value;
        }
    }
    responses
}
