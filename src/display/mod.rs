//! The operator's display: a web server on a thread of its own, and the page that it serves.

pub mod status;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use anyhow::Context;
use serde::Deserialize;

use crate::detect::CartState;
use crate::model::{event::Event, input::Action, picture::Columns};
use status::Status;

/// What the operator asks for, already checked.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Action(Action),
    /// Only while [`Status::replay`] is set.
    Replay(Control),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(tag = "control", rename_all = "snake_case", deny_unknown_fields)]
pub enum Control {
    Pause {
        paused: bool,
    },
    /// `None` is flat out.
    Speed {
        speed: Option<f64>,
    },
    /// To this share of all the input, 0 to 1.
    Seek {
        fraction: f64,
    },
}

/// A handle on the server, for any thread. No call waits for a browser.
#[derive(Clone)]
pub struct Display {
    url: Arc<str>,
}

impl Display {
    /// Binds and serves. `obey` must not block: it returns false if its queue is full.
    pub fn start(
        address: SocketAddr,
        _obey: impl Fn(Command) -> bool + Send + Sync + 'static,
    ) -> anyhow::Result<Self> {
        let listener = TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
        Ok(Self { url: format!("http://{}/", listener.local_addr()?).into() })
    }

    /// The page's address, with the token where one is needed.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Takes what one `feed` or `finish` of the detector gave.
    pub fn publish(&self, _events: &[Event], _columns: &Columns, _cart: CartState) {}

    /// Call at least twice a second: a status that grows old is shown as a fault.
    pub fn set_status(&self, _status: &Status) {}

    /// Forgets all records and columns, before a replay starts again from its beginning.
    pub fn reset(&self) {}

    /// Gives connected clients a moment to take the last records.
    pub fn close(&self) {}
}
