//! Between the detector's periods and wavelengths and the stored trace's samples and metres.

use super::grid::Grid;
use crate::model::picture::Axis;
use crate::physics::LIGHT_M_PER_NS;

/// From one column to the next where no distance is known, in air wavelengths.
const UNSCALED_STEP: f32 = 1.0 / 28.0;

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

    /// The inverse of [`Self::axis`].
    pub fn of_axis(axis: &Axis, sample_interval_ns: f64) -> Self {
        let wavelengths = |length_m: f64| (length_m / (axis.period_ns * LIGHT_M_PER_NS)) as f32;
        let (rows_per_period, zero_row) =
            ((axis.period_ns / axis.row_ns) as f32, (-axis.first_row_ns / axis.row_ns) as f32);
        let grid = Grid {
            rows: axis.rows,
            rows_per_period,
            zero_row,
            step: axis.column_m.map_or(UNSCALED_STEP, wavelengths),
            has_distance: axis.column_m.is_some(),
            separation: wavelengths(axis.separation_m),
            height: wavelengths(axis.height_m),
            direct_row: zero_row + wavelengths(axis.separation_m) * rows_per_period,
        };
        Self {
            grid,
            period_ns: axis.period_ns,
            sample_interval_ns,
            first_sample: ((axis.time_zero_ns + axis.first_row_ns) / sample_interval_ns) as f32,
            samples_per_row: (axis.row_ns / sample_interval_ns) as f32,
        }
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
