//! What is measured of each candidate.

pub mod anmf;
pub mod crossing;
pub mod echo;
pub mod gather;
pub mod matched;
pub mod measures;
pub mod neighbours;
pub mod template;
pub mod top;
