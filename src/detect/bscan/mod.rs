//! Stage 3: the rolling B-scan, and the echo along a curve through it.

pub mod along;
pub mod buffer;
pub mod limbs;
pub mod restore;
pub mod tally;
pub mod taps;
