//! A recording of many lines: opening one far into it, and opening it all again from the cache.
#![cfg(unix)]

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::client::Client;
use crate::common::{self, Process, text, wait_for};

const LINES: u32 = 14;
const TRACES: u32 = 401;

/// Over 16 MB, with a permittivity set after line 2, and a target of line 9 reviewed after line 11.
fn job(folder: &Path) -> PathBuf {
    let scene = "length_m = 10
        radar = { samples = 1600 }
        targets = [{ kind = 'metal', count = 3, depth_m = [0.6, 0.9], radius_m = 0.04 }]";
    let (file, job) = (common::simulate(scene, &folder.join("line.rd3")), folder.join("job"));
    let args = [
        "run",
        "--source",
        "udp://127.0.0.1:0",
        "--listen",
        "127.0.0.1:0",
        "--json",
        "--grid-spacing",
        "0.5",
    ];
    let daemon = Process::start([&args[..], &["--job", text(&job)]].concat());
    for line in 1..=LINES {
        common::run(["send", text(&file), "--to", &daemon.source_url(), "--rate", "1500"]).ok();
        wait_for("the line's end", || {
            (daemon.output().records("line_end").len() == line as usize).then_some(())
        });
        let client = Client::of(&daemon);
        match line {
            2 => drop(client.act(json!({"action": "permittivity", "permittivity": 8}))),
            11 => {
                let alert = daemon.output().confirmed().into_iter().find(|alert| alert["line"] == 9).unwrap();
                client.act(
                    json!({"action": "review", "id": alert["id"], "verdict": "accepted", "note": "late"}),
                );
            }
            _ => {}
        }
    }
    daemon.wait_for_status("/counters/traces", LINES * TRACES);
    daemon.stop();
    job
}

#[test]
fn a_skimmed_line_and_a_cached_site_are_those_of_a_cold_run() {
    let folder = tempfile::tempdir().unwrap();
    let (job, cache, out) = (job(folder.path()), folder.path().join("cache"), folder.path().join("out.csv"));
    let start = |args: &[&str]| Process::spawn(common::downtrack().env("XDG_CACHE_HOME", &cache).args(args));
    let export = |flags: &[&str]| {
        start(&[&["export", text(&job), "--out", text(&out)], flags].concat()).wait().ok();
        std::fs::read_to_string(&out).unwrap()
    };
    let cached = || {
        let files = cache.join("downtrack/lines").read_dir().unwrap().map(|it| it.unwrap().path());
        files.filter(|path| text(path).ends_with(".lines")).collect::<Vec<_>>()
    };
    let cold = export(&[]);
    let (slots, written) = (cached(), std::fs::read(&cached()[0]).unwrap());
    assert_eq!((export(&[]), cached()), (cold.clone(), slots.clone()));
    assert_ne!(export(&["--antenna-separation", "0.3"]), cold);
    assert_eq!(cached().len(), 2);
    let mut damaged = written.clone();
    damaged[written.len() / 2] ^= 1;
    std::fs::write(&slots[0], damaged).unwrap();
    assert_eq!((export(&[]), std::fs::read(&slots[0]).unwrap() == written), (cold.clone(), true));

    let review = || start(&["review", text(&job), "--listen", "127.0.0.1:0", "--no-browser"]);
    let warm = review();
    assert_eq!(Client::of(&warm).get("/api/export/csv", &[]).body, cold);
    let whole: Vec<_> = [9, 13].map(|line| Client::of(&warm).records(line)).into();
    assert!(whole[0].iter().any(|record| record["note"] == "late"));
    drop(warm);
    // With no grid, nothing screens the whole site unasked.
    std::fs::remove_dir_all(&cache).unwrap();
    std::fs::remove_file(job.join("plan.toml")).unwrap();
    let skimming = review();
    let of_detector =
        |records: &[Value]| records.iter().filter(|it| it["origin"] != "site").cloned().collect::<Vec<_>>();
    for (line, whole) in [(13, &whole[1]), (9, &whole[0])] {
        assert_eq!(Client::of(&skimming).records(line), of_detector(whole));
    }
    let listed: Value = serde_json::from_str(&Client::of(&skimming).get("/api/lines", &[]).body).unwrap();
    assert!(listed[10]["targets"].is_null(), "line 11 was screened on the way: {listed}");
}
