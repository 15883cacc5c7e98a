//! A link's URL.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

const EXAMPLES: &str = "udp://0.0.0.0:5600, serial:///dev/ttyUSB0?baud=921600 or tcp://192.168.0.10:23";
const DEFAULT_BAUD: u32 = 115_200;

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Address {
    /// `HOST:PORT`.
    Udp(String),
    Tcp(String),
    Serial {
        path: String,
        baud: u32,
    },
}

impl Address {
    pub fn shares_port_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Serial { path, .. }, Self::Serial { path: other, .. }) => path == other,
            (Self::Udp(place), _) if place.ends_with(":0") => false,
            _ => self == other,
        }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let unknown = || format!("`{url}` is not a link; write one like {EXAMPLES}");
        let (scheme, rest) = url.trim().split_once("://").ok_or_else(unknown)?;
        match scheme.to_ascii_lowercase().as_str() {
            "udp" => host_and_port(rest, "0.0.0.0").map(Self::Udp),
            "tcp" => host_and_port(rest, "127.0.0.1").map(Self::Tcp),
            "serial" => serial(rest),
            _ => Err(unknown()),
        }
    }
}

fn host_and_port(text: &str, default_host: &str) -> Result<String, String> {
    let (host, port) = (text.trim_end_matches('/').rsplit_once(':'))
        .ok_or_else(|| format!("`{text}` has no port; write it like {text}:5600"))?;
    let port: u16 = port.parse().map_err(|_| format!("`{port}` is not a port; give one from 1 to 65535"))?;
    Ok(format!("{}:{port}", if host.is_empty() { default_host } else { host }))
}

fn serial(text: &str) -> Result<Address, String> {
    let (path, query) = text.split_once('?').unwrap_or((text, ""));
    if path.is_empty() {
        return Err(
            "the serial link names no port; write it like serial:///dev/ttyUSB0 or serial://COM3".into()
        );
    }
    let baud = match query.split_once('=') {
        None if query.is_empty() => DEFAULT_BAUD,
        Some((key, value)) if key.eq_ignore_ascii_case("baud") => (value.parse().ok())
            .filter(|&baud| baud > 0)
            .ok_or_else(|| format!("`{value}` is not a baud rate; write it like baud=921600"))?,
        _ => {
            return Err(format!(
                "`{query}` is not a serial option; the only one is baud, as in ?baud=921600"
            ));
        }
    };
    Ok(Address::Serial { path: path.to_owned(), baud })
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(url: String) -> Result<Self, String> {
        url.parse()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Udp(place) => write!(formatter, "udp://{place}"),
            Self::Tcp(place) => write!(formatter, "tcp://{place}"),
            Self::Serial { path, baud } => write!(formatter, "serial://{path}?baud={baud}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_read_back_in_full() {
        for (typed, full) in [
            ("serial://COM3", "serial://COM3?baud=115200"),
            ("serial:///dev/ttyUSB0?baud=921600", "serial:///dev/ttyUSB0?baud=921600"),
            ("UDP://:5600/", "udp://0.0.0.0:5600"),
            ("tcp://[::1]:23", "tcp://[::1]:23"),
        ] {
            assert_eq!(typed.parse::<Address>().unwrap().to_string(), full);
        }
    }

    #[test]
    fn a_wrong_url_is_told_its_fault() {
        for (typed, fault) in [
            ("/dev/ttyUSB0", "not a link"),
            ("udp://localhost", "no port"),
            ("udp://localhost:70000", "not a port"),
            ("serial://COM3?baud=fast", "not a baud rate"),
            ("serial://COM3?parity=odd", "not a serial option"),
        ] {
            assert!(typed.parse::<Address>().unwrap_err().contains(fault), "{typed}");
        }
    }
}
