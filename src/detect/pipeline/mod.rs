//! Drives the stages: for one column, one channel, one array and one line.

pub mod array;
pub mod channel;
pub mod examine;
pub mod lane;
pub mod pick;
pub mod picture;
pub mod pool;
pub mod run;
pub mod sounder;
pub mod stages;
#[cfg(test)]
mod tests;
pub mod windows;
