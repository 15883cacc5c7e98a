//! A time-triggered radar on a cart that stops, changes speed and backs up.

use std::io::Write;
use std::net::TcpListener;

use crate::common::{Process, replay, wait_for};
use crate::{PIPES_M, SPACING_M, Street, assert_found, number};

const RADAR: &str = r#"
radar.sample_interval_ns = 0.125
[layout]
sync = [0xAA, 0x55]
header = 6
samples = 256
odometer = { at = 2, type = "i32", scale = 0.001 }
"#;

#[cfg(unix)]
#[test]
fn an_uneven_drive_gives_the_targets_of_the_steady_line_each_once() {
    let street = Street::new();
    let rest = |at_mm| std::iter::repeat_n(at_mm, 300);
    let path_mm: Vec<i32> =
        (rest(0).chain((0..2000).step_by(7)).chain(rest(2000)).chain((2000..5800).step_by(50)))
            .chain((4000..5800).rev().step_by(20).chain(rest(4000)).chain((4000..10_000).step_by(18)))
            .collect();
    let radar = TcpListener::bind("127.0.0.1:0").unwrap();
    let (source, config) =
        (format!("tcp://{}", radar.local_addr().unwrap()), street.write("radar.toml", RADAR));
    let daemon = Process::start([
        "run",
        "--json",
        "--record",
        "off",
        "--listen",
        "127.0.0.1:0",
        "--source",
        &source,
        "--config",
        &config,
    ]);
    radar.set_nonblocking(true).unwrap();
    let (mut link, _) = wait_for("the daemon to connect", || radar.accept().ok());
    link.set_nonblocking(false).unwrap();
    for at_mm in &path_mm {
        let trace = &street.traces
            [((f64::from(*at_mm) / 1e3 / SPACING_M).round() as usize).min(street.traces.len() - 1)];
        let samples = trace.iter().flat_map(|sample| sample.to_le_bytes());
        link.write_all(
            &[0xAA, 0x55].into_iter().chain(at_mm.to_le_bytes()).chain(samples).collect::<Vec<u8>>(),
        )
        .unwrap();
    }
    daemon.wait_for_status("/counters/traces", path_mm.len());
    let driven = daemon.stop();

    assert_found(&driven, &PIPES_M);
    assert!(driven.records("gap").is_empty(), "{}", driven.stdout);
    for (alert, steady) in driven.confirmed().iter().zip(replay(&street.line, &[]).confirmed()) {
        assert!(
            (number(alert, "depth_m") / number(&steady, "depth_m") - 1.0).abs() < 0.08,
            "{alert}\n{steady}"
        );
        let apex_mm = path_mm[number(alert, "trace") as usize];
        assert!((f64::from(apex_mm) / 1e3 - number(alert, "position_m")).abs() < 0.05, "{alert}");
    }
}

#[test]
fn with_no_distance_positions_are_null_and_one_warning_names_the_flag() {
    let street = Street::new();
    street.write("street.rad", "SAMPLES:256\nFREQUENCY:8000\nDISTANCE FLAG:0\nTIME FLAG:1\n");
    let output = replay(&street.line, &[]);
    assert_eq!(output.stderr.matches("--trace-spacing").count(), 1, "{}", output.stderr);
    assert_eq!(output.confirmed().len(), PIPES_M.len());
    for (alert, at_m) in output.confirmed().iter().zip(PIPES_M) {
        assert!(
            alert["position_m"].is_null()
                && alert["cart_m"].is_null()
                && alert["permittivity_source"] == "assumed"
        );
        assert!((number(alert, "trace") * SPACING_M - at_m).abs() < 0.1);
    }
    let told = replay(&street.line, &["--trace-spacing", "0,025"]);
    assert_found(&told, &PIPES_M);
    assert!(!told.stderr.contains("--trace-spacing"));
}
