//! The actions that go to the screener.

use std::time::Duration;

use anyhow::{Context, bail, ensure};

use super::history::Change;
use super::request::Answer;
use super::saving::Desk;
use super::{Role, Workspace};
use crate::job::edits::{LineEdits, MarkEdit};
use crate::model::input::Action;

/// An action is recorded as it is queued. A screener that is this far behind is not waited for.
const PATIENCE: Duration = Duration::from_secs(2);
/// For scans that are on their way to the screener.
const SETTLING_TIME: Duration = Duration::from_millis(100);
/// A line on which the cart has moved less than this is empty.
const EMPTY_LINE_M: f64 = 0.05;

#[derive(Debug, thiserror::Error)]
#[error("The daemon is busy. Try again.")]
pub struct Busy;

impl Workspace {
    /// Returns once the screener has taken it.
    pub(super) fn send(&self, action: Action) -> anyhow::Result<()> {
        let mut state = self.state();
        ensure!(self.role != Role::Review, "That is for a survey or a replay, and this is a review.");
        ensure!(!state.is_over, "The replay has ended. Seek back first.");
        ensure!(self.steer.get().is_some_and(|steer| steer(action.clone())), Busy);
        state.awaited = Some(action);
        drop(self.acted.wait_timeout_while(state, PATIENCE, |state| state.awaited.is_some()));
        Ok(())
    }

    pub(super) fn steer(&self, desk: &mut Desk, action: Action) -> anyhow::Result<Answer> {
        let words = match action {
            Action::NewLine => return self.new_line(desk),
            Action::Mark { .. } => return self.mark(desk, action),
            Action::CalibrateWheel { distance_m } => self.calibrate_wheel(distance_m)?,
            Action::Units { units } => {
                if self.role == Role::Live {
                    self.send(action)?;
                }
                self.state().units = units;
                self.remember_settings(desk);
                self.announce(desk);
                "the units".to_owned()
            }
            Action::Pause { .. } => self.send(action).map(|()| "the pause".to_owned())?,
            _ => self.send(action).map(|()| "the sensitivity".to_owned())?,
        };
        self.remember_settings(desk);
        Ok(Answer { words, changed: true, ..Answer::default() })
    }

    fn new_line(&self, desk: &mut Desk) -> anyhow::Result<Answer> {
        let is_still_empty = || {
            let cart = self.state().cart;
            let has_not_moved =
                |trace| cart.position_m.map_or(cart.trace <= trace + 1, |at_m| at_m.abs() < EMPTY_LINE_M);
            desk.new_line.is_some_and(|(line, trace)| line == cart.line && has_not_moved(trace))
        };
        let answer = |changed, words| Answer {
            line: Some(self.state().cart.line),
            words,
            changed,
            ..Answer::default()
        };
        if is_still_empty() {
            std::thread::sleep(SETTLING_TIME);
            if is_still_empty() && self.state().is_on_line() {
                return Ok(answer(false, "This line is still empty, so no other is begun.".into()));
            }
        }
        let before = self.state().cart;
        self.send(Action::NewLine)?;
        if !self.state().is_on_line() {
            return Ok(answer(
                false,
                "No line is under way. The next begins with the radar's next scan.".into(),
            ));
        }
        // An array's line begins once the firing under way is whole.
        let line = self.state().cart.line.max(before.line + 1);
        desk.new_line = Some((line, before.trace));
        Ok(Answer { line: Some(line), ..answer(true, format!("Line {line} has begun.")) })
    }

    fn mark(&self, desk: &mut Desk, action: Action) -> anyhow::Result<Answer> {
        let marks = || {
            let state = self.state();
            state.found().line(state.cart.line).map(|line| line.marks.clone())
        };
        let before = marks();
        ensure!(
            before.is_some() || self.role == Role::Review,
            "There is no line to mark yet: the radar has sent nothing."
        );
        self.send(action)?;
        let after = marks().filter(|after| Some(after) != before.as_ref()).unwrap_or_default();
        let Some((mark, earlier)) = after.split_last() else {
            return Ok(Answer { words: "the mark".into(), changed: true, ..Answer::default() });
        };
        let (line, trace) = (mark.line, mark.trace);
        let words = format!("the mark on line {line}");
        let answer =
            Answer { line: Some(line), trace: Some(trace), words, changed: true, ..Answer::default() };
        // A recording cannot lose a mark, so it is an edit that takes one back.
        let nth = earlier.iter().rev().take_while(|other| other.trace == trace).count();
        let without = LineEdits {
            marks: vec![MarkEdit { trace, nth, note: None, deleted: true }],
            ..LineEdits::default()
        };
        self.did(desk, &answer, Change::Edits(line, Box::new([without, LineEdits::default()])));
        Ok(answer)
    }

    /// Returns what has been done, as a sentence.
    fn calibrate_wheel(&self, distance_m: f64) -> anyhow::Result<String> {
        let (cart, units, scale) = {
            let state = self.state();
            (state.cart, state.units, state.settings.cart.wheel_scale)
        };
        ensure!(self.role != Role::Review, "That is for a survey or a replay, and this is a review.");
        let rolled_m =
            cart.position_m.context("This radar reports no distance: it has no wheel to set.")?.abs();
        let (rolled, distance) = (units.show(rolled_m), units.show(distance_m));
        ensure!(rolled_m >= 1.0, "Roll at least {} from the line's start first.", units.show(1.0));
        ensure!(
            (0.5..=2.0).contains(&(distance_m / rolled_m)),
            "The wheel counted {rolled}, too far from {distance} to be wear. Check the figure, or start a new line and \
             roll again."
        );
        if rolled == distance {
            return Ok(format!("The wheel is right: it counted {rolled}."));
        }
        self.send(Action::CalibrateWheel { distance_m })?;
        let state = self.state();
        if state.settings.cart.wheel_scale == scale && state.awaited.is_none() {
            bail!(
                "The wheel is not changed: this line has no wheel, or has calibrated it already. Roll a new line."
            );
        }
        Ok(format!("The wheel counted {rolled} for {distance}, and is corrected from the next line on."))
    }
}
