//! The detector: a value that takes a survey's items and gives records. No I/O and no clock.

mod acquire;
#[cfg(feature = "internals")]
pub mod bench;
mod bscan;
mod classify;
pub mod condition;
mod depth;
pub mod examine;
pub mod features;
mod fit;
mod fuse;
mod layer;
pub mod models;
mod operator;
pub mod pipeline;
pub mod propose;
mod reach;
pub mod screen;
pub mod shared;
#[cfg(test)]
mod tests;
mod track;

pub use examine::layer::pick_layer;
pub use examine::pick::pick;
pub use shared::cart::CartState;
use tracing::warn;

use self::acquire::firing::is_possible;
use self::acquire::gaps::{Spot, gap};
use self::fuse::records::Records;
use self::pipeline::run::Run;
use crate::model::event::{Event, Line};
use crate::model::input::{Antenna, Geometry, Input, LineStart, MAX_CHANNELS, MAX_SAMPLES, Scan};
use crate::model::limits::{ANTENNA_DISTANCE, OFFSET, TRACE_SPACING};
use crate::model::{picture::Columns, settings::Settings};

/// Screens scans as they come, and gives records. The same scans always give the same records.
///
/// ```
/// use downtrack::{Detector, Event, Samples, Scan, Settings, State};
///
/// let mut settings = Settings::default();
/// settings.radar.sample_interval_ns = Some(0.1);
/// settings.radar.trace_spacing_m = Some(0.025);
/// let mut detector = Detector::new(settings);
///
/// # let radar: Vec<Vec<i16>> = Vec::new();
/// let mut events = Vec::new();
/// for (trace, samples) in (0..).zip(radar) {
///     events.extend_from_slice(detector.push(&Scan::new(trace, Samples::I16(samples))));
/// }
/// events.extend_from_slice(detector.finish());
///
/// for event in events {
///     if let Event::Alert(alert) = event
///         && alert.state == State::Confirmed
///     {
///         println!("{:.2} m deep at {:?} m", alert.depth_m, alert.position_m);
///     }
/// }
/// ```
pub struct Detector {
    settings: Settings,
    /// For the next line.
    next_settings: Option<Settings>,
    records: Records,
    line: u32,
    /// Of the latest line, before the settings' overrides.
    start: Option<LineStart>,
    run: Option<Run>,
    /// Where the last line ended.
    parked: CartState,
    paused: bool,
    /// A new line starts when the latest firing is whole.
    split_is_due: bool,
    /// The odometer falls as the cart surveys.
    counts_down: bool,
    /// Of the latest line, as used.
    geometry: Geometry,
    /// The last line ended with a wheel, which can still be calibrated.
    had_wheel: bool,
    /// The latest line began with the latest input, and not after it.
    began_with_input: bool,
    has_warned_of_distance: bool,
}

/// All that a detector carries from one line to the next. With it, a line can be screened without those before it.
#[derive(Clone)]
pub struct Carried {
    start: Option<LineStart>,
    paused: bool,
    counts_down: bool,
    /// The input that started the line is also its first.
    pub begins_with_input: bool,
}

impl Detector {
    /// [`Self::push`] needs `radar.sample_interval_ns`, and for an array `radar.cross_track_m`. Depths are
    /// fitted only with `radar.trace_spacing_m`, or an odometer in the scans.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings: possible(settings),
            next_settings: None,
            records: Records::default(),
            line: 0,
            start: None,
            run: None,
            parked: CartState::default(),
            paused: false,
            split_is_due: false,
            counts_down: false,
            geometry: Geometry::default(),
            had_wheel: false,
            began_with_input: false,
            has_warned_of_distance: false,
        }
    }

    /// The records that this scan gives. What cannot be screened becomes a [`Event::Gap`].
    pub fn push(&mut self, scan: &Scan) -> &[Event] {
        self.records.clear();
        self.scan(scan);
        self.given()
    }

    /// Ends the line and decides what is pending. A later scan starts a new line.
    pub fn finish(&mut self) -> &[Event] {
        self.feed(&Input::EndLine)
    }

    /// The records that this item gives.
    pub(crate) fn feed(&mut self, input: &Input) -> &[Event] {
        self.records.clear();
        match (input, &mut self.run) {
            (Input::Scan(scan), _) => self.scan(scan),
            (Input::Line(start), _) => self.start_line(start.clone(), Some(0)),
            (Input::EndLine, _) => self.end_line(),
            (Input::Action(action), _) => self.act(action),
            (Input::Settings(settings), Some(_)) => self.next_settings = Some(possible((**settings).clone())),
            (Input::Settings(settings), None) => self.settings = possible((**settings).clone()),
            (Input::Fix(fix), Some(run)) => run.fix(fix, &self.settings, &mut self.records),
            (Input::Fix(_), None) => {}
            (Input::Loss(loss), Some(run)) => run.lose(*loss),
            (Input::Loss(loss), None) => {
                let spot = Spot { trace: self.parked.trace, position_m: self.parked.position_m };
                self.records.push(gap(self.line.max(1), None, spot, spot, loss.cause));
            }
        }
        self.given()
    }

    /// The latest input's records, under the permittivity in the settings if there is one.
    fn given(&mut self) -> &[Event] {
        if let Some(permittivity) = self.settings.ground.permittivity {
            self.records
                .events
                .iter_mut()
                .for_each(|event| event.set_permittivity(permittivity, &self.geometry));
        }
        &self.records.events
    }

    /// Call it after the input that gave a `line` record.
    pub(crate) fn carried(&self) -> Carried {
        let (start, paused, counts_down) = (self.start.clone(), self.paused, self.counts_down);
        Carried { start, paused, counts_down, begins_with_input: self.began_with_input }
    }

    /// Before the first input: goes on from where another detector began a line.
    pub(crate) fn resume(&mut self, carried: &Carried) -> &[Event] {
        (self.start, self.paused, self.counts_down) =
            (carried.start.clone(), carried.paused, carried.counts_down);
        if let Some(start) = self.start.clone().filter(|_| !carried.begins_with_input) {
            self.start_line(start, None);
        }
        self.given()
    }

    /// Keep the conditioned columns.
    pub(crate) fn watch(&mut self, on: bool) {
        self.records.watch = on;
    }

    /// Gives `candidate` records too.
    pub(crate) fn explain(&mut self, on: bool) {
        self.records.explain = on;
    }

    /// The columns made by the last `feed` or `finish`, while watching.
    pub(crate) fn columns(&self) -> &Columns {
        &self.records.columns
    }

    /// Keep each channel's evenly spaced traces, for training.
    pub(crate) fn keep_traces(&mut self) {
        self.records.traces.get_or_insert_default();
    }

    /// Those of the lines that have ended since the last call, each with its line and channel.
    pub(crate) fn take_traces(&mut self) -> Vec<(u32, u16, shared::spaced::Spaced)> {
        self.records.traces.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// A line has begun and not yet ended.
    pub(crate) fn is_on_line(&self) -> bool {
        self.run.is_some()
    }

    pub(crate) fn cart(&self) -> CartState {
        CartState { paused: self.paused, ..self.run.as_ref().map_or(self.parked, Run::cart) }
    }

    /// As they now stand, with the operator's changes.
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    fn scan(&mut self, scan: &Scan) {
        let ends_line =
            |run: &Run| run.is_restarted_by(scan) || self.split_is_due && run.is_overtaken_by(scan);
        if self.run.as_ref().is_some_and(ends_line) {
            self.split_line();
            self.began_with_input = true;
        }
        if self.run.is_none() {
            let start = self.start.take().filter(|start| !start.source.is_empty());
            self.start_line(start.unwrap_or_else(|| self.implied_start(scan)), None);
        }
        let Some(run) = &mut self.run else { return };
        run.scan(scan, self.paused, &self.settings, &mut self.records);
        if run.is_reversed() && !self.split_is_due {
            self.counts_down ^= run.has_wheel();
            self.split_is_due = true;
        }
        if self.split_is_due {
            self.split_between_firings();
        }
        self.warn_of_distance();
    }

    fn implied_start(&self, scan: &Scan) -> LineStart {
        let radar = &self.settings.radar;
        let channels =
            radar.cross_track_m.as_ref().map_or(1 + usize::from(radar.two_polarisations), Vec::len);
        let antennas = vec![Antenna { samples: scan.samples.len(), ..Antenna::default() }; channels];
        LineStart { geometry: Geometry { trace_spacing_m: None, antennas }, ..LineStart::default() }
    }

    fn split_between_firings(&mut self) {
        self.split_is_due = self.run.as_ref().is_some_and(Run::is_mid_firing);
        if !self.split_is_due {
            self.split_line();
        }
    }

    /// Goes on with the same radar on a new line. Trace numbers run on, and positions start again.
    fn split_line(&mut self) {
        if let Some(start) = self.start.clone().filter(|_| self.run.is_some()) {
            self.start_line(LineStart { started: None, ..start }, None);
            self.began_with_input = false;
        }
    }

    fn start_line(&mut self, start: LineStart, first_trace: Option<u64>) {
        self.end_line();
        self.line += 1;
        let geometry = as_used(start.geometry.clone(), &self.settings);
        self.run = Some(Run::new(self.line, &geometry, &self.settings, first_trace, self.counts_down));
        (self.geometry, self.began_with_input) = (geometry.clone(), true);
        let (source, started) = (start.source.clone(), start.started.clone());
        self.records.push(Event::Line(Line {
            line: self.line,
            source,
            started,
            geometry,
            ..Line::default()
        }));
        self.start = Some(start);
    }

    fn end_line(&mut self) {
        if let Some(run) = &mut self.run {
            run.finish(&self.settings, &mut self.records);
            self.parked = CartState { too_fast: false, ..run.cart() };
            if let (count @ 1.., Some(LineStart { source, .. })) = (self.parked.dropped_fixes, &self.start) {
                warn!(
                    "{source}: GNSS fixes dropped, as the wheel or their neighbours contradict them: {count}"
                );
            }
            self.had_wheel = run.has_wheel();
        }
        self.warn_of_distance();
        (self.run, self.split_is_due) = (None, false);
        if let Some(settings) = self.next_settings.take() {
            self.settings = settings;
        }
    }

    fn warn_of_distance(&mut self) {
        if !self.has_warned_of_distance && self.run.as_ref().is_some_and(Run::lacks_distance) {
            self.has_warned_of_distance = true;
            warn!(
                "no wheel, spacing or RTK track gives the distance, so alerts have no position and no fitted \
                 permittivity; give --trace-spacing M if you know it"
            );
        }
    }
}

/// The config refuses impossible settings. A library's caller or a recording may still hold them.
fn possible(settings: Settings) -> Settings {
    match settings.check() {
        Ok(()) => settings,
        Err(fault) => {
            warn!("{fault}; the default settings are used");
            Settings::default()
        }
    }
}

/// With the settings' overrides and the wheel's scale, less what no radar could have.
fn as_used(geometry: Geometry, settings: &Settings) -> Geometry {
    let (mut geometry, radar) = (geometry.under(&settings.radar), &settings.radar);
    let channels = geometry.antennas.len();
    if channels > MAX_CHANNELS || !geometry.antennas.iter().all(is_possible) {
        warn!(
            "only {MAX_CHANNELS} channels of up to {MAX_SAMPLES} samples, with a known time between samples, \
             can be screened; check the radar's geometry, or give --sample-interval NS"
        );
    }
    if let Some(offsets) = radar.cross_track_m.as_ref().filter(|offsets| offsets.len() != channels) {
        warn!(
            "`radar.cross_track_m` lists {} channels but the line has {channels}, so it is not used",
            offsets.len()
        );
    }
    if radar.two_polarisations && channels != 2 {
        warn!(
            "--two-polarisations needs two channels but the line has {channels}; join two files with --array"
        );
    }
    geometry.antennas.truncate(MAX_CHANNELS);
    let spacing_m = geometry.trace_spacing_m.filter(|&spacing_m| TRACE_SPACING.allows(spacing_m));
    geometry.trace_spacing_m = spacing_m.map(|spacing_m| spacing_m * settings.cart.wheel_scale);
    for antenna in &mut geometry.antennas {
        antenna.separation_m.take_if(|length_m| !ANTENNA_DISTANCE.allows(*length_m));
        antenna.height_m.take_if(|length_m| !ANTENNA_DISTANCE.allows(*length_m));
        antenna.cross_track_m.take_if(|length_m| !OFFSET.allows(*length_m));
    }
    geometry
}
