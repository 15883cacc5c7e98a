//! Known depths, and how far the operator's permittivity reaches.

use serde_json::{Value, json};

use crate::client::Client;
use crate::common::{self, Process, replay, text, wait_for};
use crate::site::{export, grid, line, number, review, standing, targets};

#[test]
fn every_target_of_a_long_live_line_follows_a_known_depth() {
    let folder = tempfile::tempdir().unwrap();
    let scene = include_str!("../../config/scenes/rebar.toml").replace("length_m = 3", "length_m = 6.5");
    let (file, day) = (common::simulate(&scene, &folder.path().join("bars.rd3")), folder.path().join("day"));
    let daemon = Process::daemon(&format!("file://{}", text(&file)), &["--record", text(&day)]);
    let client = Client::of(&daemon);
    wait_for("the line's end", || (daemon.status()["cart"]["position_m"].as_f64()? > 6.4).then_some(()));
    let bars = client.targets(1);
    let (fourth, depth_m) = (&bars[3], 1.15 * number(&bars[3], "depth_m"));
    client.act(json!({"action": "known_depth", "id": fourth["id"], "depth_m": depth_m}));

    let (now, soil) = (client.targets(1), client.json("/api/lines/1")["soil"].clone());
    assert!(now.len() >= 40 && (number(&now[3], "depth_m") - depth_m).abs() < 2e-4);
    assert!(now.iter().all(|bar| bar["permittivity"] == soil["permittivity"]));
    assert_eq!([&soil["reach"], &soil["label"]], [&json!("onward"), &fourth["label"]]);
    let live = daemon.stop().ok();
    assert!(standing(&live).iter().all(|bar| bar["permittivity"] == soil["permittivity"]));
    assert_eq!(replay(&day, &["--compare"]).lines("alert"), live.lines("alert"));
}

#[test]
fn a_known_depth_holds_for_its_line_or_for_the_site_and_can_be_taken_back() {
    let folder = tempfile::tempdir().unwrap();
    let site = grid(folder.path(), 2);
    let (plain, _) = export(&site, &[]);
    let (_review, client) = review(&site, &[]);
    let dug = client.targets(2)[0].clone();
    let sources = || {
        let rows = export(&site, &[]).0;
        assert_eq!(rows, client.table());
        Vec::from_iter(targets(&rows).iter().map(|row| row["permittivity_source"] == "operator"))
    };
    let give = |reach| {
        client.act(json!({"action": "known_depth", "id": dug["id"], "depth_m": 0.68, "reach": reach}))
    };
    give("line");
    assert_eq!(
        (sources(), &client.json("/api/lines/1")["soil"]),
        (vec![false, false, true, true], &Value::Null)
    );
    give("site");
    let soil = client.json("/api/lines/1")["soil"].clone();
    assert_eq!(
        [&soil["reach"], &soil["line"], &soil["label"], &soil["depth_m"]],
        [&json!("site"), &json!(2), &dug["label"], &json!(0.68)]
    );
    assert_eq!((sources(), number(&client.targets(2)[0], "depth_m")), (vec![true; 4], 0.68));
    client.refuses(json!({"action": "permittivity", "line": 1, "permittivity": null}), "set on line 2");
    client.act(json!({"action": "permittivity", "permittivity": null, "reach": "site"}));
    assert_eq!(export(&site, &[]).0, plain);
}

#[test]
fn the_depth_that_is_shown_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = line(folder.path(), "line.rd3");
    let (plain, (_review, client)) = (replay(&file, &[]), review(&file, &[]));
    for target in client.targets(1) {
        let shown_m = (100.0 * number(&target, "depth_m")).round() / 100.0;
        assert_eq!(
            client.act(json!({"action": "known_depth", "id": target["id"], "depth_m": shown_m}))["changed"],
            false
        );
    }
    assert!(client.targets(1).iter().all(|target| target["depth_is_known"] == true));
    assert_eq!(replay(&file, &[]).stdout, plain.stdout);
}

#[test]
fn a_target_whose_curve_was_used_for_the_line_follows_later_corrections() {
    let folder = tempfile::tempdir().unwrap();
    let (_review, client) = review(&line(folder.path(), "line.rd3"), &[]);
    let before = client.targets(1);
    let (id, faster) = (&before[0]["id"], 0.75 * number(&before[0], "permittivity"));
    client.act(json!({"action": "curve", "id": id, "permittivity": faster}));
    let curved = &client.targets(1)[0];
    assert!(
        number(curved, "depth_m") > number(&before[0], "depth_m")
            && curved["depth_min_m"] == before[0]["depth_min_m"]
    );
    client.act(json!({"action": "permittivity", "id": id, "permittivity": faster, "reach": "line"}));
    client.act(json!({"action": "permittivity", "line": 1, "permittivity": 12}));
    assert!(client.targets(1).iter().all(|target| target["permittivity"] == 12.0));
}
