//! Drives the stages: for one column, one channel, one array and one line.

pub mod array;
pub mod chain;
pub mod channel;
pub mod picture;
pub mod run;
pub mod sounder;
pub mod stages;
#[cfg(test)]
mod tests;
pub mod windows;
