//! Designs and trains the prescreener, as in Harkat's thesis (3.5 to 3.7 and 5), and makes the other models' data.

pub mod candidates;
pub mod corpus;
mod design;
mod example;
mod hull;
pub mod labelled;
pub mod line;
mod marquardt;
mod mifs;
mod moga;
pub mod pictures;
mod plan;
pub mod report;
mod set;

pub use design::design;
pub use example::Example;
pub use plan::Plan;
