//! The live daemon. The links, the detector, the printer and the disk each have a thread of their own.

use std::path::PathBuf;
use std::thread;
use std::time::Instant;

use anyhow::anyhow;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tracing::info;

use super::intake::{Intake, Links};
use super::latency::Latency;
use super::monitor::{Monitor, SharedStatus};
use super::printer::Printer;
use super::queue::{self, Outlet};
use super::watch::Watch;
use super::{Listen, Stop, listen};
use crate::display::{Display, status::Mode};
use crate::job::{Screened, Screener, Workspace, workspace};
use crate::link::{Address, Protocol, Receiver};
use crate::log;
use crate::model::event::Event;
use crate::model::input::{Action, Input};
use crate::model::{settings::Settings, units::Units};
use crate::record::{Recorder, Tap};

/// When full, the display tells the operator to try again.
const ACTION_QUEUE: usize = 64;

pub struct Setup {
    pub mode: Mode,
    pub source: Address,
    pub protocol: Protocol,
    pub gnss: Option<Address>,
    pub gnss_timing: crate::link::GnssTiming,
    pub record_in: Option<PathBuf>,
    /// Starts the recording's name.
    pub record_prefix: String,
    /// The lines and ids of this run follow those in its catalog and its job.
    pub workspace: workspace::Setup,
    pub listen: Option<Listen>,
    pub settings: Settings,
}

pub struct Daemon {
    links: Links,
    screener: Screener,
    workspace: Workspace,
    display: Option<Display>,
    status: SharedStatus,
    recorder: Option<Recorder>,
    runtime: Runtime,
}

impl Daemon {
    /// Opens the links, the display and the recording. What arrives from here on is kept.
    pub fn open(setup: Setup) -> anyhow::Result<Self> {
        log::never_block()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let _within = runtime.enter();
        let stamps_time = setup.gnss.is_some()
            || !matches!((&setup.protocol, &setup.source), (Protocol::Wire, _) | (_, Address::File(_)));
        let gnss = setup.gnss.map(|address| Receiver::open(&address, Protocol::Gnss)).transpose()?;
        let radar = Receiver::open(&setup.source, setup.protocol)?;

        let (operator, actions) = mpsc::channel(ACTION_QUEUE);
        let used = setup.workspace.job.as_ref().map(|job| job.file.used()).unwrap_or_default();
        let (workspace, status) = (Workspace::new(setup.workspace), SharedStatus::default());
        let (lines_before, ids_before) =
            workspace.state().start_run(&setup.settings, used, setup.record_in.is_some());
        if workspace.state().cart.paused {
            // As an action, it is recorded, and so a replay pauses too.
            operator.try_send(Action::Pause { paused: true })?;
        }
        workspace.steer_by(move |action| operator.try_send(action).is_ok());
        status.lock().mode = setup.mode;
        let display = listen::start(setup.listen, (&workspace, &status.lock()), |_| false)?;
        let recorder = setup
            .record_in
            .as_deref()
            .map(|folder| Recorder::start(folder, &setup.record_prefix))
            .transpose()?;
        if let Some(Recorder { tap, .. }) = &recorder {
            tap.input(&Input::Settings(Box::new(setup.settings.clone())));
            if let Some(path) = tap.health().path {
                info!("recording to {}", path.display());
                workspace.state().set_recording(&path);
            }
        }
        let screener = Screener::new(&setup.settings, workspace.wants(), lines_before, ids_before);
        workspace.start_threads()?;
        display.iter().for_each(|display| listen::announce(display, setup.listen));
        if let Some(gnss) = &gnss {
            info!("GNSS from {}", gnss.address());
        }
        info!("{}", radar.address().activity());
        let latency = Latency::new(setup.gnss_timing, Instant::now());
        Ok(Self {
            links: Links { radar, gnss, actions, stamps_time, latency },
            screener,
            workspace,
            display,
            status,
            recorder,
            runtime,
        })
    }

    pub fn source(&self) -> &Address {
        self.links.radar.address()
    }

    pub fn display_url(&self) -> Option<&str> {
        self.display.as_ref().map(Display::url)
    }

    /// Runs until `stop`, then decides what is pending. An error from `print` stops it too.
    pub fn run(
        self,
        stop: &Stop,
        print: impl Fn(&Event, Units) -> anyhow::Result<()> + Send + 'static,
    ) -> anyhow::Result<()> {
        let Self { links, screener, workspace, display, status, recorder, runtime } = self;
        let tap = recorder.as_ref().map(|recorder| recorder.tap.clone());
        let (inlet, outlet) = queue::queue();
        let printer = Printer::start(print, stop)?;
        printer.take_records_of(&workspace);
        let mut monitor = Monitor::new(status.clone(), workspace.clone(), display, printer.clone());
        let screened = thread::scope(|scope| {
            let detector = thread::Builder::new().name("detect".into()).spawn_scoped(scope, || {
                let _stops = StopOnExit(stop);
                screen(screener, outlet, tap.as_ref(), (&workspace, &status));
            })?;
            let mut watch = Watch::default();
            watch.expects_fixes = links.gnss.is_some();
            let intake = Intake { inlet, tap: tap.clone(), watch, began: Instant::now() };
            runtime.block_on(links.serve(intake, detector.thread(), &mut monitor, stop));
            detector.thread().unpark();
            anyhow::Ok(detector.join())
        })?;
        // A name that is still being looked up must not hold up the exit.
        runtime.shutdown_background();
        monitor.close(recorder);
        screened.map_err(|_| anyhow!("the detector failed; what was recorded is safe"))?;
        printer.result()
    }
}

/// However a thread ends, the daemon must not go on without it.
struct StopOnExit<'a>(&'a Stop);

impl Drop for StopOnExit<'_> {
    fn drop(&mut self) {
        self.0.request();
    }
}

/// The recording gets the screener's records. What the operator's edits make of them is in the edits file.
fn screen(
    mut screener: Screener,
    mut outlet: Outlet,
    tap: Option<&Tap>,
    (workspace, status): (&Workspace, &SharedStatus),
) {
    let mut screened = Screened::default();
    for input in std::iter::from_fn(|| outlet.pop()).chain([Input::EndLine]) {
        // An id means nothing to another detector, so the recording keeps the place as well.
        if let (Input::Action(action), Some(tap)) = (&input, tap)
            && let Some(object) = action.id().and_then(|id| screener.object(id))
        {
            tap.place(&object);
        }
        screened.clear();
        screener.feed(&input, &mut screened);
        for event in &screened.events {
            tap.inspect(|tap| tap.event(event));
            status.lock().note(event);
        }
        // The printer reports its own failure.
        _ = workspace.take(&screened);
    }
}
