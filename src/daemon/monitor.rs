//! Fills the live status, and hands it to the display and the log.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tracing::warn;

use super::{printer::Printer, report::Report};
use crate::display::Display;
use crate::display::status::{Counters, Heartbeat, LinkState, Recording, RecordingState, Status};
use crate::job::Workspace;
use crate::link::Receiver;
use crate::log;
use crate::record::{Recorder, Tap};

/// The one status value, which the links' thread and the detector's both fill.
#[derive(Clone, Default)]
pub struct SharedStatus(Arc<Mutex<Status>>);

impl SharedStatus {
    pub fn lock(&self) -> MutexGuard<'_, Status> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Monitor {
    status: SharedStatus,
    workspace: Workspace,
    display: Option<Display>,
    printer: Printer,
    report: Report,
    gnss_problem: Option<String>,
}

impl Monitor {
    pub fn new(
        status: SharedStatus,
        workspace: Workspace,
        display: Option<Display>,
        printer: Printer,
    ) -> Self {
        Self { status, workspace, display, printer, report: Report::default(), gnss_problem: None }
    }

    pub fn update(
        &mut self,
        radar: &Receiver,
        gnss: Option<&Receiver>,
        tap: Option<&Tap>,
        fill: impl FnOnce(&mut Status),
    ) {
        let recording = tap.map(|tap| (tap.health(), tap.free_bytes()));
        // On a full disk, the recording gets its file only later.
        if let Some(path) = recording.as_ref().and_then(|(health, _)| health.path.as_ref()) {
            self.workspace.state().set_recording(path);
        }
        let mut status = self.status.lock();
        fill(&mut status);
        fill_link(&mut status, radar);
        (status.counters.unprinted, status.counters.unlogged) =
            (self.printer.dropped(), log::dropped_lines());
        if let Some((health, free_bytes)) = recording {
            status.counters.unrecorded = health.unrecorded_scans;
            status.recording = Recording {
                state: if health.problem.is_some() { RecordingState::Failing } else { RecordingState::On },
                path: health.path.map(|path| path.display().to_string()),
                bytes: health.bytes,
                free_bytes,
                problem: health.problem,
            };
        }
        self.display.as_ref().inspect(|display| display.set_status(&status));
        let snapshot = status.clone();
        drop(status);
        self.report.log_changes(snapshot);

        if let Some(gnss) = gnss.filter(|gnss| gnss.problem() != self.gnss_problem.as_deref()) {
            self.gnss_problem = gnss.problem().map(str::to_owned);
            gnss.problem().inspect(|problem| warn!("GNSS on {}: {problem}", gnss.address()));
        }
    }

    pub fn close(mut self, recorder: Option<Recorder>) {
        let mut status = self.status.lock().clone();
        if let Some(health) = recorder.map(Recorder::close) {
            (status.counters.unrecorded, status.recording.problem) =
                (health.unrecorded_scans, health.problem);
        }
        self.workspace.close();
        // After the recording is closed, which must not wait for a terminal.
        (status.counters.unprinted, status.counters.unlogged) = (self.printer.flush(), log::dropped_lines());
        self.report.log_changes(status);
        self.report.log_totals();
        self.display.inspect(Display::close);
    }
}

fn fill_link(status: &mut Status, radar: &Receiver) {
    let tally = radar.received.tally;
    status.counters = Counters {
        lost: tally.lost,
        duplicate: tally.duplicate,
        reordered: tally.reordered,
        damaged: tally.damaged,
        stray: tally.stray,
        reconnects: radar.reconnects,
        ..status.counters
    };
    let link = &mut status.link;
    link.source = radar.address().to_string();
    link.problem = radar.problem().map(str::to_owned);
    link.state = match radar.down {
        Some(_) => LinkState::Down,
        None if tally.frames > 0 => LinkState::Up,
        None => LinkState::Waiting,
    };
    link.heartbeat = match radar.heartbeat() {
        Some(true) => Heartbeat::Alive,
        Some(false) => Heartbeat::Lost,
        None => Heartbeat::None,
    };
}
