//! Stage 1: firings, odometry, even spacing, losses and the antenna's health.

pub mod baseline;
mod declip;
pub mod even;
pub mod firing;
mod fixes;
pub mod gaps;
pub mod gate;
pub mod geo;
pub mod health;
pub mod lift;
pub mod odometry;
pub mod peers;
mod restore;
pub mod spacer;
mod stillness;
mod stops;
pub mod trace_stats;
pub mod travel;
pub mod withheld;
