//! One calibrated verdict, with its reason.

pub mod verdict;
