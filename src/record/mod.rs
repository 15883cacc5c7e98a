//! The recording (`*.dtk`): an append-only log of all that the detector was told, and all that it said.

mod anchors;
mod backlog;
mod book;
mod container;
mod payload;
mod place;
mod reader;
pub mod stated;
#[cfg(test)]
mod tests;
mod writer;

pub use anchors::KEPT_OBJECTS;
pub use backlog::write_all;
pub use book::book;
pub use container::is_recording;
pub use payload::MAKER;
pub use place::RecordConfig;
pub use reader::{Entry, Reader};
pub use writer::{Recorder, Tap};
