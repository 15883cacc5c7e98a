//! Our wire format over UDP, on a good network and on a bad one.

use std::fs::File;
use std::process::Command;

use nix::sys::signal::Signal;
use rand::{SeedableRng, seq::SliceRandom};

use crate::common::{self, Process, text, wait_for};
use crate::line::{Line, SAMPLES, UDP, counter, gap_traces, has_gap, noise, send_datagrams};

fn is_scan(frame: &[u8]) -> bool {
    frame[3] == 2
}

/// Changes a frame, and mends its checksum.
fn rewrite(frame: &mut [u8], at: usize, bytes: &[u8]) {
    frame[at..][..bytes.len()].copy_from_slice(bytes);
    let (body, checksum) = frame.split_at_mut(frame.len() - 4);
    checksum.copy_from_slice(&crc32fast::hash(body).to_le_bytes());
}

#[test]
fn a_file_that_is_sent_gives_the_records_of_its_replay() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    line.send(&daemon.source_url());
    wait_for("the alerts, with no signal", || {
        (daemon.output().lines("alert") == line.replayed.lines("alert")).then_some(())
    });
    daemon.signal(Signal::SIGTERM);
    let live = daemon.wait().ok();
    let after_line_record =
        |output: &common::Output| output.stdout.lines().skip(1).map(String::from).collect::<Vec<_>>();
    assert_eq!(after_line_record(&live), after_line_record(&line.replayed));
}

#[test]
fn an_array_with_fixes_and_a_back_up_arrives_whole() {
    let dir = tempfile::tempdir().unwrap();
    let offsets: Vec<_> = (0..34).map(|channel| 0.05 * f64::from(channel) - 0.8).collect();
    let scene = format!(
        "length_m = 3\ntargets = [{{ kind = 'metal', position_m = 1.5, depth_m = 0.4, radius_m = 0.03 }}]\n\
         stops = [{{ position_m = 2.2, seconds = 0.1, back_up_m = 0.5 }}]\n\
         [radar]\nfrequency_mhz = 800\nsamples = 128\nwindow_ns = 16\ncross_track_m = {offsets:?}\n\
         [track]\nlat = 52.1\nlon = 5.1\nheading_deg = 30"
    );
    let file = common::simulate(&scene, &dir.path().join("array.dtk"));
    let daemon = Process::daemon(UDP, &[]);
    common::run(["send", text(&file), "--to", &daemon.source_url(), "--rate", "6000"]).ok();
    let (live, replayed) = (daemon.stop(), common::replay(&file, &[]));
    assert!(replayed.confirmed().iter().any(|alert| alert["lat"].is_f64()));
    assert_eq!(live.lines("alert"), replayed.lines("alert"));
    assert_eq!(live.records("line")[0]["geometry"], replayed.records("line")[0]["geometry"]);
}

#[test]
fn loss_doubles_swaps_and_junk_leave_the_targets_and_are_counted() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(4);
    let (mut mangled, mut held_back) = (Vec::new(), None);
    let (mut lost, mut doubled, mut junk) = (0, 0, 0);
    let mut fates = std::iter::repeat_with(|| {
        let mut fifty: Vec<_> = (0..50).collect();
        fifty.shuffle(&mut random);
        fifty
    })
    .flatten();
    for frame in line.datagrams() {
        match if is_scan(&frame) { fates.next().unwrap() } else { 49 } {
            0 => lost += 1,
            1 => {
                mangled.extend([frame.clone(), frame]);
                doubled += 1;
            }
            2 if held_back.is_none() => held_back = Some(frame),
            3 => {
                mangled.extend([noise(junk, 300), frame]);
                junk += 1;
            }
            _ => mangled.extend(std::iter::once(frame).chain(held_back.take())),
        }
    }
    send_datagrams(&daemon.source_url(), &mangled);
    let counters = &daemon.wait_for_status("/counters/traces", line.traces.len() as u64 - lost)["counters"];
    assert!(lost > 3 && doubled > 3 && counters["reordered"].as_u64() > Some(3), "{counters}");
    assert_eq!([&counters["lost"], &counters["duplicate"], &counters["stray"]], [lost, doubled, junk]);
    let live = daemon.stop();
    assert_eq!(gap_traces(&live, "lost_frames"), lost);
    let (missed, added) = line.differences(&live);
    assert!(missed + added <= 1, "{}", live.stdout);
}

#[test]
fn a_sequence_that_wraps_changes_nothing() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    let mut datagrams = line.datagrams();
    for (frame, index) in datagrams.iter_mut().zip(0..) {
        rewrite(frame, 8, &(u32::MAX - 200).wrapping_add(index).to_le_bytes());
    }
    datagrams.swap(200, 201);
    send_datagrams(&daemon.source_url(), &datagrams);
    line.assert_same(&line.finish(daemon));
}

#[test]
fn a_lost_tail_is_a_gap() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    let mut scans = 0;
    let mut datagrams = line.datagrams();
    datagrams.retain(|frame| {
        scans += usize::from(is_scan(frame));
        !is_scan(frame) || scans + 30 <= line.traces.len()
    });
    send_datagrams(&daemon.source_url(), &datagrams);
    daemon.wait_for_status("/counters/lost", 30);
    assert_eq!(gap_traces(&daemon.stop(), "lost_frames"), 30);
}

#[test]
fn a_daemon_started_in_mid_stream_learns_the_geometry_and_keeps_the_positions() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    send_datagrams(&daemon.source_url(), &line.datagrams()[30..]);
    let live = daemon.stop();
    assert!((20..30).contains(&gap_traces(&live, "link_down")), "{}", live.stdout);
    assert_eq!(line.differences(&live), (0, 0));
}

#[test]
fn a_second_sender_is_ignored() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    let (first, second) = (line.datagrams(), line.datagrams());
    let mut mixed = first[..50].to_vec();
    mixed.extend(
        second.iter().zip(&first[50..]).flat_map(|(other, ours)| [other.clone(), ours.clone()]).take(600),
    );
    mixed.extend_from_slice(&first[350..]);
    send_datagrams(&daemon.source_url(), &mixed);
    daemon.wait_for_status("/counters/stray", 300);
    let live = line.finish(daemon);
    line.assert_same(&live);
    assert!(live.stderr.contains("second sender"));
}

#[test]
fn a_radar_that_dies_is_missed_and_its_restart_is_a_new_line() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    let sender = line.start_sending(&daemon.source_url(), 20);
    daemon.wait_for_status("/link/heartbeat", "alive");
    drop(sender);
    daemon.wait_for_status("/link/heartbeat", "lost");
    let before = counter(&daemon, "traces");
    line.send(&daemon.source_url());
    daemon.wait_for_status("/counters/traces", before + line.traces.len() as u64);
    let live = daemon.stop();
    assert_eq!(live.records("line").len(), 2);
    assert!(has_gap(&live, "link_down") && live.stderr.contains("heartbeat is lost"));
    assert_eq!(line.differences(&live), (0, 0));
}

#[test]
fn geometry_past_a_limit_is_refused_in_words() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    let mut geometry = line.datagrams().swap_remove(0);
    rewrite(&mut geometry, 26, &40_000_u16.to_le_bytes());
    send_datagrams(&daemon.source_url(), &[geometry]);
    daemon.log_after("40000 samples a scan, and the limit is 1 to 32768");
    assert_eq!(daemon.stop().stdout, "");
}

#[test]
fn nmea_from_a_second_link_gives_alerts_their_coordinates() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &["--gnss", UDP]));
    let (radar, gnss) = (daemon.source_url(), daemon.log_after("GNSS from "));
    daemon.wait_for_status("/gnss/state", "no_fix");
    let lat = |north_m: f64| 52.0 + north_m / 111_270.0;
    let mut traces = 0;
    for some in line.datagrams().chunks(8) {
        send_datagrams(&radar, some);
        traces += some.iter().filter(|frame| is_scan(frame)).count();
        let minutes = (lat(0.025 * traces as f64) - 52.0) * 60.0;
        let body =
            format!("GNGGA,120000.00,52{minutes:011.8},N,00506.00000000,E,4,12,0.8,3.0,M,46.0,M,1.0,0001");
        let checksum = body.bytes().fold(0, |sum, byte| sum ^ byte);
        std::thread::sleep(std::time::Duration::from_millis(5));
        send_datagrams(&gnss, &[format!("${body}*{checksum:02X}\r\n").into_bytes()]);
    }
    daemon.wait_for_status("/gnss/quality", 4);
    let confirmed = line.finish(daemon).confirmed();
    assert!(confirmed.len() >= 3);
    for alert in confirmed {
        let error_deg = alert["lat"].as_f64().unwrap() - lat(alert["position_m"].as_f64().unwrap());
        assert!(error_deg.abs() * 111_270.0 < 1.5, "{alert}");
    }
}

#[test]
fn the_sender_in_c_is_understood_over_udp_and_serial() {
    let line = Line::new();
    let program = line.path("sender");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tools/sender.c");
    let flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-o", text(&program), source];
    assert!(Command::new("cc").args(flags).status().unwrap().success());
    let pty = crate::line::Pty::new();
    for source in [UDP.to_owned(), pty.url()] {
        let daemon = Process::daemon(&source, &[]);
        let mut sender = Command::new(&program);
        sender
            .args([&SAMPLES.to_string(), &line.interval_ns, "0.025", "0.15"])
            .stdin(File::open(&line.file).unwrap());
        match daemon.source_url().strip_prefix("udp://127.0.0.1:") {
            Some(port) => sender.args(["udp", "127.0.0.1", port]),
            None => sender.arg("stream").stdout(pty.far_end.try_clone().unwrap()),
        };
        assert!(sender.status().unwrap().success());
        let live = line.finish(daemon);
        line.assert_same(&live);
        assert_eq!(live.records("mark")[0]["note"], "end of the line");
    }
}
