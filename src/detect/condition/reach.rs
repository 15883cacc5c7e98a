//! How deep the radar sees. Echoes from the ground change little from one column to the next, and noise
//! changes wholly: where the residual is no larger than that noise, nothing comes back from the ground.

use super::level::Level;
use crate::detect::column::{Column, Complex, magnitude};
use crate::detect::grid::Grid;

/// The residual over the noise at which the ground's echoes are still there: about 2 dB below the noise.
const AUDIBLE: f32 = 1.3;

const INTERVAL: usize = 8;

pub struct NoiseFloor {
    pub level: Level,
    before: [Column; 2],
    phase: usize,
    magnitudes: Vec<f32>,
}

/// The second difference along the line, scaled to pass white noise unchanged.
fn roughness(older: Complex, old: Complex, new: Complex) -> f32 {
    magnitude(older - 2.0 * old + new) / 6f32.sqrt()
}

impl NoiseFloor {
    /// `held` has at least three columns.
    pub fn new(grid: &Grid, held: &[Column]) -> Self {
        let rough = |k: usize, row| roughness(held[k].get(row), held[k + 1].get(row), held[k + 2].get(row));
        Self {
            level: Level::new(grid, held.len() - 2, rough),
            before: [Column::zeros(grid.rows), Column::zeros(grid.rows)],
            phase: INTERVAL - 1,
            magnitudes: vec![0.0; grid.rows],
        }
    }

    pub fn push(&mut self, column: &Column) {
        // The noise changes slowly, so three columns in every eight are enough. Steep limbs are rough too, and at
        // this pace they are gone before they count.
        self.phase = (self.phase + 1) % INTERVAL;
        match self.phase {
            0 | 1 => self.before[self.phase].copy_from(column),
            2 => {
                for (row, size) in self.magnitudes.iter_mut().enumerate() {
                    *size = roughness(self.before[0].get(row), self.before[1].get(row), column.get(row));
                }
                self.level.push(&self.magnitudes);
            }
            _ => {}
        }
    }

    /// The row from which two whole periods hold only noise; `None` if the ground is heard to the end.
    pub fn silent_from(&self, grid: &Grid, clutter: &Level) -> Option<usize> {
        let span = grid.rows_in(2.0);
        let first = grid.row(grid.surface_time() + 1.0) as usize;
        let ratio = |row: usize| clutter.rms[row] / self.level.rms[row];
        (first..grid.rows.saturating_sub(span))
            .find(|&row| {
                (row..row + span).step_by(2).map(ratio).sum::<f32>() < AUDIBLE * span.div_ceil(2) as f32
            })
            .map(|row| row + span / 2)
    }
}
