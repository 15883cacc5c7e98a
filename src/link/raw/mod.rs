//! Streams of radars that do not speak our wire format, read by a layout from the config.

pub mod layout;
