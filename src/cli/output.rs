//! Results to stdout, logs to stderr.

use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::LazyLock;

use tracing::{Level, Subscriber};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, format::Writer};
use tracing_subscriber::registry::LookupSpan;

use crate::model::{event::Event, units::Units};
use crate::survey::above_bar;

/// The reader of our output has gone, as `head` does. Not a failure.
#[derive(Debug, thiserror::Error)]
#[error("standard output was closed")]
pub struct StdoutClosed;

/// A log line as compilers write them: `warning: the cause; the remedy`.
struct PlainLog;

impl<S, N> FormatEvent<S, N> for PlainLog
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &tracing::Event<'_>,
    ) -> std::fmt::Result {
        writer.write_str(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        })?;
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

/// Keeps clear of the progress bar, and never holds a daemon up.
struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        crate::log::write(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Asked at the start: a terminal that has been closed no longer says that it is one.
static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| std::io::stdout().is_terminal());

pub fn start_logging() {
    LazyLock::force(&IS_TERMINAL);
    // Reporting a closed stderr on stderr would panic.
    tracing_subscriber::fmt().log_internal_errors(false).event_format(PlainLog).with_writer(|| Stderr).init();
}

/// Prints one line and flushes it. Unlike `println!`, a closed pipe is no panic.
pub fn print_line(line: &str) -> anyhow::Result<()> {
    let print = || {
        let mut out = std::io::stdout().lock();
        writeln!(out, "{line}").and_then(|()| out.flush())
    };
    above_bar(print).map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => StdoutClosed.into(),
        _ if *IS_TERMINAL => StdoutClosed.into(),
        _ => anyhow::Error::new(error).context("cannot write to standard output"),
    })
}

pub fn print_event(event: &Event, json: bool, units: Units) -> anyhow::Result<()> {
    print_line(&if json { serde_json::to_string(event)? } else { event.words(units) })
}

/// A record of this kind, with the fields of `body`.
pub fn tagged(event: &str, body: &impl serde::Serialize) -> serde_json::Result<String> {
    #[derive(serde::Serialize)]
    struct Tagged<'a, T> {
        event: &'a str,
        #[serde(flatten)]
        body: T,
    }
    serde_json::to_string(&Tagged { event, body })
}
