//! The daemon: links, recorder, detector and display, joined by bounded queues.

mod changes;
mod compare;
mod intake;
mod latency;
mod listen;
mod live;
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
mod stop;
mod suspend;
mod watch;

pub use compare::Comparison;
pub use listen::{DisplayConfig, Listen};
pub use live::{Daemon, Setup};
pub use play::{Pace, Radar};
pub use replay::{Player, Rewind};
pub use review::review;
pub use stop::Stop;
