//! GNSS receivers on a link of their own: gpsd, RMC alone, and fixes that come late.

use std::io::{BufRead, BufReader, Write};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::json;

use crate::bench::Bench;
use crate::common::{Output, Process, replay};
use crate::line::{Line, SPACING_M, UDP, server};
use crate::nic500::Nic;
use crate::raw::nic_frame;

const METRES_PER_DEGREE: f64 = 111_267.0;
/// 2023-11-14, 22:13:20 UTC: when `nic_frame` takes trace number 0. It takes 100 a second.
const START_S: u32 = 80_000;

/// How far north of its true place the worst alert is put.
fn worst_error_m(output: &Output) -> f64 {
    let alerts = output.confirmed();
    assert!(!alerts.is_empty(), "{}", output.stderr);
    let error_m = |alert: &serde_json::Value| {
        (alert["lat"].as_f64().unwrap() - 52.0) * METRES_PER_DEGREE - alert["position_m"].as_f64().unwrap()
    };
    alerts.iter().map(|alert| error_m(alert).abs()).fold(0.0, f64::max)
}

#[test]
fn late_rmc_fixes_are_placed_by_their_time_stamps() {
    let (line, nic, (listener, gnss), bench) =
        (Line::new(), Nic::new("Pulse"), server(), Bench::new("link.radar_clock_synchronised = true"));
    let daemon = bench.daemon(&nic.url, &[&["--gnss", &gnss], &line.geometry_flags()[2..]].concat());
    let (mut receiver, mut radar, began) = (listener.accept().unwrap().0, nic.socket(), Instant::now());
    for (number, trace) in (0..).zip(&line.traces) {
        sleep((began + Duration::from_millis(10) * number).saturating_duration_since(Instant::now()));
        radar.write_all(&nic_frame(number, trace, 20)).unwrap();
        // 0.4 s late, in which the cart rolls 1 m.
        let Some(taken) = number.checked_sub(40).filter(|taken| taken % 10 == 0) else { continue };
        let (seconds, minutes) =
            (START_S + taken / 100, f64::from(taken) * SPACING_M / METRES_PER_DEGREE * 60.0);
        let time =
            format!("{:02}{:02}{:02}.{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60, taken % 100);
        let body = format!("GNRMC,{time},A,52{minutes:011.8},N,00506.0,E,4.9,0.0,141123,,,R");
        write!(receiver, "${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte)).unwrap();
    }
    let live = line.finish(daemon);
    assert!(worst_error_m(&live) < 0.05, "{} m: {}", worst_error_m(&live), live.stderr);
    assert_eq!(replay(&bench.recording(), &[]).lines("alert"), live.lines("alert"));
}

#[test]
fn gpsd_is_asked_on_each_connection_and_its_statuses_become_qualities() {
    let (listener, url) = server();
    let daemon = Process::daemon(UDP, &["--gnss", &url.replace("tcp", "gpsd")]);
    let connect = |devices: serde_json::Value| {
        let mut gpsd = listener.accept().unwrap().0;
        writeln!(gpsd, "{}\r", json!({"class": "VERSION", "release": "3.25"})).unwrap();
        let request = BufReader::new(&gpsd).lines().next().unwrap().unwrap();
        let watch: serde_json::Value =
            serde_json::from_str(request.strip_prefix("?WATCH=").unwrap().trim_end_matches(';')).unwrap();
        assert!(watch["enable"] == true && watch["json"] == true);
        writeln!(gpsd, "{}\r", json!({"class": "DEVICES", "devices": devices})).unwrap();
        gpsd
    };
    let gpsd = connect(json!([]));
    daemon.log_after("gpsd has no receiver");
    drop(gpsd);
    let mut gpsd = connect(json!([{"path": "/dev/ttyACM0"}]));
    let mut report = |second: u32, mode: u32, status: u32| {
        let time = format!("2026-05-01T10:00:{second:02}.000Z");
        let report =
            json!({"class": "TPV", "mode": mode, "status": status, "time": time, "lat": 52.0, "lon": 5.1});
        writeln!(gpsd, "{report}\r").unwrap();
    };
    report(0, 1, 3);
    report(1, 3, 5);
    daemon.log_after("estimated, typed in or simulated (quality 6)");
    assert_eq!(daemon.status()["gnss"]["state"], "no_fix");
    for (status, quality) in [(2, 2), (3, 4), (4, 5), (6, 1)] {
        report(status, 3, status);
        // The same epoch again.
        report(status, 3, 2);
        daemon.wait_for_status("/gnss/quality", quality);
    }
}
