//! What an export is made from, on the command line and on the page alike.

use std::sync::Arc;

use anyhow::ensure;

use super::site::Exactness;
use super::{Role, Workspace, lock};
use crate::export::Results;
use crate::job::{Pass, Wants};
use crate::results::Book;
use crate::results::picture::Picture;

impl Workspace {
    /// The site as it now stands. With a `picture`, each line has its radargram. With `only`, the other lines are not
    /// screened for it.
    pub fn results(&self, picture: Option<Picture>, only: Option<u32>) -> anyhow::Result<Results> {
        self.refresh();
        match only {
            Some(line) => self.open(line)?,
            None => self.load(),
        }
        let planned = self.planned(Exactness::Exact);
        let (mut book, kept, units, only) = {
            let state = self.state();
            ensure!(state.lines() > 0 || self.role == Role::Export, "nothing has been surveyed yet");
            // A survey that is no site keeps the pictures of its latest lines only.
            let is_survey = picture.is_some() && !state.keeps_site() && self.role != Role::Export;
            let only = only.or(is_survey.then_some(state.lines()));
            (state.book(), state.picture, state.units, only)
        };
        let is_missing =
            |line: &u32| book.line(*line).is_none() && book.problems.iter().all(|it| it.line != *line);
        if let Some(line) =
            (1..=book.count).rfind(is_missing).filter(|_| only.is_none() && self.role != Role::Export)
            && self.source(line).is_ok()
        {
            book.notes
                .push(format!("lines up to {line} are no longer held; `downtrack export` gives them all"));
        }
        let mut picture = picture;
        if let Some(picture) = picture.as_mut().filter(|_| self.role != Role::Export) {
            let is_kept = kept.is_some_and(|kept| kept.has_the_columns_of(picture));
            self.add_radargrams(&mut book, picture, is_kept, only)?;
        }
        let mut results =
            Results::new(&book, planned.site.clone(), planned.layout.clone(), picture.unwrap_or_default());
        results.memo = self.site.memo.clone();
        results.units = units;
        if picture.is_some() {
            self.add_papers(&mut results, book.count);
        }
        only.into_iter().for_each(|line| results.keep_line(line));
        Ok(results)
    }

    /// The title, and the files from which a report takes its date.
    fn add_papers(&self, results: &mut Results, lines: u32) {
        let title = self.saved_title(&lock(&self.desk));
        results.report.title = title.map(Option::unwrap_or_default).unwrap_or_else(|error| {
            let note = format!("the saved title is left out: {error:#}");
            tracing::warn!("{note}");
            results.add_note(note);
            Default::default()
        });
        let files = |line| Some((line, self.source(line).ok()?.files));
        results.report.files = (1..=lines).filter_map(files).collect();
    }

    /// With `is_kept`, those that the book has are the right ones. `picture` is cropped if only part of a line is held.
    fn add_radargrams(
        &self,
        book: &mut Book,
        picture: &mut Picture,
        is_kept: bool,
        only: Option<u32>,
    ) -> anyhow::Result<()> {
        let is_due = |line: &&Arc<crate::results::LineResult>| {
            only.is_none_or(|only| only == line.number())
                && !(is_kept && line.radargram.as_ref().is_some_and(|it| !it.is_reduced()))
        };
        let mut screened = Book::default();
        for number in book.lines().filter(is_due).map(|line| line.number()).collect::<Vec<_>>() {
            let source = self.source(number)?;
            let (strip, is_open) = {
                let state = self.state();
                let strip = state
                    .strips
                    .of_line(number)
                    .and_then(|all| all.get(usize::from(picture.channel))?.clone());
                (strip, state.account.open_line() == Some(number))
            };
            let has_file = !source.files.is_empty() && !is_open;
            book.line_mut(number).into_iter().for_each(|line| line.radargram = None);
            if let Some(strip) = strip.filter(|strip| !has_file || strip.forgotten_before().is_none()) {
                picture.from = picture.from.or(strip.forgotten_before().filter(|_| only.is_some()));
                let (mut columns, _) = strip.between([f64::MIN, f64::MAX], usize::MAX);
                columns
                    .heads_mut()
                    .iter_mut()
                    .for_each(|head| (head.line, head.channel) = (number, picture.channel));
                book.add_columns(&columns, picture);
            } else if has_file {
                let slot = self.cache.as_ref().filter(|_| {
                    screened.line(number).is_none() && picture.has_the_columns_of(&Picture::default())
                });
                if let Some(slot) = slot.and_then(|cache| cache.slot(&source, self.ids_of(&source))) {
                    slot.read(|line| screened.insert(Arc::new(line)));
                }
                if screened.line(number).is_none() {
                    let pass = Pass { wants: Wants { columns: true, ..Wants::default() }, ..self.pass() };
                    let source = (&source, self.ids_of(&source), book.count);
                    // The line's problems say already if its file fails part of the way.
                    _ = crate::log::quietly(|| {
                        pass.one(source, Default::default(), |part| {
                            part.add_to(&mut screened, Some(picture));
                            Ok(())
                        })
                    });
                }
                let radargram = screened.line(number).and_then(|line| line.radargram.clone());
                book.line_mut(number).into_iter().for_each(|line| line.radargram.clone_from(&radargram));
            }
        }
        Ok(())
    }
}
