//! Screens a batch of surveys flat out, several at once, and hands on the results in the batch's order.
//!
//! Each survey has a detector of its own, so the number of threads changes no record.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::{Context, Result};
use crossbeam_channel::{Sender, bounded};

use super::log;
use crate::detect::{CartState, Detector, Unmatched};
use crate::job::{Edited, Store};
use crate::model::event::Event;
use crate::model::input::{Action, Input};
use crate::model::{picture::Columns, settings::Settings, units::Units};
use crate::survey::{Batch, Interrupted, Outcome, Summary, Survey};

/// Inputs that give no record are handed on this many at a time.
const QUIET_INPUTS: usize = 32;
/// The steps that may wait, over all threads. A thread that is so far ahead waits too.
const QUEUED_STEPS: usize = 2048;
const MOST_THREADS: usize = 8;

/// What a survey gives, in order. Its lines and ids count from 1.
pub enum Step {
    /// Another survey begins.
    Start,
    Screened(Screened),
    /// As they stand after a line's start or an action.
    Settings(Box<Settings>),
    Units(Units),
    /// The reviews in this recording that found no object.
    Unmatched(PathBuf, Vec<Unmatched>),
}

/// What one input gave, or several that gave no record.
#[derive(Default)]
pub struct Screened {
    /// With the operator's edits.
    pub events: Vec<Event>,
    pub columns: Columns,
    /// After each input.
    pub carts: Vec<CartState>,
    pub last_id: u64,
}

pub struct Screening<'a> {
    pub settings: &'a Settings,
    pub store: Store,
    /// Whether the conditioned columns are wanted.
    pub pictures: bool,
    /// May change or drop each input.
    pub amend: &'a (dyn Fn(Input) -> Result<Option<Input>> + Sync),
    /// A survey in progress leaves the other cores to its own detector.
    pub uses_all_cores: bool,
}

enum Message {
    /// With how much of the survey has been read.
    Step(Step, f64),
    Log(Vec<u8>),
    End(Result<Outcome>),
}

impl Screening<'_> {
    pub fn run(&self, batch: &Batch, mut take: impl FnMut(Step) -> Result<()>) -> Result<Summary> {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let threads = if self.uses_all_cores { cores.min(batch.surveys()).min(MOST_THREADS) } else { 1 };
        if threads <= 1 {
            return batch.read(self.settings, |survey| self.screen(survey, &mut |step, _| take(step)));
        }
        std::thread::scope(|scope| {
            let mut queues = Vec::new();
            for first in 0..threads {
                let (sender, queue) = bounded(QUEUED_STEPS / threads);
                let work = move || self.work(batch, (first..batch.surveys()).step_by(threads), &sender);
                std::thread::Builder::new().name(format!("screen-{first}")).spawn_scoped(scope, work)?;
                queues.push(queue);
            }
            // On an error the queues are dropped, and each thread then ends at its next step.
            batch.in_order(|index, progress| {
                loop {
                    match queues[index % threads].recv().context("the detector failed")? {
                        Message::Step(step, fraction) => {
                            progress(fraction);
                            take(step)?;
                        }
                        Message::Log(lines) => log::write(&lines),
                        Message::End(outcome) => return outcome,
                    }
                }
            })
        })
    }

    /// Warnings name no file, so they wait to be logged beside the records that they concern.
    fn work(&self, batch: &Batch, indices: impl Iterator<Item = usize>, sender: &Sender<Message>) {
        log::hold();
        let send = |message: Message| {
            let mut messages = log::take_held().map(Message::Log).into_iter().chain([message]);
            messages.try_for_each(|message| sender.send(message).map_err(|_| Interrupted))
        };
        for index in indices {
            let outcome = batch.read_one(index, self.settings, |survey| {
                self.screen(survey, &mut |step, fraction| Ok(send(Message::Step(step, fraction))?))
            });
            if send(Message::End(outcome)).is_err() {
                return;
            }
        }
    }

    fn screen(&self, survey: &mut Survey, give: &mut dyn FnMut(Step, f64) -> Result<()>) -> Result<()> {
        give(Step::Start, 0.0)?;
        let mut detector = Detector::new(self.settings.clone());
        detector.watch(self.pictures);
        let mut edited = Edited::load(&self.store, &survey.files[0], self.settings)?;
        let (mut screened, mut unmatched, mut ending) = (Screened::default(), Vec::new(), Ok(()));
        while ending.is_ok()
            && let Some(input) = edited.due(detector.settings()).map(Ok).or_else(|| survey.next())
        {
            // A survey that is stopped, or that fails part of the way, still has its pending objects decided.
            let input = input.unwrap_or_else(|error| {
                ending = Err(error);
                Input::EndLine
            });
            let Some(input) = (self.amend)(input)? else { continue };
            let mut give = |step: Step| give(step, survey.fraction());
            let events = edited.follow(&input, detector.feed(&input)).to_vec();
            let is_quiet = events.is_empty() && matches!(input, Input::Scan(_) | Input::Fix(_));
            if !is_quiet {
                give(Step::Screened(std::mem::take(&mut screened)))?;
            }
            if let Input::Action(Action::Units { units }) = input {
                give(Step::Units(units))?;
            }
            (screened.events, screened.last_id) = (events, detector.last_id());
            screened.columns.extend(detector.columns());
            screened.carts.push(detector.cart());
            unmatched.extend_from_slice(detector.unmatched());
            if !is_quiet || screened.carts.len() == QUIET_INPUTS {
                give(Step::Screened(std::mem::take(&mut screened)))?;
            }
            if matches!(input, Input::Line(_) | Input::Action(_)) {
                give(Step::Settings(Box::new(detector.settings().clone())))?;
            }
        }
        if !unmatched.is_empty() {
            give(Step::Unmatched(survey.files[0].clone(), unmatched), 1.0)?;
        }
        ending
    }
}
