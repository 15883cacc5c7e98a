//! The types that every part shares: what goes into the detector, and what comes out.

pub mod event;
mod geometry;
pub mod gnss;
pub mod input;
pub mod label;
pub mod limits;
pub mod picture;
pub mod place;
pub mod preset;
mod review;
mod sample_bytes;
pub mod settings;
pub mod soil;
pub mod title;
pub mod units;
pub mod words;
