//! The daemon, over real sockets and pseudo-terminals.

#![cfg(unix)]

#[path = "../common/mod.rs"]
mod common;
