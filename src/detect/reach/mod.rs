//! The reach: the depth to which a steel pipe would be shown nine times in ten, given this ground's measured clutter
//! and loss.

mod budget;
mod profile;
mod statement;

use self::budget::{Budget, Limit};
use self::profile::{Profile, Sampler};
use self::statement::{Depth, Statement};
use crate::detect::shared::column::Column;
use crate::detect::shared::finding::{Finding, Place};
use crate::detect::shared::scales::Scales;
use crate::model::event::State;

/// In air wavelengths: before the first statement, and between checks.
const FIRST_CHECK: f32 = 2.5;
const INTERVAL: f32 = 1.5;
/// In air wavelengths: the recent ground, and the most ground that is stated as one.
const RECENT: f32 = 4.0;
const LONGEST_GROUND: f32 = 100.0;
/// The ground has changed when the recent reach is outside these shares of the stated one, at so many checks running.
const SAME_GROUND: std::ops::Range<f32> = 0.7..1.6;
const CHANGED_AFTER: u8 = 3;
/// An object that is shown was heard to the end of its pulse, so many periods after its apex.
const PULSE_PERIODS: f32 = 0.5;
/// An interface returns more than a pipe, and may be heard through ringing so many periods past the reach.
const RINGING_PERIODS: f32 = 2.0;

pub struct DepthReach {
    scales: Scales,
    sampler: Sampler,
    /// Of the ground since it last changed, and of its newest part.
    whole: Profile,
    recent: Profile,
    budget: Budget,
    statement: Statement,
    /// Where the cart is, and where it was at this ground's first column. That is `columns` ago.
    here: Place,
    start: Place,
    columns: usize,
    columns_to_check: usize,
    /// Where the recent reach left the stated one, and at how many checks since it has stayed away.
    departure: Option<(Place, u8)>,
    /// The time from which the traces hold only ringing, if they do.
    pub ringing_from: Option<f32>,
}

impl DepthReach {
    pub fn new(scales: Scales) -> Self {
        let (grid, sampler) = (&scales.grid, Sampler::new(&scales.grid));
        Self {
            scales,
            whole: sampler.profile(grid, LONGEST_GROUND),
            recent: sampler.profile(grid, RECENT),
            sampler,
            budget: Budget::new(grid),
            statement: Statement::new(scales),
            here: Place::default(),
            start: Place::default(),
            columns: 0,
            columns_to_check: grid.columns_in(FIRST_CHECK).max(8),
            departure: None,
            ringing_from: None,
        }
    }

    /// Takes an aligned column, and the same less its background. `index` is the ground's.
    pub fn push(
        &mut self,
        [column, residual]: [&Column; 2],
        place: Place,
        index: f32,
        out: &mut Vec<Finding>,
    ) {
        if self.columns == 0 {
            self.start = place;
            self.statement.begin_ground(place);
        }
        (self.here, self.columns) = (place, self.columns + 1);
        if let Some(sample) = self.sampler.push(column, residual) {
            self.whole.add(sample);
            self.recent.add(sample);
        }
        self.columns_to_check -= 1;
        if self.columns_to_check == 0 {
            self.columns_to_check = self.scales.grid.columns_in(INTERVAL).max(8);
            self.check(index, out);
        }
    }

    /// Deepens the reach to the objects that `out` shows from `first` on.
    pub fn admit_shown(&mut self, first: usize, out: &mut Vec<Finding>) {
        for finding in &out[first..] {
            let (alert, is_confirmed) = match finding {
                Finding::Alert(alert) if alert.state == State::Confirmed => (alert, true),
                Finding::Possible(alert) => (alert, false),
                _ => continue,
            };
            let time = (alert.time_ns / self.scales.period_ns) as f32;
            let deeper = 1.0 + f64::from(PULSE_PERIODS / time.max(1.0));
            let depth = Depth { time: time + PULSE_PERIODS, depth_m: alert.depth_m * deeper };
            // A place's trace is not proportional to its position if the cart has stopped, so this is only near.
            let limb = alert.depth_m / self.scales.metres(self.scales.grid.step) / self.columns.max(1) as f64;
            let from = Place {
                trace: alert.trace as f64 - (limb * (self.here.trace - self.start.trace)).max(1.0),
                position_m: alert.position_m.map(|position_m| position_m - alert.depth_m),
            };
            self.statement.show(depth, from, self.here, is_confirmed);
        }
        if first < out.len() {
            self.statement.publish(false, out);
        }
    }

    /// The soil has changed, so the ground behind keeps the depths that it has.
    pub fn end_ground(&mut self) {
        (self.columns, self.departure) = (0, None);
        self.whole.copy_from(&self.recent);
    }

    /// States the reach as well as it is known.
    pub fn interrupt(&mut self, index: f32, out: &mut Vec<Finding>) {
        self.sampler.interrupt();
        self.restate(index, out);
    }

    pub fn restate(&mut self, index: f32, out: &mut Vec<Finding>) {
        let limit = self.budget.limit(&self.whole);
        self.statement.measure(limit, index);
        self.statement.publish(true, out);
    }

    fn check(&mut self, index: f32, out: &mut Vec<Finding>) {
        let [whole, recent]: [Limit; 2] = [&self.whole, &self.recent].map(|it| self.budget.limit(it));
        self.ringing_from = whole.is_ringing.then_some(whole.time + RINGING_PERIODS);
        self.departure = (!SAME_GROUND.contains(&(recent.time / whole.time)))
            .then(|| self.departure.map_or((self.here, 1), |(since, checks)| (since, checks + 1)));
        if let Some((since, _)) = self.departure.take_if(|departure| departure.1 == CHANGED_AFTER) {
            self.whole.copy_from(&self.recent);
            (self.start, self.columns) = (self.here, 1);
            self.statement.begin_ground(since);
            self.statement.measure(recent, index);
        } else if self.departure.is_none() || self.columns <= self.scales.grid.columns_in(RECENT).max(8) {
            self.statement.measure(whole, index);
        }
        self.statement.publish(false, out);
        if self.columns > self.scales.grid.columns_in(LONGEST_GROUND).max(64) {
            self.end_ground();
        }
    }
}
