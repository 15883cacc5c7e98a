//! Fits the models to a user's ground, designs the prescreener as in Harkat's thesis (3.5 to 3.7 and 5), and makes the
//! data for the shipped models' training.

pub mod adapt;
pub mod candidates;
pub mod corpus;
mod design;
mod example;
mod hull;
pub mod lesson;
pub mod line;
mod marquardt;
mod mifs;
mod moga;
pub mod pictures;
mod plan;
pub mod report;
mod set;

pub use design::design;
pub use example::{Example, hold_out};
pub use plan::Plan;
