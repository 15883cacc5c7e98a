//! What stands on each line: what the screener found, under the operator's edits. It also gives the records that keep
//! a reader of the stream up to date, so that the two cannot differ.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::apply::{apply, edited_mark, soil_of};
use super::edits::LineEdits;
use super::screened::Screened;
use crate::model::event::{Alert, Event, Line, LineEnd, Origin};
use crate::model::soil::{Soil, SoilReach};
use crate::results::picture::Picture;
use crate::results::radargram::Radargram;
use crate::results::{Book, LineResult, Opinion, Target};

#[derive(Default)]
pub struct Account {
    found: Book,
    /// By the line's number in the site.
    edits: BTreeMap<u32, LineEdits>,
    /// The lines whose edits have been laid over them, without their tracks and radargrams. Until a line ends or is
    /// edited, its records are passed on as they come, and only its soil and its marks' edits are applied.
    edited: BTreeMap<u32, LineResult>,
    /// A flag or the config has set the permittivity, and so overrides the edits'.
    has_fixed_soil: bool,
    site_soil: Option<Soil>,
    open_line: Option<u32>,
}

/// What a reader must be told.
#[derive(Default)]
pub struct Changes {
    pub records: Vec<Event>,
    /// By line.
    pub touched: BTreeMap<u32, Touched>,
}

/// What has changed on one line, besides perhaps its soil.
#[derive(Default)]
pub struct Touched {
    pub ids: BTreeSet<u64>,
    pub marks: bool,
    /// Its name or its direction.
    pub record: bool,
}

impl Touched {
    pub fn all_of(line: &LineResult) -> Self {
        Self { ids: line.targets.iter().map(|target| target.alert.id).collect(), marks: true, record: false }
    }
}

impl Account {
    pub fn new(has_fixed_soil: bool) -> Self {
        Self { has_fixed_soil, ..Self::default() }
    }

    /// Without the edits.
    pub fn found(&self) -> &Book {
        &self.found
    }

    pub fn edits(&self, line: u32) -> Option<&LineEdits> {
        self.edits.get(&line)
    }

    pub fn all_edits(&self) -> &BTreeMap<u32, LineEdits> {
        &self.edits
    }

    pub fn site_soil(&self) -> Option<Soil> {
        self.site_soil
    }

    pub fn has_fixed_soil(&self) -> bool {
        self.has_fixed_soil
    }

    pub fn open_line(&self) -> Option<u32> {
        self.open_line
    }

    /// The soil that the edits give a line: its own, or else the site's.
    pub fn edited_soil(&self, line: u32) -> Option<Soil> {
        let own =
            self.edits(line).and_then(|edits| edits.soil).map(|edit| soil_of(&edit, line, SoilReach::Line));
        let site = self.site_soil.filter(|site| own.is_none() || site.line == Some(line));
        site.or(own).filter(|_| !self.has_fixed_soil())
    }

    /// The soil under which a line's depths are stated.
    pub fn soil(&self, line: u32) -> Option<Soil> {
        let found = || self.edited_soil(line).or(self.found.line(line)?.soil);
        let soil = self.edited.get(&line).map_or_else(found, |edited| edited.soil)?;
        Some(if self.has_fixed_soil() { Soil { reach: SoilReach::Fixed, ..soil } } else { soil })
    }

    /// As it now stands.
    pub fn line(&self, number: u32) -> Option<Arc<LineResult>> {
        let found = self.found.line(number)?;
        let edited = match self.edited.get(&number) {
            Some(edited) => edited.clone(),
            None if self.is_edited(number) => self.streamed(found),
            None => return Some(found.clone()),
        };
        Some(Arc::new(edited.with_pictures_of(found)))
    }

    /// As it now stands, if it does.
    pub fn target(&self, line: u32, id: u64) -> Option<Target> {
        if let Some(edited) = self.edited.get(&line) {
            return edited.targets.standing(id).cloned();
        }
        let mut target = self.found.line(line)?.targets.standing(id)?.clone();
        self.edited_soil(line).inspect(|soil| target.set_soil(Some(soil)));
        Some(target)
    }

    /// The line of a target that stands.
    pub fn line_of(&self, id: u64) -> Option<u32> {
        self.found.lines().rev().map(|line| line.number()).find(|&line| self.target(line, id).is_some())
    }

    /// Every line that is held, as it now stands.
    pub fn book(&self) -> Book {
        let mut book = self.found.clone();
        self.found.lines().filter_map(|line| self.line(line.number())).for_each(|line| book.insert(line));
        book
    }

    fn is_edited(&self, line: u32) -> bool {
        self.edits.contains_key(&line) || self.edited_soil(line).is_some()
    }

    /// What the records of a line that is only passed on have said.
    fn streamed(&self, found: &LineResult) -> LineResult {
        let mut line = found.under(self.edited_soil(found.number()));
        if let Some(edits) = self.edits(found.number()) {
            (line.record.name, line.record.reversed) = (edits.name.clone(), edits.reversed);
            line.marks =
                (0..found.marks.len()).filter_map(|slot| edited_mark(&found.marks[..=slot], edits)).collect();
        }
        line
    }

    /// `picture` says which columns the lines' radargrams keep.
    pub fn take(&mut self, screened: &Screened, picture: Option<&Picture>, changes: &mut Changes) {
        let mut outdated = BTreeSet::new();
        for event in &screened.events {
            if let Event::Line(record) = event {
                self.end_line(changes);
                self.open_line = Some(record.line);
            }
            let was_kept = self.target_of(event).is_some_and(Target::is_kept);
            self.found.note(event);
            let Some(line) =
                event.line().filter(|_| !matches!(event, Event::Candidate(_) | Event::Health(_)))
            else {
                changes.records.push(event.clone());
                continue;
            };
            let is_edited = self.edited.contains_key(&line);
            outdated.extend(is_edited.then_some(line));
            if !is_edited || event.target().is_none() && !matches!(event, Event::Reach(_) | Event::Layer(_)) {
                self.pass_on(event, line, was_kept, changes);
            }
        }
        screened.add_all_but_records(&mut self.found, picture);
        let restored = screened.restored.iter().map(|(_, mark)| mark.line);
        for line in restored.chain(screened.open_line().filter(|_| screened.settings.is_some())) {
            let touched = changes.touched.entry(line).or_default();
            let targets = self.found.line(line).into_iter().flat_map(|line| line.targets.iter());
            touched
                .ids
                .extend(targets.filter(|_| !screened.restored.is_empty()).map(|target| target.alert.id));
            touched.marks |= !screened.restored.is_empty();
            outdated.extend(self.edited.contains_key(&line).then_some(line));
        }
        outdated.into_iter().for_each(|line| self.restate(line, changes));
        if !screened.is_on_line {
            self.end_line(changes);
        }
    }

    fn target_of(&self, event: &Event) -> Option<&Target> {
        self.found.line(event.line()?)?.targets.get(event.target()?.0)
    }

    fn pass_on(&self, event: &Event, number: u32, was_kept: bool, changes: &mut Changes) {
        let (line, edits) = (self.found.line(number), self.edits(number));
        let touched = changes.touched.entry(number).or_default();
        touched.ids.extend(event.target().map(|(id, _)| id));
        touched.marks |= matches!(event, Event::Mark(_));
        // A warning that the operator's opinion keeps is stated as the operator's own, in place of its retraction.
        let kept = self.target_of(event).filter(|target| target.is_kept() || was_kept);
        let records = match (event, edits.zip(line)) {
            (Event::Line(record), Some((edits, _))) => [
                Some(Event::Line(Line {
                    name: edits.name.clone(),
                    reversed: edits.reversed,
                    ..record.clone()
                })),
                None,
            ],
            (Event::Mark(_), Some((edits, line))) => [edited_mark(&line.marks, edits).map(Event::Mark), None],
            (Event::Review(_), _) => {
                [kept.filter(|it| it.is_kept() != was_kept).map(Target::record), Some(event.clone())]
            }
            _ => [Some(kept.map_or_else(|| event.clone(), Target::record)), None],
        };
        for mut record in records.into_iter().flatten() {
            if let Some((soil, line)) = self.edited_soil(number).zip(line) {
                record.set_permittivity(soil.permittivity, &line.record.geometry);
            }
            changes.records.push(record);
        }
    }

    fn end_line(&mut self, changes: &mut Changes) {
        let Some(line) = self.open_line.take() else { return };
        if self.edits.contains_key(&line) {
            self.stop_passing_on(line);
            self.restate(line, changes);
        }
        changes.records.push(Event::LineEnd(LineEnd { line }));
    }

    /// Notes what the records have said of a line, before something changes it.
    fn stop_passing_on(&mut self, line: u32) {
        if let Some(found) = self.found.line(line).filter(|_| !self.edited.contains_key(&line)) {
            let mut said = self.streamed(found).without_pictures();
            // No record that was passed on has accepted a possible echo for its known depth.
            for found in found.targets.iter().filter(|it| it.is_echo) {
                said.targets.get_mut(found.alert.id).into_iter().for_each(|it| it.depth_is_known = false);
            }
            self.edited.insert(line, said);
        }
    }

    fn restate(&mut self, line: u32, changes: &mut Changes) {
        let Some(found) = self.found.line(line) else { return };
        let now = apply(found, self.edits(line).unwrap_or(&LineEdits::default()), self.edited_soil(line));
        if let Some(before) = self.edited.get(&line) {
            before.changes_to(&now, &mut changes.records);
            let touched = changes.touched.entry(line).or_default();
            let ids = before.targets.ids_with(&now.targets);
            touched.ids.extend(ids.filter(|&id| before.targets.standing(id) != now.targets.standing(id)));
            touched.marks |= before.marks != now.marks;
            touched.record |= before.record != now.record;
        }
        self.edited.insert(line, now.without_pictures());
    }

    /// Replaces the edits of the whole site.
    pub fn set_edits(&mut self, edits: BTreeMap<u32, LineEdits>, changes: &mut Changes) {
        let soils =
            edits.iter().filter_map(|(&line, edits)| Some((line, edits.soil.filter(|it| it.site_rank > 0)?)));
        let site_soil = soils
            .max_by_key(|(_, edit)| edit.site_rank)
            .map(|(line, edit)| soil_of(&edit, line, SoilReach::Site));
        let is_changed = |line: &u32| site_soil != self.site_soil || edits.get(line) != self.edits.get(line);
        let changed: Vec<_> = self.found.lines().map(|line| line.number()).filter(is_changed).collect();
        changed.iter().for_each(|&line| self.stop_passing_on(line));
        (self.edits, self.site_soil) = (edits, site_soil);
        changed.into_iter().for_each(|line| self.restate(line, changes));
    }

    /// Replaces the crossings that the search across lines has found. One that the operator has judged stays as it is,
    /// and so does one that `is_close` to its new record.
    pub fn set_crossings(
        &mut self,
        found: &[Alert],
        is_close: impl Fn(&Alert, &Alert) -> bool,
        changes: &mut Changes,
    ) {
        for line in self.found.lines().cloned().collect::<Vec<_>>() {
            let number = line.number();
            let wanted = &found
                [found.partition_point(|it| it.line < number)..found.partition_point(|it| it.line <= number)];
            let is_judged = |id: u64| {
                self.target(number, id).is_some_and(|it| {
                    it.opinion != Opinion::default() || it.depth_is_known || it.alert.origin != Origin::Site
                })
            };
            let held = line.targets.all().map(|target| &target.alert).filter(|it| it.origin == Origin::Site);
            let is_gone = |&id: &u64| wanted.iter().all(|it| it.id != id) && !is_judged(id);
            let gone: Vec<_> = held.map(|it| it.id).filter(is_gone).collect();
            let is_new = |now: &&Alert| {
                line.targets.get(now.id).is_none_or(|was| !is_close(&was.alert, now) && !is_judged(now.id))
            };
            let new: Vec<_> = wanted.iter().filter(is_new).collect();
            if gone.is_empty() && new.is_empty() {
                continue;
            }
            self.stop_passing_on(number);
            if let Some(line) = self.found.line_mut(number) {
                let spacing_m = line.record.geometry.trace_spacing_m;
                gone.into_iter().for_each(|id| line.targets.remove(id));
                new.into_iter().for_each(|&alert| line.targets.insert(Target::new(alert, spacing_m)));
            }
            self.restate(number, changes);
        }
    }

    /// Takes a whole line that was screened apart from the stream, unless it is held.
    pub fn insert(&mut self, mut line: Arc<LineResult>) {
        let number = line.number();
        if self.found.line(number).is_none() {
            if line.settings.detector.model.is_some() {
                Arc::make_mut(&mut line).settings = self.found.shared(&line.settings);
            }
            self.found.insert(line);
            if self.edits.contains_key(&number) {
                self.restate(number, &mut Changes::default());
            }
        }
    }

    /// Replaces a line's picture with a smaller one.
    pub fn set_radargram(&mut self, line: u32, radargram: Arc<Radargram>) {
        self.found.line_mut(line).into_iter().for_each(|line| line.radargram = Some(radargram.clone()));
    }

    /// Drops the earliest lines, but for `kept`, until no more than so many lines and targets are held.
    pub fn trim(&mut self, most: [usize; 2], kept: &[u32]) {
        self.found.trim(most, kept);
        self.edited.retain(|&line, _| self.found.line(line).is_some());
    }

    /// Drops the earliest targets of a line that has more than so many, and likewise its layers and reaches. True if
    /// it had too many of any.
    pub fn trim_line(&mut self, line: u32, most: usize) -> bool {
        let is_over = self.found.line(line).is_some_and(|line| line.holds_more_than(most));
        if let Some(found) = self.found.line_mut(line).filter(|_| is_over) {
            found.keep_latest(most);
            // They are forgotten, and not retracted.
            self.edited.entry(line).and_modify(|edited| edited.keep_from(found));
        }
        is_over
    }

    /// Forgets every line, but not the edits.
    pub fn clear(&mut self) {
        (self.found, self.edited, self.open_line) = Default::default();
    }
}
