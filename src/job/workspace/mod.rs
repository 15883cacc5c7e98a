//! The one owner of a site's results. Every record that is printed or shown, every edit, the plan and every export come
//! through here, in a live run, a replay, a review and an export alike. It knows nothing of HTTP.
//!
//! The detector's thread takes only the `state` lock, which is never held while a file is read or written. A request
//! takes `desk` first, and may then wait for the disk. Files are screened under neither.

mod doubt;
mod download;
mod edit;
mod history;
mod keeper;
mod labels;
mod layers;
mod learning;
mod loading;
mod obey;
mod opening;
mod pick;
mod request;
mod saving;
pub mod site;
mod state;
mod steer;
#[cfg(test)]
mod tests;
mod title;
mod undo;
mod views;

use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

pub use self::doubt::Doubt;
pub use self::state::{Editing, State};
pub use self::steer::Busy;
pub use self::views::{Standing, Wish};
use super::account::Changes;
use super::cache::LEAST_SITE_BYTES;
use super::{Amend, Cache, Catalog, Job, Pass, Screened, Step, Store, Wants};
use crate::model::event::Event;
use crate::model::{input::Action, settings::Settings, units::Units};
use crate::plan::{Layout, Memo};
use crate::results::picture::Picture;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// New lines come from a radar, after those of the catalog.
    Live,
    /// The catalog's lines come in turn, from the caller's pass.
    Replay,
    /// The same, and all of them are kept.
    Export,
    /// The catalog's lines are screened as they are asked for.
    Review,
}

pub type Print = Box<dyn Fn(&Event, Units) -> anyhow::Result<()> + Send + Sync>;

pub struct Setup {
    pub role: Role,
    pub catalog: Catalog,
    pub job: Option<Job>,
    /// `None` leaves the saved edits out, and saves none.
    pub store: Option<Store>,
    /// With which files are screened. Their permittivity, if they have one, overrides the operator's.
    pub settings: Settings,
    pub amend: Box<Amend<'static>>,
    /// The flags or the config may change what a recording's lines give.
    pub is_amended: bool,
    pub cache: Option<Cache>,
    pub units: Units,
    pub layout: Layout,
    /// The folder of the site's `plan.toml` and title. With none, changes to the plan last only for this run.
    pub home: Option<PathBuf>,
    /// Every line is kept for the plan, with its radargram, even with no grid or RTK.
    pub keeps_site: bool,
    /// What an export's radargrams show. Otherwise they are those of the plan's slices.
    pub picture: Option<Picture>,
    /// For the operator to read on the page.
    pub notes: Vec<String>,
}

/// A display. It is called under the workspace's lock, so that it sees one order, and must not call back.
pub trait Listener: Send + Sync {
    /// `standing` is what the records and the edits have changed.
    fn publish(&self, records: &[Event], standing: Vec<Standing>);
    /// The cart has moved, columns have come, or something has been edited.
    fn wake(&self);
    /// The records so far no longer hold, and the lines will be published afresh.
    fn restart(&self);
}

/// A handle, for any thread.
#[derive(Clone)]
pub struct Workspace(Arc<Shared>);

pub struct Shared {
    role: Role,
    settings: Settings,
    amend: Box<Amend<'static>>,
    is_amended: bool,
    /// `None` for a small site.
    cache: Option<Cache>,
    first_units: Units,
    /// Before any line was screened.
    first_catalog: Catalog,
    state: Mutex<State>,
    /// Signals that the screener has taken an action.
    acted: Condvar,
    desk: Mutex<saving::Desk>,
    opened: Mutex<opening::Opened>,
    /// Held while every line is screened for the plan or a download, so that it is done once.
    loading: Mutex<()>,
    site: site::Site,
    bells: keeper::Bells,
    print: OnceLock<Print>,
    listener: OnceLock<Box<dyn Listener>>,
    /// Queues an action for the screener. False if the queue is full.
    steer: OnceLock<Box<dyn Fn(Action) -> bool + Send + Sync>>,
}

impl std::ops::Deref for Workspace {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Workspace {
    pub fn new(setup: Setup) -> Self {
        let state = Mutex::new(State::new(&setup));
        let Setup {
            role, catalog, job, store, settings, amend, is_amended, cache, units, layout, home, ..
        } = setup;
        let bytes: u64 = catalog.sources.iter().map(|source| source.contents.bytes).sum();
        let cache = cache.filter(|_| bytes >= LEAST_SITE_BYTES);
        // A live plan changes with every line.
        let memo = cache.clone().filter(|_| role != Role::Live).map_or_else(Memo::default, Memo::backed_by);
        let own = Self(Arc::new(Shared {
            role,
            settings,
            amend,
            is_amended,
            cache,
            first_units: units,
            first_catalog: catalog,
            state,
            acted: Condvar::new(),
            desk: Mutex::new(saving::Desk::new(job, store, home.clone())),
            opened: Mutex::default(),
            loading: Mutex::default(),
            site: site::Site::new(layout, home, memo),
            bells: keeper::Bells::default(),
            print: OnceLock::new(),
            listener: OnceLock::new(),
            steer: OnceLock::new(),
        }));
        own.refresh();
        own.refresh_learning(&lock(&own.desk));
        own
    }

    /// Every record goes to `print`, in order, from whichever thread brings it about.
    pub fn print_to(&self, print: impl Fn(&Event, Units) -> anyhow::Result<()> + Send + Sync + 'static) {
        _ = self.print.set(Box::new(print));
    }

    pub fn show_on(&self, listener: impl Listener + 'static) {
        _ = self.listener.set(Box::new(listener));
    }

    /// `steer` must not block: it returns false if its queue is full.
    pub fn steer_by(&self, steer: impl Fn(Action) -> bool + Send + Sync + 'static) {
        _ = self.steer.set(Box::new(steer));
    }

    /// The folder of the job that a live run records into.
    pub fn live_job(&self) -> Option<PathBuf> {
        lock(&self.desk).job.as_ref().filter(|_| self.role == Role::Live).map(|job| job.folder.clone())
    }

    /// Hold it only to copy.
    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// What a screener must give for this workspace. Files may turn out to have RTK, and so a plan.
    pub fn wants(&self) -> Wants {
        let columns =
            self.listener.get().is_some() || self.state().picture.is_some() || self.role != Role::Live;
        Wants { columns, ..Wants::default() }
    }

    /// The pass that gives the catalog's lines.
    pub fn pass(&self) -> Pass<'_> {
        Pass { settings: &self.settings, amend: &*self.amend, wants: self.wants() }
    }

    /// Takes a step of the caller's pass.
    pub fn step(&self, step: Step) -> anyhow::Result<()> {
        match step {
            Step::Start(_) => self.state().last_id = 0,
            Step::Screened(screened) => {
                self.take(screened)?;
                screened.bookmark.iter().for_each(|_| self.make_room());
            }
            Step::End(source, failure) => {
                let state = &mut *self.state();
                state.end_source(source, state.last_id, failure);
                state.last_line = state.last_line.max(source.last_line());
            }
        }
        Ok(())
    }

    /// Takes what the screener has given. The error is the printer's.
    pub fn take(&self, screened: &Screened) -> anyhow::Result<()> {
        let state = &mut *self.state();
        let (line_before, cart_before) = (state.account.open_line(), state.cart);
        let changes = state.take(screened, self.listener.get().is_some());
        if line_before.is_some() && line_before != state.account.open_line() && state.grows_routes() {
            self.bells.ring_plan();
        }
        if screened.settings.is_some() {
            self.bells.ring_keeper();
        }
        let printed = self.publish(state, changes);
        if screened.action.is_some() && state.awaited == screened.action {
            state.awaited = None;
            self.acted.notify_all();
        }
        // A radar that fires while the cart stands still wakes nobody.
        let has_moved =
            cart_before.position_m != state.cart.position_m || screened.columns.iter().next().is_some();
        if has_moved || screened.settings.is_some() {
            self.wake();
        }
        printed
    }

    fn publish(&self, state: &State, Changes { mut records, touched }: Changes) -> anyhow::Result<()> {
        records.retain(|record| record.line().is_none_or(|line| state.is_shown(line)));
        if let Some(listener) = self.listener.get().filter(|_| !records.is_empty() || !touched.is_empty()) {
            let touched = touched.into_iter().filter(|(line, _)| state.is_shown(*line));
            listener
                .publish(&records, touched.map(|(line, touched)| state.standing(line, &touched)).collect());
        }
        let Some(print) = self.print.get().filter(|_| state.is_printing) else { return Ok(()) };
        records.iter().try_for_each(|record| print(record, state.units))
    }

    fn wake(&self) {
        self.listener.get().inspect(|listener| listener.wake());
    }
}
