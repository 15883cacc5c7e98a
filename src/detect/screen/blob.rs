//! Compact, strong changes: a flat mine or a void may show no limbs at all.

use crate::detect::buffer::{Buffer, Plane};
use crate::detect::column::{Complex, compressed, magnitude};
use crate::detect::grid::Grid;
use crate::detect::locate::curve::Apex;

/// A run of strong columns in one row.
#[derive(Clone, Copy, Default)]
struct Run {
    columns: u32,
    sum: Complex,
    /// Of the soft amplitude squared, and its moment along the line from the run's start.
    mass: f32,
    moment: f32,
    peak: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Blob {
    pub apex: Apex,
    pub score: f32,
}

pub struct Blobs {
    runs: Vec<Run>,
    grid: Grid,
}

impl Blobs {
    pub fn new(grid: &Grid) -> Self {
        Self { runs: vec![Run::default(); grid.rows], grid: *grid }
    }

    pub fn reset(&mut self) {
        self.runs.fill(Run::default());
    }

    /// Reports the runs that end at column `newest`.
    pub fn push(&mut self, buffer: &Buffer, newest: i64, index: f32, found: &mut impl FnMut(Blob)) {
        let [re, im, level] = [Plane::Re, Plane::Im, Plane::Level].map(|plane| buffer.plane(newest, plane));
        let (held, strong) = (buffer.holds(newest), tune!("B_ON", 2.5));
        let first = self.grid.row(self.grid.surface_time()) as usize;
        for (row, run) in self.runs.iter_mut().enumerate().skip(first).step_by(2) {
            // A run ends where it falls to the clutter, or 12 dB under its own peak.
            let value = Complex::new(re[row], im[row]);
            if held && value.norm_sqr() > (strong.max(0.25 * run.peak) * level[row]).powi(2) {
                let mass = magnitude(value) / level[row];
                run.sum += compressed(value / level[row]);
                run.moment += mass * run.columns as f32;
                (run.mass, run.peak, run.columns) = (run.mass + mass, run.peak.max(mass), run.columns + 1);
            } else if run.columns > 0 {
                let Run { columns, sum, mass, moment, .. } = std::mem::take(run);
                let (length, strength) = (columns as f32 * self.grid.step, sum.norm() / columns as f32);
                if columns >= 3
                    && (0.7..tune!("B_LONG", 6.0)).contains(&(length * index))
                    && strength > tune!("B_STR", 1.7)
                {
                    let column = (newest - i64::from(columns)) as f64 + f64::from(moment / mass);
                    let time = self.grid.time(row as f32);
                    let half_width = (length / 2.0 - 0.2 / index).max(0.4 / index);
                    found(Blob {
                        apex: Apex { column, time, index, half_width, frequency: 1.0 },
                        score: strength,
                    });
                }
            }
        }
    }
}
