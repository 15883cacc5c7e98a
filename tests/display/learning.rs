//! `learn`, on a simulated ground that the shipped models do badly on: pipes under so narrow a beam that they show no limbs.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::client::{Client, send};
use crate::common::{self, Process, replay, run, text, wait_for};
use crate::site::{number, review};

const SCENE: &str = "engine = 'rays'
    length_m = 6
    radar = { frequency_mhz = 400, trace_spacing_m = 0.03, samples = 160, window_ns = 30, beam_deg = 6 }
    ground = { permittivity = 9, stones_per_m = 0 }
    untidy = { clutter_db = -34 }
    targets = [{ kind = 'metal', count = 3, depth_m = [0.4, 0.8], radius_m = 0.05, echo_db = -8 }]";
const FROZEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/learnt-1.json");

fn lines(folder: &Path, seeds: std::ops::Range<u32>) -> Vec<PathBuf> {
    std::fs::create_dir_all(folder).unwrap();
    seeds
        .map(|seed| {
            common::simulate(&format!("seed = {seed}\n{SCENE}"), &folder.join(format!("{seed:02}.rd3")))
        })
        .collect()
}

fn truth(line: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(line.with_extension("truth.json")).unwrap()).unwrap()
}

fn recall(folder: &Path, flags: &[&str]) -> f64 {
    number(&run([&["score", "--json", text(folder)], flags].concat()).ok().records("total")[0], "recall")
}

fn learn(folder: &Path, out: &Path) -> common::Output {
    run(["learn", text(folder), "--out", text(out), "--steps", "40", "--json"])
}

#[test]
fn truth_files_teach_it_what_it_missed_on_other_lines() {
    let folder = tempfile::tempdir().unwrap();
    let [own, other, out] = ["own", "other", "model.json"].map(|name| folder.path().join(name));
    lines(&own, 1..10);
    lines(&other, 11..17);
    std::fs::write(own.join("bad.truth.json"), "{").unwrap();
    let learnt = learn(&own, &out).ok();
    assert!(learnt.stderr.contains("bad.truth.json is left out") && learnt.stderr.contains("% done"));
    let proof = &learnt.records("learnt")[0];
    assert!(number(&proof["after"], "hits") > number(&proof["before"], "hits"), "{proof}");
    assert!(
        number(&proof["plain_after"], "hits") >= 0.95 * number(&proof["plain_after"], "objects"),
        "{proof}"
    );
    let [before, after] = [recall(&other, &[]), recall(&other, &["--model", text(&out)])];
    assert!(after > before + 0.3, "{before} became {after}");
}

#[test]
fn labels_at_random_and_too_few_labels_write_no_model() {
    let folder = tempfile::tempdir().unwrap();
    let (own, out) = (folder.path().join("own"), folder.path().join("model.json"));
    let relabel = |(at, line): (u64, &PathBuf)| {
        let targets = [0, 1]
            .map(|k| json!({"trace": (37 * at + 91 * k) % 170 + 5, "sample": (53 * at + 29 * k) % 90 + 50}));
        let truth =
            json!({"complete": false, "trace_tolerance": 5, "sample_tolerance": 8, "targets": targets});
        std::fs::write(line.with_extension("truth.json"), truth.to_string()).unwrap();
    };
    (1..).zip(&lines(&own, 1..3)).for_each(relabel);
    learn(&own, &out).fails(1, "accept or pick 2 more, on at least 1 more line");
    (3..).zip(&lines(&own, 3..7)).for_each(relabel);
    learn(&own, &out).fails(1, "no model is written, as the result is");
    assert!(!out.exists());
}

#[test]
fn a_review_learns_from_picks_and_switches_to_the_result_and_back_with_its_exports() {
    let folder = tempfile::tempdir().unwrap();
    let (own, out) = (folder.path().join("own"), folder.path().join("out.csv"));
    let (files, (process, client)) = (lines(&own, 1..10), review(&own, &[]));
    for (line, file) in (1..).zip(&files) {
        let truth = truth(file);
        for pipe in truth["targets"].as_array().unwrap() {
            let (trace, sample) = (&pipe["apex_trace"], &pipe["apex_sample"]);
            let pick = json!({"action": "pick", "line": line, "trace": trace, "sample": sample});
            client.post("/api/action", &pick.to_string());
        }
    }
    assert_eq!(client.post("/api/action", r#"{"action":"use_model","learnt":true}"#).code, 422);
    let tables = || {
        run(["export", text(&own), "--out", text(&out)]).ok();
        let table = std::fs::read_to_string(&out).unwrap();
        assert_eq!(client.get("/api/export/csv", &[]).body, table);
        table
    };
    let before = tables();
    client.act(json!({"action": "learn", "steps": 40}));
    let ended = || Some(process.status()["editing"]["learning"].take()).filter(|it| it["progress"].is_null());
    let learning = wait_for("the learning", ended);
    assert!(learning["learnt"].is_string() && learning["is_in_use"] == false, "{learning}");
    assert_eq!(tables(), before);

    client.act(json!({"action": "use_model", "learnt": true}));
    assert_ne!(tables(), before);
    assert!(
        client.get("/api/export/html", &[]).body.contains("not the shipped one: learnt from 9 lines of own")
    );
    client.act(json!({"action": "use_model", "learnt": false}));
    assert_eq!(tables(), before);
}

#[cfg(unix)]
#[test]
fn a_job_keeps_its_model_and_its_recordings_replay_without_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let (line, job) = (lines(folder.path(), 11..12).remove(0), folder.path().join("job"));
    let survey = |flags: &[&str], before_sending: &dyn Fn(&Client)| {
        let args = [
            "run",
            "--source",
            "udp://127.0.0.1:0",
            "--listen",
            "127.0.0.1:0",
            "--json",
            "--job",
            text(&job),
        ];
        let daemon = Process::start([&args[..], flags].concat());
        before_sending(&Client::of(&daemon));
        send(&line, &daemon);
        daemon.wait_for_status("/counters/traces", 201);
        daemon.stop()
    };
    let places = |output: &common::Output| {
        output.confirmed().iter().map(|it| it["sample"].clone()).collect::<Vec<_>>()
    };
    let switch_back = |client: &Client| drop(client.act(json!({"action": "use_model", "learnt": false})));
    let runs = [survey(&["--model", FROZEN], &|_| {}), survey(&[], &|_| {}), survey(&[], &switch_back)];
    let [learnt, shipped] = [&["--model", FROZEN][..], &[]].map(|flags| places(&replay(&line, flags)));
    assert_ne!(learnt, shipped);
    assert_eq!(runs.each_ref().map(places), [learnt.clone(), learnt, shipped]);

    let files = job.read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| text(path).contains("model-")).for_each(|path| std::fs::remove_file(path).unwrap());
    assert_eq!(
        replay(&job, &[]).lines("alert"),
        runs.iter().flat_map(|it| it.lines("alert")).collect::<Vec<_>>()
    );
}

#[test]
fn the_frozen_model_still_finds_the_pipes_and_a_damaged_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (line, model) = (lines(folder.path(), 11..15).remove(0), folder.path().join("model.json"));
    assert!(recall(folder.path(), &["--model", FROZEN]) > 0.8);
    let sound = std::fs::read_to_string(FROZEN).unwrap();
    for (damaged, words) in [
        (sound[..sound.len() / 2].to_owned(), "is damaged"),
        (sound.replacen("\"bias\":", "\"bias\":1e-3,\"x\":", 1), "its checksum is wrong"),
        (sound.replace("\"version\":1}\n", "\"version\":2}"), "upgrade it"),
        (sound.repeat(5), "a model has at most"),
        (String::new(), "not a whole model"),
    ] {
        std::fs::write(&model, damaged).unwrap();
        run(["replay", text(&line), "--model", text(&model)]).fails(2, words);
    }
    let spaced = serde_json::to_string_pretty(&serde_json::from_str::<Value>(&sound).unwrap()).unwrap();
    std::fs::write(&model, spaced.replace('\n', "\r\n")).unwrap();
    assert_eq!(replay(&line, &["--model", text(&model)]).stdout, replay(&line, &["--model", FROZEN]).stdout);
}
