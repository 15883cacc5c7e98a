//! The detector: a value that takes a survey's items and gives records. No I/O and no clock.

pub mod channel;
pub mod condition;
pub mod confirm;
pub mod screen;

use crate::model::{event::Event, input::Input, picture::Columns, settings::Settings};

pub struct Detector {
    events: Vec<Event>,
    columns: Columns,
}

/// Where the cart is now, for the display and the plan view.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct CartState {
    pub line: u32,
    pub trace: u64,
    /// Falls when the cart backs up.
    pub position_m: Option<f64>,
    /// Of the radar antenna.
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub fix_quality: Option<u8>,
    pub paused: bool,
    pub too_fast: bool,
}

impl Detector {
    pub fn new(_settings: Settings) -> Self {
        Self { events: Vec::new(), columns: Columns::default() }
    }

    /// The records that this item gives.
    pub fn feed(&mut self, _input: &Input) -> &[Event] {
        &self.events
    }

    /// Decides what is pending.
    pub fn finish(&mut self) -> &[Event] {
        &self.events
    }

    /// Keep the conditioned columns.
    pub fn watch(&mut self, _on: bool) {}

    /// The columns made by the last `feed` or `finish`, while watching.
    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    pub fn cart(&self) -> CartState {
        CartState::default()
    }

    /// As they now stand, with the operator's changes.
    pub fn settings(&self) -> &Settings {
        unimplemented!()
    }
}
