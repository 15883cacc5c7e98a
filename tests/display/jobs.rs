//! `run --job`: stopping, and going on.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use crate::client::{Client, TRACES, line, send};
use crate::common::{Process, run, text, wait_for};
use crate::site::{self, export, review, targets};

#[cfg(unix)]
#[test]
fn a_killed_job_goes_on_with_its_lines_and_settings() {
    let folder = tempfile::tempdir().unwrap();
    let (file, job) = (line(folder.path()), folder.path().join("mill lane"));
    let args =
        ["run", "--source", "udp://127.0.0.1:0", "--listen", "127.0.0.1:0", "--json", "--job", text(&job)];
    let start = |flags: &[&str]| Process::start([&args[..], flags].concat());
    let survey = |daemon: &Process, traces: u64| {
        send(&file, daemon);
        daemon.wait_for_status("/counters/traces", traces);
        daemon.wait_for_status("/is_on_line", false);
    };
    let first = start(&["--client", "Borough Water"]);
    let client = Client::of(&first);
    run(args).fails(1, "another downtrack is already running");
    survey(&first, TRACES);
    survey(&first, 2 * TRACES);
    client.act(json!({"action": "units", "units": "ft"}));
    client.act(json!({"action": "preset", "preset": "concrete"}));
    client.act(json!({"action": "permittivity", "permittivity": 8}));
    wait_for("the settings", || {
        std::fs::read_to_string(job.join("job.toml")).unwrap().contains("\npermittivity = 8").then_some(())
    });
    wait_for("the recording", || {
        (run(["replay", text(&job), "--json"]).lines("alert") == first.output().lines("alert")).then_some(())
    });
    first.signal(nix::sys::signal::Signal::SIGKILL);
    let first = first.wait();
    std::fs::write(job.join("run-002-flat-battery.dtk"), "").unwrap();

    let second = start(&[]);
    let (client, status) = (Client::of(&second), second.wait_for_status("/units", "ft"));
    assert_eq!(
        status["editing"]["job"],
        json!({"name": "mill lane", "client": "Borough Water", "operator": null})
    );
    assert_eq!(
        (&status["settings"]["ground"]["permittivity"], &status["settings"]["detector"]["sensitivity"]),
        (&json!(8.0), &json!("high"))
    );
    survey(&second, TRACES);
    let earlier = first.confirmed().into_iter().rfind(|alert| alert["line"] == 2).unwrap();
    assert!(client.records(2).contains(&earlier));
    let picks: Vec<Value> = [1, 3]
        .map(|line| {
            client.act(json!({"action": "pick", "line": line, "trace": 30, "sample": 200}))["id"].clone()
        })
        .into();
    let second = second.stop().ok();
    assert_eq!(second.records("line")[0]["line"], 3);

    let replayed = run(["replay", text(&job), "--json"]).ok();
    let sorted = |mut lines: Vec<&str>| {
        lines.sort_unstable();
        lines.join("\n")
    };
    assert_eq!(
        sorted(replayed.lines("alert")),
        sorted([first.lines("alert"), second.lines("alert")].concat())
    );
    assert!(picks.iter().all(|id| {
        replayed.confirmed().iter().any(|alert| alert["id"] == *id && alert["origin"] == "operator")
    }));
    run(["replay", text(&job), "--compare"]).ok();
}

fn job_daemon(source: &str, job: &Path) -> Process {
    Process::start(["run", "--source", source, "--listen", "127.0.0.1:0", "--json", "--job", text(job)])
}

/// One run of so many lines.
fn survey(job: &Path, file: &Path, lines: u64) {
    let daemon = job_daemon("udp://127.0.0.1:0", job);
    (0..lines).for_each(|_| send(file, &daemon));
    daemon.wait_for_status("/counters/traces", lines * TRACES);
    daemon.stop().ok();
}

#[cfg(unix)]
#[test]
fn a_job_that_is_killed_in_mid_line_gives_no_id_twice() {
    let folder = tempfile::tempdir().unwrap();
    let (file, job) = (site::line(folder.path(), "line.rd3"), folder.path().join("job"));
    let first = job_daemon("udp://127.0.0.1:0", &job);
    let sender = Process::start(["send", text(&file), "--to", &first.source_url(), "--rate", "100"]);
    wait_for("the second pipe's near limb", || {
        (first.status()["cart"]["position_m"].as_f64()? > 3.3).then_some(())
    });
    first.signal(nix::sys::signal::Signal::SIGKILL);
    let first = first.wait();
    drop(sender);

    let second = job_daemon("udp://127.0.0.1:0", &job);
    send(&file, &second);
    second.wait_for_status("/counters/traces", TRACES);
    second.wait_for_status("/is_on_line", false);
    let client = Client::of(&second);
    let (cut, live) = (client.json("/api/lines/1")["targets"].clone(), client.targets(2));
    for target in cut.as_array().unwrap() {
        assert_eq!(
            client.act(json!({"action": "review", "id": target["id"], "verdict": "dismissed"}))["line"],
            1
        );
    }
    assert!(live.len() == 2 && client.targets(2) == live);
    let objects =
        |output: &crate::common::Output| [output.records("alert"), output.records("possible")].concat();
    let all =
        [objects(&first), objects(&second.stop()), objects(&run(["replay", text(&job), "--json"]).ok())]
            .concat();
    let named: BTreeSet<_> =
        all.iter().map(|record| (record["id"].as_u64(), record["label"].to_string())).collect();
    assert_eq!(named.len(), named.iter().map(|(id, _)| id).collect::<BTreeSet<_>>().len(), "{named:?}");
}

#[test]
fn corrections_stay_with_their_lines_when_runs_are_deleted_copied_or_exported_into_the_job() {
    let folder = tempfile::tempdir().unwrap();
    let (file, job) = (line(folder.path()), folder.path().join("job"));
    (0..2).for_each(|_| survey(&job, &file, 2));
    let (_review, client) = review(&job, &[]);
    client.records(4);
    let offset = |line, offset_m| json!({"edit": "line", "line": line, "offset_m": offset_m});
    for edit in [json!({"edit": "grid", "spacing_m": 0.5, "zigzag": false}), offset(3, 1.0), offset(4, 2.0)] {
        assert_eq!(client.post("/api/plan", &edit.to_string()).code, 202, "{edit}");
    }
    let places = || {
        let (rows, output) = export(&job, &[]);
        let place = |row: &&site::Row| ["label", "id", "x_m", "y_m"].map(|key| row[key].clone());
        (targets(&rows).iter().map(place).collect::<Vec<_>>(), output.ok().stderr)
    };
    let (before, _) = places();
    assert_eq!(
        before.iter().map(|place| place[2].parse::<f64>().unwrap().round()).collect::<Vec<_>>(),
        [3.0, 3.0, 4.0, 5.0]
    );

    let runs = |number: &str| {
        let mut files = job.read_dir().unwrap().map(|entry| entry.unwrap().path());
        files
            .find(|path| text(path).contains(&format!("run-{number}")) && text(path).ends_with(".dtk"))
            .unwrap()
    };
    run(["export", text(&file), "--out", text(&job.join("a.sgy"))]).ok();
    let (first, second) = (runs("001"), runs("002"));
    std::fs::copy(&second, job.join("copy.dtk")).unwrap();
    let (after, log) = places();
    assert!(
        after == before && log.contains("copy.dtk: not read") && log.contains("a.sgy: not read"),
        "{log}"
    );
    std::fs::remove_file(first).unwrap();
    assert_eq!(places().0, before[2..]);
    [second, job.join("copy.dtk"), job.join("a.sgy")]
        .iter()
        .for_each(|file| std::fs::remove_file(file).unwrap());
    survey(&job, &file, 1);
    assert!(matches!(&places().0[..], [place] if place[0].starts_with("L5-")));
}

#[test]
fn a_job_in_the_folder_that_it_follows_holds_each_line_once() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = job_daemon(&format!("file://{}", text(folder.path())), folder.path());
    daemon.log_after("following ");
    line(folder.path());
    daemon.wait_for_status("/counters/traces", TRACES);
    daemon.stop().ok();
    assert_eq!(targets(&export(folder.path(), &[]).0).len(), 1);
}

#[test]
fn an_empty_or_later_job_or_plan_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    line(folder.path());
    for (name, code) in [("job.toml", 1), ("plan.toml", 2)] {
        for (content, words) in
            [("", "it is empty"), ("\0\0\0\0", "it is empty"), ("version = 9\nlater = 1", "upgrade")]
        {
            std::fs::write(folder.path().join(name), content).unwrap();
            export(folder.path(), &[]).1.fails(code, words);
        }
        std::fs::remove_file(folder.path().join(name)).unwrap();
    }
}

#[cfg(unix)]
#[test]
fn a_restart_keeps_the_pause_and_the_token_and_says_what_changed() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let (file, job) = (line(folder.path()), folder.path().join("job"));
    let args =
        ["run", "--source", "udp://127.0.0.1:0", "--listen", "0.0.0.0:0", "--json", "--job", text(&job)];
    let start = || Process::start([&args[..], &["--preset", "utilities"]].concat());
    let status = |client: &Client| -> Value {
        serde_json::from_str(&client.get(&format!("/api/status{}", client.query), &[]).body).unwrap()
    };
    let act = |client: &Client, action: Value| {
        assert_eq!(client.post(&format!("/api/action{}", client.query), &action.to_string()).code, 202);
    };
    let first = start();
    let client = Client::of(&first);
    assert_eq!(status(&client)["editing"]["restart_notes"], json!([]));
    send(&file, &first);
    wait_for("an alert", || first.output().confirmed().pop());
    act(&client, json!({"action": "preset", "preset": "standard"}));
    act(&client, json!({"action": "pause", "paused": true}));
    first.signal(nix::sys::signal::Signal::SIGKILL);
    first.wait();

    let (second, token_file) = (start(), job.join(".token"));
    let again = Client::of(&second);
    assert_eq!(again.query, client.query);
    assert_eq!(token_file.metadata().unwrap().permissions().mode() & 0o077, 0);
    let notes = status(&again)["editing"]["restart_notes"].to_string();
    for words in ["goes on with line 2", "still paused", "had normal sensitivity", "--preset has set high"] {
        assert!(notes.contains(words), "{notes}");
    }
    send(&file, &second);
    wait_for("the gap", || second.output().records("gap").into_iter().find(|gap| gap["cause"] == "paused"));
    act(&again, json!({"action": "pause", "paused": false}));
    assert_eq!(second.stop().ok().lines("alert"), Vec::<&str>::new());

    std::fs::set_permissions(&token_file, std::fs::Permissions::from_mode(0o644)).unwrap();
    let third = Client::of(&start());
    assert_ne!(third.query, client.query);
    assert!(!std::fs::read_to_string(job.join("job.toml")).unwrap().contains("paused"));
}
