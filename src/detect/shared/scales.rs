//! Between the detector's periods and wavelengths and the stored trace's samples and metres.

use super::grid::Grid;
use crate::model::picture::Axis;
use crate::physics::LIGHT_M_PER_NS;

#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub grid: Grid,
    pub period_ns: f64,
    pub sample_interval_ns: f64,
    /// The stored sample at row 0.
    pub first_sample: f32,
    pub samples_per_row: f32,
}

impl Scales {
    pub fn metres(&self, air_wavelengths: f32) -> f64 {
        f64::from(air_wavelengths) * self.period_ns * LIGHT_M_PER_NS
    }

    pub fn sample(&self, row: f32) -> f64 {
        f64::from(self.first_sample + row * self.samples_per_row).max(0.0)
    }

    /// The inverse of [`Self::sample`].
    pub fn row(&self, sample: f64) -> f32 {
        (sample as f32 - self.first_sample) / self.samples_per_row
    }

    pub fn axis(&self) -> Axis {
        let grid = &self.grid;
        let time_zero = self.first_sample + grid.zero_row * self.samples_per_row;
        Axis {
            rows: grid.rows,
            first_row_ns: f64::from(grid.time(0.0)) * self.period_ns,
            row_ns: f64::from(self.samples_per_row) * self.sample_interval_ns,
            time_zero_ns: f64::from(time_zero) * self.sample_interval_ns,
            period_ns: self.period_ns,
            column_m: grid.has_distance.then(|| self.metres(grid.step)),
            separation_m: self.metres(grid.separation),
            height_m: self.metres(grid.height),
        }
    }
}
