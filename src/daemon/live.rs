//! The live daemon. The links, the detector, the printer and the disk each have a thread of their own.

use std::path::PathBuf;
use std::thread;
use std::time::Instant;

use anyhow::anyhow;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tracing::info;

use super::engine::Engine;
use super::intake::{Intake, Links};
use super::latency::Latency;
use super::monitor::Monitor;
use super::printer::Printer;
use super::queue::{self, Outlet};
use super::watch::Watch;
use super::{Listen, Stop, listen, log};
use crate::display::{Command, Display, EditorSetup, Exporter, status::Mode};
use crate::job::Source;
use crate::link::{Address, Protocol, Receiver};
use crate::model::event::Event;
use crate::model::input::Input;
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
    /// For the display. The lines and ids of this run follow those in its catalog.
    pub editor: EditorSetup,
    pub exporter: Option<Exporter>,
    pub listen: Option<Listen>,
    pub settings: Settings,
    pub units: Units,
}

pub struct Daemon {
    links: Links,
    engine: Engine,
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
        let display = listen::start(setup.listen, move |command| match command {
            Command::Action(action) => operator.try_send(action).is_ok(),
            Command::Replay(_) => false,
        })?;
        let recorder = setup
            .record_in
            .as_deref()
            .map(|folder| Recorder::start(folder, &setup.record_prefix))
            .transpose()?;
        if let Some(Recorder { tap, .. }) = &recorder {
            tap.input(&Input::Settings(Box::new(setup.settings.clone())));
            if let Some(path) = tap.health().path {
                info!("recording to {}", path.display());
            }
        }
        let mut engine = Engine::new(setup.settings, setup.units, display);
        let (lines_before, ids_before) = (setup.editor.catalog.lines(), setup.editor.catalog.last_id());
        engine.site = setup.editor.site.clone();
        engine.go_on_after(lines_before, ids_before);
        if let Some(display) = &engine.display {
            display.edit(setup.editor, setup.exporter)?;
            display.next_source(Source { lines_before, ids_before, ..Source::default() });
            listen::announce(display, setup.listen);
        }
        engine.status.lock().mode = setup.mode;
        if let Some(gnss) = &gnss {
            info!("GNSS from {}", gnss.address());
        }
        info!("{}", radar.address().activity());
        let latency = Latency::new(setup.gnss_timing, Instant::now());
        Ok(Self { links: Links { radar, gnss, actions, stamps_time, latency }, engine, recorder, runtime })
    }

    pub fn source(&self) -> &Address {
        self.links.radar.address()
    }

    pub fn display_url(&self) -> Option<&str> {
        self.engine.display.as_ref().map(Display::url)
    }

    /// Runs until `stop`, then decides what is pending. An error from `print` stops it too.
    pub fn run(
        self,
        stop: &Stop,
        print: impl Fn(&Event, Units) -> anyhow::Result<()> + Send + 'static,
    ) -> anyhow::Result<()> {
        let Self { links, engine, recorder, runtime } = self;
        let tap = recorder.as_ref().map(|recorder| recorder.tap.clone());
        let (inlet, outlet) = queue::queue();
        let printer = Printer::start(print, stop)?;
        let mut monitor = Monitor::new(&engine, printer.clone());
        let screened = thread::scope(|scope| {
            let detector = thread::Builder::new().name("detect".into()).spawn_scoped(scope, || {
                let _stops = StopOnExit(stop);
                screen(engine, outlet, tap.as_ref(), &printer);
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

fn screen(mut engine: Engine, mut outlet: Outlet, tap: Option<&Tap>, printer: &Printer) {
    let site = engine.site.clone();
    let give = |(events, units): (&[Event], Units)| {
        site.follow_records(events);
        for event in events {
            // Routes are stated whole after every line, and a replay finds them again.
            tap.filter(|_| !matches!(event, Event::Route(_))).inspect(|tap| tap.event(event));
            printer.print(event, units);
        }
    };
    while let Some(input) = outlet.pop() {
        // An id means nothing to another detector, so the recording keeps the place as well.
        if let (Input::Action(action), Some(tap)) = (&input, tap)
            && let Some(object) = action.id().and_then(|id| engine.object(id))
        {
            tap.place(&object);
        }
        give(engine.feed(&input));
        give(engine.grow_routes(&input));
    }
    give(engine.finish());
    give(engine.grow_routes(&Input::EndLine));
}
