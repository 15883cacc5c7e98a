//! What one file holds, as far as the numbering of a site needs it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::formats::paths;
use crate::model::event::{Event, GapCause};
use crate::model::input::{Action, Input};
use crate::model::settings::Settings;
use crate::record::{self, Entry, Reader, stated};
use crate::survey;

/// In a job's folder. It saves reading each recording at every start, and can be deleted.
const INDEX: &str = ".lines.json";

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    /// Of the file when it was read.
    pub bytes: u64,
    pub lines: u32,
    /// The rest is known of a recording only. These are the numbers that its run gave.
    pub first_line: Option<u32>,
    pub first_id: Option<u64>,
    pub last_id: u64,
    /// When its first line began.
    pub started: Option<String>,
    /// The names of the files that its run followed.
    pub followed: Vec<String>,
    /// Its run was killed during a line.
    pub is_cut: bool,
    /// Some object was reviewed after its line had ended.
    pub has_late_reviews: bool,
    pub sets_units: bool,
    /// From 1, those on which the wheel was calibrated or a depth was known.
    pub calibrated_lines: Vec<u32>,
    /// For each line, how many ids its run had given before it.
    pub ids_before_lines: Vec<u64>,
    /// The version that made it, unless that run skipped or did not record some scans.
    pub whole_run_of: Option<String>,
}

impl Contents {
    /// Under its own settings, it gives the records that it holds.
    pub fn replays_as_recorded(&self) -> bool {
        self.whole_run_of.as_deref() == Some(record::MAKER)
    }
}

/// By the files' names.
#[derive(Default, Serialize, Deserialize)]
pub struct Index(BTreeMap<String, Contents>);

impl Index {
    pub fn read(folder: &Path) -> Self {
        let bytes = std::fs::read(folder.join(INDEX)).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    /// Without it the next start is only slower, so a failure is not reported.
    pub fn save<'a>(folder: &Path, files: impl Iterator<Item = (&'a Path, &'a Contents)>) {
        let index = Self(files.map(|(file, contents)| (paths::name(file), contents.clone())).collect());
        _ = crate::save::whole(&folder.join(INDEX), &[], |out| Ok(serde_json::to_writer(out, &index)?));
    }

    pub fn contents(&self, file: &Path, settings: &Settings) -> Contents {
        let bytes = file.metadata().map_or(0, |found| found.len());
        let indexed = self.0.get(&paths::name(file)).filter(|contents| contents.bytes == bytes);
        // Whoever screens the file reports what is wrong with it.
        indexed
            .cloned()
            .unwrap_or_else(|| Contents { bytes, ..crate::log::quietly(|| count(file, settings)) })
    }
}

/// A file that cannot be read counts as one line, so that it keeps a number, and opening that line says why.
fn count(file: &Path, settings: &Settings) -> Contents {
    let one = Contents { lines: 1, ..Contents::default() };
    if !file.is_file() {
        one
    } else if record::is_recording(file) {
        Reader::open_events(file).map_or(one, count_recorded)
    } else if paths::extension(file) == "gpz" {
        survey::open(file, settings).map_or(one, |survey| {
            let lines = survey.filter(|input| matches!(input, Ok(Input::Line(_)))).count();
            Contents { lines: lines.max(1) as u32, ..Contents::default() }
        })
    } else {
        one
    }
}

fn count_recorded(mut reader: Reader) -> Contents {
    let (mut contents, mut is_open, mut was_open) = (Contents::default(), false, false);
    // Starts whose `line` record has not come: the daemon was killed first, or the file holds no records.
    let (mut unanswered, mut earlier_lines_ids) = (0u32, 0);
    let mut has_lost_scans = false;
    while let Ok(Some(entry)) = reader.next_entry() {
        match entry {
            Entry::Input(Input::Line(_)) => (unanswered, is_open) = (unanswered + 1, true),
            Entry::Input(Input::Action(Action::NewLine)) => unanswered += u32::from(is_open),
            Entry::Input(Input::Action(Action::Units { .. })) => contents.sets_units = true,
            Entry::Input(Input::Action(
                Action::CalibrateWheel { .. } | Action::KnownDepth { .. } | Action::KnownDepthAt { .. },
            )) => contents.calibrated_lines.push(contents.lines + unanswered),
            Entry::Input(Input::Loss(loss)) => {
                has_lost_scans |= matches!(loss.cause, GapCause::NotRecorded | GapCause::Damaged);
            }
            Entry::Maker(version) => contents.whole_run_of = Some(version),
            // The reader itself ends a line that the file leaves open.
            Entry::Input(Input::EndLine) => (was_open, is_open) = (reader.has_ended(), false),
            Entry::Event(text) => match stated::parse(&text) {
                Some(Event::Line(line)) => {
                    if contents.lines == 0 {
                        (contents.first_line, contents.started) = (Some(line.line), line.started);
                    }
                    contents.followed.extend(Some(line.source).filter(|source| !source.contains("://")));
                    (contents.lines, unanswered) = (contents.lines + 1, unanswered.saturating_sub(1));
                    earlier_lines_ids = contents.last_id;
                    contents
                        .ids_before_lines
                        .push(contents.first_id.map_or(0, |first| contents.last_id - first + 1));
                }
                Some(Event::Gap(gap)) => has_lost_scans |= gap.cause == GapCause::Overload,
                Some(Event::Review(review)) => {
                    contents.has_late_reviews |= review.id <= earlier_lines_ids || !is_open;
                }
                other => {
                    let Some((id, _)) = other.and_then(|event| event.target()) else { continue };
                    contents.first_id = Some(contents.first_id.map_or(id, |first| first.min(id)));
                    contents.last_id = contents.last_id.max(id);
                }
            },
            _ => {}
        }
    }
    contents.whole_run_of.take_if(|_| has_lost_scans);
    Contents { lines: contents.lines + unanswered, is_cut: was_open && !reader.closed(), ..contents }
}
