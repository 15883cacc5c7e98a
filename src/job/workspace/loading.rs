//! Has whole files held: from the cache if it has them, and in bounded memory if the workspace stays open.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Role, Workspace, lock};
use crate::job::catalog::Ids;
use crate::job::{Cache, Catalog, Source, Step};
use crate::plan::is_precise;
use crate::results::LineResult;
use crate::results::picture::Picture;
use crate::results::radargram::MAX_WHOLE_BYTES;
use crate::survey::{Batch, Summary};

/// Counts the bytes of the radargrams that are held whole.
pub(super) struct Room(pub usize);

impl Room {
    /// Reduces a line's radargram once there is no room for it.
    pub fn fit(&mut self, line: &mut LineResult) {
        let Some(radargram) = &mut line.radargram else { return };
        match self.0 + radargram.bytes() {
            bytes @ ..=MAX_WHOLE_BYTES => self.0 = bytes,
            _ => *radargram = Arc::new(radargram.reduced()),
        }
    }
}

fn ids_in_turn(source: &Source, before: u64) -> Ids {
    source.ids.unwrap_or(Ids::After { before, reserved: u64::MAX })
}

impl Workspace {
    /// Has every line before this run held, as far as the limits allow.
    pub(super) fn load(&self) {
        let _once = lock(&self.loading);
        let sources = {
            let state = self.state();
            let is_due = |source: &&Source| !state.is_loaded && source.lines_before < state.lines_before_run;
            state.catalog.sources.iter().filter(is_due).cloned().collect::<Vec<_>>()
        };
        for source in &sources {
            let state = self.state();
            let is_counted = source.files.first().is_none_or(|file| state.id_counts.contains_key(file));
            let is_held = is_counted && source.lines().all(|line| state.found().line(line).is_some());
            drop(state);
            // The failure is kept, and named wherever its lines are missed.
            _ = (!is_held).then(|| self.screen(source, None));
        }
        self.cache.iter().filter(|_| !sources.is_empty()).for_each(|cache| cache.trim());
        let state = &mut *self.state();
        state.revision += u64::from(!std::mem::replace(&mut state.is_loaded, true));
    }

    /// Screens the whole catalog for an export. `batch` is the catalog's.
    pub fn screen_all(&self, batch: &Batch) -> anyhow::Result<Summary> {
        let catalog = self.state().catalog.clone();
        let is_plain =
            self.state().picture.is_none_or(|picture| picture.has_the_columns_of(&Picture::default()));
        // A recording that is no job's gives an export the units that were chosen in it, which the cache does not hold.
        let cache = self.cache.as_ref().filter(|_| is_plain && !self.state().follows_recorded_units());
        if cache.is_some_and(|cache| self.take_cached(cache, &catalog)) {
            catalog.passed_over.iter().for_each(|note| tracing::warn!("{note}"));
            return Ok(Summary::default());
        }
        let summary = self.pass().run(&catalog, batch, &mut |step: Step| self.step(step))?;
        let (book, id_counts, has_pictures) = {
            let state = self.state();
            (state.found().clone(), state.id_counts.clone(), state.picture.is_some())
        };
        if let Some(cache) =
            cache.filter(|_| has_pictures && summary.failures.is_empty() && book.count == catalog.lines())
        {
            let radargrams: Vec<_> = book.lines().filter_map(|line| line.radargram.as_ref()).collect();
            radargrams.par_iter().for_each(|radargram| drop(radargram.reduced()));
            let mut last_id = 0;
            for source in &catalog.sources {
                let id_count = id_counts.get(&source.files[0]).copied().unwrap_or(0);
                if let Some(mut writer) =
                    cache.slot(source, ids_in_turn(source, last_id)).and_then(|slot| slot.writer())
                {
                    source.lines().filter_map(|line| book.line(line)).for_each(|line| writer.add(line));
                    writer.finish(id_count);
                }
                last_id += id_count;
            }
            cache.trim();
        }
        Ok(summary)
    }

    /// False, with nothing taken, unless the cache has every source.
    fn take_cached(&self, cache: &Cache, catalog: &Catalog) -> bool {
        let (mut lines, mut id_counts) = (Vec::new(), Vec::new());
        for source in &catalog.sources {
            let slot = cache.slot(source, ids_in_turn(source, id_counts.iter().sum()));
            let Some(id_count) = slot.and_then(|slot| slot.read(|line| lines.push(line))) else {
                return false;
            };
            id_counts.push(id_count);
        }
        let state = &mut *self.state();
        state.has_rtk =
            lines.iter().flat_map(|line| &line.track.points).any(|point| is_precise(point.fix_quality));
        state.picture = state.picture.or(Some(Picture::default()));
        lines.into_iter().for_each(|line| state.account.insert(Arc::new(line)));
        catalog
            .sources
            .iter()
            .zip(id_counts)
            .for_each(|(source, id_count)| state.end_source(source, id_count, None));
        (state.last_line, state.revision) = (catalog.lines(), state.revision + 1);
        true
    }

    /// Reduces the radargrams of the earliest lines for which there is no room.
    pub(super) fn make_room(&self) {
        let (book, open_line) = {
            let state = self.state();
            if self.role == Role::Export || state.found().radargram_bytes() <= MAX_WHOLE_BYTES {
                return;
            }
            (state.found().clone(), state.account.open_line())
        };
        let mut bytes = 0;
        for line in book.lines().rev().filter(|line| Some(line.number()) != open_line) {
            let Some(radargram) = line.radargram.as_ref().filter(|it| !it.is_reduced()) else { continue };
            bytes += radargram.bytes();
            if bytes > MAX_WHOLE_BYTES {
                let reduced = Arc::new(radargram.reduced());
                self.state().account.set_radargram(line.number(), reduced);
            }
        }
    }
}
