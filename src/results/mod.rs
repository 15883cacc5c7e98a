//! What stands on each line. Records are folded into state here and nowhere else.

mod book;
pub mod envelope;
mod image;
mod line;
pub mod migrate;
mod migrated;
pub mod peaks;
pub mod picture;
pub mod radargram;
pub mod stored;
pub mod strip;
mod target;
mod targets;
pub mod track;

pub use book::{Book, Problem};
pub use line::LineResult;
pub use migrated::migrated;
pub use target::{Opinion, Status, Target};
pub use targets::Targets;
