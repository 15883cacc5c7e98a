//! A site's lines, with the choices that one export is made under.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::crs::Coordinates;
use super::lengths;
use crate::model::event::Alert;
use crate::model::input::{Utility, Verdict};
use crate::model::{title::Title, units::Units};
use crate::plan::{Layout, Memo, Plan, Site};
use crate::results::picture::Picture;
use crate::results::{self, Book, LineResult, Problem, Status};

#[derive(Default)]
pub struct Results {
    pub units: Units,
    pub picture: Picture,
    /// A CSV gets semicolons and decimal commas.
    pub decimal_comma: bool,
    /// Drawings and maps show each bar of a mesh, as well as its area.
    pub mesh_bars: bool,
    pub coordinates: Option<Coordinates>,
    pub report: ReportChoices,
    pub layout: Layout,
    /// Of all the lines, even if only one is exported.
    pub site: Site,
    /// What is known already of its routes.
    pub memo: Arc<Memo>,
    plan: OnceLock<Option<Plan>>,
    /// Why lines, or the operator's work on them, are missing.
    pub(super) unread: Vec<Problem>,
    /// What else is doubtful about the files.
    pub(super) notes: Vec<String>,
    pub(super) lines: Vec<Arc<LineResult>>,
    /// How many the whole site has.
    pub(super) site_lines: u32,
}

#[derive(Default)]
pub struct ReportChoices {
    pub title: Title,
    /// Even of the lines with nothing on them.
    pub all_radargrams: bool,
    /// Besides those in the site's own folder of photos.
    pub photos: Vec<PathBuf>,
    /// Of each line.
    pub files: BTreeMap<u32, Vec<PathBuf>>,
}

/// A target as the exports word it.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub alert: &'a Alert,
    pub status: Status,
    state: &'static str,
    pub verdict: Option<Verdict>,
    pub utility: Option<Utility>,
    pub route_utility: Option<Utility>,
    pub note: Option<&'a str>,
}

impl Results {
    /// `site` is the book's.
    pub fn new(book: &Book, site: Site, layout: Layout, picture: Picture) -> Self {
        let (lines, unread, notes) =
            (book.lines().cloned().collect(), book.problems.clone(), book.notes.clone());
        Self { picture, layout, site, unread, notes, lines, site_lines: book.count, ..Self::default() }
    }

    pub fn add_note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// It is made once, so ask for it only when the layout is settled.
    pub fn plan(&self) -> Option<&Plan> {
        self.plan.get_or_init(|| Plan::after(&self.memo, &self.site, &self.layout)).as_ref()
    }

    pub fn keep_line(&mut self, number: u32) {
        self.lines.retain(|line| line.number() == number);
        self.unread.retain(|problem| problem.line == number);
    }

    /// The first and the last, if there are any.
    pub fn line_numbers(&self) -> Option<[u32; 2]> {
        Some([self.lines.first()?.number(), self.lines.last()?.number()])
    }

    pub fn line_count(&self) -> usize {
        self.lines.len()
    }
}

impl<'a> Target<'a> {
    /// Possible echoes too, in their order along the line.
    pub fn all_of(line: &'a LineResult) -> Vec<Self> {
        let worded = |target: &'a results::Target| Self {
            alert: &target.alert,
            status: target.status(),
            state: target.state(),
            verdict: target.opinion.verdict,
            utility: target.opinion.utility,
            route_utility: None,
            note: target.opinion.note.as_deref(),
        };
        line.along().into_iter().map(worded).collect()
    }
}

impl Target<'_> {
    pub fn dismissed(&self) -> bool {
        self.status == Status::Dismissed
    }

    /// A possible echo is no target until the operator accepts it or names its utility.
    pub fn is_possible(&self) -> bool {
        self.state == "possible" && self.status != Status::Accepted
    }

    /// What the detector last said: an alert's state, or `possible`.
    pub fn state(&self) -> &'static str {
        self.state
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
