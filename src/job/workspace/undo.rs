//! Undo and redo.

use anyhow::Context;

use super::Workspace;
use super::history::{Change, History, MAX_STEPS, Step};
use super::request::Answer;
use super::saving::Desk;

impl Workspace {
    /// Notes a step that has been taken.
    pub(super) fn did(&self, desk: &mut Desk, answer: &Answer, change: Change) {
        let History { done, undone } = &mut desk.history;
        undone.clear();
        if done.len() == MAX_STEPS {
            done.pop_front();
        }
        done.push_back(Step { answer: answer.clone(), change });
        self.announce(desk);
    }

    pub(super) fn undo(&self, desk: &mut Desk) -> anyhow::Result<Answer> {
        let step = desk.history.done.back().cloned().context("There is nothing to undo.")?;
        self.go_to(desk, &step.change, 0).inspect_err(|error| self.drop_if_overtaken(desk, error, true))?;
        desk.history.undone.extend(desk.history.done.pop_back());
        self.announce(desk);
        Ok(step.answer)
    }

    pub(super) fn redo(&self, desk: &mut Desk) -> anyhow::Result<Answer> {
        let step = desk.history.undone.last().cloned().context("There is nothing to redo.")?;
        self.go_to(desk, &step.change, 1).inspect_err(|error| self.drop_if_overtaken(desk, error, false))?;
        desk.history.done.extend(desk.history.undone.pop());
        self.announce(desk);
        Ok(step.answer)
    }

    /// A step that can never be taken must not bar the way to those before it.
    fn drop_if_overtaken(&self, desk: &mut Desk, error: &anyhow::Error, is_undo: bool) {
        if error.is::<crate::job::edits::Overtaken>() {
            _ = if is_undo { desk.history.done.pop_back() } else { desk.history.undone.pop() };
            self.announce(desk);
        }
    }

    /// `side` is 0 to undo the change and 1 to make it.
    fn go_to(&self, desk: &mut Desk, change: &Change, side: usize) -> anyhow::Result<()> {
        match change {
            Change::Edits(line, edits) => self
                .change_edits(desk, *line, |now| Ok(now.change(&edits[1 - side], &edits[side])?))
                .map(drop),
            Change::Actions(actions) => self.send(actions[side].clone()),
        }
    }

    /// Tells the pages that something has been edited.
    pub(super) fn announce(&self, desk: &Desk) {
        let editing = &mut self.state().editing;
        let words = |step: Option<&Step>| step.map(|step| step.answer.words.clone());
        (editing.undo, editing.redo) = (words(desk.history.done.back()), words(desk.history.undone.last()));
        editing.job = desk.job.as_ref().map(|job| job.file.title.clone());
        editing.revision += 1;
        self.wake();
    }
}
