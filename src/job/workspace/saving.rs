//! Reads the edits from the disk, and saves each change before it is shown.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, ensure};

use super::history::History;
use super::{Workspace, lock};
use crate::job::account::Changes;
use crate::job::edits::{Edits, LineEdits};
use crate::job::{Job, Source, Store};
use crate::model::{settings::Settings, units::Units};
use crate::results::Problem;
use crate::save;

/// What only one request at a time may use.
pub(super) struct Desk {
    pub job: Option<Job>,
    pub store: Option<Store>,
    /// See [`super::Setup::home`].
    pub home: Option<PathBuf>,
    pub history: History,
    /// The edits of lines that have no file. They last only for this run.
    unsaved: BTreeMap<u32, LineEdits>,
    /// What was last saved in the job: its settings, its units, its last line and id, and whether it is paused.
    pub remembered: Option<(Settings, Units, (u32, u64), bool)>,
    /// The line that the last `new_line` began, and the trace at which it did.
    pub new_line: Option<(u32, u64)>,
    has_read: bool,
}

impl Desk {
    pub fn new(job: Option<Job>, store: Option<Store>, home: Option<PathBuf>) -> Self {
        let (history, unsaved) = Default::default();
        Self { job, store, home, history, unsaved, remembered: None, new_line: None, has_read: false }
    }
}

impl Workspace {
    /// Takes up what other programs have saved.
    pub fn refresh(&self) {
        let desk = &mut *lock(&self.desk);
        desk.store.iter().for_each(|store| self.refresh_layout(store, !desk.has_read));
        self.refresh_title(desk);
        self.read_edits(desk, false);
    }

    fn read_edits(&self, desk: &mut Desk, has_changed: bool) {
        let own = |source: &Source| {
            Some((source.files.first()?.clone(), source.lines_before, source.contents.lines))
        };
        let sources: Vec<_> = self.state().catalog.sources.iter().filter_map(own).collect();
        let inputs: Vec<_> = sources.iter().map(|(file, ..)| file.as_path()).collect();
        let is_first = !std::mem::replace(&mut desk.has_read, true);
        if !(desk.store.as_mut().is_some_and(|store| store.refresh(&inputs)) || has_changed || is_first) {
            return;
        }
        let (mut all, mut problems) = (desk.unsaved.clone(), Vec::new());
        let edited = desk.store.as_ref().map(Store::edited).unwrap_or_default();
        for (slot, (file, lines_before, count)) in sources.iter().enumerate() {
            let Some(store) = desk.store.as_ref().filter(|_| edited.contains(file.as_path())) else {
                continue;
            };
            // The last file's lines may run on. Another's must not lend their edits to the next file's.
            let is_own = |line: &u32| (1..=*count).contains(line) || slot + 1 == sources.len();
            match store.edits(file) {
                Ok(Edits { lines, .. }) => {
                    let lines = lines.into_iter().filter(|(line, _)| is_own(line));
                    all.extend(lines.map(|(line, edits)| (lines_before.saturating_add(line), edits)));
                }
                Err(error) => {
                    let cause = format!("its edits are not applied: {error:#}");
                    problems.push(Problem {
                        line: lines_before + 1,
                        file: crate::formats::paths::name(file),
                        cause,
                    });
                }
            }
        }
        let notes = desk.store.as_ref().map(Store::notes).unwrap_or_default();

        let (state, mut changes) = (&mut *self.state(), Changes::default());
        notes
            .iter()
            .filter(|note| !state.editing.notes.contains(note))
            .for_each(|note| tracing::warn!("{note}"));
        problems
            .iter()
            .filter(|it| !state.edit_problems.contains(it))
            .for_each(|problem| tracing::error!("{problem}"));
        (state.editing.notes, state.edit_problems) = ([state.own_notes.clone(), notes].concat(), problems);
        if *state.account.all_edits() != all {
            state.account.set_edits(all, &mut changes);
            (state.revision, state.editing.revision) = (state.revision + 1, state.editing.revision + 1);
            if state.grows_routes() || state.searches_unasked() {
                self.bells.ring_plan();
            }
        }
        // The edit is saved, whether or not anyone still reads our output.
        _ = self.publish(state, changes);
        self.wake();
    }

    /// Changes a line's edits as they now are on the disk, so that what another downtrack has saved is kept. Returns
    /// them before and after.
    pub(super) fn change_edits<T>(
        &self,
        desk: &mut Desk,
        line: u32,
        change: impl FnOnce(&mut LineEdits) -> anyhow::Result<T>,
    ) -> anyhow::Result<([LineEdits; 2], T)> {
        const NOT_SAVED: &str = "The edit is not made, as it cannot be saved";
        let source = self.source(line)?;
        ensure!(!source.files.is_empty() || !self.state().is_recorded, "{NOT_SAVED}: the disk is full.");
        let file = source.files.first().filter(|_| desk.store.is_some());
        let _lock = file.map(|file| save::lock(save::folder_of(file)));
        desk.store.iter_mut().zip(file).for_each(|(store, file)| store.doubt(file));
        self.read_edits(desk, false);

        let saved = desk.store.as_ref().zip(file).map(|(store, file)| store.edits(file));
        let saved = saved.transpose().context(NOT_SAVED)?;
        let before = self.state().account.edits(line).cloned().unwrap_or_default();
        let mut after = before.clone();
        let outcome = change(&mut after)?;
        if after != before {
            match desk.store.as_mut().zip(file).zip(saved) {
                Some(((store, file), mut saved)) => {
                    saved.set_line(line - source.lines_before, after.clone());
                    store.save(file, saved).context(NOT_SAVED)?;
                }
                None => _ = desk.unsaved.insert(line, after.clone()),
            }
            self.read_edits(desk, true);
        }
        Ok(([before, after], outcome))
    }

    /// An error if some line's edits could not be read. Each has been logged.
    pub fn check_edits(&self) -> anyhow::Result<()> {
        let count = self.state().edit_problems.len();
        ensure!(count == 0, "the edits of {count} of the files could not be read; each is named above");
        Ok(())
    }

    /// Why the first line's edits cannot be saved, if they cannot.
    pub fn check_saving(&self) -> anyhow::Result<()> {
        let file = self.state().catalog.first_file().map(std::path::Path::to_owned);
        lock(&self.desk)
            .store
            .iter()
            .zip(file)
            .try_for_each(|(store, file)| store.destination(&file).map(drop))
    }
}
