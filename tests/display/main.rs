//! The display's server, driven through the real binary. The page itself is tested in `tests/browser`.

#[path = "../common/mod.rs"]
mod common;

mod account;
mod actions;
mod clearance;
mod client;
mod edits;
mod guard;
mod jobs;
mod large;
mod layers;
mod learning;
mod records;
mod site;
mod soil;
mod stored;
