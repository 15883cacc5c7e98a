//! Any readable file as a stream of the detector's items.

mod array;
mod batch;
mod find;
mod line;
mod offsets;
mod places;
mod project;
mod spacing;
mod unread;

use std::path::{Path, PathBuf};

use anyhow::Context;
use indicatif::ProgressBar;

use crate::formats::{self, Header, paths, profile};
use crate::model::{input::Input, settings::Settings};
use crate::record;
pub use array::open_array;
pub use batch::{Batch, Interrupted, Outcome, Summary, above_bar};
pub use find::{Found, expand, group, search};
use line::Line;
pub use places::places;
use project::Project;

/// The items of one file. Each line starts with [`Input::Line`] and ends with [`Input::EndLine`].
pub struct Survey {
    /// The files behind it, which no output may replace.
    pub files: Vec<PathBuf>,
    source: Source,
    lines: u64,
    scans: u64,
    failed: bool,
    bar: Option<ProgressBar>,
    stopped: Option<batch::Stopped>,
}

enum Source {
    Line(Box<Line>),
    Project(Box<Project>),
    Recording(Box<record::Reader>),
}

/// Opens a data file, its header, or a folder of one line. The geometry in `settings` overrides a survey
/// file's; a recording's items come as they were recorded.
pub fn open(path: &Path, settings: &Settings) -> anyhow::Result<Survey> {
    if path.is_dir()
        && let [files] = group(find::in_folder(path), false).as_slice()
    {
        return open_line(files, settings);
    }
    let path = &find::data_file(path).with_context(|| path.display().to_string())?;
    if let channels @ 2.. = profile::channels(path).len() {
        let file = paths::name(path);
        tracing::warn!(
            "{file} is one of {channels} channels of its line; name their folder to read them all"
        );
    }
    if record::is_recording(path) {
        return Ok(Survey::new(Source::Recording(Box::new(record::Reader::open(path)?)), vec![path.clone()]));
    }
    let survey = if paths::extension(path) == "gpz" {
        Project::open(path, settings)
            .map(|project| Survey::new(Source::Project(Box::new(project)), vec![path.clone()]))
    } else {
        formats::open(path).and_then(|file| Line::new(paths::name(path), file, settings)).map(Survey::of_line)
    };
    survey.with_context(|| path.display().to_string())
}

/// Opens the files of one line: one file, or one for each channel.
pub fn open_line(files: &[PathBuf], settings: &Settings) -> anyhow::Result<Survey> {
    if let [only] = files { open(only, settings) } else { open_array(files, settings) }
}

impl Survey {
    fn new(source: Source, files: Vec<PathBuf>) -> Self {
        Self { files, source, lines: 0, scans: 0, failed: false, bar: None, stopped: None }
    }

    fn of_line(line: Line) -> Self {
        let files = line.header.files.clone();
        Self::new(Source::Line(Box::new(line)), files)
    }

    /// What the file says of the line being read, before any override. `None` for a recording.
    pub fn header(&self) -> Option<&Header> {
        match &self.source {
            Source::Line(line) => Some(&line.header),
            Source::Project(project) => project.line.as_ref().map(|line| &line.header),
            Source::Recording(_) => None,
        }
    }

    /// Leaves out scans before this trace, where that is quicker than reading them.
    pub fn skip_to(&mut self, trace: u64) -> anyhow::Result<()> {
        if let Source::Line(line) = &mut self.source { line.skip_to(trace) } else { Ok(()) }
    }

    pub fn recording(&self) -> Option<&record::Reader> {
        if let Source::Recording(reader) = &self.source { Some(reader) } else { None }
    }

    /// After an error, whether the lines that came before it are whole.
    pub fn fails_between_lines(&self) -> bool {
        matches!(self.source, Source::Project(_))
    }

    /// How much has been read, 0 to 1.
    pub fn fraction(&self) -> f64 {
        match &self.source {
            Source::Line(line) => line.fraction(),
            Source::Project(project) => project.fraction(),
            Source::Recording(reader) => reader.fraction(),
        }
    }
}

impl Iterator for Survey {
    type Item = anyhow::Result<Input>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.stopped.as_ref().is_some_and(|stopped| stopped()) {
            return Some(Err(Interrupted.into()));
        }
        let item = match &mut self.source {
            Source::Line(line) => line.next(),
            Source::Project(project) => project.next(),
            Source::Recording(reader) => reader.next(),
        }?;
        match &item {
            Ok(Input::Line(_)) => self.lines += 1,
            Ok(Input::Scan(_)) => self.scans += 1,
            Ok(_) => {}
            Err(_) => self.failed = true,
        }
        if let Some(bar) = self.bar.as_ref().filter(|_| self.scans.is_multiple_of(64)) {
            batch::advance(bar, self.fraction());
        }
        Some(item)
    }
}
