//! Standard error. Once a daemon runs, no write to it can block.

use std::cell::RefCell;
use std::io::Write;
use std::sync::OnceLock;
use std::time::Duration;

use crate::spool::Spool;
use crate::survey::above_bar;

const QUEUED_LINES: usize = 256;
/// At exit, a log that takes no line for this long is given up.
const PATIENCE: Duration = Duration::from_millis(500);

static SPOOL: OnceLock<Spool<Vec<u8>>> = OnceLock::new();

thread_local! {
    static HELD: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) };
}

/// From here on, this thread's lines are kept for [`take_held`].
pub fn hold() {
    HELD.set(Some(Vec::new()));
}

pub fn take_held() -> Option<Vec<u8>> {
    HELD.with_borrow_mut(|held| held.as_mut().map(std::mem::take)).filter(|lines| !lines.is_empty())
}

/// Does some work without logging its warnings.
pub fn quietly<T>(work: impl FnOnce() -> T) -> T {
    let held = HELD.replace(Some(Vec::new()));
    let result = work();
    HELD.set(held);
    result
}

/// From here on, lines that standard error has no room for are dropped and counted.
pub fn never_block() -> std::io::Result<()> {
    let spool = Spool::start("log", QUEUED_LINES, |line: Vec<u8>, dropped| {
        write_now(&line);
        if dropped > 0 {
            write_now(
                format!("warning: the log was not being read, so {dropped} lines were dropped\n").as_bytes(),
            );
        }
    })?;
    SPOOL.get_or_init(|| spool);
    Ok(())
}

pub fn write(line: &[u8]) {
    if HELD.with_borrow_mut(|held| held.as_mut().map(|held| held.extend_from_slice(line))).is_some() {
        return;
    }
    match SPOOL.get() {
        Some(spool) => spool.push(line.into()),
        None => write_now(line),
    }
}

fn write_now(line: &[u8]) {
    let _there_is_nowhere_to_report_it = above_bar(|| std::io::stderr().write_all(line));
}

pub fn dropped_lines() -> u64 {
    SPOOL.get().map_or(0, Spool::dropped)
}

/// Call it before the process ends.
pub fn flush() {
    if let Some(spool) = SPOOL.get() {
        spool.flush(PATIENCE);
    }
}
