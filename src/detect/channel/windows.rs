//! The prescreener's windows as they really slide by, for training.

use super::{Channel, Output, Place};
use crate::detect::screen::window::{EXTRA_NAMES, Patch};
use crate::model::input::Antenna;
use crate::model::settings::{Settings, Stage};

#[derive(Clone)]
pub struct Window {
    pub patch: Patch,
    pub extras: [f32; EXTRA_NAMES.len()],
    /// The apex in the input as stored.
    pub trace: f64,
    pub sample: f64,
    /// Its two-way time from time zero.
    pub time_ns: f64,
}

/// Screens evenly spaced traces with the prescreener off, and returns each window that it would have been shown.
pub fn windows<'a>(
    antenna: &Antenna,
    spacing_m: Option<f64>,
    traces: impl IntoIterator<Item = &'a [f32]>,
) -> Vec<Window> {
    let mut settings = Settings::default();
    settings.detector.disable.push(Stage::Rbf);
    let mut channel = Channel::new(antenna, spacing_m, &settings);
    let mut out = Output { windows: Some(Vec::new()), ..Output::default() };
    for (trace, samples) in traces.into_iter().enumerate() {
        let trace = trace as f64;
        channel.push(
            samples,
            Place { trace, position_m: spacing_m.map(|spacing_m| trace * spacing_m) },
            &mut out,
        );
    }
    channel.finish(&mut out);
    out.windows.unwrap_or_default()
}
