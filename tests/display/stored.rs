//! Edits are never lost or put on another line, whoever else writes and whatever becomes of the files.

use std::fs;

use serde_json::json;

use crate::client::Client;
use crate::common::{self, Process, replay, text};
use crate::site::{export, grid, line, review, targets};

#[test]
fn two_reviews_of_one_site_keep_each_other_s_edits() {
    let folder = tempfile::tempdir().unwrap();
    let site = grid(folder.path(), 2);
    let [(_one, one), (_other, other)] = [(); 2].map(|()| review(&site, &[]));
    let [first, second] = &one.targets(1)[..] else { panic!("not two pipes") };
    other.targets(1);
    one.act(json!({"action": "review", "id": first["id"], "utility": "gas"}));
    other.act(json!({"action": "review", "id": second["id"], "verdict": "dismissed"}));
    one.act(json!({"action": "name_line", "line": 1, "name": "Kerb"}));
    assert_eq!(one.targets(1), other.targets(1));
    (0..2).for_each(|_| _ = one.act(json!({"action": "undo"})));
    let statuses = Vec::from_iter(targets(&export(&site, &[]).0).iter().map(|row| row["status"].clone()));
    assert_eq!(statuses[..2], ["confirmed", "dismissed"]);
    one.act(json!({"action": "review", "id": second["id"], "verdict": "accepted"}));
    other.refuses(json!({"action": "undo"}), "changed from another page");

    assert_eq!(one.post("/api/plan", r#"{"edit":"grid","spacing_m":0.5,"zigzag":false}"#).code, 202);
    assert_eq!(other.post("/api/plan", r#"{"edit":"line","line":1,"offset_m":2}"#).code, 202);
    assert_eq!(one.post("/api/plan", r#"{"edit":"undo"}"#).code, 422);
    let saved = fs::read_to_string(site.join("plan.toml")).unwrap();
    assert!(saved.contains("spacing_m = 0.5") && saved.contains("offset_m = 2"), "{saved}");
}

#[test]
fn edits_know_their_line_by_its_content() {
    let folder = tempfile::tempdir().unwrap();
    let site = grid(folder.path(), 1);
    let move_line = |from: &str, to: &str| {
        ["rd3", "rad"].iter().for_each(|end| {
            fs::rename(site.join(from).with_extension(end), site.join(to).with_extension(end)).unwrap()
        });
    };
    let noted = || {
        let (rows, output) = export(&site, &[]);
        (
            Vec::from_iter(
                rows.iter().filter(|row| row["note"] == "gas main").map(|row| row["source"].clone()),
            ),
            output.ok().stderr,
        )
    };
    let (first, client) = review(&site, &[]);
    client.act(json!({"action": "review", "id": client.targets(1)[0]["id"], "verdict": "accepted", "note": "gas main"}));
    drop(first);

    move_line("1", "../kept");
    common::simulate("length_m = 6", &site.join("1.rd3"));
    let (sources, log) = noted();
    assert!(sources.is_empty() && log.contains("was made on another line"), "{log}");
    let (second, client) = review(&site, &[]);
    assert!(client.json("/api/status")["editing"]["notes"][0].as_str().unwrap().contains("another line"));
    client.act(json!({"action": "name_line", "name": "Empty"}));
    drop(second);
    assert!(noted().1.contains("belongs to none of these lines"));

    move_line("../kept", "renamed");
    let (sources, log) = noted();
    assert!(sources == ["renamed.rd3"] && log.contains("had another name"), "{log}");
}

#[cfg(unix)]
#[test]
fn edits_that_were_saved_in_several_places_are_one_set() {
    use std::os::unix::fs::PermissionsExt;

    let (card, home) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let file = line(card.path(), "line.rd3");
    let set_mode = |mode| fs::set_permissions(card.path(), fs::Permissions::from_mode(mode)).unwrap();
    let at_home = |args: &[&str]| {
        Process::spawn(common::downtrack().env("XDG_DATA_HOME", home.path()).args(args).arg(&file))
    };
    let review_at_home = || at_home(&["review", "--listen", "127.0.0.1:0", "--no-browser"]);
    let note = |client: &Client, slot: usize, note| {
        _ = client.act(json!({"action": "review", "id": client.targets(1)[slot]["id"], "note": note}))
    };
    set_mode(0o555);
    let first = review_at_home();
    Client::of(&first).act(json!({"action": "save_elsewhere"}));
    note(&Client::of(&first), 0, "elsewhere");
    set_mode(0o755);
    let (_office, office) = review(&file, &[]);
    note(&office, 1, "beside");
    let words = at_home(&["replay"]).wait().ok().stdout;
    assert!(words.contains("elsewhere") && words.contains("beside"), "{words}");

    // The next edit brings them all back to the card, and one that is taken away stays so.
    Client::of(&first).act(json!({"action": "name_line", "name": "Kerb"}));
    assert_eq!(replay(&file, &[]).records("review").len(), 2);
    office.act(json!({"action": "review", "id": office.targets(1)[0]["id"]}));
    assert!(!at_home(&["replay"]).wait().ok().stdout.contains("elsewhere"));
}

#[test]
fn the_edits_flag_holds_for_the_plan_and_the_downloads_too() {
    let folder = tempfile::tempdir().unwrap();
    let (site, chosen) = (grid(folder.path(), 2), folder.path().join("chosen"));
    let (files, flags) = (site.read_dir().unwrap().count(), ["--edits", text(&chosen)]);
    let (_review, client) = review(&site, &flags);
    client.act(json!({"action": "review", "id": client.targets(2)[0]["id"], "utility": "water"}));
    assert_eq!(client.post("/api/plan", r#"{"edit":"grid","spacing_m":0.7,"zigzag":false}"#).code, 202);
    let rows = export(&site, &flags).0;
    assert!(rows.iter().any(|row| row["utility"] == "water" && row["y_m"] == "0.7"));
    assert_eq!((client.table(), site.read_dir().unwrap().count()), (rows, files));
}

#[test]
fn the_frozen_edits_of_version_2_open_whole() {
    let (fixtures, folder) = (
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"),
        tempfile::tempdir().unwrap(),
    );
    let file = folder.path().join("run.dtk");
    fs::copy(fixtures.join("reviewed-0.1.0.dtk"), &file).unwrap();
    fs::copy(fixtures.join("edits-2.json"), folder.path().join("run.dtk.edits.json")).unwrap();
    let (_review, client) = review(&file, &[]);
    let (line, targets) = (client.json("/api/lines/1"), client.targets(1));
    assert_eq!([&line["records"][0]["name"], &line["soil"]["reach"]], ["North kerb", "site"]);
    let noted = |note: &str| targets.iter().find(|target| target["note"] == note).unwrap();
    assert_eq!(
        (&noted("picked")["label"], &noted("picked")["permittivity"]),
        (&json!("L1-P2"), &json!(12.0))
    );
    assert_eq!((&noted("dug")["depth_m"], &noted("dug")["depth_is_known"]), (&json!(0.7), &json!(true)));
}
