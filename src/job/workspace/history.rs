//! What can be undone and redone.

use std::collections::VecDeque;

use super::request::Answer;
use crate::job::edits::LineEdits;
use crate::model::input::Action;

/// Past it, the oldest step can no longer be undone.
pub(super) const MAX_STEPS: usize = 200;

/// One thing that the operator did.
#[derive(Clone)]
pub(super) struct Step {
    pub answer: Answer,
    pub change: Change,
}

/// Each holds the state before it, and then the state after.
#[derive(Clone)]
pub(super) enum Change {
    /// Saved in a line's edits.
    Edits(u32, Box<[LineEdits; 2]>),
    /// Given to the screener, and so recorded.
    Actions([Action; 2]),
}

#[derive(Default)]
pub(super) struct History {
    pub done: VecDeque<Step>,
    pub undone: Vec<Step>,
}
