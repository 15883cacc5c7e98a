//! `simulate`: what it writes, and what it refuses.

use crate::common::{self, run, text};
use crate::line::{Line, energy};

const PIPE: &str = "targets = [{ kind = 'metal', position_m = 1, depth_m = 0.8, radius_m = 0.04 }]";
const QUIET: &str =
    "length_m = 2\nground.texture = 0\ninstrument = { perfect = true, time_zero_periods = 2 }";

/// The centre of an echo's energy, near its peak.
fn arrival(trace: &[f64]) -> f64 {
    let peak = (0..trace.len()).max_by(|&a, &b| trace[a].abs().total_cmp(&trace[b].abs())).unwrap();
    let near = peak - 40..peak + 40;
    near.clone().map(|at| at as f64 * trace[at].powi(2)).sum::<f64>() / energy(&trace[near])
}

#[test]
fn an_echo_comes_when_the_geometry_and_the_truth_file_say() {
    let line = Line::of(&format!("{QUIET}\n{PIPE}"));
    let echoes = line.less(&Line::of(QUIET));
    // 400 MHz and 512 samples in 40 ns; permittivity 7; the antennas 15 cm apart and 2 cm up.
    let path_m = |offset_m: f64| 7f64.sqrt() * (offset_m.hypot(0.84) - 0.04) + 0.02;
    for (trace, offset_m) in [(40, 0.0), (50, 0.25), (30, -0.25)] {
        let expected = (5.0 + (path_m(offset_m - 0.075) + path_m(offset_m + 0.075)) / 0.299_792) * 12.8;
        assert!(
            (arrival(&echoes[trace]) - expected).abs() < 3.0,
            "{} for {expected}",
            arrival(&echoes[trace])
        );
    }
    let target = &line.truth["targets"][0];
    assert!((target["apex_sample"].as_f64().unwrap() - arrival(&echoes[40])).abs() < 3.0);
    assert_eq!((&target["depth_m"], &target["permittivity"]), (&0.8.into(), &7.0.into()));
}

#[test]
fn noise_and_loss_lower_the_stated_contrast() {
    let contrast_db = |more: &str| {
        let line = Line::of(&format!("length_m = 2\n{PIPE}\nground.texture = 0\n{more}"));
        line.truth["targets"][0]["echo_to_clutter_db"].as_f64().unwrap()
    };
    let plain = contrast_db("instrument.noise_db = -40");
    assert!((plain - contrast_db("instrument.noise_db = -30") - 10.0).abs() < 1.0);
    // 0.01 S/m more takes 0.71 nepers a metre, over 1.6 m.
    assert!(
        (plain - contrast_db("instrument.noise_db = -40\nground.conductivity_s_per_m = 0.012") - 9.9).abs()
            < 1.5
    );
}

#[test]
fn the_seed_decides_everything() {
    let scene = |seed| format!("seed = {seed}\nlength_m = 2.1\nground.stones_per_m = 1\n{PIPE}");
    let [one, again, other] = [1, 1, 2].map(|seed| Line::of(&scene(seed)));
    assert!(one.traces == again.traces && one.truth == again.truth);
    assert!(one.traces != other.traces);
    assert_eq!(one.truth["ignore"].as_array().unwrap().len(), 2);
}

#[test]
fn every_shipped_scene_is_built_in_and_readable() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("line.dtk");
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/config/scenes")).unwrap() {
        let path = entry.unwrap().path();
        // Few traces keep this quick.
        let name = path.file_stem().unwrap().to_str().unwrap();
        let spacing = if name == "crowded" { "1.15" } else { "0.1" };
        let made = run(["simulate", name, "--out", text(&out), "--json", "--trace-spacing", spacing]).ok();
        let made: serde_json::Value = serde_json::from_str(&made.stdout).unwrap();
        let info: serde_json::Value =
            serde_json::from_str(&run(["info", text(&out), "--json"]).ok().stdout).unwrap();
        assert_eq!(info["channels"], made["channels"], "{name}");
        assert!(info["traces"].as_u64() >= made["traces"].as_u64(), "{name}");
    }
}

#[test]
fn the_scene_that_explains_every_key_is_read_with_its_optional_keys_too() {
    let folder = tempfile::tempdir().unwrap();
    let scene = include_str!("../../config/scene.toml");
    let keys =
        scene.lines().map(|line| line.strip_prefix('#').filter(|it| !it.starts_with(' ')).unwrap_or(line));
    let whole = keys.filter(|line| !line.starts_with("echo_db = -12")).collect::<Vec<_>>().join("\n");
    for (scene, name) in [(scene, "plain.dtk"), (&whole, "whole.dtk")] {
        let line = common::simulate(scene, &folder.path().join(name));
        assert!(!common::replay(&line, &[]).confirmed().is_empty(), "{name}");
    }
}

#[test]
fn an_array_keeps_its_offsets_and_needs_a_recording() {
    let folder = tempfile::tempdir().unwrap();
    let out =
        common::simulate("length_m = 1\nradar.cross_track_m = [-0.2, 0.3]", &folder.path().join("a.dtk"));
    let antennas = &common::replay(&out, &[]).records("line")[0]["geometry"]["antennas"];
    assert_eq!((&antennas[0]["cross_track_m"], &antennas[1]["cross_track_m"]), (&(-0.2).into(), &0.3.into()));
    run(["simulate", "array", "--out", text(&folder.path().join("a.rd3"))]).fails(2, ".dtk");
}

#[test]
fn a_wrong_scene_is_refused_by_name_and_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let (scene, out) = (folder.path().join("scene.toml"), folder.path().join("line.rd3"));
    for (wrong, words) in [
        ("", "is empty"),
        ("lenght_m = 3", "lenght_m"),
        ("length_m = 1e9", "`length_m` is"),
        ("length_m = nan", "`length_m` is"),
        ("ground.permittivity = [9, 4]", "lower end first"),
        ("ground.permittivity = 'wet'", "a number"),
        ("radar.samples = 0", "radar.samples"),
        ("instrument.dead_channels = [1]", "dead_channels"),
        ("targets = [{ kind = 'gold', depth_m = 1, radius_m = 0.1 }]", "plastic-water"),
        ("targets = [{ kind = 'metal', depth_m = 1, radius_m = 0.1, count = 99999999 }]", "fewer"),
        ("targets = [{ kind = 'metal', position_m = 11, depth_m = 1, radius_m = 0.1 }]", "position_m"),
        ("engine = 'fdtd'\nradar.beam_deg = 30", "FDTD"),
        ("engine = 'fdtd'\ncell_m = 0.0004", "cell_m"),
    ] {
        std::fs::write(&scene, wrong).unwrap();
        run(["simulate", text(&scene), "--out", text(&out)]).fails(2, words);
    }
    run(["simulate", "swamp", "--out", text(&out)]).fails(2, "street");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
