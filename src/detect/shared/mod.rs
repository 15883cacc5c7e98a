//! The types and units that every stage uses.

pub mod cart;
pub mod column;
pub mod curve;
pub mod features;
pub mod finding;
pub mod grid;
pub mod normal;
pub mod perceptron;
pub mod pulse;
pub mod scales;
pub mod spaced;
pub mod wave;
