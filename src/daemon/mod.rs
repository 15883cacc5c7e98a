//! The daemon: links, recorder, detector and display, joined by bounded queues.

mod listen;

pub use listen::{DisplayConfig, Listen};
