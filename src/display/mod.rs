//! The operator's display: a web server on a thread of its own, and the page that it serves. It is transport only: what
//! it shows, and what a request does, is the [`Workspace`]'s.
//!
//! Records go into a ring of a fixed size, and each client reads them at its own pace. The locks between the detector
//! and the server are held only to copy, never across I/O, so no browser can hold the detector up.

mod answer;
mod assets;
mod control;
mod download;
mod guard;
mod metrics;
mod records;
mod routes;
mod schema;
mod socket;
pub mod status;
mod token;
mod view;

use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Context;
use serde::{Serialize, Serializer};
use tokio::sync::{Notify, Semaphore};

use crate::detect::CartState;
use crate::job::Workspace;
use crate::job::workspace::{Editing, Listener, Standing};
use crate::model::{event::Event, settings::Settings, units::Units};
pub use control::Control;
use guard::Guard;
use records::Records;
use status::Status;

const MAX_SOCKETS: usize = 32;

/// A handle on the server, for any thread. No call but [`Display::close`] waits for a browser.
#[derive(Clone)]
pub struct Display {
    url: Arc<str>,
    hub: Arc<Hub>,
}

/// What the daemon's threads and the server's share.
struct Hub {
    /// Never call the workspace while holding it: the workspace calls us under its own lock.
    held: Mutex<Held>,
    new_records: Notify,
    new_view: Notify,
    sockets: Arc<Semaphore>,
    workspace: Workspace,
    control: Box<dyn Fn(Control) -> bool + Send + Sync>,
}

struct Held {
    records: Records,
    status: Status,
    status_at: Instant,
    /// Counts the resets, each of which ends the sockets that were open.
    epoch: u64,
    closing: bool,
}

/// The status, with what the workspace and the display know.
#[derive(Serialize)]
struct Snapshot {
    version: &'static str,
    #[serde(flatten)]
    status: Status,
    /// A line has begun and not yet ended.
    is_on_line: bool,
    units: Units,
    /// As they now stand, with the operator's changes.
    #[serde(serialize_with = "without_model")]
    settings: Arc<Settings>,
    cart: CartState,
    lines: u32,
    editing: Editing,
    age_s: f64,
    clients: usize,
}

/// A model's text is long, and the status is sent several times a second.
fn without_model<S: Serializer>(settings: &Settings, serializer: S) -> Result<S::Ok, S::Error> {
    let mut settings = settings.clone();
    settings.detector.model = settings.detector.model.map(|_| "custom".to_owned());
    settings.serialize(serializer)
}

impl Hub {
    fn held(&self) -> MutexGuard<'_, Held> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn clients(&self) -> usize {
        MAX_SOCKETS - self.sockets.available_permits()
    }

    fn snapshot(&self) -> Snapshot {
        let (state, held) = (self.workspace.state(), self.held());
        Snapshot {
            version: env!("CARGO_PKG_VERSION"),
            status: held.status.clone(),
            is_on_line: state.is_on_line(),
            units: state.units,
            settings: state.settings.clone(),
            cart: state.cart,
            lines: state.lines(),
            editing: state.editing.clone(),
            age_s: held.status_at.elapsed().as_secs_f64(),
            clients: self.clients(),
        }
    }

    fn wake_all(&self) {
        self.new_records.notify_waiters();
        self.new_view.notify_waiters();
    }
}

impl Listener for Arc<Hub> {
    fn publish(&self, records: &[Event], standing: Vec<Standing>) {
        self.held().records.publish(records, standing);
        self.new_records.notify_waiters();
    }

    fn wake(&self) {
        self.new_view.notify_waiters();
    }

    fn restart(&self) {
        let mut held = self.held();
        (held.records, held.epoch) = (Records::new(), held.epoch + 1);
        drop(held);
        self.wake_all();
    }
}

impl Display {
    /// Binds and serves. `control` steers a replay, and must not block: it returns false if its queue is full.
    pub fn start(
        address: SocketAddr,
        (workspace, status): (&Workspace, &Status),
        control: impl Fn(Control) -> bool + Send + Sync + 'static,
    ) -> anyhow::Result<Self> {
        let listener = TcpListener::bind(address).with_context(|| {
            format!("cannot serve the display at {address} (choose another --listen ADDR, or --listen off)")
        })?;
        listener.set_nonblocking(true)?;
        let guard = Guard::new(listener.local_addr()?, workspace.live_job().as_deref())?;
        let url = guard.url().into();
        let (records, status) = (Records::new(), status.clone());
        let hub = Arc::new(Hub {
            held: Mutex::new(Held { records, status, status_at: Instant::now(), epoch: 0, closing: false }),
            new_records: Notify::new(),
            new_view: Notify::new(),
            sockets: Arc::new(Semaphore::new(MAX_SOCKETS)),
            workspace: workspace.clone(),
            control: Box::new(control),
        });
        workspace.show_on(hub.clone());
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let served = routes::serve(listener, guard, hub.clone());
        std::thread::Builder::new().name("display".into()).spawn(move || {
            if let Err(error) = runtime.block_on(served) {
                tracing::error!("the display has stopped: {error}");
            }
        })?;
        Ok(Self { url, hub })
    }

    /// The page's address, with the token where one is needed.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Call at least twice a second: a status that grows old is shown as a fault.
    pub fn set_status(&self, status: &Status) {
        let status = status.clone();
        let mut held = self.hub.held();
        (held.status, held.status_at) = (status, Instant::now());
        drop(held);
        self.hub.new_view.notify_waiters();
    }

    /// Forgets all records, before a replay starts again from its beginning.
    pub fn reset(&self) {
        self.hub.restart();
    }

    /// Open WebSockets.
    pub fn viewers(&self) -> usize {
        self.hub.clients()
    }

    /// Gives connected clients a moment to take the last records.
    pub fn close(&self) {
        self.hub.held().closing = true;
        self.hub.wake_all();
        let deadline = Instant::now() + Duration::from_millis(500);
        while self.hub.clients() > 0 && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}
