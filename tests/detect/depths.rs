//! Depths that a person can dig by, and what the radar could not see.

use serde_json::Value;
use tempfile::tempdir;

use crate::common::{replay, run, simulate, text};
use crate::{built_in, number, score};

fn totals(scene: &str) -> Value {
    let folder = tempdir().unwrap();
    for seed in ["1", "2", "3"] {
        let line = folder.path().join(format!("{seed}.rd3"));
        run(["simulate", scene, "--seed", seed, "--out", text(&line)]).ok();
    }
    score(folder.path(), &[])
}

#[test]
fn wide_and_oblique_pipes_are_found_and_are_no_shallower_than_their_least_depth() {
    for scene in ["sewers", "oblique"] {
        let total = totals(scene);
        assert!(number(&total, "recall") >= 0.85 && number(&total, "above_min") == 0.0, "{scene}: {total}");
        assert!(
            number(&total, "depth_median") < 0.08 && number(&total, "within_2_sigma") >= 0.85,
            "{scene}: {total}"
        );
    }
}

#[test]
fn an_oblique_pipe_states_its_angle_and_a_wide_one_its_radius() {
    let folder = tempdir().unwrap();
    let alerts = replay(&built_in("oblique", folder.path(), &[]), &[]).confirmed();
    let square = [2.0, 5.0, 8.0].map(|at_m| (at_m, None));
    let oblique = [(12.0, Some(45.0)), (16.0, Some(30.0)), (20.0, Some(45.0)), (24.0, Some(30.0))];
    for (at_m, true_deg) in square.into_iter().chain(oblique) {
        let alert = alerts.iter().find(|alert| (number(alert, "position_m") - at_m).abs() < 0.3);
        let alert = alert.unwrap_or_else(|| panic!("no alert at {at_m} m: {alerts:?}"));
        match true_deg {
            Some(true_deg) => assert!((number(alert, "crossing_deg") - true_deg).abs() < 10.0, "{alert}"),
            None => assert!(alert["crossing_deg"].is_null(), "{alert}"),
        }
    }
    let scene = r#"length_m = 12
        targets = [{ kind = "metal", position_m = 2, every_m = 2, count = 3, depth_m = 0.7, radius_m = 0.03 },
                   { kind = "metal", position_m = 9.5, depth_m = 0.7, radius_m = 0.3 }]"#;
    let alerts = replay(&simulate(scene, &folder.path().join("wide.rd3")), &[]).confirmed();
    let wide = &alerts[3];
    assert!((number(wide, "radius_m") - 0.3).abs() < 2.5 * number(wide, "radius_sigma_m"), "{wide}");
    assert!(
        alerts[..3].iter().all(|thin| thin["radius_m"].as_f64().is_none_or(|radius_m| radius_m < 0.15)),
        "{alerts:?}"
    );
}

#[test]
fn every_record_has_a_least_depth_that_allows_for_a_crossing_30_degrees_off_square() {
    let folder = tempdir().unwrap();
    let output = replay(&built_in("untidy", folder.path(), &[]), &[]);
    let records = [output.records("alert"), output.records("possible")].concat();
    assert!(records.iter().any(|record| record["state"] == "provisional"));
    for record in records {
        assert!(number(&record, "depth_min_m") <= 0.867 * number(&record, "depth_m"), "{record}");
    }
}

#[test]
fn shallow_bars_get_a_cover_within_its_error_bar() {
    let scene = r#"length_m = 2
        radar = { frequency_mhz = 1600, trace_spacing_m = 0.005, window_ns = 6 }
        targets = [{ kind = "metal", position_m = 0.2, every_m = 0.25, depth_m = [0.008, 0.03], radius_m = 0.006 }]"#;
    let folder = tempdir().unwrap();
    let line = simulate(scene, &folder.path().join("bars.rd3"));
    let total = score(&line, &[]);
    assert!(number(&total, "recall") >= 0.85 && number(&total, "within_2_sigma") >= 0.85, "{total}");
    assert!(replay(&line, &[]).confirmed().iter().all(|alert| number(alert, "depth_m") > 0.003));
}

#[test]
fn a_raised_antenna_with_no_stated_height_gets_one_warning() {
    let folder = tempdir().unwrap();
    let warnings = |scene: &str, flags: &[&str]| {
        replay(&built_in(scene, folder.path(), &[]), flags).stderr.matches("--antenna-height").count()
    };
    assert_eq!(
        [warnings("lane", &[]), warnings("lane", &["--antenna-height", "0.09"]), warnings("street", &[])],
        [1, 0, 0]
    );
}

#[test]
fn a_spacing_too_coarse_for_the_antenna_is_a_gap_with_a_warning() {
    let folder = tempdir().unwrap();
    let output = replay(
        &simulate("length_m = 30\nradar.trace_spacing_m = 0.2", &folder.path().join("coarse.rd3")),
        &[],
    );
    let [gap] = &output.records("gap")[..] else { panic!("{}", output.stdout) };
    assert!(
        gap["cause"] == "too_fast" && number(gap, "from_m") == 0.0 && number(gap, "to_m") > 29.0,
        "{gap}"
    );
    assert_eq!(output.stderr.matches("too far apart").count(), 1);
}

#[test]
fn pipes_above_the_reach_are_found_and_the_reach_is_not_far_above_the_deepest_of_them() {
    let folder = tempdir().unwrap();
    let depths_m = [0.3, 2.4, 0.6, 2.1, 0.9, 1.8, 1.2, 1.5];
    for (conductivity, instrument) in [(0.02, ""), (0.04, ", ringing = 0.3"), (0.02, ", range_gain_db = 30")]
    {
        let ground = format!(
            "length_m = 26\nradar.window_ns = 60\ninstrument = {{ noise_db = -60{instrument} }}
            ground = {{ permittivity = 9, texture = 0.05, conductivity_s_per_m = {conductivity} }}\n"
        );
        let pipe = |(number, depth_m)| {
            format!(
                "[[targets]]\nkind = 'metal'\nposition_m = {}\ndepth_m = {depth_m}\nradius_m = 0.05\n",
                2 + 3 * number
            )
        };
        let pipes: String = depths_m.into_iter().enumerate().map(pipe).collect();
        let screen =
            |scene: &str| replay(&simulate(scene, &folder.path().join("line.rd3")), &["--permittivity", "9"]);
        let reach = screen(&ground).records("reach").pop().unwrap();
        let found = screen(&(ground + &pipes)).confirmed();
        let is_found = |pipe: usize| {
            found.iter().any(|alert| (number(alert, "position_m") - (2 + 3 * pipe) as f64).abs() < 0.3)
        };
        let deepest_m = (0..8).filter(|&pipe| is_found(pipe)).map(|pipe| depths_m[pipe]).fold(0.0, f64::max);
        let reach_m = number(&reach, "depth_m");
        assert!((0..8).all(|pipe| is_found(pipe) || depths_m[pipe] > reach_m), "{reach}: {found:?}");
        assert!(
            reach_m > 0.6 * deepest_m && (0.1..0.25).contains(&number(&reach, "top_m")),
            "{reach}: {deepest_m}"
        );
    }
}

#[test]
fn ringing_that_changes_along_the_line_does_not_deepen_the_reach() {
    let folder = tempdir().unwrap();
    let reach_m = |untidy: &str| {
        let scene = format!(
            "length_m = 20\nradar.window_ns = 60\nground = {{ texture = 0.05, conductivity_s_per_m = 0.04 }}\n{untidy}"
        );
        number(
            &replay(&simulate(&scene, &folder.path().join("line.rd3")), &[]).records("reach").pop().unwrap(),
            "depth_m",
        )
    };
    assert!(reach_m("untidy.ringing_bands_db = -6") <= 1.1 * reach_m(""));
}
