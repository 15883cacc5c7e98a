//! Live links: where a radar's bytes come from, and how they become the detector's inputs.

mod address;
mod decoder;
mod nmea;
mod port;
pub mod probe;
mod raw;
mod receiver;
#[cfg(test)]
pub mod tests;
mod transmitter;
mod wire;

use serde::Deserialize;

pub use address::Address;
pub use decoder::Decoder;
pub use nmea::NmeaDecoder;
pub use raw::{RawDecoder, layout::Layout};
pub use receiver::Receiver;
pub use transmitter::Transmitter;
pub use wire::WireDecoder;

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
