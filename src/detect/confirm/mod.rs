//! The tests that tell an object from clutter.

pub mod anmf;
pub mod case;
mod crossing;
pub mod kin;
pub mod limbs;
pub mod matched;
pub mod template;
pub mod top;
pub mod verdict;
