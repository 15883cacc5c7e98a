//! The operator's work stays with its object, whatever ids a replay gives. Nothing here depends on one detector.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::common::{self, Output, Process, replay, text, wait_for};
use crate::line::{Line, UDP};

/// Made by version 0.1.0 over pipes at 1.6, 3.8, 6.0 and 8.2 m, with a trace every 25 mm. The operator reviewed the
/// second as soon as it was confirmed and the fourth while it was provisional, and gave the third a depth of 0.65 m.
const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/reviewed-0.1.0.dtk");
const PIPE_TRACES: [u64; 4] = [64, 152, 240, 328];
const FIXTURE_TRACES: u64 = 401;
const SAID: [(usize, &str); 3] = [(0, "accepted gas yellow main"), (1, "dismissed"), (3, "accepted water")];

const SCAN: u8 = 3;
const ACTION: u8 = 6;
const EVENT: u8 = 8;

#[derive(Clone)]
struct Record {
    kind: u8,
    line: [u8; 4],
    payload: Vec<u8>,
}

impl Record {
    /// Of an action or an event. Its text follows a length of one byte, or of 251 and two bytes.
    fn json(&self) -> Value {
        let start = if self.payload.first() == Some(&251) { 3 } else { 1 };
        let text = self.payload.get(start..).filter(|_| matches!(self.kind, ACTION | EVENT));
        text.map_or(Value::Null, |text| serde_json::from_slice(text).unwrap())
    }

    fn set_json(&mut self, value: &Value) {
        let text = value.to_string();
        let length = (text.len() as u16).to_le_bytes();
        let head = if text.len() < 251 { vec![length[0]] } else { vec![251, length[0], length[1]] };
        self.payload = [head, text.into_bytes()].concat();
    }
}

/// A copy of a recording, with its records edited.
fn edited(file: &Path, dir: &Path, edit: impl FnOnce(&mut Vec<Record>)) -> PathBuf {
    let bytes = std::fs::read(file).unwrap();
    let (header, mut rest) = bytes.split_at(16);
    let mut records = Vec::new();
    while !rest.is_empty() {
        let end = 13 + u32::from_le_bytes(rest[9..13].try_into().unwrap()) as usize;
        records.push(Record {
            kind: rest[4],
            line: rest[5..9].try_into().unwrap(),
            payload: rest[13..end].to_vec(),
        });
        rest = &rest[end + 4..];
    }
    edit(&mut records);
    let mut out = header.to_vec();
    for Record { kind, line, payload } in records {
        let body = [&[kind][..], &line, &(payload.len() as u32).to_le_bytes(), &payload].concat();
        out.extend([&b"\xD7TK\x9E"[..], &body, &crc32fast::hash(&body).to_le_bytes()].concat());
    }
    let path = dir.join("edited.dtk");
    std::fs::write(&path, out).unwrap();
    path
}

fn edit_json(records: &mut [Record], edit: impl Fn(&mut Value)) {
    for record in records.iter_mut().filter(|record| matches!(record.kind, ACTION | EVENT)) {
        let mut value = record.json();
        edit(&mut value);
        record.set_json(&value);
    }
}

fn pipe_at(trace: &Value) -> Option<usize> {
    PIPE_TRACES.iter().position(|pipe| pipe.abs_diff(trace.as_u64().unwrap()) <= 6)
}

/// The reviews that stand on one line, each with the number of its pipe. It fails on a review of anything else.
fn said(output: &Output, line: u64) -> Vec<(usize, String)> {
    let last = |kind| -> BTreeMap<_, _> {
        output.records(kind).into_iter().map(|record| (record["id"].as_u64().unwrap(), record)).collect()
    };
    let mut objects = last("possible");
    objects.extend(last("alert"));
    let mut said = Vec::new();
    for (id, review) in last("review") {
        let words = ["verdict", "utility", "note"].iter().filter_map(|key| review[key].as_str());
        let words = words.collect::<Vec<_>>().join(" ");
        if objects[&id]["line"] == line && !words.is_empty() {
            said.push((pipe_at(&objects[&id]["trace"]).expect("only pipes were reviewed"), words));
        }
    }
    said.sort();
    said
}

#[track_caller]
fn assert_work_is_kept(output: &Output, line: u64) {
    assert_eq!(said(output, line), SAID.map(|(pipe, words)| (pipe, words.to_owned())), "{}", output.stderr);
    let alerts = output.confirmed();
    let dug =
        alerts.iter().find(|alert| alert["line"] == line && pipe_at(&alert["trace"]) == Some(2)).unwrap();
    assert!((dug["depth_m"].as_f64().unwrap() - 0.65).abs() < 0.01, "{dug}");
    let marks = output.records("mark").into_iter().filter(|mark| mark["line"] == line);
    let marks: Vec<_> = marks.map(|mark| json!([mark["trace"], mark["note"]])).collect();
    assert_eq!(marks, [json!([290, "kerb"])]);
}

#[test]
fn an_old_recording_keeps_its_work_in_each_survey_of_a_replay() {
    let dir = tempfile::tempdir().unwrap();
    let copy = edited(Path::new(FIXTURE), dir.path(), |_| {});
    let output = replay(Path::new(FIXTURE), &[text(&copy)]);
    assert_work_is_kept(&output, 1);
    assert_work_is_kept(&output, 2);
}

#[test]
fn a_daemon_that_is_sent_a_recording_twice_gives_each_line_its_own_work() {
    let daemon = Process::daemon(UDP, &[]);
    common::run(["send", FIXTURE, "--to", &daemon.source_url(), "--rate", "2000", "--repeat", "2"]).ok();
    daemon.wait_for_status("/counters/traces", 2 * FIXTURE_TRACES);
    let output = daemon.stop();
    assert_work_is_kept(&output, 1);
    assert_eq!(said(&output, 2), said(&output, 1));
}

/// As after an overload: the live ids are not the replay's, and the detector's records trail the actions.
#[test]
fn other_ids_and_late_records_move_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let file = edited(Path::new(FIXTURE), dir.path(), |records| {
        edit_json(records, |value| {
            if let Some(id) = value["id"].as_u64() {
                value["id"] = json!(id + 100);
            }
        });
        records.sort_by_key(|record| record.kind == EVENT);
    });
    assert_work_is_kept(&replay(&file, &[]), 1);
}

#[test]
fn an_action_waits_for_an_object_that_is_stated_later() {
    let dir = tempfile::tempdir().unwrap();
    let file = edited(Path::new(FIXTURE), dir.path(), |records| {
        let actions: Vec<_> =
            records.extract_if(.., |record| record.kind == ACTION && record.json()["id"].is_u64()).collect();
        let first_scan = records.iter().position(|record| record.kind == SCAN).unwrap();
        records.splice(first_scan..first_scan, actions);
    });
    assert_work_is_kept(&replay(&file, &[]), 1);
}

/// The recorded detector saw every object 1 m further on, where there is nothing.
fn with_objects_that_are_gone(dir: &Path) -> PathBuf {
    edited(Path::new(FIXTURE), dir, |records| {
        edit_json(records, |value| {
            if value["event"] == "alert" {
                value["trace"] = json!(value["trace"].as_u64().unwrap() + 40);
                value["position_m"] = json!(value["position_m"].as_f64().unwrap() + 1.0);
            }
        });
    })
}

#[test]
fn the_word_on_an_object_that_is_gone_stays_at_its_place() {
    let dir = tempfile::tempdir().unwrap();
    let file = with_objects_that_are_gone(dir.path());
    let output = replay(&file, &[]);
    assert_eq!(said(&output, 1), []);
    assert_eq!(output.stderr.matches("is kept as a mark").count(), 3, "{}", output.stderr);
    let marks = output.records("mark");
    let gas = marks.iter().find(|mark| mark["trace"] == PIPE_TRACES[0] + 40).unwrap();
    assert!(gas["note"].as_str().unwrap().ends_with("accepted as gas: yellow main"), "{gas}");
    // What version 0.1.0 made of the known depth.
    assert!((output.confirmed().pop().unwrap()["permittivity"].as_f64().unwrap() - 8.0).abs() < 0.1);

    let table = dir.path().join("targets.csv");
    common::run(["export", text(&file), "--out", text(&table)]).ok();
    let rows: Vec<BTreeMap<String, String>> =
        csv::Reader::from_path(table).unwrap().deserialize().map(Result::unwrap).collect();
    let with_words = rows.iter().filter(|row| !(row["verdict"].is_empty() && row["note"].is_empty()));
    let words: Vec<_> =
        with_words.map(|row| ["kind", "trace", "verdict"].map(|key| &*row[key]).join(" ")).collect();
    assert_eq!(words, ["target 104 accepted", "target 192 dismissed", "target 368 accepted", "mark 290 "]);
}

#[test]
fn an_action_whose_place_is_unknown_is_not_applied_by_id() {
    let dir = tempfile::tempdir().unwrap();
    let file =
        edited(Path::new(FIXTURE), dir.path(), |records| records.retain(|record| record.kind != EVENT));
    let output = replay(&file, &[]);
    assert_eq!((output.lines("review").len(), output.lines("mark").len()), (0, 5));
    assert!(output.stderr.contains("no record says where alert 2 lay"), "{}", output.stderr);
}

#[test]
fn a_new_recording_keeps_a_review_when_the_ids_change() {
    let line = Line::new();
    let daemon = Process::daemon(UDP, &["--record", text(&line.path("day"))]);
    let file = PathBuf::from(daemon.log_after("recording to "));
    line.send(&daemon.source_url());
    let last_pipe = |output: &Output| {
        output.confirmed().into_iter().find(|alert| alert["trace"].as_u64().unwrap().abs_diff(380) <= 6)
    };
    let id = wait_for("the last pipe", || last_pipe(&daemon.output()))["id"].clone();
    daemon.http(
        "POST",
        "/api/action",
        &json!({"action": "review", "id": id, "verdict": "dismissed"}).to_string(),
    );
    wait_for("the review", || daemon.output().records("review").pop());
    line.finish(daemon);

    // Without the first half of the line any detector gives fewer ids. The place needs no alert record.
    let halved = edited(&file, line.dir.path(), |records| {
        let mut scans = 0;
        records.retain(|record| {
            scans += u32::from(record.kind == SCAN);
            record.kind != EVENT && (record.kind != SCAN || scans > 290)
        });
    });
    let output = replay(&halved, &[]);
    let id_now = last_pipe(&output).unwrap()["id"].clone();
    assert_ne!(id_now, id);
    assert_eq!(output.records("review").iter().map(|review| &review["id"]).collect::<Vec<_>>(), [&id_now]);
}

#[test]
fn no_setting_moves_a_review_to_another_object() {
    let dir = tempfile::tempdir().unwrap();
    let config = dir.path().join("other.toml");
    let ids = |output: &Output| -> Vec<_> {
        output.confirmed().iter().map(|alert| (alert["id"].as_u64(), pipe_at(&alert["trace"]))).collect()
    };
    let (usual, mut has_changed_ids) = (ids(&replay(Path::new(FIXTURE), &[])), false);
    // Under the last, the traces lie too far apart to screen.
    for settings in [
        "detector.sensitivity = 'low'",
        "detector.sensitivity = 'high'",
        "detector.background = 'svd'",
        "radar.trace_spacing_m = 0.03",
        "radar.trace_spacing_m = 0.5",
    ] {
        std::fs::write(&config, settings).unwrap();
        let output = replay(Path::new(FIXTURE), &["--config", text(&config)]);
        has_changed_ids |= ids(&output) != usual;
        let (said, marks) = (said(&output, 1), output.records("mark"));
        for (pipe, words) in SAID {
            let is_marked = marks.iter().any(|mark| pipe_at(&mark["trace"]) == Some(pipe));
            assert_ne!(said.contains(&(pipe, words.to_owned())), is_marked, "{settings}: {}", output.stdout);
        }
    }
    assert!(has_changed_ids);
}

#[test]
fn a_comparison_names_the_other_version_and_lists_what_changed() {
    let dir = tempfile::tempdir().unwrap();
    let file = edited(Path::new(FIXTURE), dir.path(), |records| {
        edit_json(records, |value| match value["id"].as_u64().filter(|_| value["event"] == "alert") {
            Some(2) => (value["trace"], value["position_m"]) = (json!(104), json!(2.6)),
            Some(3) => value["depth_m"] = json!(1.0),
            _ => {}
        });
    });
    let output = common::run(["replay", text(&file), "--compare"]);
    for words in [
        "another version, downtrack 0.1.0",
        "gained: L1-",
        "lost: L1-2 at 2.60 m",
        "moved: L1-3 at 3.80 m, 1.00 m deep, is now",
    ] {
        output.fails(1, words);
    }
}

#[test]
fn a_comparison_says_when_a_recording_holds_no_alerts() {
    let dir = tempfile::tempdir().unwrap();
    let scene =
        "length_m = 4\ntargets = [{ kind = 'metal', position_m = 2, depth_m = 0.7, radius_m = 0.04 }]";
    let file = common::simulate(scene, &dir.path().join("line.dtk"));
    let output = common::run(["replay", text(&file), "--compare"]);
    output.fails(1, "holds no alerts");
    assert!(!output.stderr.contains("another version"), "{}", output.stderr);
}
