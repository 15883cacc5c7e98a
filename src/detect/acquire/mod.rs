//! Stage 1: firings, odometry, even spacing, losses and the antenna's health.

pub mod baseline;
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
pub mod spacer;
pub mod trace_stats;
pub mod travel;
pub mod withheld;
