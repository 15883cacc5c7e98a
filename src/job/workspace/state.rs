//! All that the workspace knows of the site, in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::learning::Learning;
use super::{Role, Setup};
use crate::detect::CartState;
use crate::job::account::{Account, Changes};
use crate::job::{Catalog, Screened, Source};
use crate::model::event::{Event, GapCause};
use crate::model::{input::Action, settings::Settings, title::Title, units::Units};
use crate::plan::is_precise;
use crate::record::KEPT_OBJECTS;
use crate::results::picture::Picture;
use crate::results::strip::Strips;
use crate::results::{Book, LineResult, Problem};

/// The lines and the targets that are held of a site with a plan, and of a survey with none.
const SITE_LIMITS: [usize; 2] = [5_000, 100_000];
const SURVEY_LIMITS: [usize; 2] = [256, KEPT_OBJECTS];

pub struct State {
    pub(super) role: Role,
    pub(super) account: Account,
    pub(super) catalog: Catalog,
    pub strips: Strips,
    pub cart: CartState,
    /// The screener's, as they now stand.
    pub settings: Arc<Settings>,
    pub units: Units,
    pub editing: Editing,
    /// False while a replay goes over what it has printed before.
    pub is_printing: bool,
    /// A replay has come to its end, so no screener takes actions.
    pub is_over: bool,
    /// Counts the changes to the lines.
    pub(super) revision: u64,
    /// What the radargrams show, if they are kept.
    pub(super) picture: Option<Picture>,
    /// A job's units are newer than any that its recordings hold.
    ignores_recorded_units: bool,
    /// The lines after this one come from the screener as they are surveyed or replayed.
    pub(super) lines_before_run: u32,
    pub(super) last_line: u32,
    pub(super) last_id: u64,
    /// The live run is being recorded, though perhaps not yet in a file.
    pub(super) is_recorded: bool,
    /// The lines before the run that have been asked for, and so have been published.
    pub(super) shown: BTreeSet<u32>,
    /// The line that was asked for last.
    pub(super) line_in_view: u32,
    /// How many ids each source that has been screened to its end gave, by its first file.
    pub(super) id_counts: BTreeMap<std::path::PathBuf, u64>,
    /// Why a source's lines are not whole, by its first line.
    pub(super) failures: BTreeMap<u32, Problem>,
    /// Why a source's edits are not applied.
    pub(super) edit_problems: Vec<Problem>,
    pub(super) own_notes: Vec<String>,
    /// Every line before the run has been screened.
    pub(super) is_loaded: bool,
    pub(super) has_checked_files: bool,
    has_grid: bool,
    /// See [`Setup::keeps_site`].
    is_site: bool,
    pub(super) has_rtk: bool,
    /// The action whose effect a request is waiting for.
    pub(super) awaited: Option<Action>,
}

/// The workspace's part of the status.
#[derive(Clone, Default, Serialize)]
pub struct Editing {
    /// Changes with every edit.
    pub revision: u64,
    /// What each would do, in words.
    pub(super) undo: Option<String>,
    pub(super) redo: Option<String>,
    pub(super) job: Option<Title>,
    /// Of a job or a plain folder. `None` if there is nowhere to save one.
    pub(super) title: Option<Title>,
    /// `None` outside a job or a review.
    pub(super) learning: Option<Learning>,
    /// Why the job's settings are not being saved.
    pub(super) problem: Option<String>,
    /// What the operator should know of the files and their edits.
    pub(super) notes: Vec<String>,
    /// How this run goes on from the job's last. Unlike `notes`, they are no part of an export.
    restart_notes: Vec<String>,
}

impl State {
    pub(super) fn new(setup: &Setup) -> Self {
        let Setup { role, catalog, job, settings, layout, .. } = setup;
        let keeps_site = setup.keeps_site || layout.has_grid();
        let lines_before_run = match role {
            Role::Live | Role::Review => catalog.lines(),
            Role::Replay | Role::Export => 0,
        };
        Self {
            role: *role,
            account: Account::new(settings.ground.permittivity.is_some()),
            catalog: catalog.clone(),
            strips: Strips::default(),
            cart: CartState {
                paused: *role == Role::Live && job.as_ref().is_some_and(|job| job.file.paused),
                ..CartState::default()
            },
            settings: Arc::new(settings.clone()),
            units: setup.units,
            editing: Editing {
                job: job.as_ref().map(|job| job.file.title.clone()),
                restart_notes: setup.notes.clone(),
                ..Editing::default()
            },
            is_printing: true,
            is_over: false,
            revision: 0,
            picture: setup.picture.or(keeps_site.then(Picture::default)),
            ignores_recorded_units: *role == Role::Export
                && job.as_ref().is_some_and(|job| job.file.units.is_some()),
            lines_before_run,
            last_line: lines_before_run,
            last_id: 0,
            is_recorded: false,
            shown: BTreeSet::new(),
            line_in_view: 1,
            id_counts: BTreeMap::new(),
            failures: BTreeMap::new(),
            edit_problems: Vec::new(),
            own_notes: catalog.passed_over.clone(),
            is_loaded: lines_before_run == 0,
            has_checked_files: false,
            has_grid: layout.has_grid(),
            is_site: setup.keeps_site,
            has_rtk: false,
            awaited: None,
        }
    }

    /// How many lines there are so far.
    pub fn lines(&self) -> u32 {
        self.last_line
    }

    pub fn is_on_line(&self) -> bool {
        self.account.open_line().is_some()
    }

    /// Without the edits.
    pub fn found(&self) -> &Book {
        self.account.found()
    }

    /// The permittivity of the line that the cart is on, if the operator has given one.
    pub fn operators_permittivity(&self) -> Option<f64> {
        self.account.soil(self.cart.line).map(|soil| soil.permittivity)
    }

    /// Begins a live run with these settings, after the lines and ids that a job has `used`. Returns the last line and
    /// the last id before it.
    pub fn start_run(&mut self, settings: &Settings, used: (u32, u64), is_recorded: bool) -> (u32, u64) {
        let (lines_before, ids_before) = self.catalog.start_run(used);
        (self.settings, self.is_recorded) = (Arc::new(settings.clone()), is_recorded);
        (self.lines_before_run, self.last_line, self.last_id) = (lines_before, lines_before, ids_before);
        (lines_before, ids_before)
    }

    /// Names the live run's recording, once it has one.
    pub fn set_recording(&mut self, path: &Path) {
        if let Some(run) = self.catalog.sources.last_mut().filter(|run| run.files.is_empty()) {
            run.files.push(path.to_owned());
        }
    }

    /// Forgets the lines, before a replay starts again from its beginning.
    pub fn rewind(&mut self) {
        self.account.clear();
        (self.strips, self.cart, self.last_line, self.is_over) = Default::default();
        self.revision += 1;
    }

    pub(super) fn set_grid(&mut self, has_grid: bool) {
        self.has_grid = has_grid;
        self.picture = self.picture.or(has_grid.then(Picture::default));
    }

    /// Some recording has set the units, and no job overrules it.
    pub(super) fn follows_recorded_units(&self) -> bool {
        !self.ignores_recorded_units && self.catalog.sources.iter().any(|source| source.contents.sets_units)
    }

    pub(super) fn keeps_site(&self) -> bool {
        self.is_site || self.has_grid
    }

    /// Whether a live run states its routes after each line.
    pub(super) fn grows_routes(&self) -> bool {
        self.role == Role::Live && (self.has_grid || self.is_site && self.has_rtk)
    }

    /// Whether a review searches across its lines unasked, so that each line shows the crossings that its exports do.
    pub(super) fn searches_unasked(&self) -> bool {
        self.role == Role::Review && (self.has_grid || self.has_rtk)
    }

    pub(super) fn is_shown(&self, line: u32) -> bool {
        self.role != Role::Review && line > self.lines_before_run || self.shown.contains(&line)
    }

    pub(super) fn take(&mut self, screened: &Screened, keeps_strips: bool) -> Changes {
        let mut changes = Changes::default();
        self.has_rtk |= screened.carts.iter().any(|cart| is_precise(cart.fix_quality));
        // Files that RTK places get a plan, whose search needs their radargrams.
        self.picture = self.picture.or((self.has_rtk && self.role != Role::Live).then(Picture::default));
        self.account.take(screened, self.picture.as_ref(), &mut changes);
        // The columns that end the last line come with the record that starts the next.
        let push = |strips: &mut Strips| {
            screened.columns.iter().filter(|_| keeps_strips).for_each(|it| strips.push(&it))
        };
        push(&mut self.strips);
        for event in &screened.events {
            if let Event::Line(record) = event {
                self.strips.start_line(record.line, record.geometry.antennas.len());
                push(&mut self.strips);
                self.start_line(record.line);
            }
        }
        self.cart = screened.carts.last().copied().unwrap_or(self.cart);
        if let Some(settings) = &screened.settings {
            self.settings = settings.clone();
        }
        if let (Some(Action::Units { units }), false) = (&screened.action, self.ignores_recorded_units) {
            self.units = *units;
        }
        let [_, most] = self.limits();
        if self.role != Role::Export && self.account.trim_line(self.cart.line, most) {
            let (line, file) = (self.cart.line, String::new());
            let cause =
                "only its latest targets and layers are held; `downtrack export` gives them all".into();
            self.failures.entry(line).or_insert(Problem { line, file, cause });
        }
        self.editing.revision += u64::from(screened.action.is_some());
        (self.last_id, self.revision) = (screened.last_id, self.revision + 1);
        changes
    }

    fn start_line(&mut self, line: u32) {
        self.last_line = self.last_line.max(line);
        if let (Role::Live, Some(run)) = (self.role, self.catalog.sources.last_mut()) {
            run.contents.lines = line.saturating_sub(run.lines_before);
        }
        self.trim(&[line]);
    }

    fn limits(&self) -> [usize; 2] {
        if self.keeps_site() || self.has_rtk { SITE_LIMITS } else { SURVEY_LIMITS }
    }

    pub(super) fn trim(&mut self, kept: &[u32]) {
        if self.role != Role::Export {
            let kept = [kept, &[self.cart.line, self.line_in_view]].concat();
            self.account.trim(self.limits(), &kept);
        }
    }

    /// Notes that a source has been screened to its end, or as far as it can be.
    pub(super) fn end_source(&mut self, source: &Source, id_count: u64, failure: Option<&anyhow::Error>) {
        self.id_counts.extend(source.files.first().map(|file| (file.clone(), id_count)));
        let line = *source.lines().start();
        match failure {
            Some(cause) => {
                _ = self
                    .failures
                    .insert(line, Problem { line, file: source.name(), cause: format!("{cause:#}") })
            }
            None => _ = self.failures.extract_if(line..=line, |_, problem| !problem.file.is_empty()).count(),
        }
    }

    /// A file that ends within a trace is read as far as it goes, and its line then ends in damage.
    fn cut_short(&self, line: &LineResult) -> Option<Problem> {
        let gap = line
            .gaps
            .last()
            .filter(|gap| gap.cause == GapCause::Damaged && gap.to_trace > line.track.last_trace)?;
        let cause = format!(
            "{} is cut short or damaged from trace {}, so the rest of the line is missing; copy it again",
            line.record.source, gap.from_trace
        );
        Some(Problem { line: line.number(), file: String::new(), cause })
            .filter(|it| self.account.open_line() != Some(it.line))
    }

    /// In the order of their lines.
    pub(super) fn problems(&self) -> Vec<Problem> {
        let mut problems = self.catalog.missing();
        problems.extend(self.failures.values().chain(&self.edit_problems).cloned());
        let is_unnamed = |line: &&Arc<LineResult>| !self.failures.contains_key(&line.number());
        problems.extend(self.found().lines().filter(is_unnamed).filter_map(|line| self.cut_short(line)));
        problems.sort_by_key(|problem| problem.line);
        problems
    }

    /// Every line that is held, as it now stands.
    pub fn book(&self) -> Book {
        let mut book = self.account.book();
        (book.problems, book.notes, book.count) =
            (self.problems(), self.editing.notes.clone(), self.last_line);
        book
    }
}
