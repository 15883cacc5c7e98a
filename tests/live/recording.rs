//! The recording, through power cuts, damage and a full disk.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::common::{self, Process, replay, text, wait_for};
use crate::line::{Line, UDP, counter, gap_traces, has_gap, recordings, send_datagrams};

fn recorder(line: &Line, flags: &[&str]) -> (Process, PathBuf) {
    let daemon = Process::daemon(UDP, &[&["--record", text(&line.path("day"))], flags].concat());
    let file = daemon.log_after("recording to ").into();
    (daemon, file)
}

fn record(line: &Line, flags: &[&str]) -> (common::Output, PathBuf) {
    let (daemon, file) = recorder(line, flags);
    line.send(&daemon.source_url());
    (line.finish(daemon), file)
}

/// The scans that can be read, counted by a daemon that is sent them.
fn traces(file: &Path) -> u64 {
    let sent =
        common::run(["send", text(file), "--to", &Process::daemon(UDP, &[]).source_url(), "--rate", "1e6"])
            .ok();
    sent.stderr.split("sent ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn a_replay_gives_the_very_records_under_the_recorded_settings() {
    let line = Line::new();
    let (live, file) = record(&line, &["--permittivity", "9"]);
    assert_eq!(live.confirmed()[0]["permittivity"], 9.0);
    assert_eq!(replay(&file, &["--compare"]).stdout, live.stdout);
    assert_eq!(replay(&file, &["--permittivity", "5"]).confirmed()[0]["permittivity"], 5.0);
    common::run(["replay", text(&file), "--compare", "--permittivity", "5"]).fails(1, "was recorded with");
    common::run(["replay", text(&line.file), "--compare"]).fails(2, "takes recordings");
}

#[test]
fn each_run_has_its_own_file_and_a_day_compares_as_a_whole() {
    let line = Line::new();
    let runs = [recorder(&line, &[]), recorder(&line, &[])];
    for (daemon, _) in runs {
        line.send(&daemon.source_url());
        line.finish(daemon);
    }
    assert_eq!(recordings(&line.path("day")).len(), 2);
    let day = replay(&line.path("day"), &["--compare"]);
    assert_eq!(day.confirmed().len(), 2 * line.replayed.confirmed().len());
}

#[test]
fn it_records_under_the_data_home_unless_told_not_to() {
    let dir = tempfile::tempdir().unwrap();
    for (flags, files) in [(&[][..], 1), (&["--record", "off"], 1), (&[], 2)] {
        let mut command = common::downtrack();
        command
            .env("XDG_DATA_HOME", dir.path())
            .args(["run", "--source", UDP, "--listen", "off"])
            .args(flags);
        let daemon = Process::spawn(&mut command);
        daemon.source_url();
        daemon.stop();
        assert_eq!(recordings(&dir.path().join("downtrack")).len(), files);
    }
}

#[test]
fn the_operators_actions_replay_where_they_were_made() {
    let line = Line::new();
    let (daemon, file) = recorder(&line, &[]);
    let datagrams = line.datagrams();
    let (first, second) = datagrams.split_at(200);
    send_datagrams(&daemon.source_url(), first);
    let id = wait_for("an alert", || daemon.output().confirmed().pop())["id"].clone();
    let act = |action: Value| {
        assert!(daemon.http("POST", "/api/action", &action.to_string()).contains(r#""changed":true"#))
    };
    act(
        json!({"action": "review", "id": id, "verdict": "accepted", "utility": "gas", "note": "<b>main</b>"}),
    );
    act(json!({"action": "permittivity", "permittivity": 12.0}));
    act(json!({"action": "mark", "note": "kerb"}));
    wait_for("the mark", || daemon.output().records("mark").pop());
    send_datagrams(&daemon.source_url(), second);
    let live = line.finish(daemon);
    assert_eq!(live.confirmed().pop().unwrap()["permittivity"], 12.0);
    assert_eq!(live.records("review")[0]["note"], "<b>main</b>");
    assert_eq!(replay(&file, &["--compare"]).stdout, live.stdout);

    let again = Process::daemon(UDP, &[]);
    common::run(["send", text(&file), "--to", &again.source_url(), "--rate", "3000"]).ok();
    assert_eq!(line.finish(again).lines("alert"), live.lines("alert"));
}

#[test]
fn after_sigkill_it_holds_all_but_the_last_second_and_replays_what_was_said() {
    let line = Line::new();
    let (daemon, file) = recorder(&line, &[]);
    let _sender = line.start_sending(&daemon.source_url(), 130);
    wait_for("an alert", || daemon.output().confirmed().pop());
    let (said, received) = (daemon.output(), counter(&daemon, "traces"));
    std::thread::sleep(Duration::from_secs(1));
    daemon.signal(Signal::SIGKILL);
    assert_eq!(daemon.wait().code, None);
    assert!(traces(&file) >= received);
    assert!(replay(&file, &["--compare"]).stdout.starts_with(&said.stdout));
}

#[test]
fn any_zeroed_page_and_a_torn_tail_cost_only_their_own_traces() {
    let line = Line::new();
    let (_, file) = record(&line, &["--permittivity", "9"]);
    let (bytes, damaged) = (std::fs::read(&file).unwrap(), line.path("damaged.dtk"));
    // A page holds parts of nine scans at most, and the tear takes up to eight.
    for page in [0, 1, 22] {
        let mut bytes = bytes[..bytes.len() - 4000].to_vec();
        bytes[page * 4096..][..4096].fill(0);
        std::fs::write(&damaged, bytes).unwrap();
        let output = replay(&damaged, &[]);
        assert!((5..=10).contains(&gap_traces(&output, "damaged")), "page {page}: {}", output.stdout);
        assert!(traces(&damaged) as usize >= line.traces.len() - 17);
        assert_eq!(line.differences(&output), (0, 0));
        assert_eq!(output.confirmed()[0]["permittivity"], 9.0);
    }
}

fn limit_file_size(daemon: &Process, bytes: &str) {
    let limit = format!("--fsize={bytes}:unlimited");
    assert!(
        Command::new("prlimit").args(["--pid", &daemon.id().to_string(), &limit]).status().unwrap().success()
    );
}

#[test]
fn marks_keep_their_places_and_recorded_alerts_stand_in_for_scans_that_were_not_recorded() {
    let line = Line::new();
    let (daemon, file) = recorder(&line, &[]);
    let datagrams = line.datagrams();
    let send = |from: usize, to: usize| {
        send_datagrams(&daemon.source_url(), &datagrams[from..to]);
        wait_for("the cart", || (daemon.status()["cart"]["trace"].as_u64()? + 30 >= to as u64).then_some(()));
    };
    send(0, 60);
    wait_for("the first scans", || (file.metadata().unwrap().len() > 20_000).then_some(()));
    limit_file_size(&daemon, &file.metadata().unwrap().len().to_string());
    for (from, to) in [(60, 180), (180, 320)] {
        send(from, to);
        daemon.wait_for_status("/recording/state", "failing");
        daemon.http("POST", "/api/action", r#"{"action":"mark"}"#);
    }
    wait_for("the loss", || (counter(&daemon, "unrecorded") > 230).then_some(()));
    limit_file_size(&daemon, "unlimited");
    daemon.wait_for_status("/recording/state", "on");
    send_datagrams(&daemon.source_url(), &datagrams[320..]);
    let (live, replayed) = (line.finish(daemon), replay(&file, &[]));

    assert!(gap_traces(&replayed, "not_recorded") > 230 && live.records("mark").len() == 2);
    assert_eq!(replayed.records("mark"), live.records("mark"));
    let found = |output: &common::Output| {
        let place =
            |it: &Value| (it["label"].to_string(), it["id"].as_u64(), it["trace"].as_u64().unwrap() / 8);
        output.confirmed().iter().map(place).collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(found(&replayed), found(&live));
}

#[test]
fn a_full_disk_is_a_warning_and_recording_resumes() {
    let line = Line::new();
    let (daemon, file) = recorder(&line, &[]);
    let limit_file_size = |bytes| limit_file_size(&daemon, bytes);
    let datagrams = line.datagrams();
    let (first, second) = datagrams.split_at(200);
    limit_file_size("30000");
    send_datagrams(&daemon.source_url(), first);
    daemon.wait_for_status("/recording/state", "failing");
    daemon.http("POST", "/api/action", r#"{"action":"mark","note":"while full"}"#);
    limit_file_size("unlimited");
    daemon.wait_for_status("/recording/state", "on");
    send_datagrams(&daemon.source_url(), second);
    let unrecorded = counter(&daemon, "unrecorded");
    let live = line.finish(daemon);
    line.assert_same(&live);
    assert!(
        live.stderr.contains("NOT RECORDING: the disk is full") && live.stderr.contains("recording again")
    );

    let replayed = replay(&file, &[]);
    assert!(unrecorded > 0 && gap_traces(&replayed, "not_recorded") == unrecorded, "{}", replayed.stdout);
    assert_eq!(traces(&file) + unrecorded, line.traces.len() as u64);
    assert_eq!(replayed.records("mark")[0]["note"], "while full");
    assert!(!has_gap(&replayed, "damaged"));
}

#[test]
fn what_an_overloaded_detector_skips_is_a_gap_and_is_in_the_recording() {
    let dir = tempfile::tempdir().unwrap();
    let (listener, url) = crate::line::server();
    let daemon = Process::daemon(&url, &["--record", text(dir.path())]);

    // 17 MB of scans come at once, far faster than they can be screened.
    let mut sequence = 0_u32;
    let mut frame = |kind: u8, payload: &[u8]| {
        sequence += 1;
        let length = (payload.len() as u16).to_le_bytes();
        let mut frame =
            [b"DT\x01", &[kind][..], &[7; 4], &sequence.to_le_bytes(), &[1, 0], &length, payload].concat();
        frame.extend(crc32fast::hash(&frame).to_le_bytes());
        [cobs::encode_vec(&frame), vec![0]].concat()
    };
    let unknown = f64::NAN.to_le_bytes();
    let geometry = [
        &0.02_f64.to_le_bytes()[..],
        &[1, 0],
        &700_u16.to_le_bytes(),
        &0.1_f64.to_le_bytes(),
        &unknown.repeat(4),
    ];
    let mut bytes = frame(1, &geometry.concat());
    let line = Line::new();
    let lengthened = |trace: &[i16]| crate::raw::little_endian(&[trace, &trace[182..].repeat(6)].concat());
    for trace in 0..12_000_u32 {
        let head = [&trace.to_le_bytes()[..], &[0, 1], &700_u16.to_le_bytes(), &[0, 0], &[0xFF; 8], &unknown];
        bytes.extend(frame(
            2,
            &[head.concat(), lengthened(&line.traces[trace as usize % line.traces.len()])].concat(),
        ));
    }
    bytes.extend(frame(3, &[&12_000_u32.to_le_bytes()[..], &[1]].concat()));
    let mut radar = listener.accept().unwrap().0;
    std::io::Write::write_all(&mut radar, &bytes).unwrap();
    let skipped = daemon.wait_for_status("/counters/traces", 12_000)["counters"]["skipped"].as_u64().unwrap();
    // A daemon that is stopped skips what still waits.
    wait_for("the line's end", || daemon.output().stdout.contains("line_end").then_some(()));
    let (live, file) = (daemon.stop(), recordings(dir.path()).remove(0));
    assert!(skipped > 0 && gap_traces(&live, "overload") == skipped, "{:?}", live.lines("gap"));
    assert!(!has_gap(&replay(&file, &[]), "overload"));
    assert_eq!(traces(&file), 12_000);
}

#[test]
fn the_frozen_fixture_still_reads() {
    let output = replay(Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/version-1.dtk")), &[]);
    let at_pipe = |alert: &&Value| (alert["position_m"].as_f64().unwrap() - 1.5).abs() < 0.1;
    let (alerts, mark) = (output.confirmed(), &output.records("mark")[0]);
    let pipe = alerts.iter().find(at_pipe).expect("the pipe is found");
    // The recorded settings and fixes, whatever the detector.
    assert_eq!((&pipe["permittivity"], &pipe["fix_quality"]), (&json!(7.0), &json!(4)));
    assert_eq!((&mark["note"], gap_traces(&output, "lost_frames")), (&json!("kerb"), 2));
}

#[test]
fn a_file_that_is_no_recording_is_one_clear_line() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("bad.dtk");
    for (bytes, words) in [
        (&b""[..], "empty"),
        (b"some text", "not a downtrack recording"),
        (b"DOWNTRACK\r\n\x1a\x09\0\0\0", "version 9"),
        (b"DOWNTRACK\r\n\x1a\x01\0\0\0junk", "damaged throughout"),
    ] {
        std::fs::write(&path, bytes).unwrap();
        common::run(["replay", text(&path)]).fails(1, words);
    }
}
