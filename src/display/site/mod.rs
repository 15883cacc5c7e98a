//! The site plan of the survey in hand. It grows as the records come, and the page shows it and edits it.

mod edit;
mod routes;
mod view;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(super) use self::routes::add_to;
use crate::detect::CartState;
use crate::export::{Radargram, Results, View};
use crate::model::event::{Event, Route};
use crate::model::picture::Columns;
use crate::plan::{Layout, Plan, Site, is_precise};

/// The radargrams behind the page's slices. Lines that come after they are full get no slice until they are exported.
const MAX_RADARGRAM_BYTES: usize = 64 << 20;

/// Screens the lines that there were before this run, or all that are under review.
pub type Loader = Box<dyn FnOnce() -> anyhow::Result<Results> + Send>;

/// Where the layout is kept.
#[derive(Clone)]
pub struct Home {
    pub folder: PathBuf,
    pub read: fn(&Path) -> Result<Layout, String>,
}

/// A handle for the detector's thread and the server's. Its lock is held only to copy.
#[derive(Clone, Default)]
pub struct LiveSite(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    site: Site,
    layout: Layout,
    home: Option<Home>,
    /// A job, a review or a grid: all is kept, slices too. Otherwise only what RTK places, so that memory stays flat.
    is_kept_whole: bool,
    has_rtk: bool,
    radargrams: BTreeMap<u32, Arc<Radargram>>,
    radargram_bytes: usize,
    /// With the last line that it is to give.
    loader: Option<(Loader, u32)>,
    is_loading: bool,
    /// Why lines are missing.
    problem: Option<String>,
    /// The layouts that undo goes back to.
    earlier: Vec<Layout>,
    /// The routes as their last records have them, and the notes that have been logged.
    stated: (Vec<Route>, Vec<String>),
    /// Counts the changes to the site and the layout.
    revision: u64,
}

impl LiveSite {
    /// With no `home`, the operator's changes last only for this run.
    pub fn new(layout: Layout, home: Option<Home>) -> Self {
        Self(Arc::new(Mutex::new(State {
            is_kept_whole: layout.has_grid(),
            layout,
            home,
            ..State::default()
        })))
    }

    pub fn kept_whole(self) -> Self {
        self.lock().is_kept_whole = true;
        self
    }

    /// Lines up to `last_line` come from `loader`, which runs on a thread of its own once a plan is wanted.
    pub fn after(self, last_line: u32, loader: Loader) -> Self {
        self.lock().loader = (last_line > 0).then_some((loader, last_line));
        self.kept_whole()
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn follow_records(&self, events: &[Event]) {
        if events.is_empty() {
            return;
        }
        let state = &mut *self.lock();
        let is_kept = state.is_kept_whole || state.has_rtk;
        for event in
            events.iter().filter(|event| is_kept || !matches!(event, Event::Alert(_) | Event::Possible(_)))
        {
            state.site.add_event(event);
            state.revision += 1;
        }
    }

    /// Takes what one `feed` or `finish` of the detector gave, besides its records.
    pub fn follow_cart(&self, columns: &Columns, cart: CartState, is_on_line: bool) {
        let state = &mut *self.lock();
        state.has_rtk |= is_precise(cart.fix_quality);
        state.site.open_line = is_on_line.then_some(cart.line);
        let lat = cart.lat.filter(|_| state.is_kept_whole || state.has_rtk);
        state.site.add_cart(&CartState { lat, ..cart });
        state.revision += 1;
        let has_room = state.is_kept_whole && state.radargram_bytes < MAX_RADARGRAM_BYTES;
        for column in columns.iter().filter(|column| has_room && column.head.channel == 0) {
            let new = || Arc::new(Radargram::new(column.head, View::Clean));
            let radargram = Arc::make_mut(state.radargrams.entry(column.head.line).or_insert_with(new));
            let before = radargram.bytes();
            radargram.push(&column);
            state.radargram_bytes = (state.radargram_bytes + radargram.bytes()).saturating_sub(before);
        }
    }

    /// Takes the records that the operator's edits make. A `line` record among them starts that line afresh.
    pub(super) fn follow_edits(&self, events: &[Event]) {
        let state = &mut *self.lock();
        for event in events {
            if let Event::Line(line) = event {
                state.site.clear_line(line.line);
            }
            state.site.add_event(event);
        }
        state.revision += 1;
    }

    /// Forgets the survey, before a replay starts again. What has been stated stays so.
    pub fn clear(&self) {
        let state = &mut *self.lock();
        (state.site, state.radargrams, state.radargram_bytes) = Default::default();
    }

    /// Whether a live run states its routes after each line.
    pub fn grows_routes(&self) -> bool {
        let state = self.lock();
        state.layout.has_grid() || state.is_kept_whole && state.has_rtk
    }

    /// A record for each route that is new, changed or gone since the last call.
    pub fn restate(&self) -> Vec<Event> {
        self.load();
        let (site, layout) = self.copy();
        let (routes, notes) =
            Plan::of(&site, &layout).map(|plan| (plan.routes, plan.notes)).unwrap_or_default();
        let (stated, logged) = std::mem::replace(&mut self.lock().stated, (routes.clone(), notes.clone()));
        notes.iter().filter(|note| !logged.contains(note)).for_each(|note| tracing::warn!("{note}"));
        let gone = stated.iter().skip(routes.len()).map(|route| Route { id: route.id, ..Route::default() });
        let changed = routes.into_iter().enumerate().filter(|(at, route)| stated.get(*at) != Some(route));
        changed.map(|(_, route)| route).chain(gone).map(Event::Route).collect()
    }

    pub(super) fn copy(&self) -> (Site, Layout) {
        let state = self.lock();
        (state.site.clone(), state.layout.clone())
    }

    fn load(&self) {
        let mut state = self.lock();
        let Some((loader, last_line)) = state.loader.take() else { return };
        let own = self.clone();
        let run = move || {
            let loaded = loader().map(Results::into_site);
            let state = &mut *own.lock();
            (state.is_loading, state.revision) = (false, state.revision + 1);
            match loaded {
                Ok((site, radargrams)) => state.take_earlier(site, radargrams, last_line),
                Err(error) => {
                    state.problem = Some(format!("The earlier lines are not on the plan: {error:#}."))
                }
            }
        };
        match std::thread::Builder::new().name("plan".into()).spawn(run) {
            Ok(_) => state.is_loading = true,
            Err(error) => state.problem = Some(format!("The earlier lines are not on the plan: {error}.")),
        }
    }
}

impl State {
    fn take_earlier(&mut self, site: Site, radargrams: Vec<(u32, Radargram)>, last_line: u32) {
        self.site.add_earlier(site, last_line);
        for (line, radargram) in radargrams {
            if line <= last_line && self.radargram_bytes < MAX_RADARGRAM_BYTES {
                self.radargram_bytes += radargram.bytes();
                self.radargrams.insert(line, Arc::new(radargram));
            }
        }
    }
}
