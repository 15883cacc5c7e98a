//! GNSS sidecars, and the track that their fixes give. A broken sidecar is only a warning.

mod cor;
mod gec;
mod sentences;
mod track;

use std::path::{Path, PathBuf};

use tracing::warn;

use super::{Header, nmea, paths};
use crate::model::input::Fix;
use crate::text;
pub use sentences::read_mounting;

/// The most that are held to be sorted or corrected: 29 hours at 10 Hz.
const MAX_HELD_FIXES: usize = 1 << 20;

/// Fixes with their traces, counted from 0, in the order of the traces.
pub type Fixes = Box<dyn Iterator<Item = (u64, Fix)> + Send>;

/// A well-formed fix as its sidecar lists it.
#[derive(Clone, Copy)]
pub struct Logged {
    trace: u64,
    pub fix: Fix,
    /// Since midnight.
    time_s: Option<f64>,
}

type Log = Box<dyn Iterator<Item = Logged> + Send>;

/// A place on the cart, from the GNSS antenna.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Offset {
    pub ahead_m: f64,
    pub left_m: f64,
}

/// What a file says of its GNSS receiver.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mounting {
    /// Where the radar is.
    pub radar: Offset,
    /// How long after it was taken a fix is logged.
    pub latency_s: f64,
}

impl Header {
    /// Every fix of the first sidecar that has any, as it is listed.
    pub fn logged_fixes(&self) -> Log {
        let mut sidecars = self.positions.iter().filter_map(|path| read(path).ok());
        sidecars.find_map(if_any).unwrap_or_else(|| Box::new(std::iter::empty()))
    }

    /// Where the radar was: the logged fixes in order, each once, and corrected for the mounting.
    pub fn fixes(&self) -> Fixes {
        let has_wheel = self.geometry.trace_spacing_m.is_some();
        let measured = || self.logged_fixes().filter(|logged| logged.fix.is_measured());
        let is_final = self.mounting == Mounting::default()
            && self.logged_fixes().is_sorted_by_key(|logged| logged.trace);
        // A sidecar that needs no work is streamed, so that its length costs no memory.
        let log: Log = if is_final {
            Box::new(without_repeats(measured(), has_wheel))
        } else {
            let mut all: Vec<_> = measured().take(MAX_HELD_FIXES).collect();
            if all.len() == MAX_HELD_FIXES {
                let file = paths::name(&self.positions[0]);
                warn!("{file}: only its first {MAX_HELD_FIXES} fixes are used; split the line");
            }
            all.sort_by_key(|logged| logged.trace);
            let all = without_repeats(all.into_iter(), has_wheel).collect();
            Box::new(track::corrected(all, self.mounting).into_iter())
        };
        Box::new(log.map(|logged| (logged.trace, logged.fix)))
    }

    /// Whether its fixes come with no quality, and so count as plain GNSS.
    pub fn has_unrated_fixes(&self) -> bool {
        self.has_unrated_angles || self.positions.iter().any(|path| is_unrated(path))
    }

    /// Warns of each sidecar that gives no position.
    pub fn check_positions(&self) {
        let check = |path: &PathBuf| match read(path).map(|mut fixes| fixes.next()) {
            Ok(Some(_)) => {}
            Ok(None) => warn!("{} holds no valid fix, so it gives no positions", paths::name(path)),
            Err(error) => warn!("cannot read {}, so it gives no positions: {error}", paths::name(path)),
        };
        self.positions.iter().for_each(check);
    }
}

/// Radars log the latest fix again until the next comes, but it holds only for its first trace. The same
/// place at a later time is news only if the cart can have stood still, which a wheel rules out.
fn without_repeats(log: impl Iterator<Item = Logged>, has_wheel: bool) -> impl Iterator<Item = Logged> {
    let mut last: Option<Logged> = None;
    log.filter(move |now| {
        last.replace(*now).is_none_or(|last| {
            (last.fix.lat, last.fix.lon) != (now.fix.lat, now.fix.lon)
                || (!has_wheel && last.time_s != now.time_s)
        })
    })
}

/// Whether a file is a sidecar whose fixes have no quality.
pub fn is_unrated(path: &Path) -> bool {
    matches!(paths::extension(path).as_str(), "cor" | "gec")
}

fn if_any(log: Log) -> Option<Log> {
    let mut log = log.peekable();
    log.peek()?;
    Some(Box::new(log))
}

fn read(path: &Path) -> std::io::Result<Log> {
    if !path.is_file() {
        return Err(std::io::Error::other("it is not a file"));
    }
    let lines = || text::lines(path).map(|lines| lines.map_while(Result::ok));
    Ok(match paths::extension(path).as_str() {
        "cor" => Box::new(lines()?.filter_map(|line| cor::row(&line))),
        "gec" => Box::new(gec::rows(lines()?)),
        // RMC has no height, and often no quality, so it serves only where there is no GGA.
        extension => match if_any(sentences::log(lines()?, extension, nmea::timed_gga)) {
            Some(log) => log,
            None => sentences::log(lines()?, extension, nmea::timed_rmc),
        },
    })
}
