//! The display's server, driven through the real binary. The page itself is tested in `tests/browser`.

#[path = "../common/mod.rs"]
mod common;

mod actions;
mod client;
mod guard;
mod records;
