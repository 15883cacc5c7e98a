//! The one loop over files. `replay`, `export`, `review`, `score` and training all screen them through it.
//!
//! Each file has a screener of its own, so the number of threads changes no record.

use std::cell::Cell;
use std::num::NonZero;

use anyhow::{Context, Result};
use crossbeam_channel::{Sender, bounded};

use super::catalog::{Catalog, Ids, Source};
use super::screened::{Bookmark, Screened};
use super::screener::{Screener, Wants};
use super::skim::Skim;
use crate::log;
use crate::model::input::{Action, Input};
use crate::model::settings::Settings;
use crate::survey::{self, Batch, Interrupted, Outcome, Summary, Survey};

/// Inputs that give no record are handed on this many at a time.
const QUIET_INPUTS: usize = 32;
/// The steps that may wait, over all threads. A thread that is so far ahead waits too.
const QUEUED_STEPS: usize = 2048;
const MOST_THREADS: usize = 8;

/// May change or drop each input.
pub type Amend<'a> = dyn Fn(Input) -> Result<Option<Input>> + Send + Sync + 'a;

pub enum Step<'a> {
    Start(&'a Source),
    Screened(&'a mut Screened),
    /// With the reason why the file could not be read to its end.
    End(&'a Source, Option<&'a anyhow::Error>),
}

/// Takes what a pass gives, in order.
pub trait Reader {
    fn take(&mut self, step: Step) -> Result<()>;

    /// Whether it must be given each input's results at once, and be asked to [wait](Self::wait) before the next.
    fn is_paced(&self) -> bool {
        false
    }

    /// Returns once `input` is due, or sooner with an action to come before it. It is then called again, with `None`.
    fn wait(&mut self, _input: Option<(&Input, &Survey)>) -> Result<Option<Action>> {
        Ok(None)
    }
}

impl<F: FnMut(Step) -> Result<()>> Reader for F {
    fn take(&mut self, step: Step) -> Result<()> {
        self(step)
    }
}

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub settings: &'a Settings,
    pub amend: &'a Amend<'a>,
    pub wants: Wants,
}

/// How a file's wanted line is reached. With neither, every line is screened from the file's start.
#[derive(Clone, Copy, Default)]
pub struct Start<'a> {
    /// One that the file gave before.
    pub bookmark: Option<&'a Bookmark>,
    pub skim: Option<&'a Skim>,
}

enum Message {
    Screened(Box<Screened>),
    Log(Vec<u8>),
    End(Result<Outcome>),
}

impl Pass<'_> {
    /// Screens every file of the catalog, on all cores unless the reader is paced. `batch` is the catalog's.
    pub fn run(&self, catalog: &Catalog, batch: &Batch, reader: &mut impl Reader) -> Result<Summary> {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let threads = if reader.is_paced() { 1 } else { cores.min(batch.surveys()).min(MOST_THREADS) };
        std::thread::scope(|scope| {
            let mut queues = Vec::new();
            for first in (0..threads).filter(|_| threads > 1) {
                let (sender, queue) = bounded(QUEUED_STEPS / threads);
                let work =
                    move || self.work(catalog, batch, (first..batch.surveys()).step_by(threads), &sender);
                std::thread::Builder::new().name(format!("screen-{first}")).spawn_scoped(scope, work)?;
                queues.push(queue);
            }
            let (mut last_line, mut last_id) = (catalog.lines(), 0);
            // On an error the queues are dropped, and each thread then ends at its next step.
            batch.in_order(|index, progress| {
                let source = &catalog.sources[index];
                reader.take(Step::Start(source))?;
                let ids = source.ids.unwrap_or(Ids::After { before: last_id, reserved: u64::MAX });
                let mut numbered = Numbered::new(source, ids, last_line, progress, reader);
                let outcome = match queues.get(index % threads) {
                    None => batch.read_one(index, self.settings, |it| {
                        self.screen(it, source, Start::default(), &mut numbered)
                    })?,
                    Some(queue) => loop {
                        match queue.recv().context("the detector failed")? {
                            Message::Screened(mut screened) => {
                                numbered.take(Step::Screened(&mut screened))?
                            }
                            Message::Log(lines) => log::write(&lines),
                            Message::End(outcome) => break outcome?,
                        }
                    },
                };
                (last_line, last_id) = (numbered.last_line, last_id + numbered.id_count);
                reader.take(Step::End(source, outcome.failure.as_ref()))?;
                Ok(outcome)
            })
        })
    }

    /// Screens one file on this thread. The site's lines end at
    /// `last_line`.
    pub fn one(
        &self,
        (source, ids, last_line): (&Source, Ids, u32),
        start: Start,
        mut take: impl FnMut(&Screened) -> Result<()>,
    ) -> Result<()> {
        let mut survey = survey::open_line(&source.files, self.settings)?;
        let mut reader =
            |step: Step| if let Step::Screened(screened) = step { take(screened) } else { Ok(()) };
        self.screen(
            &mut survey,
            source,
            start,
            &mut Numbered::new(source, ids, last_line, &|_| {}, &mut reader),
        )
    }

    /// Screens one file that is no part of a site.
    pub fn alone(&self, file: &std::path::Path, take: impl FnMut(&Screened) -> Result<()>) -> Result<()> {
        let source = Source { files: vec![file.to_owned()], ..Source::default() };
        self.one((&source, Ids::After { before: 0, reserved: u64::MAX }, 0), Start::default(), take)
    }

    /// Warnings name no file, so they wait to be logged beside the records that they concern.
    fn work(
        &self,
        catalog: &Catalog,
        batch: &Batch,
        indices: impl Iterator<Item = usize>,
        sender: &Sender<Message>,
    ) {
        log::hold();
        let send = |message: Message| {
            let mut messages = log::take_held().map(Message::Log).into_iter().chain([message]);
            messages.try_for_each(|message| sender.send(message).map_err(|_| Interrupted))
        };
        let mut reader = |step: Step| match step {
            Step::Screened(screened) => Ok(send(Message::Screened(Box::new(std::mem::take(screened))))?),
            _ => Ok(()),
        };
        for index in indices {
            let source = &catalog.sources[index];
            let outcome = batch
                .read_one(index, self.settings, |it| self.screen(it, source, Start::default(), &mut reader));
            if send(Message::End(outcome)).is_err() {
                return;
            }
        }
    }

    /// The ids count from 1.
    fn screen(
        &self,
        survey: &mut Survey,
        source: &Source,
        start: Start,
        reader: &mut impl Reader,
    ) -> Result<()> {
        let (mut screened, from) = (Screened::default(), start.bookmark);
        let mut screener = match from {
            Some(bookmark) => Screener::resume(bookmark, self.wants, &mut screened),
            None => {
                let mut settings = self.settings.clone();
                settings.detector.model =
                    settings.detector.model.or(source.model.as_deref().map(String::from));
                Screener::new(&settings, self.wants, source.lines_before, 0)
            }
        };
        if survey.recording().is_some() {
            screener.replay(survey.files[0].clone(), source.lines_before);
        }
        if let Some(&Skim { line, ids_before: Some(ids_before), .. }) = start.skim {
            screener.number_from(line, ids_before);
        }
        let (mut skipped, mut ending, cart_line) = (0, Ok(()), Cell::new(source.lines_before));
        let mut feed = |input: &Input, fraction: f64, reader: &mut dyn Reader| {
            screener.feed(input, &mut screened);
            screened.carts.last().inspect(|cart| cart_line.set(cart.line));
            let is_quiet = screened.events.is_empty() && screened.settings.is_none();
            if is_quiet && !reader.is_paced() && screened.carts.len() < QUIET_INPUTS {
                return Ok(());
            }
            screened.fraction = fraction;
            reader.take(Step::Screened(&mut screened)).inspect(|()| screened.clear())
        };
        while ending.is_ok()
            && let Some(input) = survey.next()
        {
            let input = match input {
                Ok(input) => (self.amend)(with_model(input, source))?,
                Err(error) => {
                    ending = Err(error);
                    break;
                }
            };
            let input = match start.skim {
                Some(skim) => input.and_then(|input| skim.thin(input, cart_line.get())),
                None => input,
            };
            let Some(input) = input else { continue };
            if from.is_some_and(|bookmark| skipped < bookmark.inputs) {
                skipped += 1;
                continue;
            }
            let mut coming = Some((&input, &*survey));
            loop {
                match reader.wait(coming.take()) {
                    Ok(Some(action)) => feed(&Input::Action(action), survey.fraction(), reader)?,
                    Ok(None) => break feed(&input, survey.fraction(), reader)?,
                    Err(error) => break ending = Err(error),
                }
            }
        }
        // A survey that is stopped, or that fails part of the way, still has its pending objects decided.
        feed(&Input::EndLine, survey.fraction(), reader).and(ending)
    }
}

/// The model that was chosen for a source takes the place of any that it recorded.
fn with_model(mut input: Input, source: &Source) -> Input {
    let recorded = match &mut input {
        Input::Settings(settings) => &mut settings.detector.model,
        Input::Action(Action::Model { model }) => model,
        _ => return input,
    };
    *recorded = source.model.as_deref().map(String::from).or(recorded.take());
    input
}

/// Gives one file's results their ids in the site.
struct Numbered<'a, R> {
    ids: Ids,
    /// The last line that the catalog has for the file. Other settings may split a recording into more.
    own_last_line: u32,
    /// Such lines take the numbers after this.
    spare_after: u32,
    last_line: u32,
    id_count: u64,
    progress: &'a dyn Fn(f64),
    reader: &'a mut R,
}

impl<'a, R> Numbered<'a, R> {
    fn new(source: &Source, ids: Ids, last_line: u32, progress: &'a dyn Fn(f64), reader: &'a mut R) -> Self {
        let own_last_line = source.last_line();
        Self { ids, own_last_line, spare_after: last_line, last_line, id_count: 0, progress, reader }
    }
}

impl<R: Reader> Reader for Numbered<'_, R> {
    fn take(&mut self, mut step: Step) -> Result<()> {
        if let Step::Screened(screened) = &mut step {
            let line = |line: u32| match line.checked_sub(self.own_last_line) {
                Some(extra @ 1..) => self.spare_after + extra,
                _ => line,
            };
            screened.renumber(line, |id, label| self.ids.of(id, label));
            self.last_line = self.last_line.max(screened.carts.last().map_or(0, |cart| cart.line));
            self.id_count = screened.last_id;
            (self.progress)(screened.fraction);
        }
        self.reader.take(step)
    }

    fn is_paced(&self) -> bool {
        self.reader.is_paced()
    }

    fn wait(&mut self, input: Option<(&Input, &Survey)>) -> Result<Option<Action>> {
        self.reader.wait(input)
    }
}
