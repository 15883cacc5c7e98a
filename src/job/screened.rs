//! What a screener gives.

use std::sync::Arc;

use crate::detect::shared::spaced::Spaced;
use crate::detect::{Carried, CartState};
use crate::model::event::{Event, Mark};
use crate::model::label::Label;
use crate::model::{input::Action, picture::Columns, settings::Settings, soil::Soil};
use crate::results::picture::Picture;
use crate::results::{Book, Target};

/// What one input gave, or several of which only the last gave records. Cleared and refilled, it keeps its memory.
#[derive(Default)]
pub struct Screened {
    pub events: Vec<Event>,
    pub columns: Columns,
    /// After each input.
    pub carts: Vec<CartState>,
    /// Of each line and channel that has ended, if they are wanted.
    pub traces: Vec<(u32, u16, Spaced)>,
    /// Reviewed targets of a recording that the detector no longer finds, each with the mark that quotes its review.
    pub restored: Vec<(Target, Mark)>,
    /// As they now stand, if they may have changed. Their permittivity is that of `soil`.
    pub settings: Option<Arc<Settings>>,
    /// Under which the depths are stated.
    pub soil: Option<Soil>,
    pub is_on_line: bool,
    /// The last input, if it was an action.
    pub action: Option<Action>,
    /// Of the line that the last input began.
    pub bookmark: Option<Bookmark>,
    /// The greatest that the screener has given.
    pub last_id: u64,
    /// How much of the survey has been read, 0 to 1.
    pub fraction: f64,
}

/// All that is needed to screen a line of a file without those before it.
#[derive(Clone)]
pub struct Bookmark {
    pub line: u32,
    /// How many of the file's inputs come before the line's first.
    pub(super) inputs: u64,
    pub(super) ids_before: u64,
    pub(super) settings: Arc<Settings>,
    pub(super) soil: Option<Soil>,
    pub(super) carried: Carried,
}

impl Screened {
    pub fn clear(&mut self) {
        self.events.clear();
        self.columns.clear();
        self.carts.clear();
        self.traces.clear();
        self.restored.clear();
        (self.settings, self.action, self.bookmark) = (None, None, None);
    }

    /// The line that the cart is on, if it has not ended.
    pub fn open_line(&self) -> Option<u32> {
        self.carts.last().map(|cart| cart.line).filter(|_| self.is_on_line)
    }

    pub(super) fn renumber(&mut self, line: impl Fn(u32) -> u32, id: impl Fn(u64, Option<Label>) -> u64) {
        self.events.iter_mut().for_each(|event| event.renumber(&line, &id));
        let heads = self.columns.heads_mut().iter_mut().map(|head| &mut head.line);
        let carts = self.carts.iter_mut().map(|cart| &mut cart.line);
        let marks = self.restored.iter_mut().map(|(_, mark)| &mut mark.line);
        let traces = self.traces.iter_mut().map(|(line, ..)| line);
        heads.chain(carts).chain(marks).chain(traces).for_each(|number| *number = line(*number));
    }

    /// `picture` says which columns the lines' radargrams keep.
    pub fn add_to(&self, book: &mut Book, picture: Option<&Picture>) {
        self.events.iter().for_each(|event| book.note(event));
        self.add_all_but_records(book, picture);
    }

    pub(super) fn add_all_but_records(&self, book: &mut Book, picture: Option<&Picture>) {
        self.carts.iter().for_each(|cart| book.add_cart(cart));
        picture.into_iter().for_each(|picture| book.add_columns(&self.columns, picture));
        for (target, mark) in &self.restored {
            book.line_mut(mark.line).into_iter().for_each(|line| line.restore(target.clone(), mark));
        }
        if let Some(settings) = self.settings.as_ref().map(|settings| book.shared(settings))
            && let Some(line) = self.open_line().and_then(|line| book.line_mut(line))
        {
            line.settings = settings;
            line.set_soil(self.soil);
        }
    }
}
