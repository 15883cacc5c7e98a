//! The depth at an apex that another method, such as `separate`, has found. No proposer or verdict runs.

use crate::detect::bscan::along::Ground;
use crate::detect::bscan::buffer::Buffer;
use crate::detect::depth::{DepthModel, Hints};
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::Apex;
use crate::detect::shared::scales::Scales;
use crate::detect::track::{Measurement, Reporter};
use crate::model::event::{Alert, State};

/// An apex in the input as stored, and a rough permittivity for its curve.
#[derive(Clone, Copy)]
pub struct Given {
    pub trace: f64,
    pub sample: f64,
    pub permittivity: f64,
}

impl Given {
    pub fn apex(self, scales: &Scales, buffer: &Buffer) -> Apex {
        let [first, last] = [buffer.first, buffer.end - 1].map(|column| buffer.head(column).place.trace);
        let share = (self.trace - first) / (last - first).max(1.0);
        let column = buffer.first as f64 + share * (buffer.end - 1 - buffer.first) as f64;
        let row = scales.row(self.sample) - buffer.head(column as i64).delay_rows;
        let time = scales.grid.time(row).max(scales.grid.surface_time());
        Apex::point(column, time, (self.permittivity.sqrt() as f32).clamp(1.05, 10.0))
    }

    /// From its own curve alone. `sharp` reads the sharp residual.
    pub fn alert(
        self,
        sharp: &Ground,
        background: &Column,
        model: &DepthModel,
        reporter: &Reporter,
    ) -> Alert {
        let attempt = sharp.fit_given(self.apex(&reporter.scales, sharp.buffer));
        let hints = Hints { background: Some(background), ..Hints::default() };
        let (measurement, _) = Measurement::of_curve(sharp, &attempt, hints, model);
        reporter.alert(0, State::Confirmed, &measurement, measurement.soil_sample(0, sharp.grid))
    }
}
