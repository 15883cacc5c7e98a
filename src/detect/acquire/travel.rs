//! A real cart on one line: its stops and back-ups, its lost frames and its place on Earth.

use std::collections::VecDeque;

use super::firing::{Firing, Gatherer};
use super::fixes::{FixCheck, FixFate};
use super::gaps::{Spot, gap};
use super::geo::Geo;
use super::odometry::Odometry;
use super::stops::{Placed, Stops};
use crate::detect::shared::cart::CartState;
use crate::model::event::{Event, GapCause};
use crate::model::input::{Fix, Geometry, Loss, Scan};
use crate::model::settings::Settings;

/// Traces come this far out of order at most. One from further back means that the radar has restarted.
const LATE_TRACES: u64 = 256;
/// How far behind its start a line may be backed: the least, and the most for a line that long.
const BEHIND_M: (f64, f64) = (0.5, 5.0);
const MAX_WAITING_FIXES: usize = 64;

/// What all channels share at one firing.
pub struct Step {
    pub spot: Spot,
    /// Where the cart was at the firing before.
    pub previous_m: Option<f64>,
    /// Covered for each trace since then.
    pub stride_m: Option<f64>,
    /// The first of the traces missing since then.
    pub skipped: Option<(Spot, GapCause)>,
    pub paused: bool,
    /// The traces show that a cart with no wheel is standing still.
    pub is_at_rest: bool,
    /// How many of the traces so far were taken so.
    pub rested_traces: u64,
    /// Of a wheel-triggered radar.
    pub spacing_m: Option<f64>,
}

pub struct Travel {
    line: u32,
    channels: usize,
    gatherer: Gatherer,
    odometry: Odometry,
    stops: Stops,
    pub geo: Geo,
    fix_check: FixCheck,
    fixes_from_trace: u64,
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

impl Travel {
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
            channels: geometry.antennas.len(),
            gatherer: Gatherer::new(&geometry.antennas),
            odometry: Odometry::new(geometry.trace_spacing_m, gain, first_trace, samples),
            stops: Stops::new(settings.radar.trace_spacing_m.and(geometry.trace_spacing_m)),
            geo: Geo::new(&settings.cart),
            fix_check: FixCheck::default(),
            fixes_from_trace: 0,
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
            level_m: located.and_then(|located| located.level_m),
            dropped_fixes: self.fix_check.dropped,
            fixes_from_trace: self.fixes_from_trace,
            ..CartState::default()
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

    /// True when the firing is whole, and so is to be closed.
    pub fn add(&mut self, scan: &Scan, paused: bool) -> bool {
        let is_whole = self.gatherer.add(scan, paused);
        if usize::from(scan.channel) >= self.channels {
            let spot = self.spot();
            self.strays.get_or_insert((scan.channel, spot, spot)).2 = spot;
        }
        is_whole
    }

    pub fn lose(&mut self, loss: Loss) {
        self.gatherer.lose(loss);
    }

    /// True if the fix may have placed firings, or alerts.
    pub fn fix(&mut self, fix: &Fix) -> bool {
        if !fix.is_measured() {
            return false;
        }
        let Some(trace) = self.gatherer.newest else {
            // The cart may yet be carried to its start: only the last of these fixes counts.
            if fix.is_on_earth() {
                let trace = self.first_trace.unwrap_or(0);
                self.fix_check = FixCheck::default();
                self.fix_check.judge(fix, trace, Some(0.0));
                self.fixes.clear();
                self.fixes.push_back((trace, *fix));
            }
            return false;
        };
        match self.fix_check.judge(fix, trace, self.odometry.wheel_rolled_m()) {
            FixFate::Kept => {}
            FixFate::Dropped => return false,
            FixFate::Restart => {
                self.fixes_from_trace = trace;
                self.fixes.clear();
                self.geo.clear();
                self.odometry.forget_track();
            }
        }
        if self.fixes.len() == MAX_WAITING_FIXES {
            self.fixes.pop_front();
        }
        self.fixes.push_back((trace, *fix));
        self.odometry.fix(fix, trace);
        self.find_stops();
        true
    }

    /// True if a firing was open.
    pub fn close_firing(&mut self) -> bool {
        let Some(firing) = self.gatherer.close() else { return false };
        self.odometry.push(firing);
        self.find_stops();
        true
    }

    fn find_stops(&mut self) {
        self.odometry.placed.drain(..).for_each(|(firing, position_m)| self.stops.push(firing, position_m));
    }

    /// Places the firings that still wait for a reading.
    pub fn place_the_rest(&mut self) {
        self.odometry.finish();
        self.find_stops();
        self.stops.release();
    }

    /// Where the cart was at the last of the firings that [`Self::next_placed`] has still to give.
    pub fn placed_to_m(&self) -> Option<f64> {
        self.stops.newest_m()
    }

    pub fn next_placed(&mut self) -> Option<(Step, Firing)> {
        let Some(placed) = self.stops.placed.pop_front() else {
            // A fix may have come since the last firing.
            self.follow(self.last?);
            return None;
        };
        let step = self.step(&placed);
        self.follow(step.spot);
        Some((step, placed.firing))
    }

    pub fn recycle(&mut self, firing: Firing) {
        self.gatherer.recycle(firing);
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

    fn step(&self, placed: &Placed) -> Step {
        let Placed { ref firing, position_m, is_at_rest, rested_traces } = *placed;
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
            is_at_rest,
            rested_traces,
            spacing_m: self.odometry.spacing_m,
        }
    }

    fn next_trace(&self) -> u64 {
        self.last.map_or(self.first_trace.unwrap_or(0), |last| last.trace.saturating_add(1))
    }

    /// What went missing after the last firing, and the spot just past it all.
    pub fn tail(&self) -> (Option<(Spot, GapCause)>, Spot) {
        let (spot, next, tail) = (self.spot(), self.next_trace(), self.gatherer.tail());
        let lost_traces = tail.map_or(0, |tail| tail.0);
        let lost_m = self.odometry.spacing_m.unwrap_or(0.0) * lost_traces as f64;
        let end =
            Spot { trace: next.saturating_add(lost_traces), position_m: spot.position_m.map(|m| m + lost_m) };
        (tail.map(|(_, cause)| (Spot { trace: next, ..spot }, cause)), end)
    }

    /// The gaps that only the line's end shows: ground behind its start, and channels that it does not list.
    pub fn last_gaps(&self) -> impl Iterator<Item = Event> {
        let behind = self.behind_since.map(|trace| {
            let (from, to) =
                (Spot { trace, position_m: Some(0.0) }, Spot { trace: self.next_trace(), ..self.spot() });
            gap(self.line, None, from, to, GapCause::Reversed)
        });
        let strays = self.strays.map(|(channel, from, to)| {
            let to = Spot { trace: to.trace.saturating_add(1), ..to };
            gap(self.line, Some(channel), from, to, GapCause::Damaged)
        });
        behind.into_iter().chain(strays)
    }
}
