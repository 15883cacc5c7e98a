//! What a plan needs of a survey's records and of the cart's way, in little memory.

use std::collections::BTreeMap;

use super::route_edit::Anchor;
use crate::detect::CartState;
use crate::model::event::{Alert, Event, Gap, Line, Origin, PermittivitySource, Review, State};
use crate::model::gnss;
use crate::model::input::{Utility, Verdict};
use crate::model::label::Label;
use crate::physics::ray::Rays;

/// With [`MAX_LINES`], this bounds the memory. What comes later is left off the plan, and the plan says so.
pub const MAX_ECHOES: usize = 100_000;
pub const MAX_LINES: usize = 5_000;
/// Of one line. When they are full, every other one goes.
const MAX_STATIONS: usize = 1024;
const LEAST_STATION_STEP_M: f64 = 0.25;

#[derive(Clone, Default)]
pub struct Site {
    pub(super) lines: BTreeMap<u32, SiteLine>,
    /// By line and id. Lines that were screened at different times may use the same ids.
    pub(super) echoes: BTreeMap<(u32, u64), Echo>,
    /// The line on which each id was last stated.
    line_of: BTreeMap<u64, u32>,
    /// The line that is being surveyed, whose length is not known yet.
    pub open_line: Option<u32>,
    pub(super) is_full: bool,
}

#[derive(Clone, Default)]
pub(super) struct SiteLine {
    pub source: String,
    pub reversed: bool,
    pub period_ns: f64,
    pub separation_m: f64,
    pub height_m: f64,
    pub length_m: f64,
    pub gaps: Vec<[f64; 2]>,
    pub stations: Vec<Station>,
    station_step_m: f64,
    pub dropped_fixes: u32,
    fixes_from_trace: u64,
}

/// Where GNSS put the radar at one position along its line.
#[derive(Clone, Copy)]
pub(super) struct Station {
    pub position_m: f64,
    pub lat_lon: [f64; 2],
    pub quality: u8,
    /// Of the ground.
    pub level_m: Option<f64>,
}

impl Station {
    pub fn is_precise(&self) -> bool {
        is_precise(Some(self.quality))
    }
}

/// An alert or a possible echo, as it last stood. The fields have the records' names.
#[derive(Clone, Copy, Debug)]
pub(super) struct Echo {
    pub id: u64,
    pub label: Label,
    pub line: u32,
    pub position_m: f64,
    pub cross_track_m: f64,
    pub time_ns: f64,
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
    /// `None` for a possible echo.
    state: Option<State>,
    is_picked: bool,
    verdict: Option<Verdict>,
    pub utility: Option<Utility>,
}

impl Echo {
    /// The operator picked it, accepted it or named its utility.
    pub fn is_vouched(&self) -> bool {
        self.is_picked || self.verdict == Some(Verdict::Accepted) || self.utility.is_some()
    }

    pub fn is_confirmed(&self) -> bool {
        self.state == Some(State::Confirmed) || self.is_vouched()
    }

    pub fn stands(&self) -> bool {
        let is_deleted = self.is_picked && self.state == Some(State::Retracted);
        self.verdict != Some(Verdict::Dismissed)
            && !is_deleted
            && (self.state.is_none() || self.is_confirmed())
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
    pub fn add_event(&mut self, event: &Event) {
        match event {
            Event::Line(line) => self.add_line(line),
            Event::Alert(alert) => self.add_echo(alert, false),
            Event::Possible(echo) => self.add_echo(&echo.as_alert(), true),
            Event::Review(review) => self.add_review(review.id, review),
            Event::Gap(gap) => self.add_gap(gap.line, gap),
            _ => {}
        }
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
        own.separation_m = antenna.separation_m.unwrap_or(0.0);
        own.height_m = antenna.height_m.unwrap_or(0.0);
    }

    pub fn add_echo(&mut self, alert: &Alert, is_possible: bool) {
        let Some(position_m) = alert.position_m.filter(|_| self.lines.contains_key(&alert.line)) else {
            return;
        };
        let earlier = self.echoes.get(&(alert.line, alert.id));
        if earlier.is_none() && self.echoes.len() >= MAX_ECHOES {
            self.is_full = true;
            return;
        }
        let echo = Echo {
            id: alert.id,
            label: alert.label,
            line: alert.line,
            position_m,
            cross_track_m: alert.cross_track_m.unwrap_or(0.0),
            time_ns: alert.time_ns,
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
            state: (!is_possible).then_some(alert.state),
            is_picked: alert.origin == Origin::Operator,
            verdict: earlier.and_then(|earlier| earlier.verdict),
            utility: earlier.and_then(|earlier| earlier.utility),
        };
        self.echoes.insert((alert.line, alert.id), echo);
        self.line_of.insert(alert.id, alert.line);
    }

    pub fn add_review(&mut self, id: u64, review: &Review) {
        if let Some(echo) = self.line_of.get(&id).and_then(|&line| self.echoes.get_mut(&(line, id))) {
            (echo.verdict, echo.utility) = (review.verdict, review.utility);
        }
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
        if std::mem::replace(&mut line.fixes_from_trace, cart.fixes_from_trace) < cart.fixes_from_trace {
            line.stations.clear();
        }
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
        line.stations.push(Station {
            position_m,
            lat_lon,
            quality: cart.fix_quality.unwrap_or(1),
            level_m: cart.level_m,
        });
        if line.stations.len() > MAX_STATIONS {
            line.stations = line.stations.iter().copied().step_by(2).collect();
            line.station_step_m = 2.0 * step_m;
        }
    }

    /// Forgets a line's echoes and gaps, before they are all stated again.
    pub fn clear_line(&mut self, line: u32) {
        self.echoes.extract_if((line, 0)..=(line, u64::MAX), |_, _| true).for_each(drop);
        self.lines.get_mut(&line).into_iter().for_each(|line| line.gaps.clear());
    }

    /// Takes the lines of `earlier` up to `last_line`. Records that have been added for one of them are newer, and stay.
    pub fn add_earlier(&mut self, earlier: Self, last_line: u32) {
        let is_new =
            |&((line, _), _): &((u32, u64), Echo)| line <= last_line && !self.lines.contains_key(&line);
        let echoes: Vec<_> = earlier.echoes.into_iter().filter(is_new).collect();
        self.echoes.extend(echoes);
        for (number, line) in earlier.lines.into_iter().filter(|line| line.0 <= last_line) {
            let own = self.lines.entry(number).or_insert_with(|| line.clone());
            (own.length_m, own.stations, own.dropped_fixes) =
                (line.length_m, line.stations, line.dropped_fixes);
        }
        self.is_full |= earlier.is_full;
    }

    /// The quality of the line's least accurate fix.
    pub fn poorest_fix(&self, line: u32) -> Option<u8> {
        let qualities = self.lines.get(&line)?.stations.iter().map(|station| station.quality);
        qualities.max_by(|&one, &other| gnss::accuracy_m(one, None).total_cmp(&gnss::accuracy_m(other, None)))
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

    /// The place of an alert or a possible echo.
    pub fn anchor(&self, line: u32, id: u64) -> Option<Anchor> {
        let (&Echo { position_m, time_ns, .. }, source) = (self.echoes.get(&(line, id))?, self.source(line)?);
        let is_unique =
            self.sources().filter(|other| other.1 == source).count() == 1 && !source.contains("://");
        Some(Anchor { line, file: is_unique.then(|| source.into()), position_m, time_ns })
    }
}
