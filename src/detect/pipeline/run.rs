//! A real cart on one line: its stops and back-ups, its lost frames, its faults and its place on Earth.

use std::collections::VecDeque;

use super::array::Array;
use super::lane::Step;
use crate::detect::acquire::firing::{Firing, Gatherer};
use crate::detect::acquire::gaps::{Spot, gap};
use crate::detect::acquire::geo::Geo;
use crate::detect::acquire::odometry::Odometry;
use crate::detect::fuse::records::Records;
use crate::detect::shared::cart::CartState;
use crate::model::event::GapCause;
use crate::model::input::{Fix, Geometry, Loss, Scan};
use crate::model::settings::Settings;

/// Traces come this far out of order at most. One from further back means that the radar has restarted.
const LATE_TRACES: u64 = 256;
/// How far behind its start a line may be backed: the least, and the most for a line that long.
const BEHIND_M: (f64, f64) = (0.5, 5.0);
const MAX_WAITING_FIXES: usize = 64;

pub struct Run {
    line: u32,
    pub array: Array,
    gatherer: Gatherer,
    odometry: Odometry,
    geo: Geo,
    /// Placed, and waiting for the array.
    batch: Vec<(Step, Firing)>,
    /// Fixes whose scan has not been placed yet.
    fixes: VecDeque<(u64, Fix)>,
    first_trace: Option<u64>,
    /// The last firing placed.
    last: Option<Spot>,
    furthest_m: f64,
    /// Where the cart last went behind the line's start.
    behind_since: Option<u64>,
    /// The first and last trace of channels that the geometry does not list.
    strays: Option<(u16, Spot, Spot)>,
}

impl Run {
    /// `geometry` is as used. `first_trace` lies at position 0; `None` puts the first to come there.
    pub fn new(
        line: u32,
        geometry: &Geometry,
        settings: &Settings,
        first_trace: Option<u64>,
        counts_down: bool,
    ) -> Self {
        let gain = settings.cart.wheel_scale * if counts_down { -1.0 } else { 1.0 };
        let samples =
            geometry.antennas.iter().fold(0, |sum: usize, antenna| sum.saturating_add(antenna.samples));
        Self {
            line,
            array: Array::new(line, &geometry.antennas, settings),
            gatherer: Gatherer::new(&geometry.antennas),
            odometry: Odometry::new(geometry.trace_spacing_m, gain, first_trace, samples),
            geo: Geo::new(&settings.cart),
            batch: Vec::new(),
            fixes: VecDeque::new(),
            first_trace,
            last: None,
            furthest_m: 0.0,
            behind_since: None,
            strays: None,
        }
    }

    pub fn spot(&self) -> Spot {
        Spot {
            trace: self.gatherer.newest.unwrap_or(0),
            position_m: self.last.and_then(|last| last.position_m),
        }
    }

    pub fn cart(&self) -> CartState {
        let spot @ Spot { trace, position_m } = self.spot();
        let located = self.geo.locate(spot, 0.0);
        CartState {
            line: self.line,
            trace,
            position_m,
            lat: located.map(|located| located.point.lat),
            lon: located.map(|located| located.point.lon),
            fix_quality: located.map(|located| located.quality),
            paused: false,
            too_fast: self.array.is_too_fast(),
        }
    }

    pub fn has_wheel(&self) -> bool {
        self.odometry.has_wheel
    }

    /// Traces have been screened with no distance.
    pub fn lacks_distance(&self) -> bool {
        self.last.is_some_and(|last| last.position_m.is_none())
    }

    /// Some channels of the latest firing are still to come.
    pub fn is_mid_firing(&self) -> bool {
        self.gatherer.is_open()
    }

    pub fn is_overtaken_by(&self, scan: &Scan) -> bool {
        self.gatherer.is_overtaken_by(scan)
    }

    pub fn is_restarted_by(&self, scan: &Scan) -> bool {
        self.gatherer.newest.is_some_and(|newest| newest.saturating_sub(scan.trace) > LATE_TRACES)
    }

    /// The cart is surveying the other way, and not backing up to a target.
    pub fn is_reversed(&self) -> bool {
        self.spot()
            .position_m
            .is_some_and(|position_m| position_m < -(BEHIND_M.0 + self.furthest_m).min(BEHIND_M.1))
    }

    pub fn scan(&mut self, scan: &Scan, paused: bool, settings: &Settings, records: &mut Records) {
        if self.gatherer.is_overtaken_by(scan) {
            self.close_firing(settings, records);
        }
        if self.gatherer.add(scan, paused) {
            self.close_firing(settings, records);
        }
        if usize::from(scan.channel) >= self.array.channels() {
            let spot = self.spot();
            self.strays.get_or_insert((scan.channel, spot, spot)).2 = spot;
        }
    }

    pub fn lose(&mut self, loss: Loss) {
        self.gatherer.lose(loss);
    }

    pub fn fix(&mut self, fix: &Fix, settings: &Settings, records: &mut Records) {
        if !(fix.is_measured() && fix.lat.abs() <= 90.0 && fix.lon.abs() <= 180.0) {
            return;
        }
        let Some(trace) = self.gatherer.newest else {
            // The cart may yet be carried to its start: only the last of these fixes counts.
            self.fixes.clear();
            return self.fixes.push_back((self.first_trace.unwrap_or(0), *fix));
        };
        if self.fixes.len() == MAX_WAITING_FIXES {
            self.fixes.pop_front();
        }
        self.fixes.push_back((trace, *fix));
        self.odometry.fix(fix, trace);
        self.screen_placed(settings, records);
        self.array.relocate(self.spot(), &self.geo, records);
    }

    fn close_firing(&mut self, settings: &Settings, records: &mut Records) {
        if let Some(firing) = self.gatherer.close() {
            self.odometry.push(firing);
            self.screen_placed(settings, records);
        }
    }

    fn screen_placed(&mut self, settings: &Settings, records: &mut Records) {
        self.array.watch(records);
        // What waited for a reading is screened with the cart where that reading was taken.
        let cart_m = self.odometry.placed.back().and_then(|&(_, position_m)| position_m);
        while let Some((firing, position_m)) = self.odometry.placed.pop_front() {
            let step = self.step(&firing, position_m);
            self.follow(step.spot);
            self.batch.push((step, firing));
            if self.array.is_due(&self.batch) {
                self.screen_batch(cart_m, settings, records);
            }
        }
        if let Some(last) = self.last {
            self.follow(last);
        }
    }

    fn screen_batch(&mut self, cart_m: Option<f64>, settings: &Settings, records: &mut Records) {
        let Some(spot) = self.batch.last().map(|(step, _)| step.spot) else { return };
        self.array.take(&mut self.batch, settings);
        self.array.publish(spot, cart_m, false, &self.geo, records);
        self.batch.drain(..).for_each(|(_, firing)| self.gatherer.recycle(firing));
    }

    fn follow(&mut self, spot: Spot) {
        self.last = Some(spot);
        let position_m = spot.position_m.unwrap_or(0.0);
        self.furthest_m = self.furthest_m.max(position_m);
        self.behind_since = (position_m < 0.0).then(|| self.behind_since.unwrap_or(spot.trace));
        while let Some((trace, fix)) = self.fixes.pop_front_if(|(trace, _)| *trace <= spot.trace) {
            // One from before the first scan to come says little if many were lost.
            if spot.trace - trace <= 1 || self.first_trace.is_none() {
                self.geo.add(spot, &fix);
            }
        }
    }

    fn step(&self, firing: &Firing, position_m: Option<f64>) -> Step {
        let spot = Spot { trace: firing.trace, position_m };
        let previous_m = self.last.and_then(|last| last.position_m);
        let stride_m = (self.last.zip(position_m.zip(previous_m)))
            .map(|(last, (now_m, then_m))| (now_m - then_m) / (spot.trace - last.trace) as f64);
        let expected = match self.last {
            Some(last) => {
                Spot { trace: last.trace + 1, position_m: previous_m.map(|m| m + stride_m.unwrap_or(0.0)) }
            }
            None => {
                Spot { trace: self.first_trace.unwrap_or(spot.trace), position_m: position_m.map(|_| 0.0) }
            }
        };
        let from = if expected.trace < spot.trace {
            Some(expected)
        } else {
            firing.follows_loss.then_some(Spot { position_m: previous_m.or(position_m), ..spot })
        };
        let skipped = from.map(|from| (from, firing.cause.unwrap_or(GapCause::LostFrames)));
        Step {
            spot,
            previous_m,
            stride_m,
            skipped,
            paused: firing.paused,
            spacing_m: self.odometry.spacing_m,
        }
    }

    /// Takes the operator's changes, and restates the alerts that they move.
    pub fn retune(&mut self, settings: &Settings, records: &mut Records) {
        self.array.retune(settings);
        let spot = self.spot();
        self.array.publish(spot, spot.position_m, true, &self.geo, records);
    }

    pub fn finish(&mut self, settings: &Settings, records: &mut Records) {
        self.close_firing(settings, records);
        self.odometry.finish();
        self.screen_placed(settings, records);
        let spot = self.spot();
        self.screen_batch(spot.position_m, settings, records);
        let next = self.last.map_or(self.first_trace.unwrap_or(0), |last| last.trace.saturating_add(1));
        let (lost_traces, tail) = (self.gatherer.tail().map_or(0, |tail| tail.0), self.gatherer.tail());
        let lost_m = self.odometry.spacing_m.unwrap_or(0.0) * lost_traces as f64;
        let end =
            Spot { trace: next.saturating_add(lost_traces), position_m: spot.position_m.map(|m| m + lost_m) };
        self.array.finish(tail.map(|(_, cause)| (Spot { trace: next, ..spot }, cause)), end);
        self.array.publish(spot, spot.position_m, true, &self.geo, records);
        if let Some(trace) = self.behind_since {
            let from = Spot { trace, position_m: Some(0.0) };
            records.push(gap(self.line, None, from, Spot { trace: next, ..spot }, GapCause::Reversed));
        }
        if let Some((channel, from, to)) = self.strays {
            let to = Spot { trace: to.trace.saturating_add(1), ..to };
            records.push(gap(self.line, Some(channel), from, to, GapCause::Damaged));
        }
    }
}
