//! What the prescreener and the verdict are shown of a line, for training.

use super::chain::{Chain, Output};
use super::stages::Stages;
use crate::detect::screen::window::Window;
use crate::detect::shared::finding::Finding;
use crate::detect::shared::spaced::Spaced;
use crate::model::settings::{Settings, Stage};

/// Screens a line with the prescreener off, and returns each window that it would have been shown.
pub fn windows(line: &Spaced, settings: &Settings) -> Vec<Window> {
    let mut settings = settings.clone();
    settings.detector.disable.push(Stage::Rbf);
    let mut out = Output { windows: Some(Vec::new()), ..Output::default() };
    Chain::<Stages>::over(line, &settings, &mut out);
    out.windows.unwrap_or_default()
}

/// Screens a line, and returns all that the channel found, with every candidate that it examined.
pub fn findings(line: &Spaced, settings: &Settings) -> Vec<Finding> {
    let mut out = Output { explain: true, ..Output::default() };
    Chain::<Stages>::over(line, settings, &mut out);
    out.findings
}
