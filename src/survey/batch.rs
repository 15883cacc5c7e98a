//! A day's files in one call: a progress bar, a summary, and no file that stops the rest.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::ensure;
use indicatif::{ProgressBar, ProgressStyle};

use super::{Survey, find, open_line};
use crate::formats::{paths, profile};
use crate::model::settings::Settings;

const STEPS_PER_FILE: u64 = 1000;

/// The bar now on the terminal.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn shown() -> MutexGuard<'static, Option<ProgressBar>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `print` with the progress bar, if there is one, out of its way.
pub fn above_bar<T>(print: impl FnOnce() -> T) -> T {
    // Taken out meanwhile: `print` may come here again, and a bar cannot be suspended twice.
    let Some(bar) = shown().take() else { return print() };
    let printed = bar.suspend(print);
    *shown() = Some(bar).filter(|bar| !bar.is_finished());
    printed
}

pub(super) fn advance(bar: &ProgressBar, fraction: f64) {
    let within = ((fraction * STEPS_PER_FILE as f64) as u64).min(STEPS_PER_FILE - 1);
    bar.set_position(bar.position() / STEPS_PER_FILE * STEPS_PER_FILE + within);
}

/// What a survey yields, and its batch returns, once the batch is told to stop.
#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub struct Interrupted;

pub(super) type Stopped = Arc<dyn Fn() -> bool + Send + Sync>;

pub struct Batch {
    /// The files of each survey.
    groups: Vec<Vec<PathBuf>>,
    passed_over: Vec<String>,
    stopped: Option<Stopped>,
}

impl Batch {
    /// `named` are data files, headers or folders. As an `array`, they are the channels of one line.
    pub fn new(named: &[PathBuf], array: bool) -> Self {
        let find::Found { lines, passed_over } = find::search(named);
        Self::of(find::group(lines, array), passed_over)
    }

    /// `groups` are the files of each survey. `passed_over` says which others are not read, and why.
    pub fn of(groups: Vec<Vec<PathBuf>>, passed_over: Vec<String>) -> Self {
        Self { groups, passed_over, stopped: None }
    }

    /// Ends with [`Interrupted`] as soon as `stopped` says so.
    pub fn until(self, stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { stopped: Some(Arc::new(stopped)), ..self }
    }

    /// How many surveys there are: one for each file, or for each set of files that is one line.
    pub fn surveys(&self) -> usize {
        self.groups.len()
    }

    /// Every file that may be read, which no output may replace.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let sidecars = |path: &PathBuf| paths::siblings(path, &paths::sidecars(&paths::extension(path)));
        let files = || self.groups.iter().flatten();
        let shared = files().filter_map(|path| profile::shared_positions(path));
        files().flat_map(sidecars).chain(shared).chain(files().cloned()).collect()
    }

    /// Calls `each` for each survey. A file that cannot be read is logged, and makes the result an error
    /// once the rest are done. Any other error from `each` ends the batch at once.
    pub fn run(
        &self,
        settings: &Settings,
        each: impl FnMut(&mut Survey) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.read(settings, each)?.conclude()
    }

    /// As [`Self::run`], but leaves the unreadable files for the caller to conclude with.
    pub fn read(
        &self,
        settings: &Settings,
        mut each: impl FnMut(&mut Survey) -> anyhow::Result<()>,
    ) -> anyhow::Result<Summary> {
        self.with_bar(|index, bar| {
            self.read_one(index, settings, |survey| {
                survey.bar = Some(bar.clone()).filter(|bar| !bar.is_hidden());
                each(survey)
            })
        })
    }

    /// Calls `each` for one survey. Any thread may do so.
    pub fn read_one(
        &self,
        index: usize,
        settings: &Settings,
        each: impl FnOnce(&mut Survey) -> anyhow::Result<()>,
    ) -> anyhow::Result<Outcome> {
        let mut survey = match open_line(&self.groups[index], settings) {
            Ok(survey) => survey,
            Err(error) => return Ok(Outcome { lines: 0, scans: 0, failure: Some(error) }),
        };
        survey.stopped = self.stopped.clone();
        match each(&mut survey) {
            Err(error) if !survey.failed => Err(error),
            result => Ok(Outcome { lines: survey.lines, scans: survey.scans, failure: result.err() }),
        }
    }

    /// As [`Self::read`], for surveys that are read elsewhere. `outcome` may report how much of its survey is done.
    pub fn in_order(
        &self,
        mut outcome: impl FnMut(usize, &dyn Fn(f64)) -> anyhow::Result<Outcome>,
    ) -> anyhow::Result<Summary> {
        self.with_bar(|index, bar| outcome(index, &|fraction| advance(bar, fraction)))
    }

    fn with_bar(
        &self,
        outcome: impl FnMut(usize, &ProgressBar) -> anyhow::Result<Outcome>,
    ) -> anyhow::Result<Summary> {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3} %  {eta:>3} left  {wide_msg}")?;
        let bar = ProgressBar::new(self.surveys() as u64 * STEPS_PER_FILE).with_style(style);
        *shown() = Some(bar.clone()).filter(|bar| !bar.is_hidden());
        let summary = self.summarise(&bar, outcome);
        bar.finish_and_clear();
        *shown() = None;
        summary
    }

    fn summarise(
        &self,
        bar: &ProgressBar,
        mut outcome: impl FnMut(usize, &ProgressBar) -> anyhow::Result<Outcome>,
    ) -> anyhow::Result<Summary> {
        self.passed_over.iter().for_each(|note| tracing::warn!("{note}"));
        let mut summary = Summary { files: self.surveys(), ..Summary::default() };
        for (index, group) in self.groups.iter().enumerate() {
            bar.set_position(index as u64 * STEPS_PER_FILE);
            bar.set_message(paths::name(&group[0]));
            let Outcome { lines, scans, failure } = outcome(index, bar)?;
            summary.lines += lines;
            summary.scans += scans;
            if let Some(failure) = failure.as_ref().filter(|_| summary.files > 1) {
                tracing::error!("{failure:#}");
            }
            summary.failures.extend(failure);
        }
        Ok(summary)
    }
}

/// What was read of one survey, and why the rest was not.
pub struct Outcome {
    lines: u64,
    scans: u64,
    pub failure: Option<anyhow::Error>,
}

#[derive(Default)]
pub struct Summary {
    /// Why each unreadable file is so.
    pub failures: Vec<anyhow::Error>,
    files: usize,
    lines: u64,
    scans: u64,
}

impl Summary {
    /// Logs what was read. An error if any file was not.
    pub fn conclude(mut self) -> anyhow::Result<()> {
        let Self { files, lines, scans, .. } = self;
        if files <= 1 {
            return self.failures.pop().map_or(Ok(()), Err);
        }
        let failed = self.failures.len();
        tracing::info!("read {} of {files} files (lines: {lines}, traces: {scans})", files - failed);
        ensure!(failed == 0, "{failed} of {files} files could not be read; each is named above");
        Ok(())
    }
}
