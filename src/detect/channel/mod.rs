//! One antenna over one unbroken, evenly spaced stretch of ground.

use crate::model::event::{Alert, Reach};
use crate::model::input::Antenna;
use crate::model::picture::{Axis, Columns};
use crate::model::settings::Settings;

/// Where a trace was taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    /// In the input as stored; fractional if resampled.
    pub trace: f64,
    pub position_m: Option<f64>,
}

/// Ids count from 1 within the channel. The caller sets `line`, `channel`, `cart_m` and the GNSS fields.
#[derive(Clone, Copy, Debug)]
#[allow(clippy::large_enum_variant, reason = "a boxed alert would allocate while screening")]
pub enum Finding {
    Alert(Alert),
    Reach(Reach),
}

#[derive(Default)]
pub struct Output {
    pub findings: Vec<Finding>,
    /// Filled only while `watch` is set.
    pub columns: Columns,
    pub watch: bool,
}

pub struct Channel {}

impl Channel {
    pub fn new(_antenna: &Antenna, _spacing_m: Option<f64>, _settings: &Settings) -> Self {
        Self {}
    }

    /// `samples` are finite and as many as the antenna says; traces come one spacing apart.
    pub fn push(&mut self, _samples: &[f32], _place: Place, _out: &mut Output) {}

    /// Decides what is pending. False if the stretch was too short or too featureless to screen.
    pub fn finish(&mut self, _out: &mut Output) -> bool {
        true
    }

    /// Decides what is pending, then goes on after a gap with the same scales, background, soil and ids.
    pub fn interrupt(&mut self, _out: &mut Output) {}

    /// Takes a new sensitivity or operator's permittivity, and restates the alerts still held.
    pub fn retune(&mut self, _settings: &Settings, _out: &mut Output) {}

    /// Known once the first few wavelengths have been measured.
    pub fn axis(&self) -> Option<Axis> {
        None
    }
}
