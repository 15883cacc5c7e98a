//! The operator's work on layers, and their exports.

use serde_json::{Value, json};

use crate::common::{replay, run, simulate, text};
use crate::site::{number, review};

const SLAB: &str = "radar = { frequency_mhz = 1600, window_ns = 10, samples = 256, trace_spacing_m = 0.006 }
    instrument.time_zero_periods = 2
    ground.permittivity = 9";
/// Of the slab's back: two periods, and then 0.2 m down and up at 0.1 m a nanosecond.
const BACK_SAMPLE: f64 = (1.25 + 4.0) / 10.0 * 256.0;

fn slab(length_m: f64, depth_m: f64) -> String {
    format!("length_m = {length_m}\n{SLAB}\nlayers = [{{ depth_m = {depth_m}, permittivity = 4 }}]")
}

#[test]
fn a_tap_follows_a_layer_too_short_to_be_stated_and_a_known_thickness_calibrates_it() {
    let folder = tempfile::tempdir().unwrap();
    let file = simulate(&slab(0.5, 0.2), &folder.path().join("line.rd3"));
    let layer = || replay(&file, &[]).records("layer").pop();
    let middle = |layer: &Value| layer["points"][2].clone();
    assert_eq!(layer(), None);
    let (_review, client) = review(&file, &[]);
    let tap = json!({"action": "pick_layer", "line": 1, "trace": 40, "sample": BACK_SAMPLE - 4.0});
    let id = client.act(tap.clone())["layer"].clone();
    assert_eq!(client.act(tap)["changed"], false);
    let followed = layer().unwrap();
    assert!(followed["origin"] == "operator" && followed["permittivity_source"] == "assumed", "{followed}");
    assert!((number(&middle(&followed), "time_ns") - 4.0).abs() < 0.2, "{followed}");

    let trace = &middle(&followed)["trace"];
    let known =
        |depth_m: f64| json!({"action": "known_thickness", "layer": id, "trace": trace, "depth_m": depth_m});
    assert_eq!(client.post("/api/action", &known(2.0).to_string()).code, 422);
    client.act(known(0.2));
    let calibrated = layer().unwrap();
    assert!((number(&calibrated, "permittivity") - 9.0).abs() < 0.8, "{calibrated}");
    let point = middle(&calibrated);
    assert!(
        (number(&point, "depth_m") - 0.2).abs() < 1e-3 && number(&point, "depth_sigma_m") < 0.02,
        "{point}"
    );
    assert!(client.records(1).contains(&calibrated), "the page and the replay differ");

    client.act(json!({"action": "delete_layer", "layer": id}));
    assert_eq!(layer(), None);
    client.act(json!({"action": "undo"}));
    assert_eq!(layer(), Some(calibrated));
}

#[test]
fn the_thickness_is_exported_as_rows_as_profiles_and_on_a_grid_as_a_map() {
    let (folder, out) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    for (name, depth_m) in [("line1.rd3", 0.2), ("line2.rd3", 0.22)] {
        simulate(&slab(1.2, depth_m), &folder.path().join(name));
    }
    let export = |name: &str, flags: &[&str]| {
        let file = out.path().join(name);
        let command = ["export", text(folder.path()), "--permittivity", "9", "--out", text(&file)];
        (run(command.iter().chain(flags)), file)
    };
    let (_, table) = export("rows.csv", &["--thickness", "--grid-spacing", "0.1"]);
    let mut table = csv::Reader::from_path(table).unwrap();
    let rows: Vec<std::collections::BTreeMap<String, String>> =
        table.deserialize().map(Result::unwrap).collect();
    assert!(rows.len() > 20);
    for row in &rows {
        let [y_m, depth_m] = ["y_m", "depth_m"].map(|key| row[key].parse::<f64>().unwrap());
        assert!(row["kind"] == "layer" && (depth_m - 0.2 - 0.2 * y_m).abs() < 0.009, "{row:?}");
    }
    assert!(export("map.png", &["--thickness", "--grid-spacing", "0.1"]).1.exists());
    assert!(export("profile.png", &["--thickness"]).1.with_file_name("profile-2.png").exists());
    let report = std::fs::read_to_string(export("report.html", &["--grid-spacing", "0.1"]).1).unwrap();
    assert!(
        ["Map of the thickness", "Layers of line 2", "nine times in ten"]
            .iter()
            .all(|it| report.contains(it))
    );
    export("map.dxf", &["--thickness"]).0.fails(2, "--thickness writes");
}
