//! Stage 10: joins the findings of an array's channels into one list of records.

pub mod explain;
pub mod ids;
pub mod object;
pub mod objects;
pub mod outline;
mod possibles;
pub mod records;
pub mod split;
pub mod view;
