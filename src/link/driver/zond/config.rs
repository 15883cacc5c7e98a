//! `[link.zond]`.

use serde::Deserialize;

use crate::link::driver::limits::within;
use crate::model::input::MAX_SAMPLES;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ZondConfig {
    /// Unset, the radar is asked in both.
    pub protocol: Option<Dialect>,
    /// The length of a trace. An older radar is set to it; of a zGPR radar it must be known.
    pub range_ns: Option<f64>,
    pub samples: Option<usize>,
    /// The pulse delay, in the radar's own steps.
    pub delay: Option<u32>,
    /// zGPR's selector of the range.
    pub time: Option<u32>,
    pub txfreq: Option<u32>,
    pub stacking: Option<u32>,
    /// The older protocol's filter, from 0 for none.
    pub high_pass: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Dialect {
    #[serde(alias = "zGPR")]
    Zgpr,
    Older,
}

impl ZondConfig {
    pub fn validate(&self) -> Result<(), String> {
        within("zond.range_ns", self.range_ns, 5.0..=20_000.0)?;
        within("zond.samples", self.samples, 32..=MAX_SAMPLES)?;
        within("zond.time", self.time, 0..=12)?;
        within("zond.delay", self.delay, 0..=65_535)?;
        within("zond.txfreq", self.txfreq, 1..=65_535)?;
        within("zond.stacking", self.stacking, 1..=65_535)?;
        within("zond.high_pass", self.high_pass, 0..=3)?;
        if self.delay.is_some() && self.time.is_none() && self.protocol != Some(Dialect::Older) {
            return Err("`link.zond.delay` needs `link.zond.time`, as a zGPR radar is sent the two together; set it, \
                        or for an older radar set `link.zond.protocol = \"older\"`"
                .into());
        }
        Ok(())
    }
}
