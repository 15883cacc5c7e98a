//! A survey's records, gathered for export.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

use super::crs::Coordinates;
use super::lengths;
use super::radargram::Radargram;
use super::track::Track;
use super::view::Picture;
use crate::detect::CartState;
use crate::job::Title;
use crate::model::event::{Alert, Event, Gap, Line, Mark, Origin, Reach, Review, State};
use crate::model::input::{Utility, Verdict};
use crate::model::place::{Before, pick_id};
use crate::model::{picture::Columns, settings::Settings, units::Units};
use crate::plan::{Layout, Plan, Site};

/// Give it a line's `line` record before that line's columns and cart states.
#[derive(Default)]
pub struct Results {
    pub units: Units,
    pub picture: Picture,
    /// A CSV gets semicolons and decimal commas.
    pub decimal_comma: bool,
    /// Drawings and maps show each bar of a mesh, as well as its area.
    pub mesh_bars: bool,
    pub coordinates: Option<Coordinates>,
    pub title: Title,
    pub layout: Layout,
    /// It follows the records that are added. A caller that knows more of the site may replace it.
    pub site: Site,
    plan: OnceLock<Option<Plan>>,
    /// Why each file that could not be read is missing.
    pub unread: Vec<String>,
    pub(super) lines: Vec<LineResults>,
    /// Possible echoes are among them, as they share the ids.
    alerts: BTreeMap<u64, Stated>,
    /// The line and id of each.
    by_line: BTreeSet<(u32, u64)>,
    reviews: BTreeMap<u64, Review>,
    /// What earlier files used of the line numbers and of the ids.
    before: Before,
}

pub(super) struct LineResults {
    pub record: Line,
    pub settings: Settings,
    pub gaps: Vec<Gap>,
    pub reaches: Vec<Reach>,
    pub marks: Vec<Mark>,
    pub track: Track,
    pub radargram: Option<Radargram>,
}

/// The last record of an id.
#[derive(Clone, Copy)]
pub(super) struct Stated {
    pub alert: Alert,
    /// It was a `possible` record.
    pub unconfirmed: bool,
}

impl Stated {
    pub fn of(event: &Event) -> Option<Self> {
        match event {
            Event::Alert(alert) => Some(Self { alert: *alert, unconfirmed: false }),
            Event::Possible(echo) => Some(Self { alert: echo.as_alert(), unconfirmed: true }),
            _ => None,
        }
    }
}

/// An alert that stands or a possible echo, and what the operator said of it.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub alert: &'a Alert,
    unconfirmed: bool,
    pub verdict: Option<Verdict>,
    pub utility: Option<Utility>,
    pub route_utility: Option<Utility>,
    pub note: Option<&'a str>,
}

impl Results {
    pub fn new(units: Units, picture: Picture) -> Self {
        Self { units, picture, ..Self::default() }
    }

    pub fn add_events<'a>(&mut self, events: impl IntoIterator<Item = &'a Event>) {
        for event in events {
            match event {
                Event::Line(line) => self.add_line(line),
                Event::Alert(_) | Event::Possible(_) => {
                    if let Some(stated) = Stated::of(event) {
                        self.state(self.before.id(stated.alert.id), stated);
                    }
                }
                Event::Review(review) => self.review(self.before.id(review.id), review),
                Event::Gap(gap) => {
                    self.site.add_gap(gap.line + self.before.lines, gap);
                    self.on_line(gap.line, |line| line.gaps.push(*gap));
                }
                Event::Reach(reach) => self.on_line(reach.line, |line| line.reaches.push(*reach)),
                Event::Mark(mark) => self.on_line(mark.line, |line| line.marks.push(mark.clone())),
                Event::Health(_) | Event::Candidate(_) | Event::Route(_) | Event::Layer(_) => {}
            }
        }
    }

    pub fn add_columns(&mut self, columns: &Columns) {
        let picture = self.picture;
        for column in columns.iter().filter(|column| picture.shows(column.head)) {
            self.on_line(column.head.line, |line| {
                line.radargram.get_or_insert_with(|| Radargram::new(column.head, picture.view)).push(&column);
            });
        }
    }

    pub fn add_cart(&mut self, cart: CartState) {
        self.on_line(cart.line, |line| line.track.push(&cart));
        self.site.add_cart(&CartState { line: cart.line + self.before.lines, ..cart });
    }

    fn add_line(&mut self, line: &Line) {
        let record = Line { line: line.line + self.before.lines, ..line.clone() };
        self.site.add_line(&record);
        // A line is stated again when the operator renames or reverses it.
        if self.lines.last().is_some_and(|last| last.record.line >= record.line) {
            return self.on_line(line.line, |known| known.record = record);
        }
        let (gaps, reaches, marks, settings, track) = Default::default();
        self.lines.push(LineResults { record, settings, gaps, reaches, marks, track, radargram: None });
    }

    pub(super) fn review(&mut self, id: u64, review: &Review) {
        self.site.add_review(id, review);
        self.reviews.insert(id, review.clone());
    }

    /// It is made once, so ask for it only when all has been added.
    pub fn plan(&self) -> Option<&Plan> {
        self.plan.get_or_init(|| Plan::of(&self.site, &self.layout)).as_ref()
    }

    /// The settings of the latest line, as they now stand.
    pub fn set_settings(&mut self, settings: &Settings) {
        self.lines.last_mut().into_iter().for_each(|line| line.settings = settings.clone());
    }

    /// What follows comes from a new detector, which counts its lines and ids from 1 again.
    pub fn next_detector(&mut self) {
        self.before.lines = self.lines.last().map_or(0, |line| line.record.line);
        self.before.ids = self.last_id();
        self.reviews.retain(|id, _| self.alerts.contains_key(id));
    }

    pub(super) fn last_id(&self) -> u64 {
        self.alerts.range(..pick_id(1, 0)).next_back().map_or(0, |(&id, _)| id)
    }

    /// Keeps the latest detector's record under this id.
    pub(super) fn state(&mut self, id: u64, mut stated: Stated) {
        let line = stated.alert.line.saturating_add(self.before.lines);
        (stated.alert.id, stated.alert.line, stated.alert.label.line) = (id, line, line);
        if let Some(earlier) = self.alerts.insert(id, stated) {
            self.by_line.remove(&(earlier.alert.line, id));
        }
        self.by_line.insert((line, id));
        self.site.add_echo(&stated.alert, stated.unconfirmed);
    }

    /// With each line's radargram.
    pub fn into_site(self) -> (Site, Vec<(u32, Radargram)>) {
        (
            self.site,
            self.lines.into_iter().filter_map(|line| Some((line.record.line, line.radargram?))).collect(),
        )
    }

    pub fn keep_line(&mut self, number: u32) {
        self.lines.retain(|line| line.record.line == number);
    }

    pub fn line_count(&self) -> usize {
        self.lines.len()
    }

    pub(super) fn on_line(&mut self, number: u32, change: impl FnOnce(&mut LineResults)) {
        let number = number + self.before.lines;
        if let Some(line) = self.lines.iter_mut().rfind(|line| line.record.line == number) {
            change(line);
        }
    }

    /// Possible echoes too, in their order along the line.
    pub(super) fn targets(&self, line: &LineResults) -> Vec<Target<'_>> {
        let number = line.record.line;
        let standing = self.by_line.range((number, 0)..=(number, u64::MAX)).filter_map(|(_, id)| {
            let Stated { alert, unconfirmed } = &self.alerts[id];
            let review = self.reviews.get(&alert.id);
            let verdict = review.and_then(|review| review.verdict);
            // The operator's word outranks the detector's second thoughts. A retracted pick was deleted.
            let is_kept = alert.origin == Origin::Detector && review.is_some_and(has_words);
            (alert.state != State::Retracted || is_kept).then(|| Target {
                alert,
                unconfirmed: *unconfirmed,
                verdict,
                utility: review.and_then(|review| review.utility),
                route_utility: None,
                note: review.and_then(|review| review.note.as_deref()),
            })
        });
        let mut targets: Vec<_> = standing.collect();
        targets.sort_by_key(|target| target.alert.trace);
        targets
    }
}

fn has_words(review: &Review) -> bool {
    review.verdict == Some(Verdict::Accepted) || review.utility.is_some() || review.note.is_some()
}

impl LineResults {
    /// The operator's name for it, with its source.
    pub fn title(&self) -> String {
        let Line { source, name, .. } = &self.record;
        name.as_ref().map_or_else(|| source.clone(), |name| format!("{name} ({source})"))
    }
}

impl Target<'_> {
    pub fn dismissed(&self) -> bool {
        self.verdict == Some(Verdict::Dismissed)
    }

    /// A possible echo is no target until the operator accepts it or names its utility.
    pub fn is_possible(&self) -> bool {
        let vouched = self.verdict == Some(Verdict::Accepted) || self.utility.is_some() && !self.dismissed();
        self.unconfirmed && !vouched
    }

    /// What the detector last said: an alert's state, or `possible`.
    pub fn state(&self) -> &'static str {
        match self.alert.state {
            _ if self.unconfirmed => "possible",
            State::Provisional => "provisional",
            State::Confirmed => "confirmed",
            State::Retracted => "retracted",
        }
    }

    pub fn depth_words(&self, units: Units) -> String {
        lengths::with_error(self.alert.depth_m, self.alert.depth_sigma_m, units)
    }

    /// The least depth, then the radius and the crossing angle where they are known.
    pub fn digging_words(&self, units: Units) -> Vec<String> {
        let words = [
            Some(format!("not shallower than {}", lengths::at_least(self.alert.depth_min_m, units))),
            self.radius_words(units).map(|radius| format!("radius {radius}")),
            self.alert.crossing_deg.map(|crossing_deg| format!("crossed at {crossing_deg:.0}°")),
        ];
        words.into_iter().flatten().collect()
    }

    pub fn radius_words(&self, units: Units) -> Option<String> {
        let radius_m = self.alert.radius_m?;
        let with_error = |sigma_m| lengths::with_error(radius_m, sigma_m, units);
        Some(self.alert.radius_sigma_m.map_or_else(|| units.show(radius_m), with_error))
    }
}
