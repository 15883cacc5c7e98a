//! Many channels, one alert for each object.

use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Output, replay, simulate, text};
use crate::{PIPES_M, SCENE, assert_found, number};

const PITCH_M: f64 = 0.1;
const LANE: &str = r#"
length_m = 12
targets = [
  { kind = "mine-metal", position_m = 1.5, cross_track_m = 0.25, depth_m = 0.2, radius_m = 0.12 },
  { kind = "metal", position_m = 3.5, depth_m = 0.45, radius_m = 0.03 },
  { kind = "mine-plastic", position_m = 5.5, cross_track_m = -0.3, depth_m = 0.15, radius_m = 0.1 },
  { kind = "metal", position_m = 8, depth_m = 0.5, radius_m = 0.03, bearing_deg = 55 },
  { kind = "mine-metal", position_m = 10.5, cross_track_m = -0.05, depth_m = 0.25, radius_m = 0.07 },
]
[radar]
frequency_mhz = 800
trace_spacing_m = 0.025
samples = 192
window_ns = 16
cross_track_m = [-0.45, -0.35, -0.25, -0.15, -0.05, 0.05, 0.15, 0.25, 0.35, 0.45]
"#;

fn recorded(scene: &str) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let line = simulate(scene, &folder.path().join("lane.dtk"));
    (folder, line)
}

#[track_caller]
fn assert_lane_is_mapped(output: &Output) -> Vec<Value> {
    assert_found(output, &[1.5, 3.5, 5.5, 8.0, 10.5]);
    let alerts = output.confirmed();
    for (mine, left_m) in alerts.iter().step_by(2).zip([0.25, -0.3, -0.05]) {
        assert!(
            (number(mine, "cross_track_m") - left_m).abs() <= PITCH_M && mine["bearing_deg"].is_null(),
            "{mine}"
        );
    }
    for (pipe, bearing_deg) in alerts.iter().skip(1).step_by(2).zip([90.0, 55.0]) {
        assert!(
            (number(pipe, "bearing_deg") - bearing_deg).abs() < 3.0 && number(pipe, "extent_m") > 0.8,
            "{pipe}"
        );
    }
    alerts
}

#[test]
fn each_mine_and_pipe_is_one_alert_on_any_number_of_threads() {
    assert_is_mapped_on_any_number_of_threads(LANE);
}

#[test]
fn so_they_are_on_an_array_wide_enough_to_be_screened_in_batches() {
    let offsets_m: Vec<f64> = (0..20).map(|channel| (f64::from(channel) - 9.5) * PITCH_M).collect();
    let scene = &LANE[..LANE.rfind("cross_track_m").unwrap()];
    assert_is_mapped_on_any_number_of_threads(&format!("{scene}cross_track_m = {offsets_m:?}"));
}

fn assert_is_mapped_on_any_number_of_threads(scene: &str) {
    let (folder, line) = recorded(scene);
    let on_threads = |count: usize| {
        let config = folder.path().join("threads.toml");
        std::fs::write(&config, format!("detector.threads = {count}")).unwrap();
        replay(&line, &["--config", text(&config)])
    };
    let output = on_threads(1);
    let slanted = &assert_lane_is_mapped(&output)[3];
    // Uncorrected, its wider hyperbola would give a permittivity of 4.7 and a depth of 0.61 m.
    assert!((number(slanted, "permittivity") / 7.0 - 1.0).abs() < 0.15, "{slanted}");
    assert!((number(slanted, "depth_m") - 0.5).abs() < 0.04, "{slanted}");
    assert_eq!(on_threads(3).stdout, output.stdout);
}

#[test]
fn a_dead_and_a_noisy_channel_are_reported_and_left_out() {
    let (_folder, line) = recorded(&format!("{LANE}[instrument]\ndead_channels = [5]\nnoisy_channels = [8]"));
    let output = replay(&line, &[]);
    assert_lane_is_mapped(&output);
    let listed = |kind, field| -> Vec<_> {
        output.records(kind).iter().map(|record| format!("{} {}", record["channel"], record[field])).collect()
    };
    assert_eq!(listed("health", "antenna"), ["5 \"dead\"", "8 \"noisy\""]);
    assert_eq!(listed("gap", "cause"), ["5 \"dead_antenna\"", "8 \"noisy\""]);
}

#[test]
fn mines_side_by_side_and_beside_a_pipe_are_told_apart() {
    let targets = r#"length_m = 6
        targets = [
          { kind = "mine-metal", position_m = 1.5, cross_track_m = 0.25, depth_m = 0.2, radius_m = 0.1 },
          { kind = "mine-metal", position_m = 1.5, cross_track_m = -0.25, depth_m = 0.2, radius_m = 0.1 },
          { kind = "mine-metal", position_m = 4.3, cross_track_m = 0.2, depth_m = 0.2, radius_m = 0.07 },
          { kind = "metal", position_m = 4.6, depth_m = 0.3, radius_m = 0.03, bearing_deg = 70 },
        ]
        "#;
    let (_folder, line) = recorded(&format!("{targets}{}", &LANE[LANE.find("[radar]").unwrap()..]));
    let output = replay(&line, &[]);
    let places: Vec<_> = output
        .confirmed()
        .iter()
        .map(|alert| (number(alert, "position_m"), number(alert, "cross_track_m")))
        .collect();
    assert_eq!(places.len(), 4, "{places:?}");
    for (along_m, left_m) in [(1.5, 0.25), (1.5, -0.25), (4.3, 0.2), (4.6, 0.0)] {
        assert!(
            places.iter().any(|place| (place.0 - along_m).hypot(place.1 - left_m) < PITCH_M),
            "{places:?}"
        );
    }
}

fn two_files(second_scene: &str, flags: &[&str]) -> [Output; 3] {
    let folder = TempDir::new().unwrap();
    let [first, second] = [("a.rd3", SCENE), ("b.rd3", second_scene)]
        .map(|(name, scene)| simulate(scene, &folder.path().join(name)));
    [
        replay(&first, &[]),
        replay(&second, &[]),
        replay(&first, &[&[text(&second), "--array"], flags].concat()),
    ]
}

#[test]
fn two_polarisations_give_one_list_with_the_mean_template_distance() {
    let outputs =
        two_files(&SCENE.replace("samples", "polarisation = \"across\", samples"), &["--two-polarisations"]);
    assert_found(&outputs[2], &PIPES_M);
    let [along, across, both] = outputs.map(|output| number(&output.confirmed()[1]["evidence"], "template"));
    assert!(along != across && (along.midpoint(across) - both).abs() < 0.002, "{along} {across} {both}");
}

#[test]
fn a_dual_frequency_unit_keeps_each_antenna_s_geometry() {
    let high = SCENE.replace("window_ns = 32", "window_ns = 15, frequency_mhz = 900");
    let [.., both] = two_files(&high, &[]);
    assert_found(&both, &PIPES_M);
    let reach_m = |channel: u16| {
        number(both.records("reach").iter().find(|reach| reach["channel"] == channel).unwrap(), "depth_m")
    };
    assert!(reach_m(0) > 1.3 * reach_m(1));
    for (alert, depth_m) in both.confirmed().iter().zip([0.6, 0.9, 0.7]) {
        assert!((number(alert, "depth_m") / depth_m - 1.0).abs() < 0.12, "{alert}");
    }
}
