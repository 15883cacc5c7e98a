//! The display's address as a QR code, for a tablet's camera.

use std::io::IsTerminal;
use std::net::SocketAddr;

use qrcode::render::unicode::Dense1x2;
use qrcode::{EcLevel, QrCode};

use crate::log;

const MOST_NETWORKS: usize = 3;

/// Logs where another device finds the display. `url` is the address for this computer, which `bound` serves.
pub fn show(bound: SocketAddr, url: &str) {
    let all =
        crate::link::interfaces().inspect_err(|cause| tracing::warn!("no address for a tablet: {cause}"));
    let interfaces = all.unwrap_or_default().into_iter().filter(|interface| {
        let ip = interface.ip();
        let is_served = if bound.ip().is_unspecified() {
            ip.is_ipv4() && interface.is_oper_up()
        } else {
            ip == bound.ip()
        };
        is_served && !interface.is_loopback()
    });
    let mut interfaces: Vec<_> = interfaces.collect();
    // A tablet comes by Wi-Fi, whose interfaces are named wlan0, wlp2s0 or Wi-Fi.
    interfaces.sort_by_key(|interface| !interface.name.starts_with(['w', 'W']));
    for interface in interfaces.iter().take(MOST_NETWORKS) {
        let Some((place, path)) = url.trim_start_matches("http://").split_once('/') else { return };
        let port = place.parse::<SocketAddr>().map_or(bound.port(), |place| place.port());
        let url = format!("http://{}/{path}", SocketAddr::new(interface.ip(), port));
        tracing::info!("a tablet on {} opens {url}", interface.name);
        if let Some(picture) = draw(&url).filter(|_| std::io::stderr().is_terminal()) {
            log::write(picture.as_bytes());
        }
    }
}

/// The blocks are the code's light modules.
fn draw(url: &str) -> Option<String> {
    let code = QrCode::with_error_correction_level(url, EcLevel::L).ok()?;
    let picture = code.render().dark_color(Dense1x2::Light).light_color(Dense1x2::Dark).build();
    // White on black, whatever the terminal's theme. Windows' console has those colours, and may not know the codes.
    let (colours, reset) = if cfg!(windows) { ("", "") } else { ("\x1b[97;40m", "\x1b[0m") };
    Some(picture.lines().map(|line| format!("{colours}{line}{reset}\n")).collect())
}
