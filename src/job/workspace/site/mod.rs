//! The site's plan: its layout, and the routes that it gives as records.

mod edit;
mod setting;
mod view;

use std::path::PathBuf;
use std::sync::Mutex;

use self::view::Made;
use super::{Workspace, lock};
use crate::job::Store;
use crate::job::account::Changes;
use crate::model::event::{Event, Route};
use crate::plan::{self, Layout, Plan};
use crate::results::Book;

pub(super) struct Site {
    /// See [`super::Setup::home`].
    home: Option<PathBuf>,
    /// Held only to copy.
    laid: Mutex<Laid>,
    /// One request is worked on at a time, so that the plan takes at most one core from the detector.
    made: Mutex<Made>,
    /// The routes as their last records have them, and the notes that have been logged.
    stated: Mutex<(Vec<Route>, Vec<String>)>,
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
    pub fn new(layout: Layout, home: Option<PathBuf>) -> Self {
        let laid = Mutex::new(Laid { layout, saved: None, earlier: Vec::new(), revision: 0 });
        Self { home, laid, made: Mutex::default(), stated: Mutex::default() }
    }
}

impl Workspace {
    pub(super) fn layout(&self) -> Layout {
        lock(&self.site.laid).layout.clone()
    }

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

    pub(super) fn site_of(&self, book: &Book) -> plan::Site {
        plan::Site::of(book, self.state().account.open_line())
    }

    /// What the plan is made from, as it now stands.
    fn plan_inputs(&self) -> (Book, plan::Site, Layout) {
        let book = self.state().book();
        let site = self.site_of(&book);
        (book, site, self.layout())
    }

    /// Gives a record for each route that is new, changed or gone since the last call. The error is the printer's.
    pub fn state_routes(&self) -> anyhow::Result<()> {
        let (stated, logged) = &mut *lock(&self.site.stated);
        let (_, site, layout) = self.plan_inputs();
        let (routes, notes) =
            Plan::of(&site, &layout).map(|plan| (plan.routes, plan.notes)).unwrap_or_default();
        notes.iter().filter(|note| !logged.contains(note)).for_each(|note| tracing::warn!("{note}"));
        let gone = stated.iter().skip(routes.len()).map(|route| Route { id: route.id, ..Route::default() });
        let changed = routes.iter().enumerate().filter(|&(at, route)| stated.get(at) != Some(route));
        let records = changed.map(|(_, route)| route.clone()).chain(gone).map(Event::Route).collect();
        (*stated, *logged) = (routes, notes);
        self.publish(&self.state(), Changes { records, ..Changes::default() })
    }

    /// The same, if this is a live run that wants routes.
    pub(super) fn grow_routes(&self) {
        let is_wanted = self.state().grows_routes();
        // The printer reports its own failure.
        _ = is_wanted.then(|| self.state_routes());
    }
}
