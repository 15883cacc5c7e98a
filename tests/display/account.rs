//! The page, the records and the exports give one account of a site.

use serde_json::{Value, json};

use crate::client::Client;
use crate::common::{self, Process, replay, text, wait_for};
use crate::site::{Row, export, grid, line, review, standing, targets};

fn field(rows: &[Row], label: &Value, key: &str) -> String {
    targets(rows).into_iter().find(|row| row["label"] == *label).unwrap_or_else(|| panic!("no {label}"))[key]
        .clone()
}

#[test]
fn a_target_has_one_label_and_one_id_in_whatever_order_the_lines_are_opened() {
    let folder = tempfile::tempdir().unwrap();
    let site = grid(folder.path(), 10);
    let (_review, client) = review(&site, &[]);
    let [first, second] = &client.targets(10)[..] else { panic!("not two pipes") };
    let (label, (rows, _)) = (first["label"].as_str().unwrap(), export(&site, &[]));
    assert!(label.starts_with("L10-") && second["label"] != label);
    assert_eq!(
        (client.table(), field(&rows, &first["label"], "id")),
        (rows.clone(), first["id"].to_string())
    );
    assert!(common::run(["replay", text(&site)]).ok().stdout.contains(label));
    for format in ["html", "dxf"] {
        assert!(client.get(&format!("/api/export/{format}"), &[]).body.contains(label), "{format}");
    }
    assert_eq!(
        client.act(json!({"action": "pick", "line": 10, "trace": 200, "sample": 200}))["words"],
        "the pick of L10-P1"
    );
}

#[test]
fn an_unreadable_file_keeps_its_number_and_its_place_and_is_named() {
    for bad in [1, 2] {
        let folder = tempfile::tempdir().unwrap();
        let (site, flags) = (grid(folder.path(), 3), ["--grid-spacing", "0.5"]);
        let (mut whole, _) = export(&site, &flags);
        std::fs::write(site.join(format!("{bad}.rd3")), [7; 100]).unwrap();
        let (rows, output) = export(&site, &flags);
        output.fails(1, &format!("{bad}.rd3"));
        let places = |rows: &[Row]| {
            Vec::from_iter(
                targets(rows).iter().map(|it| ["label", "source", "y_m"].map(|key| it[key].clone())),
            )
        };
        whole.retain(|row| row["line"] != bad.to_string());
        assert_eq!(places(&rows), places(&whole));
        let unread = rows.iter().find(|row| row["kind"] == "unread").unwrap();
        assert!(unread["line"] == bad.to_string() && unread["cause"].contains(&format!("{bad}.rd3")));

        let (_review, client) = review(&site, &flags);
        let lines = client.json("/api/lines");
        assert_eq!(
            [0, 1, 2].map(|slot| lines[slot]["problem"].is_string()),
            [1, 2, 3].map(|line| line == bad)
        );
        let answer = client.get(&format!("/api/lines/{bad}"), &[]);
        assert!(answer.code == 404 && answer.body.contains(&format!("{bad}.rd3")), "{}", answer.body);
        assert_eq!((client.targets(3).len(), client.table()), (2, rows));
        assert!(client.get("/api/export/png?line=3", &[]).head.contains("downtrack-line-3.png"));
        let plan =
            wait_for("the plan", || Some(client.json("/api/plan")).filter(|plan| plan["loading"] == false));
        let drawn =
            plan["lines"].as_array().unwrap().iter().map(|it| (it["line"].clone(), it["path"][0][1].clone()));
        let expected =
            (1..=3).filter(|&line| line != bad).map(|line| (json!(line), json!(0.5 * f64::from(line - 1))));
        assert_eq!(drawn.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
    }
}

#[test]
fn a_file_that_is_cut_short_is_named_and_the_rest_of_it_is_shown() {
    let folder = tempfile::tempdir().unwrap();
    let site = grid(folder.path(), 2);
    let bytes = std::fs::read(site.join("1.rd3")).unwrap();
    std::fs::write(site.join("1.rd3"), &bytes[..bytes.len() / 2 - 7]).unwrap();
    let (_review, client) = review(&site, &[]);
    assert!(client.json("/api/lines/1")["problems"][0].as_str().unwrap().contains("1.rd3 is cut short"));
    let rows = client.table();
    assert!(rows.iter().any(|row| row["kind"] == "unread" && row["cause"].contains("1.rd3 is cut short")));
    assert_eq!(targets(&rows).iter().map(|row| &*row["line"]).collect::<Vec<_>>(), ["1", "2", "2"]);
}

#[test]
fn a_damaged_edits_file_is_named_and_costs_no_line_its_number() {
    let folder = tempfile::tempdir().unwrap();
    let site = grid(folder.path(), 2);
    let (whole, _) = export(&site, &[]);
    std::fs::write(site.join("1.rd3.edits.json"), "{\"vers").unwrap();
    let (rows, output) = export(&site, &[]);
    output.fails(1, "1.rd3.edits.json: it is damaged");
    assert!(
        targets(&rows) == targets(&whole)
            && rows.iter().any(|row| row["kind"] == "unread" && row["line"] == "1")
    );
    let (_review, client) = review(&site, &[]);
    assert!(client.json("/api/lines/1")["problems"][0].as_str().unwrap().contains("damaged"));
    client.act(json!({"action": "name_line", "line": 2, "name": "Kerb"}));
}

#[test]
fn an_accepted_warning_stands_though_its_line_ends_before_it_is_confirmed() {
    let folder = tempfile::tempdir().unwrap();
    let (file, day) = (line(folder.path(), "line.rd3"), folder.path().join("day"));
    // The line is cut just where its first warning comes.
    let warning =
        replay(&file, &[]).records("alert").into_iter().find(|it| it["state"] == "provisional").unwrap();
    let (bytes, traces) =
        (std::fs::read(&file).unwrap(), (warning["cart_m"].as_f64().unwrap() / 0.025).round() as usize + 2);
    std::fs::write(&file, &bytes[..bytes.len() / crate::client::TRACES as usize * traces]).unwrap();
    let daemon =
        Process::daemon(&format!("file://{}", text(&file)), &["--record", text(&day), "--grid-spacing", "1"]);
    let client = Client::of(&daemon);
    let warning = wait_for("the warning", || daemon.output().records("alert").pop());
    client.act(json!({"action": "review", "id": warning["id"], "verdict": "accepted", "utility": "gas"}));
    client.act(json!({"action": "new_line"}));

    let [kept] = &client.targets(1)[..] else { panic!("{}", daemon.output().stdout) };
    assert_eq!([&kept["label"], &kept["status"]], [&warning["label"], &json!("accepted")]);
    assert_eq!(client.json("/api/plan")["plan"]["singles"][0]["alert"], warning["id"]);
    assert_eq!(field(&client.table(), &kept["label"], "utility"), "gas");
    assert_eq!(standing(&daemon.stop().ok())[0]["id"], warning["id"]);
    assert_eq!(field(&export(&day, &[]).0, &kept["label"], "status"), "accepted");
}

#[test]
fn a_dragged_pick_overwrites_nothing_that_was_said_of_another_object() {
    let folder = tempfile::tempdir().unwrap();
    let (_review, client) = review(&line(folder.path(), "line.rd3"), &[]);
    let [first, second] = &client.targets(1)[..] else { panic!("not two pipes") };
    client.act(json!({"action": "review", "id": first["id"], "verdict": "accepted", "note": "dug"}));
    let pick = client.act(json!({"action": "pick", "trace": 200, "sample": 200}))["id"].clone();
    client.act(json!({"action": "review", "id": pick, "verdict": "dismissed"}));
    let before = client.targets(1);
    for onto in [first, second] {
        client.refuses(
            json!({"action": "pick", "id": pick, "trace": onto["trace"], "sample": onto["sample"]}),
            "is there",
        );
    }
    assert_eq!(client.targets(1), before);
}

#[test]
fn a_mesh_is_judged_as_a_whole_or_bar_by_bar() {
    let folder = tempfile::tempdir().unwrap();
    let scene = include_str!("../../config/scenes/rebar.toml").replace("length_m = 3", "length_m = 1.5");
    let file = common::simulate(&scene, &folder.path().join("bars.rd3"));
    let (_review, client) = review(&file, &[]);
    let bars: Vec<_> = client.targets(1).into_iter().filter(|bar| !bar["mesh"].is_null()).collect();
    assert!(bars.len() >= 6 && bars.iter().all(|bar| bar["mesh"] == bars[0]["mesh"]));
    let dismissed = || export(&file, &[]).0.iter().filter(|row| row["status"] == "dismissed").count();
    client.act(json!({"action": "review", "id": bars[1]["id"], "verdict": "dismissed", "note": "rusty"}));
    assert_eq!(dismissed(), 1);
    client.act(json!({"action": "review", "id": bars[0]["id"], "verdict": "dismissed", "mesh": true}));
    assert_eq!(
        (dismissed(), field(&client.table(), &bars[1]["label"], "note")),
        (bars.len(), "rusty".into())
    );
    client.act(json!({"action": "undo"}));
    assert_eq!(dismissed(), 1);
}
