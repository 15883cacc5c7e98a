use serde_json::json;

use crate::client::{Client, TRACES, idle_daemon, line, send};
use crate::common::{Process, replay, text, wait_for};

#[test]
fn an_impossible_request_is_refused_with_its_reason_and_changes_nothing() {
    let (folder, daemon) = (tempfile::tempdir().unwrap(), idle_daemon());
    let client = Client::of(&daemon);
    let refused = |path: &str, json: &str, words: &str| {
        let answer = client.post(path, json);
        assert!(answer.code == 422 && answer.body.contains(words), "{json}: {} {}", answer.code, answer.body);
    };
    refused("/api/action", r#"{"action":"mark"}"#, "no line");
    refused("/api/replay", r#"{"control":"pause","paused":true}"#, "not a replay");

    send(&line(folder.path()), &daemon);
    let id = wait_for("the pipe", || daemon.output().confirmed().pop())["id"].clone();
    let settings = daemon.status()["settings"].clone();
    let cases = [
        (r#"{"action":"dig"}"#.to_owned(), "unknown variant"),
        (r#"{"action":"review","id":999}"#.to_owned(), "no target 999"),
        (r#"{"action":"permittivity","permittivity":0.2}"#.to_owned(), "permittivity"),
        (r#"{"action":"calibrate_wheel","distance_m":600}"#.to_owned(), "too far from 600.00 m"),
        (format!(r#"{{"action":"known_depth","id":{id},"depth_m":80}}"#), "Check the figure and its unit"),
        (format!(r#"{{"action":"known_depth","id":{id},"depth_m":80,"force":true}}"#), "No ground puts"),
        (format!(r#"{{"action":"known_depth","id":{id},"depth_m":1.6}}"#), "implies a permittivity of"),
        (format!(r#"{{"action":"mark","note":"{}"}}"#, "é".repeat(1001)), "not 1001"),
    ];
    for (json, words) in cases {
        refused("/api/action", &json, words);
    }
    assert_eq!(client.post("/api/action", r#"{"action":"units","units":"ft"}"#).code, 202);
    assert_eq!(daemon.wait_for_status("/units", "ft")["settings"], settings);

    client.act(json!({"action": "known_depth", "id": id, "depth_m": 1.6, "force": true}));
    let is_restated = |alert: &serde_json::Value| (alert["depth_m"].as_f64().unwrap() - 1.6).abs() < 0.01;
    wait_for("the forced depth", || daemon.output().confirmed().iter().any(is_restated).then_some(()));
}

#[test]
fn a_mark_takes_a_note_and_can_be_removed_and_undo_takes_the_mark_back_and_not_an_earlier_verdict() {
    let folder = tempfile::tempdir().unwrap();
    let day = folder.path().join("day");
    let daemon = Process::daemon("udp://127.0.0.1:0", &["--record", text(&day)]);
    let client = Client::of(&daemon);
    send(&line(folder.path()), &daemon);
    let id = wait_for("the pipe", || daemon.output().confirmed().pop())["id"].clone();
    daemon.wait_for_status("/is_on_line", false);
    client.act(json!({"action": "review", "id": id, "verdict": "accepted"}));
    let notes = || {
        Vec::from_iter(
            client.json("/api/lines/1")["marks"].as_array().unwrap().iter().map(|it| it["note"].clone()),
        )
    };
    let trace = ["first", "second", "third"].map(|note| client.act(json!({"action": "mark", "note": note})))
        [0]["trace"]
        .clone();
    assert_eq!(client.act(json!({"action": "undo"}))["words"], "the mark on line 1");
    client.act(json!({"action": "delete_mark", "line": 1, "trace": trace}));
    client.act(json!({"action": "note_mark", "line": 1, "trace": trace, "note": "valve"}));
    assert_eq!((notes(), &client.targets(1)[0]["status"]), (vec![json!("valve")], &json!("accepted")));
    daemon.stop().ok();
    assert!(matches!(&replay(&day, &[]).records("mark")[..], [mark] if mark["note"] == "valve"));
}

#[test]
fn a_wheel_is_calibrated_after_its_line_has_ended_and_new_line_says_when_none_began() {
    let (folder, daemon) = (tempfile::tempdir().unwrap(), idle_daemon());
    let client = Client::of(&daemon);
    send(&line(folder.path()), &daemon);
    daemon.wait_for_status("/counters/traces", TRACES);
    daemon.wait_for_status("/is_on_line", false);
    assert_eq!(client.act(json!({"action": "new_line"}))["changed"], false);
    let answer = client.act(json!({"action": "calibrate_wheel", "distance_m": 6.6}));
    assert!(answer["words"].as_str().unwrap().contains("counted 6.00 m for 6.60 m"), "{answer}");
    assert!((daemon.status()["settings"]["cart"]["wheel_scale"].as_f64().unwrap() - 1.1).abs() < 2e-3);
    client.refuses(json!({"action": "calibrate_wheel", "distance_m": 6.6}), "already");
}

#[test]
fn a_second_tap_on_new_line_leaves_no_empty_line() {
    let folder = tempfile::tempdir().unwrap();
    let file = line(folder.path());
    let player = Process::start(["replay", text(&file), "--speed", "1", "--listen", "127.0.0.1:0", "--json"]);
    let client = Client::of(&player);
    player.wait_for_status("/is_on_line", true);
    client.post("/api/replay", r#"{"control":"pause","paused":true}"#);
    let changed = [(); 2].map(|()| client.act(json!({"action": "new_line"}))["changed"].clone());
    assert_eq!((changed, &player.status()["lines"]), ([json!(true), json!(false)], &json!(2)));
}
