//! Gathers the scans that share a trace number, so that all channels advance together.

use super::trace_stats::TraceStats;
use crate::model::event::GapCause;
use crate::model::input::{Antenna, Loss, MAX_SAMPLES, Scan};
use crate::model::limits::SAMPLE_INTERVAL;

/// No survey rolls this far.
const MAX_ODOMETER_M: f64 = 1e9;

/// One channel's part of a firing.
pub struct Trace {
    pub samples: Vec<f32>,
    /// See [`TraceStats::measure`].
    pub shape: Vec<f32>,
    /// Or why there is nothing to screen.
    pub stats: Result<TraceStats, GapCause>,
    /// The median of the like channels at this firing.
    pub peers: Option<TraceStats>,
    has_come: bool,
}

impl Default for Trace {
    fn default() -> Self {
        let stats = Err(GapCause::LostFrames);
        Self { samples: Vec::new(), shape: Vec::new(), stats, peers: None, has_come: false }
    }
}

pub struct Firing {
    pub trace: u64,
    pub odometer_m: Option<f64>,
    /// Why traces before this one are missing, if the source said.
    pub cause: Option<GapCause>,
    /// The source reported a loss here that no missing channel accounts for.
    pub follows_loss: bool,
    pub paused: bool,
    pub channels: Vec<Trace>,
}

pub fn is_possible(antenna: &Antenna) -> bool {
    (1..=MAX_SAMPLES).contains(&antenna.samples) && SAMPLE_INTERVAL.allows(antenna.sample_interval_ns)
}

pub struct Gatherer {
    antennas: Vec<Antenna>,
    open: Option<Firing>,
    /// The highest trace number so far.
    pub newest: Option<u64>,
    loss: Option<Loss>,
    /// Channels were missing from the firing in which `loss` came.
    loss_is_shown: bool,
    spare: Vec<Firing>,
}

impl Gatherer {
    pub fn new(antennas: &[Antenna]) -> Self {
        let antennas = antennas.to_vec();
        Self { antennas, open: None, newest: None, loss: None, loss_is_shown: false, spare: Vec::new() }
    }

    pub fn lose(&mut self, loss: Loss) {
        let earlier = self.loss.map_or(Some(0), |earlier| earlier.scans);
        let scans = earlier.zip(loss.scans).map(|(earlier, now)| earlier.saturating_add(now));
        self.loss = Some(Loss { scans, cause: self.loss.unwrap_or(loss).cause });
        self.loss_is_shown = false;
    }

    /// The whole firings lost since the last scan, and why.
    pub fn tail(&self) -> Option<(u64, GapCause)> {
        let Loss { scans, cause } = self.loss?;
        let firings = scans.unwrap_or(0) / self.antennas.len().max(1) as u64;
        (firings > 0 || !self.loss_is_shown).then_some((firings, cause))
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Whether this scan leaves an unfinished firing behind.
    pub fn is_overtaken_by(&self, scan: &Scan) -> bool {
        self.open.as_ref().is_some_and(|open| scan.trace > open.trace)
    }

    /// True when the firing is whole. A scan that is late or doubled is passed over.
    pub fn add(&mut self, scan: &Scan, paused: bool) -> bool {
        if self.newest.is_none_or(|newest| scan.trace > newest) {
            self.begin(scan.trace, paused);
        }
        let Some(firing) = self.open.as_mut().filter(|open| open.trace == scan.trace) else { return false };
        let index = usize::from(scan.channel);
        if let Some(trace) = firing.channels.get_mut(index).filter(|trace| !trace.has_come) {
            let antenna = &self.antennas[index];
            trace.has_come = true;
            trace.stats = if is_possible(antenna) && scan.samples.len() == antenna.samples {
                scan.samples.to_f32(&mut trace.samples);
                TraceStats::measure(&trace.samples, &mut trace.shape)
            } else {
                Err(GapCause::Damaged)
            };
        }
        firing.odometer_m = firing.odometer_m.or(scan.odometer_m.filter(|m| m.abs() < MAX_ODOMETER_M));
        firing.channels.iter().all(|trace| trace.has_come)
    }

    fn begin(&mut self, trace: u64, paused: bool) {
        let mut channels = self
            .spare
            .pop()
            .map_or_else(|| self.antennas.iter().map(|_| Trace::default()).collect(), |spare| spare.channels);
        channels.iter_mut().for_each(|trace| trace.has_come = false);
        let cause = self.loss.take().map(|loss| loss.cause);
        let follows_loss = cause.is_some() && !self.loss_is_shown;
        self.open = Some(Firing { trace, odometer_m: None, cause, follows_loss, paused, channels });
        self.newest = Some(trace);
    }

    pub fn close(&mut self) -> Option<Firing> {
        let mut firing = self.open.take()?;
        let cause = self.loss.map(|loss| loss.cause).or(firing.cause).unwrap_or(GapCause::LostFrames);
        for trace in firing.channels.iter_mut().filter(|trace| !trace.has_come) {
            trace.stats = Err(cause);
            (firing.follows_loss, self.loss_is_shown) = (false, true);
        }
        Some(firing)
    }

    /// Keeps a used firing's memory.
    pub fn recycle(&mut self, firing: Firing) {
        self.spare.push(firing);
    }
}
