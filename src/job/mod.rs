//! A site's files, what is found in them, and the operator's work on it. `docs/integrator/stored.md` describes the files.
//!
//! | To | Use |
//! | --- | --- |
//! | Find the job among the paths that a user named, for its title and settings | [`Job::named`] |
//! | Number the lines of some files | [`Catalog`] |
//! | Screen them | [`Pass`] |
//! | Know what stands on each line, and edit it | [`Workspace`] |

mod account;
mod anchored;
mod apply;
mod cache;
mod catalog;
mod contents;
mod edits;
mod fingerprint;
mod folder;
mod job_file;
mod lessons;
mod model_file;
mod models;
mod pass;
mod restart;
mod screened;
mod screener;
mod skim;
mod stand_ins;
mod store;
pub mod workspace;

pub use cache::Cache;
pub use catalog::{Catalog, Source};
pub use folder::OpenJob;
pub use job_file::Job;
pub use lessons::Lessons;
pub use model_file::{keep_model, read_model};
pub use models::SiteModels;
pub use pass::{Amend, Pass, Reader, Step};
pub use screened::Screened;
pub use screener::{Screener, Wants};
pub use store::Store;
pub use workspace::Workspace;
