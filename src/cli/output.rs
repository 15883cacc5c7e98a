//! Results to stdout, logs to stderr.

use std::io::{ErrorKind, Write};

use crate::model::{event::Event, units::Units};

/// The reader of our output has gone, as `head` does. Not a failure.
#[derive(Debug, thiserror::Error)]
#[error("standard output was closed")]
pub struct StdoutClosed;

pub fn start_logging() {
    tracing_subscriber::fmt().with_writer(std::io::stderr).without_time().with_target(false).init();
}

/// Prints one line and flushes it. Unlike `println!`, a closed pipe is no panic.
pub fn print_line(line: &str) -> anyhow::Result<()> {
    let mut out = std::io::stdout().lock();
    writeln!(out, "{line}").and_then(|()| out.flush()).map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => StdoutClosed.into(),
        _ => anyhow::Error::new(error).context("cannot write to standard output"),
    })
}

pub fn print_event(event: &Event, _json: bool, _units: Units) -> anyhow::Result<()> {
    print_line(&serde_json::to_string(event)?)
}
