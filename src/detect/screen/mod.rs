//! screen

pub mod cusum;
pub mod hanova;
