//! The daemon: links, recorder, detector and display, joined by bounded queues.

mod ahead;
mod changes;
mod compare;
mod engine;
mod intake;
mod latency;
mod listen;
mod live;
pub mod log;
mod monitor;
mod pace;
mod play;
mod printer;
mod qr;
mod queue;
mod replay;
mod report;
mod review;
mod service;
mod spool;
mod stop;
mod suspend;
mod watch;

pub use ahead::{Screening, Step};
pub use compare::Comparison;
pub use listen::{DisplayConfig, Listen};
pub use live::{Daemon, Setup};
pub use play::{Pace, Radar};
pub use replay::{Interruption, Player};
pub use review::review;
pub use stop::Stop;
