//! The detector: a value that takes a survey's items and gives records. No I/O and no clock.

mod buffer;
pub mod channel;
mod column;
pub mod condition;
pub mod confirm;
pub mod echo;
mod grid;
mod locate;
pub mod screen;
mod track;

use std::collections::HashMap;

use self::channel::{Channel, Finding, Output, Place};
use crate::model::event::{Event, Gap, GapCause, Line, Mark, Review};
use crate::model::input::{Action, Antenna, Geometry, Input, LineStart, Scan};
use crate::model::{picture::Columns, settings::Settings};

/// Screens scans as they come, and gives records.
pub struct Detector {
    settings: Settings,
    events: Vec<Event>,
    columns: Columns,
    out: Output,
    start: Option<LineStart>,
    channels: Vec<(Channel, u64)>,
    ids: HashMap<(u16, u64), u64>,
    last_id: u64,
    cart: CartState,
    cause: GapCause,
    samples: Vec<f32>,
}

/// Where the cart is now, for the display and the plan view.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct CartState {
    pub line: u32,
    pub trace: u64,
    /// Falls when the cart backs up.
    pub position_m: Option<f64>,
    /// Of the radar antenna.
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub fix_quality: Option<u8>,
    pub paused: bool,
    pub too_fast: bool,
}

impl Detector {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            events: Vec::new(),
            columns: Columns::default(),
            out: Output::default(),
            start: None,
            channels: Vec::new(),
            ids: HashMap::new(),
            last_id: 0,
            cart: CartState::default(),
            cause: GapCause::LostFrames,
            samples: Vec::new(),
        }
    }

    /// The records that this item gives.
    pub(crate) fn feed(&mut self, input: &Input) -> &[Event] {
        self.events.clear();
        self.columns.clear();
        match input {
            Input::Line(start) => self.start_line(start.clone()),
            Input::Scan(scan) => self.scan(scan),
            Input::Loss(loss) => self.cause = loss.cause,
            Input::Settings(settings) => self.settings = (**settings).clone(),
            Input::EndLine => self.end_line(),
            Input::Action(Action::Mark { note }) => {
                let CartState { line, position_m, trace, lat, lon, .. } = self.cart;
                self.events.push(Event::Mark(Mark { line, position_m, trace, lat, lon, note: note.clone() }));
            }
            Input::Action(Action::Review { id, verdict, utility, note }) => {
                let review = Review { id: *id, verdict: *verdict, utility: *utility, note: note.clone() };
                self.events.push(Event::Review(review));
            }
            Input::Action(_) | Input::Fix(_) => {}
        }
        &self.events
    }

    /// Decides what is pending.
    pub fn finish(&mut self) -> &[Event] {
        self.feed(&Input::EndLine)
    }

    /// Keep the conditioned columns.
    pub(crate) fn watch(&mut self, on: bool) {
        self.out.watch = on;
    }

    /// The columns made by the last `feed` or `finish`, while watching.
    pub(crate) fn columns(&self) -> &Columns {
        &self.columns
    }

    pub(crate) fn cart(&self) -> CartState {
        self.cart
    }

    /// As they now stand, with the operator's changes.
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    fn start_line(&mut self, mut start: LineStart) {
        self.end_line();
        let radar = &self.settings.radar;
        let geometry = &mut start.geometry;
        geometry.trace_spacing_m = radar.trace_spacing_m.or(geometry.trace_spacing_m);
        for antenna in &mut geometry.antennas {
            *antenna = Antenna {
                sample_interval_ns: radar.sample_interval_ns.unwrap_or(antenna.sample_interval_ns),
                separation_m: radar.antenna_separation_m.or(antenna.separation_m),
                height_m: radar.antenna_height_m.or(antenna.height_m),
                ..*antenna
            };
        }
        let channel = |antenna| (Channel::new(antenna, geometry.trace_spacing_m, &self.settings), 0);
        self.channels = geometry.antennas.iter().map(channel).collect();
        self.cart = CartState { line: self.cart.line + 1, ..CartState::default() };
        let LineStart { source, started, geometry } = start.clone();
        self.events.push(Event::Line(Line { line: self.cart.line, source, started, geometry }));
        self.start = Some(start);
    }

    fn end_line(&mut self) {
        for index in 0..self.channels.len() {
            self.channels[index].0.finish(&mut self.out);
            self.publish(index as u16);
        }
        self.channels.clear();
        self.ids.clear();
    }

    fn scan(&mut self, scan: &Scan) {
        let index = usize::from(scan.channel);
        let (Some(start), Some((channel, next))) = (&self.start, self.channels.get_mut(index)) else {
            return;
        };
        let Geometry { trace_spacing_m, antennas } = &start.geometry;
        let position_m = |trace: u64| trace_spacing_m.map(|spacing_m| spacing_m * trace as f64);
        scan.samples.to_f32(&mut self.samples);
        if self.samples.len() != antennas[index].samples
            || !self.samples.iter().all(|value| value.is_finite())
        {
            self.cause = GapCause::Damaged;
            return;
        }
        if scan.trace > *next {
            self.events.push(Event::Gap(Gap {
                line: self.cart.line,
                from_m: position_m(*next),
                to_m: position_m(scan.trace),
                cause: std::mem::replace(&mut self.cause, GapCause::LostFrames),
                channel: Some(scan.channel),
                from_trace: *next,
                to_trace: scan.trace,
            }));
            channel.interrupt(&mut self.out);
        }
        *next = scan.trace.saturating_add(1);
        (self.cart.trace, self.cart.position_m) = (scan.trace, position_m(scan.trace));
        let place = Place { trace: scan.trace as f64, position_m: self.cart.position_m };
        channel.push(&self.samples, place, &mut self.out);
        self.publish(scan.channel);
    }

    fn publish(&mut self, channel: u16) {
        let line = self.cart.line;
        self.columns.append(&mut self.out.columns, |head| (head.line, head.channel) = (line, channel));
        for finding in self.out.findings.drain(..) {
            self.events.push(match finding {
                Finding::Alert(mut alert) => {
                    alert.id = *self.ids.entry((channel, alert.id)).or_insert_with(|| {
                        self.last_id += 1;
                        self.last_id
                    });
                    (alert.line, alert.channel, alert.cart_m) = (line, channel, self.cart.position_m);
                    Event::Alert(alert)
                }
                Finding::Reach(mut reach) => {
                    (reach.line, reach.channel) = (line, channel);
                    Event::Reach(reach)
                }
            });
        }
    }
}
