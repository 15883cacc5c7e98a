//! Live links: where a radar's bytes come from, and how they become the detector's inputs.

mod address;
pub mod raw;

use serde::Deserialize;

pub use address::Address;
pub use raw::layout::Layout;

/// The `[link]` section of the config file.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinkConfig {
    /// The radar. `run --source` overrides it.
    pub source: Option<Address>,
    /// A GNSS receiver that sends NMEA. `run --gnss` overrides it.
    pub gnss: Option<Address>,
}

impl LinkConfig {
    pub fn validate(&self) -> Result<(), String> {
        match (&self.source, &self.gnss) {
            (Some(source), Some(gnss)) if source.shares_port_with(gnss) => Err(format!(
                "`link.source` and `link.gnss` are both {source}; give the GNSS receiver a port of its own"
            )),
            _ => Ok(()),
        }
    }
}
