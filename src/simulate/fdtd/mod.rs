//! The full-wave engine: two-dimensional finite differences in time (Harkat 3.2.3).
//!
//! Each trace is solved alone, in a window that moves with the antenna and holds all it can hear.

mod materials;
mod yee;

use std::f64::consts::PI;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use rayon::prelude::*;

use super::instrument::{cubic_weights, peak};

use super::world::{Object, Polarisation, World};
use crate::physics::LIGHT_M_PER_NS;
use yee::{BORDER, COURANT, Yee};

const CELLS_PER_WAVELENGTH: f64 = 28.0;
const CELLS_PER_WAVELENGTH_IN_OBJECTS: f64 = 14.0;
const MOST_CELLS: f64 = 1e7;
/// Cells times steps times traces: some hours on one core.
const MOST_UPDATES: f64 = 1e13;

pub struct Engine<'a> {
    world: &'a World,
    cell_m: f64,
    columns: usize,
    rows: usize,
    /// Rows above the mean surface.
    air_rows: usize,
    steps: usize,
}

impl<'a> Engine<'a> {
    pub fn new(world: &'a World, cell_m: Option<f64>) -> Result<Self> {
        let air_m = LIGHT_M_PER_NS * world.period_ns;
        let under =
            |position_m| world.ground.column(position_m, 0).mean_permittivity(world.deepest_m()).sqrt();
        let indices = [0.0, 0.5, 1.0].map(|share| under(share * world.length_m()));
        let (fastest, slowest) =
            (indices.into_iter().fold(f64::MAX, f64::min), indices.into_iter().fold(1.0, f64::max));
        let densest = world.objects.iter().map(|object| object.own_permittivity).fold(1.0, f64::max).sqrt();
        let fine_m = air_m / (slowest * CELLS_PER_WAVELENGTH).max(densest * CELLS_PER_WAVELENGTH_IN_OBJECTS);
        // With whole cells from trace to trace, a curved object has the same steps in each.
        let spacing_m = world.trace_spacing_m;
        let snapped_m = if spacing_m > fine_m { spacing_m / (spacing_m / fine_m).ceil() } else { fine_m };
        let cell_m = cell_m.unwrap_or(snapped_m);
        let cells = |length_m: f64| (length_m / cell_m).ceil() as usize + BORDER + 4;
        let reach_m = (world.listening_ns() * LIGHT_M_PER_NS / 2.0 - world.height_m).max(0.0) / fastest;
        let air_rows = cells(world.height_m + air_m / 10.0);
        let engine = Self {
            world,
            cell_m,
            columns: 2 * cells(reach_m + world.separation_m / 2.0 + 2.0 * world.height_m),
            rows: air_rows + cells(reach_m),
            air_rows,
            steps: ((world.time_zero_ns + world.listening_ns()) * LIGHT_M_PER_NS / (COURANT * cell_m))
                as usize
                + 4,
        };
        let size = engine.columns as f64 * engine.rows as f64;
        let updates = size * engine.steps as f64 * (world.traces * world.channels.len()) as f64;
        ensure!(
            size <= MOST_CELLS && updates <= MOST_UPDATES,
            "the FDTD engine would need {size:.1e} cells and {updates:.1e} updates, over its limits of \
             {MOST_CELLS:.0e} and {MOST_UPDATES:.0e}; shorten `radar.window_ns` or `length_m`, or raise `cell_m`"
        );
        Ok(engine)
    }

    /// Every trace of one channel, with the direct wave's peak at 1.
    pub fn traces(&self, polarisation: Polarisation, progress: &ProgressBar) -> Vec<f32> {
        let world = self.world;
        let solve = |trace: usize| {
            let samples = self.trace(trace as f64 * world.trace_spacing_m, polarisation, &world.objects);
            progress.inc(1);
            samples
        };
        let mut traces: Vec<f32> = (0..world.traces).into_par_iter().flat_map_iter(solve).collect();
        let gain = 1.0 / peak(&self.trace(0.0, polarisation, &[]));
        traces.iter_mut().for_each(|value| *value *= gain);
        traces
    }

    fn trace(&self, position_m: f64, polarisation: Polarisation, objects: &[Object]) -> Vec<f32> {
        let world = self.world;
        let mut grid = Yee::new(self.columns, self.rows, polarisation, |column| {
            let along_m = position_m + (column - (self.columns / 2) as f64) * self.cell_m;
            let materials = materials::Column::new(&world.ground, objects, along_m, self.cell_m);
            move |row: f64| materials.at((row - self.air_rows as f64) * self.cell_m)
        });
        let row = self.air_rows as f64 - world.height_m / self.cell_m;
        let antenna =
            |side: f64| ((self.columns / 2) as f64 + side * world.separation_m / 2.0 / self.cell_m, row);
        let step_ns = COURANT * self.cell_m / LIGHT_M_PER_NS;
        // The field one step before the start, and at it.
        let mut heard = vec![0.0; 2];
        for step in 0..self.steps {
            let square =
                (PI * ((step as f64 + 0.5) * step_ns - world.time_zero_ns) / world.period_ns).powi(2);
            grid.step(antenna(-1.0), (1.0 - 2.0 * square) * (-square.min(40.0)).exp());
            heard.push(grid.electric_field(antenna(1.0)));
        }
        let sample = |number: usize| {
            let at = number as f64 * world.sample_interval_ns / step_ns;
            cubic_weights(at.fract() as f32)
                .iter()
                .zip(&heard[at as usize..])
                .map(|(weight, value)| weight * value)
                .sum()
        };
        (0..world.samples).map(sample).collect()
    }
}
