//! Live links: where a radar's bytes come from, and how they become the detector's inputs.

mod address;
mod advice;
mod config;
mod decoder;
mod driver;
mod gpsd;
mod multicast;
mod nmea;
mod port;
pub mod probe;
mod protocol;
mod raw;
mod receiver;
#[cfg(test)]
pub mod tests;
mod transmitter;
mod wire;

pub use address::Address;
pub use config::{GnssTiming, LONGEST_GNSS_LATENCY_S, LinkConfig};
pub use decoder::TimedFix;
pub use multicast::interfaces;
pub use protocol::Protocol;
pub use raw::layout::Layout;
pub use receiver::Receiver;
pub use transmitter::Transmitter;
