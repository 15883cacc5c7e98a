//! Which lines some files hold, and their numbers, found without screening them.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::contents::{Contents, Index};
use super::job_file::Job;
use crate::formats::{paths, segy};
use crate::model::{label::Label, settings::Settings};
use crate::results::Problem;
use crate::survey::{self, Batch};

/// A run that is killed may have given ids that did not reach its recording. The next run leaves out so many.
const UNRECORDED_IDS: u64 = 100;

/// The files in the order of their lines.
#[derive(Clone, Default)]
pub struct Catalog {
    pub sources: Vec<Source>,
    /// For each file that is not read, its name and why.
    pub passed_over: Vec<String>,
}

/// One file, the files of an array, or no file for a run that is not recorded.
#[derive(Clone, Default)]
pub struct Source {
    pub files: Vec<PathBuf>,
    pub lines_before: u32,
    /// `None` if they follow those of the source before.
    pub ids: Option<Ids>,
    pub contents: Contents,
    /// The text of the model that a review has chosen for it.
    pub model: Option<Arc<str>>,
}

/// Which ids a source's targets get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ids {
    /// The first `reserved` follow `before`, and any more are their lines' own.
    After { before: u64, reserved: u64 },
    /// See [`Label::own_id`].
    Own,
}

impl Ids {
    /// `id` counts from 1 in its source.
    pub fn of(self, id: u64, label: Option<Label>) -> u64 {
        match self {
            Self::After { before, reserved } if id <= reserved => before.saturating_add(id),
            _ => label.map_or(id, Label::own_id),
        }
    }
}

impl Catalog {
    /// `named` are files, folders or jobs. As an `array`, they are the channels of one line.
    pub fn of(named: &[PathBuf], array: bool, settings: &Settings) -> Self {
        let survey::Found { lines, passed_over } = survey::search(named);
        let job = if let [folder] = named { Some(folder).filter(|folder| Job::is_in(folder)) } else { None };
        let index = job.map(|folder| Index::read(folder)).unwrap_or_default();
        let source = |files: Vec<PathBuf>| Source {
            contents: index.contents(&files[0], settings),
            files,
            ..Source::default()
        };
        let sources = survey::group(lines, array).into_iter().map(source);
        let mut catalog = Self { sources: Vec::new(), passed_over };
        match job.filter(|_| !array) {
            Some(_) => catalog.number_as_recorded(sources.collect()),
            None => {
                sources.for_each(|it| catalog.sources.push(Source { lines_before: catalog.lines(), ..it }))
            }
        }
        catalog
    }

    pub fn of_job_folder(folder: &Path, settings: &Settings) -> Self {
        let mut catalog = Self::of(&[folder.to_owned()], false, settings);
        // A folder with no lines stands for itself.
        catalog.sources.retain(|source| source.files[0] != folder);
        catalog
    }

    /// A job's runs keep the line numbers and the ids that the operator saw, whatever else comes and goes in its folder.
    /// Other files take the first numbers that are free.
    fn number_as_recorded(&mut self, mut sources: Vec<Source>) {
        // The daemon's own names come before those of copies, which are longer.
        sources.sort_by_key(|source| {
            let name = source.name();
            (
                source.contents.first_line.is_none(),
                source.contents.first_line.map(|_| (!name.starts_with("run-"), name.len())),
            )
        });
        let followed: BTreeSet<_> =
            sources.iter().flat_map(|source| source.contents.followed.clone()).collect();
        let mut others = Vec::new();
        for source in sources {
            match (self.reason_to_pass_over(&source, &followed), source.contents.first_line) {
                (Some(reason), _) => {
                    self.passed_over.push(format!("{}: not read, as {reason}", source.files[0].display()))
                }
                (None, Some(first)) if self.is_free(first.saturating_sub(1), source.contents.lines) => {
                    self.sources.push(Source { lines_before: first.saturating_sub(1), ..source });
                }
                _ => others.push(source),
            }
        }
        self.sources.sort_by_key(|source| (source.lines_before, source.contents.lines));
        let mut next_first_id = u64::MAX;
        for source in self.sources.iter_mut().rev() {
            let first_id = source.contents.first_id.filter(|first| (1..next_first_id).contains(first));
            let after = |first| Ids::After { before: first - 1, reserved: next_first_id - first };
            (source.ids, next_first_id) =
                (Some(first_id.map_or(Ids::Own, after)), first_id.unwrap_or(next_first_id));
        }
        // With no run, ids go on from file to file as in any folder.
        let ids = Some(Ids::Own).filter(|_| !self.sources.is_empty());
        for source in others {
            // A run that got no scan fits anywhere. It goes last, so that the sources' last lines stay in order.
            let fits =
                |&before: &u32| source.contents.lines > 0 && self.is_free(before, source.contents.lines);
            let mut starts = [0].into_iter().chain(self.sources.iter().map(Source::last_line));
            let lines_before = starts.find(fits).unwrap_or(self.lines());
            let slot = self.sources.partition_point(|other| other.lines_before <= lines_before);
            self.sources.insert(slot, Source { lines_before, ids, ..source });
        }
    }

    fn reason_to_pass_over(&self, source: &Source, followed: &BTreeSet<String>) -> Option<String> {
        let (own, file) = (&source.contents, &source.files[0]);
        if own.first_line.is_some() {
            let is_same = |other: &&Source| {
                (other.contents.first_line, &other.contents.started) == (own.first_line, &own.started)
            };
            let original = self.sources.iter().find(is_same).filter(|_| own.started.is_some())?;
            return Some(format!("it is a copy of {}", original.name()));
        }
        if super::store::beside(file).exists() {
            None
        } else if followed.contains(&source.name()) {
            Some("a run of this job followed it, and holds its line".into())
        } else {
            let is_export = !self.sources.is_empty() && segy::is_ours(file);
            is_export.then(|| "downtrack exported it; name it to have it screened".into())
        }
    }

    fn is_free(&self, lines_before: u32, lines: u32) -> bool {
        let last = lines_before.saturating_add(lines);
        self.sources.iter().all(|other| other.last_line() <= lines_before || other.lines_before >= last)
    }

    /// Adds a live run with no file yet, after these lines and ids if they are more than ours. Returns the last line
    /// and the last id before it.
    pub fn start_run(&mut self, (last_line, last_id): (u32, u64)) -> (u32, u64) {
        let used = |Source { contents, .. }: &Source| {
            contents.last_id.saturating_add(UNRECORDED_IDS * u64::from(contents.is_cut))
        };
        let runs = self.sources.iter().filter(|source| source.ids != Some(Ids::Own));
        let (lines_before, before) = (self.lines().max(last_line), runs.map(used).fold(last_id, u64::max));
        for source in &mut self.sources {
            source.ids = Some(match source.ids {
                Some(Ids::After { before: own, reserved }) => {
                    Ids::After { before: own, reserved: reserved.min(before.saturating_sub(own)) }
                }
                _ => Ids::Own,
            });
        }
        let ids = Some(Ids::After { before, reserved: u64::MAX });
        self.sources.push(Source { lines_before, ids, ..Source::default() });
        (lines_before, before)
    }

    pub fn lines(&self) -> u32 {
        self.sources.last().map_or(0, Source::last_line)
    }

    pub fn first_file(&self) -> Option<&Path> {
        Some(self.sources.first()?.files.first()?)
    }

    /// The slot of the source that holds this line.
    pub fn slot_of(&self, line: u32) -> Option<usize> {
        let before = self.sources.partition_point(|source| source.lines_before < line);
        self.sources[..before]
            .iter()
            .rposition(|source| source.contents.lines > 0)
            .filter(|&slot| line <= self.sources[slot].last_line())
    }

    /// One for each stretch of line numbers whose recording has been taken out of the job.
    pub fn missing(&self) -> Vec<Problem> {
        let ends = [0].into_iter().chain(self.sources.iter().map(Source::last_line));
        let holes = ends.zip(&self.sources).filter(|(end, next)| *end < next.lines_before);
        let problem = |(end, next): (u32, &Source)| {
            let lines = match (end + 1, next.lines_before) {
                (first, last) if first == last => format!("line {first}"),
                (first, last) => format!("lines {first} to {last}"),
            };
            Problem {
                line: end + 1,
                file: String::new(),
                cause: format!("the recording of {lines} is no longer in the job"),
            }
        };
        holes.map(problem).collect()
    }

    pub fn batch(&self) -> Batch {
        Batch::of(self.sources.iter().map(|source| source.files.clone()).collect(), self.passed_over.clone())
    }
}

impl Source {
    pub fn name(&self) -> String {
        self.files.iter().map(|path| paths::name(path)).collect::<Vec<_>>().join(" + ")
    }

    pub fn last_line(&self) -> u32 {
        self.lines_before.saturating_add(self.contents.lines)
    }

    pub fn lines(&self) -> RangeInclusive<u32> {
        self.lines_before.saturating_add(1)..=self.last_line()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(name: &str, first_line: u32, first_id: u64) -> Source {
        let (started, last_id) = (Some(format!("at {first_line}")), first_id + 9);
        let contents = Contents {
            lines: 2,
            first_line: Some(first_line),
            first_id: Some(first_id),
            last_id,
            started,
            ..Contents::default()
        };
        Source { files: vec![name.into()], contents, ..Source::default() }
    }

    fn numbered(sources: Vec<Source>) -> Catalog {
        let mut catalog = Catalog::default();
        catalog.number_as_recorded(sources);
        catalog
    }

    #[test]
    fn a_job_s_runs_keep_their_numbers_whatever_else_is_in_its_folder() {
        let file = |name: &str| Source {
            files: vec![name.into()],
            contents: Contents { lines: 1, ..Contents::default() },
            ..Source::default()
        };
        let mut follower = run("run-003.dtk", 5, 21);
        follower.contents.followed = vec!["followed.dzt".into()];
        let catalog = numbered(vec![
            file("a.dzt"),
            file("followed.dzt"),
            run("run-002 (copy).dtk", 3, 11),
            run("run-002.dtk", 3, 11),
            follower,
        ]);
        let names =
            [1, 2, 3, 6, 7].map(|line| catalog.slot_of(line).map(|slot| catalog.sources[slot].name()));
        assert_eq!(
            names.each_ref().map(Option::as_deref),
            [Some("a.dzt"), None, Some("run-002.dtk"), Some("run-003.dtk"), None]
        );
        assert_eq!((catalog.passed_over.len(), catalog.missing()[0].line), (2, 2));
    }

    #[test]
    fn a_run_that_got_no_scan_hides_no_line() {
        let empty = Source { files: vec!["run-002.dtk".into()], ..Source::default() };
        for (later, lines) in [(None, 2), (Some(run("run-003.dtk", 3, 11)), 4)] {
            let catalog =
                numbered([run("run-001.dtk", 1, 1), empty.clone()].into_iter().chain(later).collect());
            assert_eq!((catalog.lines(), catalog.missing().len()), (lines, 0));
            assert!((1..=lines).all(|line| catalog.slot_of(line).is_some()));
        }
    }

    #[test]
    fn a_run_that_was_killed_shares_no_id_with_the_next() {
        let mut killed = run("run-001.dtk", 1, 1);
        killed.contents.is_cut = true;
        let mut catalog = numbered(vec![killed]);
        let (lines_before, ids_before) = catalog.start_run((0, 0));
        let (ids, label) = (catalog.sources[0].ids.unwrap(), "L2-500".parse().ok());
        assert_eq!((lines_before, ids_before), (2, 10 + UNRECORDED_IDS));
        assert_eq!([ids_before, ids_before + 1].map(|id| ids.of(id, label)), [ids_before, 2_100_500]);
    }
}
