//! screen

pub mod cusum;
pub mod hanova;
pub mod rbf;
