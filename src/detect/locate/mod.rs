//! Where an object is, how deep, and in what ground.

pub mod curve;
pub mod fit;
pub mod soil;
pub mod taps;
pub mod wave;
