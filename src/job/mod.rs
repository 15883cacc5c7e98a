//! A site's lines, settings and edits. `docs/integrator/stored.md` describes the files.
//!
//! | To | Use |
//! | --- | --- |
//! | Find the job among the paths that a user named, for its title and settings | [`Job::named`] |
//! | Read its lines | [`crate::survey::Batch`] on the folder, as on any other |
//! | Apply one input's edits to the detector's records | [`Edited`] |
//! | Change `job.toml` | [`Job::change`] |

mod apply;
mod catalog;
mod edited;
mod edits;
mod folder;
mod job_file;
mod standing;
mod store;

pub use apply::{LineContext, apply, targets_of};
pub use catalog::{Catalog, Source};
pub use edited::Edited;
pub use edits::{AntennaScales, Edits, KnownDepth, LineEdits, Opinion, Pick, Soil, TargetEdit};
pub use folder::OpenJob;
pub use job_file::{Job, Title};
pub use standing::Standing;
pub use store::Store;
