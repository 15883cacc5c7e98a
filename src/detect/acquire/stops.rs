//! With no wheel, each trace is taken for a step along the line. This takes back the steps of a cart at rest.

use std::collections::VecDeque;

use super::firing::Firing;
use super::stillness::{Motion, Stillness};

/// A firing and its place along the line.
pub struct Placed {
    pub firing: Firing,
    pub position_m: Option<f64>,
    pub is_at_rest: bool,
    /// How many of the traces so far were taken at rest.
    pub rested_traces: u64,
}

pub struct Stops {
    /// A spacing that the user stated. One that the radar states comes from its wheel.
    stated_spacing_m: Option<f64>,
    has_odometer: bool,
    stillness: Stillness,
    undecided: VecDeque<(Firing, Option<f64>)>,
    last_trace: u64,
    rested_traces: u64,
    /// That count when the cart last moved.
    rested_before: u64,
    pub placed: VecDeque<Placed>,
}

impl Stops {
    pub fn new(stated_spacing_m: Option<f64>) -> Self {
        Self {
            stated_spacing_m,
            has_odometer: false,
            stillness: Stillness::default(),
            undecided: VecDeque::new(),
            last_trace: 0,
            rested_traces: 0,
            rested_before: 0,
            placed: VecDeque::new(),
        }
    }

    pub fn push(&mut self, firing: Firing, position_m: Option<f64>) {
        self.has_odometer |= firing.odometer_m.is_some();
        if position_m.is_some() && (self.has_odometer || self.stated_spacing_m.is_none()) {
            self.release();
            return self.place(firing, position_m, Motion::Moving);
        }
        // The channels of an array move together, so one speaks for all.
        match firing.channels.first().map(|trace| (&trace.shape, trace.stats)) {
            Some((shape, Ok(stats))) => self.stillness.push(shape, stats.swing),
            _ => self.stillness.push_unknown(),
        }
        self.undecided.push_back((firing, position_m));
        self.place_decided();
    }

    /// Takes the undecided firings to have been on the move.
    pub fn release(&mut self) {
        if !self.undecided.is_empty() {
            self.stillness.release();
            self.place_decided();
        }
    }

    /// Where the cart is at the newest firing. `None` under a stated spacing, where only a firing that has been decided
    /// has a place.
    pub fn newest_m(&self) -> Option<f64> {
        self.placed.back()?.position_m.filter(|_| self.has_odometer || self.stated_spacing_m.is_none())
    }

    fn less_rests(&self, position_m: Option<f64>) -> Option<f64> {
        Some(position_m? - self.rested_traces as f64 * self.stated_spacing_m.unwrap_or(0.0))
    }

    fn place_decided(&mut self) {
        while let Some(motion) = self.stillness.decided.pop_front()
            && let Some((firing, position_m)) = self.undecided.pop_front()
        {
            self.place(firing, position_m, motion);
        }
    }

    fn place(&mut self, firing: Firing, position_m: Option<f64>, motion: Motion) {
        match motion {
            Motion::Moving => self.rested_before = self.rested_traces,
            Motion::AtRest => self.rested_traces += firing.trace - self.last_trace,
            Motion::Jumped => self.rested_traces = self.rested_before,
        }
        self.last_trace = firing.trace;
        let (position_m, is_at_rest) = (self.less_rests(position_m), motion == Motion::AtRest);
        self.placed.push_back(Placed { firing, position_m, is_at_rest, rested_traces: self.rested_traces });
    }
}
