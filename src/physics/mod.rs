//! Waves in air and ground.

pub mod half_space;
pub mod ray;

pub const LIGHT_M_PER_NS: f64 = 0.299_792_458;
