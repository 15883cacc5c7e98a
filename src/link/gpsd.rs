//! gpsd's lines of JSON to fixes, as its manual page `gpsd_json` describes them.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::decoder::{Decoder, Received};
use crate::model::input::Fix;

/// Until it has this, gpsd sends nothing but its version.
pub const WATCH: &[u8] = b"?WATCH={\"enable\":true,\"json\":true};\n";
const MAX_LINE_BYTES: usize = 10_240;
/// Of several receivers, one is followed until it has given no fix for this long.
const DEVICE_LASTS: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct GpsdDecoder {
    line: Vec<u8>,
    /// The receiver and the time of the last fix, and when it came.
    last: Option<(Value, Value, Instant)>,
}

impl GpsdDecoder {
    fn report(&mut self, report: &Value, now: Instant, out: &mut Received) {
        out.tally.frames += 1;
        match report["class"].as_str() {
            Some("TPV") => self.position(report, now, out),
            Some("DEVICES") if report["devices"].as_array().is_some_and(Vec::is_empty) => {
                out.complain("gpsd has no receiver; plug it in, or add it with `gpsdctl add DEVICE`".into());
            }
            Some("ERROR") => out.complain(format!("gpsd answers {}; check its version", report["message"])),
            _ => {}
        }
    }

    fn position(&mut self, report: &Value, now: Instant, out: &mut Received) {
        let Some(fix) = fix(report) else { return };
        let (device, time) = (&report["device"], &report["time"]);
        // One epoch may give a report for each of the receiver's sentences.
        let is_extra = |(last_device, last_time, then): &(Value, Value, Instant)| {
            if last_device == device {
                last_time == time && !time.is_null()
            } else {
                now - *then < DEVICE_LASTS
            }
        };
        if self.last.as_ref().is_some_and(is_extra) {
            return;
        }
        if fix.is_measured() {
            self.last = Some((device.clone(), time.clone(), now));
        }
        let taken = time.as_str().and_then(|time| time.parse::<jiff::Timestamp>().ok());
        out.fix(fix, taken.map(|taken| taken.as_duration().as_secs_f64().rem_euclid(86_400.0)));
    }
}

fn fix(report: &Value) -> Option<Fix> {
    let mode = report["mode"].as_u64().filter(|mode| (2..=3).contains(mode))?;
    // gpsd numbers its statuses in another order than GGA does its qualities. Its 6 is a measured fix that dead
    // reckoning aids, and its 5 is dead reckoning alone.
    let quality = match report["status"].as_u64() {
        Some(2) => 2,
        Some(3) => 4,
        Some(4) => 5,
        Some(5) => 6,
        Some(7) => 7,
        Some(8) => 8,
        _ => 1,
    };
    let (lat, lon) = (report["lat"].as_f64()?, report["lon"].as_f64()?);
    // Before version 3.20, the height was `alt`.
    let height_m = report["altMSL"].as_f64().or(report["alt"].as_f64()).filter(|_| mode == 3);
    Some(Fix { lat, lon, height_m, quality }).filter(Fix::is_on_earth)
}

impl Decoder for GpsdDecoder {
    fn datagram(&mut self, bytes: &[u8], _from: SocketAddr, now: Instant, out: &mut Received) {
        self.stream(bytes, now, out);
    }

    fn stream(&mut self, bytes: &[u8], now: Instant, out: &mut Received) {
        for &byte in bytes {
            if byte != b'\n' && self.line.len() < MAX_LINE_BYTES {
                self.line.push(byte);
                continue;
            }
            match serde_json::from_slice::<Value>(&self.line) {
                Ok(report) if report["class"].is_string() => self.report(&report, now, out),
                _ if self.line.trim_ascii().is_empty() => {}
                _ => {
                    out.refuse("this is not gpsd's JSON; check the port, or give plain NMEA as tcp://".into())
                }
            }
            self.line.clear();
        }
    }

    fn broken(&mut self, _out: &mut Received) {
        self.line.clear();
    }
}
