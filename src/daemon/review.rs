//! Serves the display with no radar and no replay, to look at lines and edit them.

use anyhow::Context;

use super::watch::STATUS_EVERY;
use super::{Listen, Stop, listen};
use crate::display::status::{Mode, Status};
use crate::job::Workspace;

/// Runs until `stop`. `ready` is given the page's address.
pub fn review(
    listen: Option<Listen>,
    workspace: &Workspace,
    stop: &Stop,
    ready: impl FnOnce(&str),
) -> anyhow::Result<()> {
    let status = Status { mode: Mode::Review, ..Status::default() };
    let display =
        listen::start(listen, (workspace, &status), |_| false)?.context("a review needs the display")?;
    workspace.start_threads()?;
    listen::announce(&display, listen);
    ready(display.url());
    while !stop.requested() {
        std::thread::sleep(STATUS_EVERY);
        display.set_status(&status);
    }
    workspace.close();
    display.close();
    Ok(())
}
