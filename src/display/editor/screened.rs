//! Screens a line from its file when it is asked for, and keeps the latest few.
//!
//! A recording is screened from its start, as `replay` does it, so that both give the same depths.

use std::collections::{HashMap, VecDeque};

use anyhow::Context;

use super::Amend;
use super::spool::Spool;
use crate::detect::{CartState, Detector};
use crate::display::track::Track;
use crate::job::{Edited, Source, Standing, Store};
use crate::model::event::{Event, Line};
use crate::model::{input::Input, settings::Settings};
use crate::survey::Survey;

const KEPT_LINES: usize = 16;

/// What the detector made of one line, before its picks and reviews.
#[derive(Clone)]
pub struct Found {
    pub record: Line,
    pub standing: Standing,
    /// Its gaps, reaches and marks.
    pub others: Vec<Event>,
    /// The operator's, at its end.
    pub permittivity: Option<f64>,
    /// Where the cart went, by GNSS.
    pub track: Vec<CartState>,
}

impl Found {
    pub fn new(record: Line) -> Self {
        Self {
            record,
            standing: Standing::default(),
            others: Vec::new(),
            permittivity: None,
            track: Vec::new(),
        }
    }

    pub fn note(&mut self, event: &Event) {
        match event {
            Event::Gap(_) | Event::Reach(_) | Event::Mark(_) => self.others.push(event.clone()),
            _ => self.standing.note(event),
        }
    }
}

pub struct Screened {
    pub found: Found,
    pub spool: Spool,
}

pub struct Screener {
    pub settings: Settings,
    amend: Amend,
    /// The one used last is at the back.
    kept: VecDeque<Screened>,
    /// Left where it stopped, so that stepping to a file's next line does not start the file again.
    pass: Option<Pass>,
    /// For files that record no ids, by the lines before them: the id after which theirs count.
    ids_before: HashMap<u32, u64>,
    pub last_id: u64,
}

struct Pass {
    lines_before: u32,
    survey: Survey,
    detector: Detector,
    edited: Edited,
    /// The line that has begun, and its track.
    open: Option<(Screened, Track)>,
    next_line: u32,
}

impl Screener {
    pub fn new(settings: Settings, amend: Amend) -> Self {
        Self { settings, amend, kept: VecDeque::new(), pass: None, ids_before: HashMap::new(), last_id: 0 }
    }

    pub fn has(&self, line: u32) -> bool {
        self.kept.iter().any(|kept| kept.found.record.line == line)
    }

    /// The line of this id, among those kept.
    pub fn line_of(&self, id: u64) -> Option<u32> {
        self.kept
            .iter()
            .rev()
            .map(|kept| &kept.found)
            .find(|found| found.standing.objects.contains_key(&id))
            .map(|found| found.record.line)
    }

    /// Call it when something has changed that the detector would have to be told.
    pub fn forget(&mut self, line: u32) {
        self.kept.retain(|kept| kept.found.record.line != line);
        self.pass = None;
    }

    /// With `picks_ids`, a file that records no ids gets the next that are free.
    pub fn get(
        &mut self,
        line: u32,
        source: &Source,
        store: &Store,
        picks_ids: bool,
    ) -> anyhow::Result<&mut Screened> {
        if !self.has(line) {
            let ids_before = match picks_ids && source.contents.ids == 0 {
                true => *self.ids_before.entry(source.lines_before).or_insert(self.last_id),
                false => source.ids_before,
            };
            self.screen(line, source, store, ids_before)?;
        }
        let slot = self.kept.iter().position(|kept| kept.found.record.line == line);
        let screened = slot
            .and_then(|slot| self.kept.remove(slot))
            .with_context(|| format!("{} holds no such line", source.name()))?;
        self.kept.push_back(screened);
        self.kept.back_mut().context("a line was just kept")
    }

    fn screen(&mut self, line: u32, source: &Source, store: &Store, ids_before: u64) -> anyhow::Result<()> {
        let mut pass = match self
            .pass
            .take()
            .filter(|pass| pass.lines_before == source.lines_before && pass.next_line <= line)
        {
            Some(pass) => pass,
            None => {
                let survey = source.open(&self.settings)?;
                let edited = Edited::load(store, &source.files[0], &self.settings)?.without_targets();
                let mut detector = Detector::new(self.settings.clone());
                detector.go_on_after(source.lines_before, ids_before);
                detector.watch(true);
                let next_line = source.lines_before + 1;
                Pass { lines_before: source.lines_before, survey, detector, edited, open: None, next_line }
            }
        };
        // Reviews that were recorded further on belong to this line too.
        while pass.next_line <= line || source.contents.has_late_reviews {
            let Some(input) =
                pass.edited.due(pass.detector.settings()).map(Ok).or_else(|| pass.survey.next())
            else {
                return Ok(());
            };
            let input = match input {
                Err(error) if self.has(line) => {
                    tracing::warn!("{error:#}");
                    return Ok(());
                }
                other => other?,
            };
            if let Some(input) = (self.amend)(input)? {
                self.take(&mut pass, &input, line)?;
            }
        }
        self.pass = Some(pass);
        Ok(())
    }

    fn take(&mut self, pass: &mut Pass, input: &Input, wanted: u32) -> anyhow::Result<()> {
        let permittivity = pass.edited.permittivity();
        let is_near = |line: u32| line.abs_diff(wanted) < KEPT_LINES as u32 / 2;
        let mut ended: Vec<(Screened, Track)> = Vec::new();
        for event in pass.edited.follow(input, pass.detector.feed(input)) {
            match (event, &mut pass.open) {
                (Event::Line(record), open) => {
                    let screened = Screened { found: Found::new(record.clone()), spool: Spool::new() };
                    ended.extend(open.replace((screened, Track::default())));
                }
                (Event::Review(review), open) => {
                    let earlier =
                        self.kept.iter_mut().filter(|kept| kept.found.record.line > pass.lines_before);
                    let all = earlier.chain(ended.iter_mut().chain(open).map(|(screened, _)| screened));
                    let holders =
                        all.filter(|screened| screened.found.standing.objects.contains_key(&review.id));
                    holders.for_each(|screened| screened.found.note(event));
                }
                (_, Some((screened, _))) => screened.found.note(event),
                (_, None) => {}
            }
        }
        let cart = pass.detector.cart();
        for (screened, track) in
            ended.iter_mut().chain(&mut pass.open).filter(|(it, _)| is_near(it.found.record.line))
        {
            let line = screened.found.record.line;
            let mut columns = pass.detector.columns().iter().filter(|column| column.head.line == line);
            columns.try_for_each(|column| screened.spool.push(&column))?;
            if cart.line == line {
                track.push(cart);
            }
        }
        ended.extend(pass.open.take_if(|_| matches!(input, Input::EndLine)));
        for (mut screened, track) in ended {
            let line = screened.found.record.line;
            pass.next_line = line + 1;
            self.last_id = self.last_id.max(pass.detector.last_id());
            (screened.found.permittivity, screened.found.track) = (permittivity, track.points);
            if is_near(line) && !self.has(line) {
                if self.kept.len() == KEPT_LINES {
                    self.kept.pop_front();
                }
                self.kept.push_back(screened);
            }
        }
        Ok(())
    }
}
