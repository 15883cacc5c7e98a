//! validate

pub mod hoarau;
pub mod noise;
