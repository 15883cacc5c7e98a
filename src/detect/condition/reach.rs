//! How deep the radar sees. Echoes from the ground change little from one column to the next, and noise
//! changes wholly: where the residual is no larger than that noise, nothing comes back from the ground.

use super::level::Level;
use crate::detect::column::{Column, Complex, magnitude};
use crate::detect::grid::Grid;

/// The residual over the noise at which the ground's echoes are still there: about 2 dB below the noise.
const AUDIBLE: f32 = 1.3;

pub struct NoiseFloor {
    pub level: Level,
    before: [Column; 2],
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
            before: [held[held.len() - 2].clone(), held[held.len() - 1].clone()],
            magnitudes: vec![0.0; grid.rows],
        }
    }

    pub fn push(&mut self, column: &Column) {
        let rows = self.magnitudes.len();
        let [a, b, c] = [&self.before[0], &self.before[1], column].map(|c| (&c.re[..rows], &c.im[..rows]));
        for (row, size) in self.magnitudes.iter_mut().enumerate() {
            let [a, b, c] = [a, b, c].map(|(re, im)| Complex::new(re[row], im[row]));
            *size = roughness(a, b, c);
        }
        self.level.push(&self.magnitudes);
        self.before.swap(0, 1);
        self.before[1].copy_from(column);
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
