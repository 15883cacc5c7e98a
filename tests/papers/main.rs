//! `separate`, `validate` and the echo's reading, through the real binary.

#[path = "../common/mod.rs"]
mod common;
mod echo;
mod experiments;
mod separate;
