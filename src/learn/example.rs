//! Labelled windows.

use std::collections::BTreeSet;

use crate::detect::screen::rbf::features::{Patch, Projector};
use crate::detect::screen::window::Window;

/// One part in this many is held out.
pub const HOLD_OUT_EVERY: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    /// With the number of the object on its line.
    Target(usize),
    Clutter,
}

#[derive(Clone)]
pub struct Example {
    /// The whole pool.
    pub features: Vec<f32>,
    pub label: Label,
    /// The Hough transform's score for the window.
    pub vote: f32,
    /// Kept out of every choice, and used only for the report.
    pub is_held_out: bool,
    /// From the user's ground, not the simulator's.
    pub is_own: bool,
    /// Only for comparing with classifiers that want the picture.
    pub patch: Option<Box<Patch>>,
}

impl Example {
    pub fn new(window: &Window, label: Label, projector: &mut Projector) -> Self {
        let features = projector.all(&window.patch, &window.extras);
        Self { features, label, vote: window.extras[0], is_held_out: false, is_own: false, patch: None }
    }

    pub fn is_target(&self) -> bool {
        self.label != Label::Clutter
    }
}

/// Keeps, of one line's windows on each target, the one with the best vote.
///
/// The others were cut for a wrong speed or place. The detector needs only one window to pass, and taught
/// as targets they would blur the class.
pub fn one_for_each_target(mut line: Vec<Example>) -> Vec<Example> {
    line.sort_by(|a, b| b.vote.total_cmp(&a.vote));
    let mut seen = BTreeSet::new();
    line.retain(|example| match example.label {
        Label::Target(number) => seen.insert(number),
        Label::Clutter => true,
    });
    line
}

/// Holds out every fourth window of each class, counted over all the lines.
pub fn hold_out(examples: &mut [Example]) {
    let mut counts = [0; 2];
    for example in examples {
        let count = &mut counts[usize::from(example.is_target())];
        *count += 1;
        example.is_held_out = *count % HOLD_OUT_EVERY == 0;
    }
}
