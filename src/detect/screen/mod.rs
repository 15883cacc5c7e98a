//! The cheap tests that run on every column.

pub mod approach;
pub mod blob;
pub mod cusum;
pub mod hanova;
pub mod hough;
pub mod mesh;
pub mod queue;
pub mod rbf;
pub mod window;
