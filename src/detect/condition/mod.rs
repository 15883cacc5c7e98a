//! condition

pub mod db6;
pub mod svd;
