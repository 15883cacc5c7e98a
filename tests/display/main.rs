//! The display's server, driven through the real binary. The page itself is tested in `tests/browser`.

#[path = "../common/mod.rs"]
mod common;

mod account;
mod actions;
mod client;
mod edits;
mod guard;
mod jobs;
mod layers;
mod records;
mod site;
mod soil;
mod stored;
