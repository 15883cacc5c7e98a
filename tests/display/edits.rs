//! `review`, and the edits that it saves.

use std::path::Path;

use serde_json::{Value, json};

use crate::client::Client;
use crate::common::{self, Process, replay, run, text};
use crate::site::{line, number, review, standing};

/// The detector is not asked to miss anything: the picks go where the ground is empty, or onto its own alerts.
const EMPTY: (u64, u64) = (200, 200);

#[test]
fn every_edit_is_saved_beside_the_input_and_can_be_undone() {
    let folder = tempfile::tempdir().unwrap();
    let file = line(folder.path(), "line.rd3");
    let (bytes, plain) = (std::fs::read(&file).unwrap(), replay(&file, &[]));
    let [first, second] = &standing(&plain)[..] else { panic!("{}", plain.stdout) };
    let (_review, client) = review(&file, &[]);
    let pick =
        client.act(json!({"action": "pick", "line": 1, "trace": EMPTY.0, "sample": EMPTY.1}))["id"].clone();
    let edits = [
        json!({"action": "review", "id": pick, "verdict": "accepted", "utility": "gas", "note": "by the <valve>"}),
        json!({"action": "pick", "id": pick, "trace": EMPTY.0 + 20, "sample": EMPTY.1}),
        json!({"action": "pick", "trace": number(first, "trace") + 2.0, "sample": number(first, "sample") - 3.0}),
        json!({"action": "review", "id": second["id"], "verdict": "dismissed"}),
        json!({"action": "known_depth", "id": first["id"], "depth_m": 0.66}),
        json!({"action": "curve", "id": pick, "permittivity": 16, "force": true}),
        json!({"action": "name_line", "name": "Kerb"}),
        json!({"action": "reverse_line", "reversed": true}),
    ];
    edits.iter().for_each(|edit| _ = client.act(edit.clone()));

    let edited = replay(&file, &[]);
    let [adopted, dismissed, picked] = &standing(&edited)[..] else { panic!("{}", edited.stdout) };
    assert_eq!(
        [&adopted["id"], &adopted["origin"], &picked["origin"]],
        [&first["id"], &json!("operator"), &json!("operator")]
    );
    assert!(
        (number(adopted, "depth_m") - 0.66).abs() < 0.005
            && number(dismissed, "depth_m") > number(second, "depth_m")
    );
    assert!(
        (number(picked, "trace") - 220.0).abs() < 12.0
            && picked["permittivity"] == 16.0
            && picked["id"] == pick,
        "{picked}"
    );
    let reviews = edited.records("review");
    assert_eq!([&reviews[0]["id"], &reviews[1]["note"]], [&second["id"], &json!("by the <valve>")]);
    assert_eq!(
        (&edited.records("line")[0]["name"], &edited.records("line")[0]["reversed"]),
        (&json!("Kerb"), &json!(true))
    );
    let shown = client.records(1);
    assert!(
        [adopted, dismissed, picked].iter().all(|alert| shown.contains(alert)),
        "the page and the replay differ"
    );
    let table = folder.path().join("out.csv");
    run(["export", text(&file), "--out", text(&table)]).ok();
    let table = std::fs::read_to_string(table).unwrap();
    assert!(
        ["Kerb", "by the <valve>", "dismissed", "operator"].iter().all(|words| table.contains(words)),
        "{table}"
    );

    (0..=edits.len()).for_each(|_| _ = client.act(json!({"action": "undo"})));
    assert_eq!(replay(&file, &[]).stdout, plain.stdout);
    (0..=edits.len()).for_each(|_| _ = client.act(json!({"action": "redo"})));
    assert_eq!(replay(&file, &[]).stdout, edited.stdout);
    client.act(json!({"action": "delete_pick", "id": pick}));
    assert_eq!(standing(&replay(&file, &[])).len(), 2);
    assert_eq!(std::fs::read(&file).unwrap(), bytes);
}

#[test]
fn an_impossible_edit_is_refused_and_saves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = line(folder.path(), "line.rd3");
    let id = standing(&replay(&file, &[]))[0]["id"].clone();
    let (_review, client) = review(&file, &[]);
    for (request, words) in [
        (json!({"action": "pick", "line": 2, "trace": 5, "sample": 100}), "no line 2"),
        (json!({"action": "pick", "line": 0, "trace": 5, "sample": 100}), "no line 0"),
        (json!({"action": "pick", "trace": 1e18, "sample": 100}), "not screened"),
        (json!({"action": "pick", "trace": 5, "sample": -1}), "no sample"),
        (json!({"action": "pick", "trace": 5, "sample": 100, "channel": 3}), "no channel 3"),
        (json!({"action": "delete_pick", "id": id}), "the detector's"),
        (json!({"action": "curve", "id": id, "permittivity": 0}), "No ground"),
        (json!({"action": "curve", "id": id, "permittivity": 1}), "That curve moves L1-"),
        (json!({"action": "known_depth", "id": id, "depth_m": 1.2}), "implies"),
        (json!({"action": "delete_mark", "trace": 3}), "no mark"),
        (json!({"action": "review", "id": 999, "verdict": "accepted"}), "no target 999"),
        (json!({"action": "name_line", "name": "é".repeat(101)}), "not 101"),
        (json!({"action": "undo"}), "nothing to undo"),
        (json!({"action": "mark"}), "this is a review"),
        (json!({"action": "job", "findings": "é".repeat(20_001)}), "not 20001"),
    ] {
        let answer = client.post("/api/action", &request.to_string());
        assert!(
            answer.code == 422 && answer.body.contains(words),
            "{request}: {} {}",
            answer.code,
            answer.body
        );
    }
    let saved = folder.path().join("line.rd3.edits.json");
    assert!(!saved.exists());
    for (content, words) in [("{\"version\": 1, \"lin", "damaged"), ("{\"version\": 3}", "upgrade")] {
        std::fs::write(&saved, content).unwrap();
        run(["replay", text(&file)]).fails(1, words);
        assert_eq!(client.post("/api/action", r#"{"action":"name_line","name":"A"}"#).code, 422);
        assert_eq!(std::fs::read_to_string(&saved).unwrap(), content);
    }
}

#[test]
fn a_thousand_lines_open_one_at_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let (file, site) = (line(folder.path(), "line.rd3"), folder.path().join("site"));
    std::fs::create_dir(&site).unwrap();
    for (number, extension) in (1..=1000).flat_map(|number| [(number, "rd3"), (number, "rad")]) {
        std::fs::hard_link(file.with_extension(extension), site.join(format!("line{number}.{extension}")))
            .unwrap();
    }
    let (review, client) = review(&site, &[]);
    let lines: Value = serde_json::from_str(&client.get("/api/lines", &[]).body).unwrap();
    assert_eq!(lines[999]["file"], "line1000.rd3");
    assert_eq!(client.records(900)[0]["source"], "line900.rd3");
    assert!(review.output().records("line").len() < 10);
}

#[cfg(unix)]
#[test]
fn a_read_only_folder_is_told_before_the_first_edit_and_its_edits_can_go_elsewhere() {
    use std::os::unix::fs::PermissionsExt;

    let (card, home) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let file = line(card.path(), "line.rd3");
    let set_mode =
        |mode| std::fs::set_permissions(card.path(), std::fs::Permissions::from_mode(mode)).unwrap();
    set_mode(0o555);
    let start = |args: &[&str]| {
        Process::spawn(common::downtrack().env("XDG_DATA_HOME", home.path()).args(args).arg(&file))
    };
    let spare = start(&["review", "--listen", "127.0.0.1:0", "--no-browser"]);
    let (client, name) = (Client::of(&spare), json!({"action": "name_line", "name": "Kerb"}));
    assert!(
        spare.output().stderr.contains("read-only")
            && client.get("/api/lines/1", &[]).body.contains("read-only")
    );
    assert_eq!(client.post("/api/action", &name.to_string()).code, 422);
    client.act(json!({"action": "save_elsewhere"}));
    client.act(name);
    assert!(start(&["replay"]).wait().ok().stdout.contains("named Kerb"));

    let chosen = home.path().join("chosen");
    let (_review, client) = review(&file, &["--edits", text(&chosen)]);
    client.act(json!({"action": "name_line", "name": "Verge"}));
    assert_eq!(replay(&file, &["--edits", text(&chosen)]).records("line")[0]["name"], "Verge");
    set_mode(0o755);
}

#[test]
fn a_verdict_given_in_a_replay_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let file = line(folder.path(), "line.rd3");
    let player = Process::start(["replay", text(&file), "--listen", "127.0.0.1:0", "--json"]);
    player.wait_for_status("/replay/ended", true);
    let id = standing(&player.output())[1]["id"].clone();
    Client::of(&player).act(json!({"action": "review", "id": id, "verdict": "dismissed"}));
    assert_eq!(replay(&file, &[]).records("review")[0]["id"], id);
}

/// Saved by version 1 of the format, beside a recording of version 0.1.0. The detector has changed since.
#[test]
fn the_frozen_job_opens_whole() {
    let job = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/job-1"));
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(job.join("../reviewed-0.1.0.dtk"), folder.path().join("run-001-frozen.dtk")).unwrap();
    for name in ["job.toml", "run-001-frozen.dtk.edits.json"] {
        std::fs::copy(job.join(name), folder.path().join(name)).unwrap();
    }
    let output = replay(folder.path(), &[]);
    assert_eq!(
        (&output.records("line")[0]["name"], &output.records("line")[0]["reversed"]),
        (&json!("North kerb"), &json!(true))
    );
    let alerts = standing(&output);
    let noted = |note: &str| {
        let review = output.records("review").into_iter().rfind(|review| review["note"] == note).unwrap();
        alerts.iter().find(|alert| alert["id"] == review["id"]).unwrap()
    };
    assert_eq!(
        (&noted("picked")["origin"], number(noted("picked"), "permittivity")),
        (&json!("operator"), 12.0)
    );
    assert!((number(noted("dug"), "depth_m") - 0.7).abs() < 0.01);
    let words = run(["info", text(folder.path())]).ok().stdout;
    assert!(words.contains("Mill Lane") && words.contains("Borough Water"), "{words}");
    assert!(run(["replay", text(folder.path())]).ok().stdout.contains(" ft deep"));
}
