//! Serves the display with no radar and no replay, to look at lines and edit them.

use anyhow::Context;

use super::printer::Printer;
use super::watch::STATUS_EVERY;
use super::{Listen, Stop, listen};
use crate::display::status::{Mode, Status};
use crate::job::Workspace;
use crate::model::{event::Event, units::Units};

/// Runs until `stop`. `ready` is given the page's address.
pub fn review(
    listen: Option<Listen>,
    workspace: &Workspace,
    stop: &Stop,
    print: impl Fn(&Event, Units) + Send + 'static,
    ready: impl FnOnce(&str),
) -> anyhow::Result<()> {
    let status = Status { mode: Mode::Review, ..Status::default() };
    let display =
        listen::start(listen, (workspace, &status), |_| false)?.context("a review needs the display")?;
    let printer = Printer::start(
        move |event, units| {
            print(event, units);
            Ok(())
        },
        stop,
    )?;
    printer.take_records_of(workspace);
    workspace.start_threads()?;
    listen::announce(&display, listen);
    ready(display.url());
    while !stop.requested() {
        std::thread::sleep(STATUS_EVERY);
        display.set_status(&status);
    }
    workspace.close();
    printer.flush();
    display.close();
    Ok(())
}
