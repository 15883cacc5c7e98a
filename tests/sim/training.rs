//! `train`, and the detector's use of what it writes.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::common::{self, Process, run, text};

const PIT: &str = "length_m = 36\nground.texture = 0.06\n\
    targets = [{ kind = 'metal', every_m = 1, depth_m = [0.4, 1], radius_m = 0.04 }]";

fn train(out: &Path, flags: &[&str]) -> Value {
    let printed = run(["train", "--quick", "--json", "--out", text(out)].iter().chain(flags)).ok();
    serde_json::from_str(&printed.stdout).unwrap()
}

fn config_for(model: &Path) -> PathBuf {
    let config = model.with_extension("toml");
    std::fs::write(&config, format!("[detector]\nmodel = '{}'", text(model))).unwrap();
    config
}

fn accuracy(held_out: &Value) -> f64 {
    let count = |key: &str| held_out["at_boundary"][key].as_f64().unwrap();
    let share = |right, wrong| count(right) / (count(right) + count(wrong));
    (share("true_positives", "false_negatives") + share("true_negatives", "false_positives")) / 2.0
}

#[test]
fn a_seed_repeats_exactly_and_learns_something() {
    let folder = tempfile::tempdir().unwrap();
    let [one, again] = ["one.json", "again.json"].map(|name| folder.path().join(name));
    let model = train(&one, &[]);
    let mut single = common::downtrack();
    Process::spawn(single.args(["train", "--quick", "--out", text(&again)]).env("RAYON_NUM_THREADS", "1"))
        .wait()
        .ok();
    assert_eq!(std::fs::read(&one).unwrap(), std::fs::read(&again).unwrap());
    assert!(accuracy(&model["training"]["held_out"]) > 0.65, "{}", model["training"]["held_out"]);
    let front = model["training"]["pareto_front"].as_array().unwrap();
    let chosen: Vec<_> = front.iter().filter(|design| design["chosen"] == true).collect();
    assert_eq!(chosen.len(), 1);
    assert_eq!(chosen[0]["neurons"], model["network"]["neurons"].as_array().unwrap().len());
}

#[test]
fn it_learns_from_a_labelled_line_alone_and_the_detector_uses_the_model() {
    let folder = tempfile::tempdir().unwrap();
    let line = common::simulate(PIT, &folder.path().join("pit.rd3"));
    let out = folder.path().join("model.json");
    let mut model = train(&out, &["--lines", "0", text(folder.path())]);
    assert_eq!(model["training"]["own_windows"], model["training"]["windows"]);
    assert!(accuracy(&model["training"]["own_held_out"]) > 0.8, "{}", model["training"]["own_held_out"]);
    run(["train", text(&line), "--out", text(&line)]).fails(1, "one of the inputs");

    let config = config_for(&out);
    let scores = || -> Vec<f64> {
        let alerts = common::replay(&line, &["--config", text(&config)]).confirmed();
        alerts.iter().filter_map(|alert| alert["evidence"]["rbf"].as_f64()).collect()
    };
    assert!(scores().iter().filter(|&&score| score > 0.5).count() >= 24);
    // A model that rejects everything confirms nothing, but may not hide a plain pipe.
    model["network"]["bias"] = json!(-100.0);
    std::fs::write(&out, model.to_string()).unwrap();
    assert!(scores().is_empty());
    assert!(common::replay(&line, &["--config", text(&config)]).records("possible").len() >= 24);
}

#[test]
fn the_model_of_version_0_1_still_loads_and_passes_plain_pipes() {
    let folder = tempfile::tempdir().unwrap();
    let line = common::simulate(&PIT.replace("36", "8"), &folder.path().join("pit.rd3"));
    let old = folder.path().join("old.json");
    std::fs::write(&old, include_str!("../fixtures/prescreener-1.json")).unwrap();
    let [with_old, with_shipped] = [&["--config", text(&config_for(&old))][..], &[]]
        .map(|flags| common::replay(&line, flags).confirmed());
    assert!(with_old.len() >= 6 && with_old.len() == with_shipped.len(), "{with_old:?}");
    assert_ne!(with_old[0]["evidence"]["rbf"], with_shipped[0]["evidence"]["rbf"]);
}

#[cfg(unix)]
#[test]
fn it_learns_from_the_reviews_in_a_recording() {
    let folder = tempfile::tempdir().unwrap();
    let scene = "length_m = 6\ntargets = [{ kind = 'metal', count = 3, depth_m = 0.7, radius_m = 0.04 }]";
    let line = common::simulate(scene, &folder.path().join("line.rd3"));
    let recordings = folder.path().join("recordings");
    let daemon = Process::daemon("udp://127.0.0.1:0", &["--record", text(&recordings)]);
    run(["send", text(&line), "--to", &daemon.source_url(), "--rate", "500"]).ok();
    let alerts =
        common::wait_for("three alerts", || Some(daemon.output().confirmed()).filter(|it| it.len() >= 3));
    for (alert, verdict) in alerts.iter().zip(["accepted", "dismissed"]) {
        let review = json!({"action": "review", "id": alert["id"], "verdict": verdict});
        daemon.http("POST", "/api/action", &review.to_string());
    }
    common::wait_for("two reviews", || (daemon.output().records("review").len() == 2).then_some(()));
    daemon.stop();

    let out = folder.path().join("model.json");
    let alone = run(["train", text(&recordings), "--lines", "0", "--out", text(&out)]);
    alone.fails(1, "give more labelled lines");
    let counts = alone.stderr.lines().find(|line| line.contains("windows on targets")).unwrap();
    assert!(!counts.starts_with("0 ") && !counts.contains(", 0 on clutter"), "{counts}");
    assert!(train(&out, &[text(&recordings)])["training"]["own_windows"].as_u64() >= Some(2));
}

#[test]
fn unlabelled_input_and_wrong_models_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("model.json");
    run(["train", text(folder.path()), "--out", text(&out)]).fails(1, "has no labels");
    let shipped: Value = serde_json::from_str(include_str!("../../models/bundle.json")).unwrap();
    let refuses = |sound: &Value, pointer: &str, value: Value, words: &str| {
        let mut model = sound.clone();
        *model.pointer_mut(pointer).unwrap() = value;
        std::fs::write(&out, model.to_string()).unwrap();
        run(["check", text(&config_for(&out))]).fails(2, words);
    };
    for (pointer, value, words) in [
        ("/version", json!(99), "version 99"),
        ("/inputs/0", json!("colour"), "colour"),
        ("/network/neurons/0/centre", json!([]), "impossible"),
        ("/network/deviations/0", json!(0), "impossible"),
    ] {
        refuses(&shipped["prescreener"], pointer, value, words);
    }
    for (pointer, value, words) in [
        ("/version", json!(99), "version 99"),
        ("/network", json!("AAAA"), "the network is damaged"),
        ("/verdict/inputs/0/name", json!("colour"), "the verdict uses `colour`"),
        ("/verdict/inputs/0/least", json!(1e9), "impossible values"),
        ("/depth/outputs", json!([]), "the depth model has impossible outputs"),
        ("/thresholds/normal/possible", json!(0.98), "impossible thresholds"),
    ] {
        refuses(&shipped, pointer, value, words);
    }
}
