//! What the prescreener and the verdict are shown of a line, for training.

use super::chain::{Chain, Output};
use super::stages::Stages;
use crate::detect::screen::window::Window;
use crate::detect::shared::finding::Finding;
use crate::model::input::Antenna;
use crate::model::settings::{Settings, Stage};

/// Screens evenly spaced traces with the prescreener off, and returns each window that it would have been shown.
pub fn windows<'a>(
    (antenna, spacing_m, settings): (&Antenna, Option<f64>, &Settings),
    traces: impl IntoIterator<Item = &'a [f32]>,
) -> Vec<Window> {
    let mut settings = settings.clone();
    settings.detector.disable.push(Stage::Rbf);
    let mut channel = Chain::<Stages>::new(antenna, spacing_m, &settings);
    let mut out = Output { windows: Some(Vec::new()), ..Output::default() };
    channel.screen_line(traces, &mut out);
    out.windows.unwrap_or_default()
}

/// Screens evenly spaced traces, and returns all that the channel found, with every candidate that it examined.
pub fn findings<'a>(
    (antenna, spacing_m, settings): (&Antenna, Option<f64>, &Settings),
    traces: impl IntoIterator<Item = &'a [f32]>,
) -> Vec<Finding> {
    let mut out = Output { explain: true, ..Output::default() };
    Chain::<Stages>::new(antenna, spacing_m, settings).screen_line(traces, &mut out);
    out.findings
}
