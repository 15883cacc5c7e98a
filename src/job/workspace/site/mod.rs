//! The site's plan: its layout, and the routes that it gives as records.

mod edit;
mod setting;
mod stated;
mod view;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

pub(super) use self::stated::Exactness;
use self::view::Made;
use super::{Role, Workspace, lock};
use crate::job::Store;
use crate::job::account::Changes;
use crate::model::event::{Alert, Event, Route};
use crate::plan::{self, Layout, Memo, Placement, Plan};
use crate::results::Book;

pub(super) struct Site {
    /// See [`super::Setup::home`].
    home: Option<PathBuf>,
    /// Held only to copy.
    laid: Mutex<Laid>,
    /// One request is worked on at a time, so that the plan takes at most one core from the detector.
    made: Mutex<Made>,
    pub(super) memo: Arc<Memo>,
    /// Held while a plan is made and its crossings are stated, so that an older one never follows a newer.
    planning: Mutex<()>,
    /// The last that was made. Held only to copy.
    planned: Mutex<Option<Arc<Planned>>>,
    /// The routes as their last records have them, and the notes that have been logged.
    stated: Mutex<(Vec<Route>, Vec<String>)>,
}

/// A plan, and what it was made from.
pub(super) struct Planned {
    /// Of the lines, and of the layout.
    revision: [u64; 2],
    book: Book,
    pub site: plan::Site,
    pub layout: Layout,
    pub plan: Option<Plan>,
}

struct Laid {
    layout: Layout,
    /// As its file was when it was last read or written.
    saved: Option<Layout>,
    /// For each change that can be undone, the layout before it and after it.
    earlier: Vec<[Layout; 2]>,
    /// Counts the changes.
    revision: u64,
}

impl Site {
    pub fn new(layout: Layout, home: Option<PathBuf>, memo: Memo) -> Self {
        let laid = Mutex::new(Laid { layout, saved: None, earlier: Vec::new(), revision: 0 });
        let (made, planning, planned, stated) = Default::default();
        Self { home, laid, made, memo: Arc::new(memo), planning, planned, stated }
    }
}

impl Workspace {
    /// Takes up what has been saved in `plan.toml` by others.
    pub(super) fn refresh_layout(&self, store: &Store, is_first: bool) {
        let Some(home) = &self.site.home else { return };
        let first = self.state().catalog.first_file().map(PathBuf::from);
        let folder = store.plan_folder(home, first.as_deref());
        if is_first {
            lock(&self.site.laid).saved = Layout::read(&folder).ok();
        } else {
            // A file that is being typed into may be wrong for a while. A change to the plan says so.
            _ = crate::log::quietly(|| self.read_layout(&folder));
        }
    }

    /// The plan as the site now stands. The crossings that only its search found become targets of their lines.
    pub(super) fn planned(&self, exactness: Exactness) -> Arc<Planned> {
        let _turn = lock(&self.site.planning);
        let (layout, laid_revision) = {
            let laid = lock(&self.site.laid);
            (laid.layout.clone(), laid.revision)
        };
        let (book, open_line, revision, is_whole) = {
            let state = self.state();
            (state.book(), state.account.open_line(), [state.revision, laid_revision], state.is_loaded)
        };
        let last = lock(&self.site.planned).clone();
        let planned = last.filter(|last| last.revision == revision).unwrap_or_else(|| {
            let mut site = plan::Site::of(&book, open_line);
            let placed =
                Placement::of(&site, &layout).into_iter().flat_map(|placement| placement.lines.into_keys());
            let ended = placed.filter(|&line| Some(line) != open_line);
            let searched: Vec<_> =
                ended.filter_map(|line| Some((line, book.line(line)?.searched()?))).collect();
            // A live run leaves the other cores to its detector.
            if self.role != Role::Live {
                searched.par_iter().for_each(|(_, radargram)| _ = radargram.peaks());
            }
            searched
                .into_iter()
                .for_each(|(line, radargram)| site.add_peaks(line, radargram.peaks().clone()));
            let plan = Plan::after(&self.site.memo, &site, &layout);
            Arc::new(Planned { revision, book, site, layout, plan })
        });
        *lock(&self.site.planned) = Some(planned.clone());
        if is_whole {
            let (state, mut changes) = (&mut *self.state(), Changes::default());
            let found = planned.plan.as_ref().map_or(&[][..], |plan| &plan.found);
            let is_close = |was: &Alert, now: &Alert| exactness.keeps_crossing(was, now);
            state.account.set_crossings(found, is_close, &mut changes);
            if !changes.touched.is_empty() {
                state.editing.revision += 1;
                // The printer reports its own failure.
                _ = self.publish(state, changes);
                self.wake();
            }
        }
        planned
    }

    /// How closely the records must follow a plan that is only looked at.
    pub(super) fn usual_exactness(&self) -> Exactness {
        if self.role == Role::Live { Exactness::Near } else { Exactness::Exact }
    }

    /// Gives a record for each route that is new, changed or gone since the last call. The error is the printer's.
    pub fn state_routes(&self) -> anyhow::Result<()> {
        self.restate_routes(Exactness::Exact)
    }

    fn restate_routes(&self, exactness: Exactness) -> anyhow::Result<()> {
        let (stated, logged) = &mut *lock(&self.site.stated);
        let planned = self.planned(exactness);
        let (routes, notes) =
            planned.plan.as_ref().map_or((&[][..], &[][..]), |plan| (&plan.routes, &plan.notes));
        notes.iter().filter(|note| !logged.contains(note)).for_each(|note| tracing::warn!("{note}"));
        notes.clone_into(logged);
        let records = stated::changes(stated, routes, exactness).into_iter().map(Event::Route).collect();
        self.publish(&self.state(), Changes { records, ..Changes::default() })
    }

    /// Follows a change of the site: a live run states its routes and their crossings, and a review the crossings.
    pub(super) fn grow_routes(&self, exactness: Exactness) {
        let (grows_routes, searches) = {
            let state = self.state();
            (state.grows_routes(), state.searches_unasked())
        };
        if grows_routes {
            // The printer reports its own failure.
            _ = self.restate_routes(exactness);
        } else if searches {
            self.planned(Exactness::Exact);
        }
    }
}
