//! An echo's position, time, speed and size.

pub mod attempt;
pub mod phase;
pub mod snap;
