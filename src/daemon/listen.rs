//! Where the display is served.

use std::net::{Ipv4Addr, SocketAddr};
use std::str::FromStr;

use serde::Deserialize;

use crate::display::{Control, Display, status::Status};
use crate::job::Workspace;

const DEFAULT_PORT: u16 = 8470;

/// The `[display]` section of the config file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DisplayConfig {
    /// `"ADDR:PORT"` or `"off"`, for `run` and `demo`. Unset, it is `127.0.0.1:8470`.
    pub listen: Option<Listen>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Listen {
    Off,
    At(SocketAddr),
}

impl FromStr for Listen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.eq_ignore_ascii_case("off") {
            return Ok(Self::Off);
        }
        let port = text.strip_prefix("localhost:").unwrap_or(text);
        (text.parse().map(Self::At))
            .or_else(|_| text.parse().map(|ip| Self::At(SocketAddr::new(ip, DEFAULT_PORT))))
            .or_else(|_| port.parse().map(|port| Self::At(loopback(port))))
            .map_err(|_| {
                format!("`{text}` is not an address to listen on; write it like 127.0.0.1:8470, or off")
            })
    }
}

impl TryFrom<String> for Listen {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// Starts the display, unless it is off. Unset, it takes the default port or, failing that, any.
pub fn start(
    listen: Option<Listen>,
    shown: (&Workspace, &Status),
    control: impl Fn(Control) -> bool + Clone + Send + Sync + 'static,
) -> anyhow::Result<Option<Display>> {
    let display = match listen {
        Some(Listen::Off) => return Ok(None),
        Some(Listen::At(address)) => Display::start(address, shown, control)?,
        None => Display::start(loopback(DEFAULT_PORT), shown, control.clone()).or_else(|_| {
            tracing::warn!("port {DEFAULT_PORT} is taken, so the display has another");
            Display::start(loopback(0), shown, control)
        })?,
    };
    Ok(Some(display))
}

/// Call it once the display is ready for every request.
pub fn announce(display: &Display, listen: Option<Listen>) {
    let url = display.url();
    tracing::info!("display at {url}");
    if let Some(Listen::At(address)) = listen {
        super::qr::show(address, url);
    }
}

fn loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}
