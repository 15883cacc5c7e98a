//! A site's lines.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::line::LineResult;
use super::picture::{Picture, View};
use super::radargram::Radargram;
use crate::detect::CartState;
use crate::model::event::Event;
use crate::model::{picture::Columns, settings::Settings};

/// A copy shares its lines with the original until one of the two changes them, so copies are cheap.
#[derive(Clone, Default)]
pub struct Book {
    lines: BTreeMap<u32, Arc<LineResult>>,
    /// In the order of their lines.
    pub problems: Vec<Problem>,
    /// What is doubtful about the site as a whole, such as a file that was passed over.
    pub notes: Vec<String>,
    /// How many lines the site has, with those that could not be read or are not held.
    pub count: u32,
}

/// Why a line, or part of one, or the operator's work on it, is missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub line: u32,
    pub file: String,
    pub cause: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "line {}: {}", self.line, self.cause)
    }
}

impl Book {
    pub fn note(&mut self, event: &Event) {
        if let Event::Line(record) = event {
            self.lines.entry(record.line).or_default();
            self.count = self.count.max(record.line);
        }
        event.line().and_then(|line| self.line_mut(line)).into_iter().for_each(|line| line.note(event));
    }

    pub fn add_cart(&mut self, cart: &CartState) {
        self.line_mut(cart.line).into_iter().for_each(|line| line.track.push(cart));
    }

    /// Adds to the lines' radargrams the columns that `picture` shows.
    pub fn add_columns(&mut self, columns: &Columns, picture: &Picture) {
        let is_other = !picture.has_the_columns_of(&Picture::default());
        for column in columns.iter().filter(|column| is_other && column.head.channel == 0) {
            if let Some(line) = self.line_mut(column.head.line) {
                let new = || Arc::new(Radargram::new(column.head, false));
                Arc::make_mut(line.plain.get_or_insert_with(new)).push(&column);
            }
        }
        for column in columns.iter().filter(|column| picture.shows(column.head)) {
            if let Some(line) = self.line_mut(column.head.line) {
                let new = || Arc::new(Radargram::new(column.head, picture.view == View::Raw));
                Arc::make_mut(line.radargram.get_or_insert_with(new)).push(&column);
            }
        }
    }

    pub fn line(&self, number: u32) -> Option<&Arc<LineResult>> {
        self.lines.get(&number)
    }

    pub fn line_mut(&mut self, number: u32) -> Option<&mut LineResult> {
        self.lines.get_mut(&number).map(Arc::make_mut)
    }

    pub fn lines(&self) -> impl DoubleEndedIterator<Item = &Arc<LineResult>> + ExactSizeIterator {
        self.lines.values()
    }

    /// These settings, or the same ones of a recent line. A learnt model makes them too long to hold for each line.
    pub fn shared(&self, settings: &Arc<Settings>) -> Arc<Settings> {
        self.lines()
            .rev()
            .take(2)
            .map(|line| &line.settings)
            .find(|own| *own == settings)
            .unwrap_or(settings)
            .clone()
    }

    pub fn insert(&mut self, line: Arc<LineResult>) {
        self.count = self.count.max(line.number());
        self.lines.insert(line.number(), line);
    }

    pub fn remove(&mut self, number: u32) -> Option<Arc<LineResult>> {
        self.lines.remove(&number)
    }

    /// About how much memory the radargrams take.
    pub fn radargram_bytes(&self) -> usize {
        self.lines().filter_map(|line| line.radargram.as_ref()).map(|radargram| radargram.bytes()).sum()
    }

    /// The line on which this id was stated.
    pub fn line_of(&self, id: u64) -> Option<&Arc<LineResult>> {
        self.lines().rev().find(|line| line.targets.get(id).is_some())
    }

    /// Drops the earliest lines, but for `kept`, until no more than so many lines and targets are held.
    pub fn trim(&mut self, [most_lines, most_targets]: [usize; 2], kept: &[u32]) {
        let mut targets: usize = self.lines().map(|line| line.targets.count()).sum();
        while (targets > most_targets || self.lines.len() > most_lines)
            && let Some(&earliest) = self.lines.keys().find(|number| !kept.contains(number))
        {
            targets -= self.remove(earliest).map_or(0, |line| line.targets.count());
        }
    }
}
