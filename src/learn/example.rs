//! Labelled windows.

use crate::detect::channel::Window;
use crate::detect::screen::rbf::features::{Patch, Projector};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    /// One object may have several windows. They share its number, which is unique among the examples.
    Target(usize),
    Clutter,
}

#[derive(Clone)]
pub struct Example {
    /// The whole pool.
    pub features: Vec<f32>,
    pub label: Label,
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
        Self { features, label, is_held_out: false, is_own: false, patch: None }
    }

    pub fn is_target(&self) -> bool {
        self.label != Label::Clutter
    }
}

#[derive(Default)]
pub struct Examples {
    pub all: Vec<Example>,
    /// Numbers given out, to targets with a window or without.
    pub targets: usize,
}

impl Examples {
    /// Renumbers the other's targets to follow these.
    pub fn append(&mut self, mut other: Self) {
        for example in &mut other.all {
            if let Label::Target(number) = &mut example.label {
                *number += self.targets;
            }
        }
        self.all.append(&mut other.all);
        self.targets += other.targets;
    }
}
