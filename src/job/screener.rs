//! The detector, with those of the operator's actions that a recording keeps: reviews, known depths and the
//! permittivity from here on. Live and from files, every input goes through here.

use std::path::PathBuf;
use std::sync::Arc;

use tracing::warn;

use super::anchored::Anchored;
use super::screened::{Bookmark, Screened};
use super::stand_ins::StandIns;
use crate::detect::Detector;
use crate::model::event::{Alert, Event, Origin, Review, State};
use crate::model::input::{Action, Input};
use crate::model::label::Label;
use crate::model::limits::PERMITTIVITY;
use crate::model::place::{Anchor, Object, Place};
use crate::model::settings::Settings;
use crate::model::soil::{Soil, SoilReach};
use crate::record::KEPT_OBJECTS;
use crate::results::{Book, Target};

/// An action can name a target of so many of the latest lines.
pub const KEPT_LINES: usize = 64;

/// What is wanted besides the usual records.
#[derive(Clone, Copy, Default)]
pub struct Wants {
    pub columns: bool,
    pub candidates: bool,
    pub traces: bool,
}

pub struct Screener {
    /// It is never told the operator's permittivity, so that this can be changed and taken back.
    detector: Detector,
    /// The latest lines, with the depths that the detector gave.
    book: Book,
    anchored: Anchored,
    stand_ins: StandIns,
    soil: Option<Soil>,
    /// From settings that came during a line. It holds from the next.
    next_soil: Option<Option<Soil>>,
    /// A recorded known depth whose object has not been stated yet.
    awaited_depth: Option<(Anchor, f64)>,
    /// The last that were given.
    settings: Option<Arc<Settings>>,
    lines_before: u32,
    open_line: Option<u32>,
    /// An id is this plus the number of its label.
    ids_before_line: u64,
    last_id: u64,
    /// A line, and the last id before it, where the lines before are not screened.
    known_ids: Option<(u32, u64)>,
    inputs: u64,
    /// Kept between inputs for its memory.
    records: Vec<Event>,
}

impl Screener {
    /// Its lines and ids follow these.
    pub fn new(settings: &Settings, wants: Wants, lines_before: u32, ids_before: u64) -> Self {
        let (settings, soil) = parted(settings);
        let mut detector = Detector::new(settings);
        detector.watch(wants.columns);
        detector.explain(wants.candidates);
        if wants.traces {
            detector.keep_traces();
        }
        Self {
            detector,
            book: Book::default(),
            anchored: Anchored::default(),
            stand_ins: StandIns::default(),
            soil,
            next_soil: None,
            awaited_depth: None,
            settings: None,
            lines_before,
            open_line: None,
            ids_before_line: ids_before,
            last_id: ids_before,
            known_ids: None,
            inputs: 0,
            records: Vec::new(),
        }
    }

    /// Goes on as another screener did. Its first input must be the bookmark's.
    pub(super) fn resume(bookmark: &Bookmark, wants: Wants, out: &mut Screened) -> Self {
        let Bookmark { line, inputs, ids_before, soil, .. } = *bookmark;
        let mut own = Self { soil, inputs, ..Self::new(&bookmark.settings, wants, line - 1, ids_before) };
        own.records.extend_from_slice(own.detector.resume(&bookmark.carried));
        own.state_records(out);
        own
    }

    /// The inputs come from this recording, whose first line is the one after `lines_before`.
    pub(super) fn replay(&mut self, recording: PathBuf, lines_before: u32) {
        self.stand_ins = StandIns::of(recording, lines_before);
    }

    pub(super) fn number_from(&mut self, line: u32, ids_before: u64) {
        self.known_ids = Some((line, ids_before));
    }

    /// What has been stated of this id.
    pub fn object(&self, id: u64) -> Option<Object> {
        self.target(id).map(Target::object)
    }

    /// Adds to `out` what this input gives.
    pub fn feed(&mut self, input: &Input, out: &mut Screened) {
        self.inputs += 1;
        let was_on_line = self.open_line;
        let records = match input {
            Input::Settings(settings) => {
                let (settings, soil) = parted(settings);
                self.next_soil = Some(soil);
                self.detector.feed(&Input::Settings(Box::new(settings)))
            }
            other => self.detector.feed(other),
        };
        self.records.extend_from_slice(records);
        self.stand_ins.see(input);
        let soil_before = self.soil;
        self.state_records(out);
        if !self.detector.is_on_line() {
            self.end_line(out);
        }
        if let Input::Action(action) = input {
            self.act(action, out);
            out.action = Some(action.clone());
        }
        self.add_state(out);
        let has_begun = self.open_line.filter(|_| self.open_line != was_on_line);
        let is_plain = matches!(input, Input::Scan(_) | Input::Fix(_) | Input::Loss(_));
        if has_begun.is_some() || !is_plain || self.soil != soil_before {
            let mut settings = self.detector.settings().clone();
            settings.ground.permittivity = self.soil.map(|soil| soil.permittivity);
            // The lines share their settings, which may hold a long model.
            let same = self.settings.take().filter(|last| **last == settings);
            out.settings = Some(self.settings.insert(same.unwrap_or_else(|| Arc::new(settings))).clone());
        }
        if let Some((line, settings)) = has_begun.zip(out.settings.clone()) {
            let carried = self.detector.carried();
            let inputs = self.inputs - u64::from(carried.begins_with_input);
            let (ids_before, soil) = (self.ids_before_line, self.soil);
            out.bookmark = Some(Bookmark { line, inputs, ids_before, settings, soil, carried });
        }
    }

    fn add_state(&mut self, out: &mut Screened) {
        let earlier = out.columns.heads_mut().len();
        out.columns.extend(self.detector.columns());
        for head in &mut out.columns.heads_mut()[earlier..] {
            head.line += self.lines_before;
            head.permittivity = self.soil.map_or(head.permittivity, |soil| soil.permittivity);
        }
        let mut cart = self.detector.cart();
        cart.line += self.lines_before;
        let traces = self.detector.take_traces().into_iter();
        out.traces.extend(traces.map(|(line, channel, traces)| (self.lines_before + line, channel, traces)));
        out.carts.push(cart);
        (out.soil, out.is_on_line, out.last_id) = (self.soil, self.open_line.is_some(), self.last_id);
    }

    /// Numbers the detector's latest records, and passes them on.
    fn state_records(&mut self, out: &mut Screened) {
        let (mut records, mut has_stated) = (std::mem::take(&mut self.records), false);
        for mut event in records.drain(..) {
            if let Event::Line(record) = &event {
                self.end_line(out);
                self.book.trim([KEPT_LINES, KEPT_OBJECTS], &[]);
                if let Some((_, ids_before)) =
                    self.known_ids.take_if(|it| it.0 == self.lines_before + record.line)
                {
                    // The earlier lines' ids may be among this one's.
                    (self.book, self.last_id) = (Book::default(), ids_before);
                }
                (self.open_line, self.ids_before_line) =
                    (Some(self.lines_before + record.line), self.last_id);
            }
            let id =
                |id, label: Option<Label>| label.map_or(id, |it| self.ids_before_line + u64::from(it.number));
            event.renumber(|line| self.lines_before + line, id);
            let retraction = self.stand_ins.correct(&mut event, &self.book, self.ids_before_line);
            retraction.into_iter().for_each(|retraction| self.state(retraction, out));
            has_stated |= event.target().is_some();
            self.state(event, out);
        }
        self.records = records;
        if has_stated {
            self.follow_targets(out);
        }
    }

    fn state(&mut self, mut event: Event, out: &mut Screened) {
        self.book.note(&event);
        self.last_id = self.last_id.max(event.target().map_or(0, |(id, _)| id));
        if let Some(line) = event.line().and_then(|line| self.book.line_mut(line)) {
            line.keep_latest(KEPT_OBJECTS);
            self.soil.inspect(|soil| event.set_permittivity(soil.permittivity, &line.record.geometry));
        }
        out.events.push(event);
    }

    /// Lets the recorded actions that wait for their objects see the new records.
    fn follow_targets(&mut self, out: &mut Screened) {
        self.anchored.follow(&self.book).into_iter().for_each(|event| self.state(event, out));
        if let Some((anchor, depth_m)) = &self.awaited_depth
            && let Some(target) = self.at(anchor).filter(|target| target.is_measured())
        {
            self.fit_known_depth(target.alert, *depth_m, out);
        }
    }

    fn end_line(&mut self, out: &mut Screened) {
        if let Some(line) = self.open_line {
            let stand_ins = self.stand_ins.end_line(line, &self.book, self.ids_before_line);
            stand_ins.into_iter().for_each(|event| self.state(event, out));
            self.follow_targets(out);
            let records = self.anchored.end_line(&self.book);
            self.state_reviews(records, out);
        }
        (self.open_line, self.awaited_depth) = (None, None);
        self.soil = self.next_soil.take().unwrap_or(self.soil);
    }

    fn state_reviews(&mut self, records: Vec<Event>, out: &mut Screened) {
        records.into_iter().for_each(|event| self.state(event, out));
        for (review, mark) in std::mem::take(&mut self.anchored.unmatched) {
            out.restored.extend(self.stand_ins.reviewed(&review, &mark).map(|target| (target, mark)));
        }
    }

    fn target(&self, id: u64) -> Option<&Target> {
        self.book.line_of(id)?.targets.get(id)
    }

    fn at(&self, anchor: &Anchor) -> Option<&Target> {
        self.book.line(anchor.object.place.line)?.targets.find(anchor, |_| true)
    }

    fn act(&mut self, action: &Action, out: &mut Screened) {
        match *action {
            Action::Review { id, verdict, utility, ref note } => match self.target(id) {
                Some(target) => {
                    let review =
                        Review { id, label: target.alert.label, verdict, utility, note: note.clone() };
                    self.state(Event::Review(review), out);
                }
                None => warn!("there is no alert {id} to review"),
            },
            Action::ReviewAt { ref anchor, verdict, utility, ref note } => {
                let review = Review {
                    id: anchor.object.id,
                    verdict,
                    utility,
                    note: note.clone(),
                    ..Review::default()
                };
                let (anchor, is_over) = self.in_this_run(anchor);
                let records = self.anchored.review(anchor, review, is_over, &self.book);
                self.state_reviews(records, out);
            }
            Action::Permittivity { permittivity: Some(value) } if !PERMITTIVITY.allows(value) => {
                warn!("the permittivity cannot be {value:.1}, and is unchanged; {}", PERMITTIVITY.remedy());
            }
            Action::Permittivity { permittivity } => {
                self.set_soil(permittivity.map(|value| Soil { line: self.open_line, ..onward(value) }), out);
            }
            Action::KnownDepth { id, depth_m } => {
                match self.target(id).filter(|target| Some(target.alert.line) == self.open_line) {
                    Some(target) => self.fit_known_depth(target.alert, depth_m, out),
                    None => warn!("alert {id} is not on the line under way, so its known depth is not used"),
                }
            }
            Action::KnownDepthAt { ref anchor, depth_m } => self.fit_known_depth_at(anchor, depth_m, out),
            _ => {}
        }
    }

    /// The anchor with this run's line number, and whether that line has ended.
    fn in_this_run(&self, recorded: &Anchor) -> (Anchor, bool) {
        let mut anchor = recorded.clone();
        let place = &mut anchor.object.place;
        place.line = (self.lines_before + self.detector.cart().line).saturating_sub(recorded.lines_back);
        // If it becomes a mark, that must lie where this run puts the trace.
        let spacing_m = self.book.line(place.line).and_then(|line| line.record.geometry.trace_spacing_m);
        if let (Some(now_m), Some(then_m), Some(position_m)) =
            (spacing_m, place.trace_spacing_m, &mut place.position_m)
        {
            *position_m *= now_m / then_m;
        }
        if place.trace_spacing_m.is_none()
            && recorded.wheel_scale != self.detector.settings().cart.wheel_scale
        {
            place.position_m = None;
        }
        (anchor, recorded.lines_back > 0 || self.open_line.is_none())
    }

    fn fit_known_depth(&mut self, alert: Alert, depth_m: f64, out: &mut Screened) {
        let Some(permittivity) = alert.permittivity_at_depth(depth_m) else {
            self.awaited_depth = None;
            return warn!(
                "no ground would put the echo at trace {} at {depth_m} m; check the depth",
                alert.trace
            );
        };
        let label = Some(alert.label).filter(|label| label.number > 0);
        self.set_soil(
            Some(Soil { line: self.open_line, label, depth_m: Some(depth_m), ..onward(permittivity) }),
            out,
        );
    }

    /// With no object at the place, the recorded echo sets the permittivity. It is fitted again if one is stated.
    fn fit_known_depth_at(&mut self, recorded: &Anchor, depth_m: f64, out: &mut Screened) {
        let (anchor, is_over) = self.in_this_run(recorded);
        let Place { trace, line, .. } = anchor.object.place;
        if is_over || anchor.object.is_retracted {
            return warn!(
                "the known depth at trace {trace} of line {line} is not used, as in the recorded run: \
                 its alert was retracted, or its line had ended"
            );
        }
        if let Some(target) = self.at(&anchor).filter(|target| !target.object().is_retracted) {
            return self.fit_known_depth(target.alert, depth_m, out);
        }
        warn!(
            "no object is found so far at trace {trace} of line {line}, so its known depth of {depth_m} m sets the \
             permittivity from the recorded echo"
        );
        self.fit_known_depth(anchor.object.place.alert(0, State::Confirmed), depth_m, out);
        self.awaited_depth = Some((anchor, depth_m));
    }

    /// Restates every depth of the line under way.
    fn set_soil(&mut self, soil: Option<Soil>, out: &mut Screened) {
        let before = std::mem::replace(&mut self.soil, soil);
        (self.awaited_depth, self.next_soil) = (None, None);
        let Some(line) = self.open_line.and_then(|line| self.book.line(line)) else { return };
        let [before, after] = [before, soil].map(|soil| line.under(soil));
        let first = out.events.len();
        before.changes_to(&after, &mut out.events);
        let cart_m = self.detector.cart().position_m.map(|position_m| (position_m * 1e4).round() / 1e4);
        for event in &mut out.events[first..] {
            match event {
                Event::Alert(alert) => {
                    alert.cart_m = cart_m;
                    // Its reader keeps it for the operator's opinion, as ours does.
                    if after.targets.get(alert.id).is_some_and(Target::is_kept) {
                        (alert.state, alert.origin) = (State::Retracted, Origin::Detector);
                    }
                }
                Event::Possible(echo) => echo.cart_m = cart_m,
                Event::Layer(layer) => layer.cart_m = cart_m,
                _ => {}
            }
        }
    }
}

fn onward(permittivity: f64) -> Soil {
    Soil { permittivity, reach: SoilReach::Onward, line: None, label: None, depth_m: None }
}

/// The settings without the operator's permittivity, and that permittivity.
fn parted(settings: &Settings) -> (Settings, Option<Soil>) {
    let mut settings = settings.clone();
    let soil = settings.ground.permittivity.take_if(|value| PERMITTIVITY.allows(*value)).map(onward);
    (settings, soil)
}
