//! What a plan needs of a survey's records and of the cart's way, in little memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::route_edit::Anchor;
use crate::detect::CartState;
use crate::model::event::{Alert, Gap, Line, Origin, PermittivitySource};
use crate::model::gnss;
use crate::model::input::Utility;
use crate::model::label::Label;
use crate::physics::ray::Rays;
use crate::results::peaks::Peaks;
use crate::results::track::Point;
use crate::results::{Book, Status, Target};

/// With [`MAX_LINES`], this bounds the memory. What comes later is left off the plan, and the plan says so.
pub const MAX_ECHOES: usize = 100_000;
pub const MAX_LINES: usize = 5_000;
/// Of one line. When they are full, every other one goes.
const MAX_STATIONS: usize = 1024;
const LEAST_STATION_STEP_M: f64 = 0.25;

#[derive(Clone, Default)]
pub struct Site {
    pub(super) lines: BTreeMap<u32, SiteLine>,
    /// By line and id.
    pub(super) echoes: BTreeMap<(u32, u64), Echo>,
    /// The line that is being surveyed, whose length is not known yet.
    pub open_line: Option<u32>,
    pub(super) is_full: bool,
}

#[derive(Clone, Default)]
pub(super) struct SiteLine {
    pub source: String,
    pub reversed: bool,
    pub period_ns: f64,
    pub sample_interval_ns: f64,
    pub separation_m: f64,
    pub height_m: f64,
    pub length_m: f64,
    pub gaps: Vec<[f64; 2]>,
    pub stations: Vec<Station>,
    station_step_m: f64,
    /// The operator's.
    pub permittivity: Option<f64>,
    /// `None` until the line has ended, or if its radargram was not kept.
    pub peaks: Option<Arc<Peaks>>,
    pub dropped_fixes: u32,
    /// What the line's settings state of its fixes.
    fix_accuracy_m: Option<f64>,
}

/// Where GNSS put the radar at one position along its line.
#[derive(Clone, Copy)]
pub(super) struct Station {
    pub position_m: f64,
    pub lat_lon: [f64; 2],
    quality: u8,
    pub accuracy_m: f64,
    /// Of the ground.
    pub level_m: Option<f64>,
}

impl Station {
    pub fn is_precise(&self) -> bool {
        is_precise(Some(self.quality))
    }
}

/// An alert or a possible echo, as it last stood. The fields have the records' names.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Echo {
    pub id: u64,
    pub label: Label,
    pub line: u32,
    pub position_m: f64,
    pub cross_track_m: f64,
    pub time_ns: f64,
    pub trace: f64,
    pub depth_m: f64,
    pub depth_sigma_m: f64,
    pub depth_min_m: f64,
    pub permittivity: f64,
    pub permittivity_source: PermittivitySource,
    pub crossing_deg: Option<f64>,
    pub confidence: f64,
    pub polarity: Option<i8>,
    pub contrast_db: Option<f64>,
    pub mesh_spacing_m: Option<f64>,
    /// 0 unless its top is flat.
    pub width_m: f64,
    pub radius_m: Option<f64>,
    pub origin: Origin,
    pub depth_is_known: bool,
    pub status: Status,
    pub utility: Option<Utility>,
}

impl Echo {
    /// A crossing that the search found or the operator drew, with its figures still to be filled in.
    pub fn unconfirmed(label: Label, origin: Origin) -> Self {
        let alert = Alert { id: label.own_id(), label, line: label.line, origin, ..Alert::default() };
        Self::of(&alert, Status::Possible)
    }

    fn of(alert: &Alert, status: Status) -> Self {
        Self {
            id: alert.id,
            label: alert.label,
            line: alert.line,
            position_m: alert.position_m.unwrap_or(0.0),
            cross_track_m: alert.cross_track_m.unwrap_or(0.0),
            time_ns: alert.time_ns,
            trace: alert.trace as f64,
            depth_m: alert.depth_m,
            depth_sigma_m: alert.depth_sigma_m,
            depth_min_m: alert.depth_min_m,
            permittivity: alert.permittivity.max(1.0),
            permittivity_source: alert.permittivity_source,
            crossing_deg: alert.crossing_deg,
            confidence: alert.confidence,
            polarity: alert.echo.polarity,
            contrast_db: alert.evidence.contrast_db,
            mesh_spacing_m: alert.mesh_spacing_m,
            width_m: alert.width_m.unwrap_or(0.0),
            radius_m: alert.radius_m,
            origin: alert.origin,
            depth_is_known: false,
            status,
            utility: None,
        }
    }

    /// It stands on its line whatever the routes are.
    pub fn has_own_record(&self) -> bool {
        self.origin == Origin::Detector || self.status != Status::Possible
    }

    /// A point of a drawn route at which there is no echo.
    pub fn is_drawn(&self) -> bool {
        self.origin == Origin::Operator && !self.has_own_record()
    }

    pub fn is_dismissed(&self) -> bool {
        self.status == Status::Dismissed
    }

    /// The operator picked it, accepted it, named its utility or knows its depth.
    pub fn is_vouched(&self) -> bool {
        self.status == Status::Accepted || self.depth_is_known && self.status == Status::Confirmed
    }

    pub fn is_confirmed(&self) -> bool {
        matches!(self.status, Status::Confirmed | Status::Accepted)
    }

    pub fn stands(&self) -> bool {
        !matches!(self.status, Status::Warning | Status::Dismissed)
    }
}

impl SiteLine {
    pub fn rays(&self, permittivity: f64) -> Rays {
        Rays { separation_m: self.separation_m, height_m: self.height_m, permittivity }
    }
}

/// RTK, fixed or float. Other fixes wander by more than survey lines lie apart.
pub fn is_precise(fix_quality: Option<u8>) -> bool {
    matches!(fix_quality, Some(4 | 5))
}

impl Site {
    pub fn of(book: &Book, open_line: Option<u32>) -> Self {
        let mut site = Self { open_line, ..Self::default() };
        for line in book.lines() {
            let (number, track) = (line.number(), &line.track);
            site.add_line(&line.record);
            site.lines.entry(number).and_modify(|own| {
                own.fix_accuracy_m = line.settings.cart.gnss_accuracy_m;
                own.permittivity = line.soil.map(|soil| soil.permittivity);
            });
            line.targets.iter().for_each(|target| site.add_target(target));
            line.gaps.iter().for_each(|gap| site.add_gap(number, gap));
            let cart = CartState { line: number, dropped_fixes: track.dropped_fixes, ..CartState::default() };
            for &Point { position_m, place: [lat, lon], fix_quality, level_m, .. } in &track.points {
                site.add_cart(&CartState {
                    position_m,
                    lat: Some(lat),
                    lon: Some(lon),
                    fix_quality,
                    level_m,
                    ..cart
                });
            }
            site.add_cart(&CartState { position_m: track.span_m.map(|[_, to_m]| to_m), ..cart });
        }
        site
    }

    pub fn add_line(&mut self, line: &Line) {
        if self.lines.len() >= MAX_LINES && !self.lines.contains_key(&line.line) {
            self.is_full = true;
            return;
        }
        let antenna = line.geometry.antennas.first().copied().unwrap_or_default();
        // Records do not give the pulse's period. Only tolerances rest on it, so a rough one serves: radars take
        // about 10 samples a period, and listen for about 16 periods.
        let usual_ns = antenna.sample_interval_ns * (10.0 * antenna.samples as f64 / 16.0).sqrt();
        let labelled_ns = antenna.nominal_mhz.map(|mhz| 1e3 / mhz);
        let period_ns = labelled_ns.filter(|period_ns| (0.25..4.0).contains(&(period_ns / usual_ns)));
        let own = self.lines.entry(line.line).or_default();
        (own.source, own.reversed) = (line.source.clone(), line.reversed);
        own.period_ns = period_ns.unwrap_or(usual_ns).max(1e-3);
        own.sample_interval_ns = antenna.sample_interval_ns.max(1e-6);
        own.separation_m = antenna.separation_m.unwrap_or(0.0);
        own.height_m = antenna.height_m.unwrap_or(0.0);
    }

    pub fn add_target(&mut self, target: &Target) {
        let Target { alert, depth_is_known, .. } = *target;
        let status = target.status();
        // The search states its crossings afresh, so only those that the operator has judged are taken from their records.
        let is_stated = alert.origin == Origin::Site && status == Status::Confirmed && !depth_is_known;
        if is_stated || alert.position_m.is_none() || !self.lines.contains_key(&alert.line) {
            return;
        }
        if self.echoes.len() >= MAX_ECHOES {
            self.is_full = true;
            return;
        }
        let echo = Echo { depth_is_known, utility: target.opinion.utility, ..Echo::of(&alert, status) };
        self.echoes.insert((alert.line, alert.id), echo);
    }

    pub fn add_peaks(&mut self, line: u32, peaks: Arc<Peaks>) {
        self.lines.entry(line).and_modify(|own| own.peaks = Some(peaks));
    }

    pub fn add_gap(&mut self, line: u32, gap: &Gap) {
        let Some((line, (from_m, to_m))) = self.lines.get_mut(&line).zip(gap.from_m.zip(gap.to_m)) else {
            return;
        };
        let span_m = [from_m.min(to_m), from_m.max(to_m)];
        line.length_m = line.length_m.max(span_m[1]);
        let is_full = line.gaps.len() >= MAX_STATIONS;
        match line.gaps.last_mut() {
            // Calling screened ground a gap errs on the safe side.
            Some(last) if is_full => *last = [last[0].min(span_m[0]), last[1].max(span_m[1])],
            _ => line.gaps.push(span_m),
        }
    }

    /// The cart is at this position along a line, and GNSS may say where that is.
    pub fn add_cart(&mut self, cart: &CartState) {
        let Some((line, position_m)) = self.lines.get_mut(&cart.line).zip(cart.position_m) else { return };
        line.dropped_fixes = cart.dropped_fixes;
        line.length_m = line.length_m.max(position_m);
        let Some(lat_lon) = cart.lat.zip(cart.lon).map(Into::into) else { return };
        if line.stations.last().is_some_and(|last| position_m <= last.position_m) {
            return;
        }
        // The last station follows the cart until it is a step from the one before.
        let step_m = line.station_step_m.max(LEAST_STATION_STEP_M);
        if matches!(line.stations[..], [.., before, _] if position_m - before.position_m < 2.0 * step_m) {
            line.stations.pop();
        }
        let quality = cart.fix_quality.unwrap_or(1);
        let accuracy_m = gnss::accuracy_m(quality, line.fix_accuracy_m);
        line.stations.push(Station { position_m, lat_lon, quality, accuracy_m, level_m: cart.level_m });
        if line.stations.len() > MAX_STATIONS {
            line.stations = line.stations.iter().copied().step_by(2).collect();
            line.station_step_m = 2.0 * step_m;
        }
    }

    /// Of one of the line's fixes, or with no `quality` of its poorest.
    pub fn fix_accuracy_m(&self, line: u32, quality: Option<u8>) -> f64 {
        let line = self.lines.get(&line);
        let stations = line.filter(|_| quality.is_none()).into_iter().flat_map(|line| &line.stations);
        let poorest_m = stations.map(|station| station.accuracy_m).reduce(f64::max);
        poorest_m.unwrap_or(gnss::accuracy_m(quality.unwrap_or(1), line.and_then(|line| line.fix_accuracy_m)))
    }

    /// How many of the line's fixes the wheel or their neighbours contradicted.
    pub fn dropped_fixes(&self, line: u32) -> u32 {
        self.lines.get(&line).map_or(0, |line| line.dropped_fixes)
    }

    pub fn sources(&self) -> impl Iterator<Item = (u32, &str)> {
        self.lines.iter().map(|(&number, line)| (number, line.source.as_str()))
    }

    pub fn source(&self, line: u32) -> Option<&str> {
        Some(&self.lines.get(&line)?.source)
    }

    /// A place under a line.
    pub fn anchor(&self, line: u32, position_m: f64, time_ns: f64) -> Option<Anchor> {
        let source = self.source(line)?;
        let is_unique =
            self.sources().filter(|other| other.1 == source).count() == 1 && !source.contains("://");
        Some(Anchor { line, file: is_unique.then(|| source.into()), position_m, time_ns, left_m: None })
    }
}
