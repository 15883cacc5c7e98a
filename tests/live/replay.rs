//! A replay that is paced and steered from the display.

use serde_json::json;

use crate::common::{Process, text, wait_for};
use crate::line::Line;

#[test]
fn pause_speed_and_seek_print_each_record_once() {
    let line = Line::new();
    let replay =
        Process::start(["replay", text(&line.file), "--json", "--speed", "0.01", "--listen", "127.0.0.1:0"]);
    let steer =
        |control: serde_json::Value| assert_eq!(replay.http("POST", "/api/replay", &control.to_string()), "");
    let rests_at = |fraction: f64| {
        wait_for("the seek", || {
            ((replay.status()["replay"]["fraction"].as_f64()? - fraction).abs() < 0.01).then_some(())
        });
    };
    replay.wait_for_status("/mode", "replay");
    steer(json!({"control": "pause", "paused": true}));
    replay.wait_for_status("/replay/paused", true);
    assert!(replay.output().lines("alert").is_empty());

    steer(json!({"control": "seek", "fraction": 0.7}));
    rests_at(0.7);
    steer(json!({"control": "seek", "fraction": 0.1}));
    rests_at(0.1);
    assert_eq!(replay.status()["counters"]["alert_records"], 0);

    steer(json!({"control": "speed", "speed": null}));
    steer(json!({"control": "pause", "paused": false}));
    replay.wait_for_status("/replay/ended", true);
    steer(json!({"control": "seek", "fraction": 0.5}));
    assert_eq!(replay.stop().stdout, line.replayed.stdout);
}

#[test]
fn a_paced_replay_gives_the_same_records_and_a_signal_ends_it_well() {
    let line = Line::new();
    assert_eq!(crate::common::replay(&line.file, &["--speed", "50"]).stdout, line.replayed.stdout);
    let slow = Process::start(["replay", text(&line.file), "--json", "--speed", "0.01"]);
    wait_for("the line record", || slow.output().records("line").pop());
    assert!(slow.stop().lines("alert").is_empty());
}
