//! The `[link]` section of the config file.

use serde::Deserialize;

use super::Address;
use super::driver::{Nic500Config, NogginConfig, ZondConfig};

/// Scans wait this long at most for a late fix, so that they are still written within a second.
pub const LONGEST_GNSS_LATENCY_S: f64 = 0.8;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinkConfig {
    /// The radar. `run --source` overrides it.
    pub source: Option<Address>,
    /// A GNSS receiver that sends NMEA, or gpsd. `run --gnss` overrides it.
    pub gnss: Option<Address>,
    /// From the taking of a fix to its arrival, or 0 if that is not stated.
    pub gnss_latency_s: f64,
    /// Something keeps the radar's clock on UTC, so that its time stamps can show the latency.
    #[serde(alias = "radar_clock_synchronized")]
    pub radar_clock_synchronised: bool,
    pub nic500: Nic500Config,
    pub zond: ZondConfig,
    pub noggin: NogginConfig,
}

/// Where the latency of the fixes comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GnssTiming {
    pub latency_s: f64,
    /// Each fix's own latency is taken from its time stamp and the scans'.
    pub trusts_stamps: bool,
}

impl LinkConfig {
    /// A stated latency wins, as an error of the radar's clock cannot be told from a latency.
    pub fn gnss_timing(&self) -> GnssTiming {
        let trusts_stamps = self.radar_clock_synchronised && self.gnss_latency_s == 0.0;
        GnssTiming { latency_s: self.gnss_latency_s, trusts_stamps }
    }

    pub fn validate(&self) -> Result<(), String> {
        match (&self.source, &self.gnss) {
            (Some(source @ Address::Gpsd(_)), _) => {
                Err(format!("{source} is no radar; give it as --gnss, or as `link.gnss`"))
            }
            (_, Some(gnss)) if gnss.has_driver() => {
                Err(format!("{gnss} is no GNSS receiver; give a serial://, tcp://, udp:// or gpsd:// link"))
            }
            (Some(source), Some(gnss)) if source.shares_port_with(gnss) => Err(format!(
                "`link.source` and `link.gnss` are both {source}; give the GNSS receiver a port of its own"
            )),
            _ if !(0.0..=LONGEST_GNSS_LATENCY_S).contains(&self.gnss_latency_s) => Err(format!(
                "`link.gnss_latency_s` is {}; give seconds from 0 to {LONGEST_GNSS_LATENCY_S}",
                self.gnss_latency_s
            )),
            _ => self.nic500.validate().and(self.zond.validate()).and(self.noggin.validate()),
        }
    }
}
