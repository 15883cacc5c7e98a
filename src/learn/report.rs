//! What a model file says of its own making.

use serde::Serialize;

use crate::detect::screen::rbf::model::Model;

#[derive(Serialize)]
pub struct Trained {
    #[serde(flatten)]
    pub model: Model,
    pub training: Training,
}

#[derive(Serialize)]
pub struct Training {
    pub seed: u64,
    pub windows: usize,
    pub own_windows: usize,
    pub hull_vertices: usize,
    pub hard_negatives: usize,
    /// Simplest first.
    pub pareto_front: Vec<Design>,
    pub held_out: HeldOut,
    /// The user's share of the held-out windows.
    pub own_held_out: Option<HeldOut>,
}

#[derive(Serialize)]
pub struct Design {
    pub chosen: bool,
    pub inputs: usize,
    pub neurons: usize,
    pub complexity: usize,
    pub train: Confusion,
    pub test: Confusion,
}

#[derive(Serialize)]
pub struct HeldOut {
    /// At a score of one half.
    pub at_boundary: Confusion,
    /// At the model's threshold, as the detector uses it.
    pub at_threshold: Confusion,
}

/// Counts of windows.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Confusion {
    pub true_positives: usize,
    pub false_negatives: usize,
    pub false_positives: usize,
    pub true_negatives: usize,
}

impl Confusion {
    /// From whether each window is a target, and whether it was said to be.
    pub fn of(answers: impl Iterator<Item = (bool, bool)>) -> Self {
        let mut counts = Self::default();
        for answer in answers {
            *match answer {
                (true, true) => &mut counts.true_positives,
                (true, false) => &mut counts.false_negatives,
                (false, true) => &mut counts.false_positives,
                (false, false) => &mut counts.true_negatives,
            } += 1;
        }
        counts
    }

    pub fn errors(&self) -> usize {
        self.false_negatives + self.false_positives
    }

    /// The accuracy on as many targets as clutter.
    pub fn balanced_accuracy(&self) -> f64 {
        let share = |right: usize, wrong: usize| right as f64 / (right + wrong).max(1) as f64;
        (share(self.true_positives, self.false_negatives) + share(self.true_negatives, self.false_positives))
            / 2.0
    }
}
