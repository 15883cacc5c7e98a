use tempfile::tempdir;

use crate::common::{replay, simulate, text};
use crate::{built_in, number, score};

#[test]
fn pipes_and_bars_are_found_early_at_honest_depths() {
    let folder = tempdir().unwrap();
    for family in ["sand", "street", "loam", "slab"] {
        built_in(family, folder.path(), &[]);
    }
    let total = score(folder.path(), &[]);
    assert!(number(&total, "targets") >= 30.0, "{total}");
    assert!(number(&total, "recall") >= 0.95 && number(&total, "false_per_100m") <= 2.0, "{total}");
    assert!(number(&total, "depth_median") <= 0.035 && number(&total, "depth_p90") <= 0.1, "{total}");
    assert!(number(&total, "within_2_sigma") >= 0.9 && number(&total, "sigma_median") <= 0.06, "{total}");
    assert!(number(&total, "first_lag") < 0.0 && number(&total, "confirm_lag_p90") < 1.5, "{total}");
}

#[test]
fn each_hard_kind_gives_one_alert_an_object() {
    for kind in ["lane", "voids", "rebar", "mesh", "edges", "two-soils"] {
        let folder = tempdir().unwrap();
        let total = score(&built_in(kind, folder.path(), &[]), &[]);
        assert!(number(&total, "recall") >= 0.85, "{kind}: {total}");
        assert!(number(&total, "false_per_100m") == 0.0, "{kind}: {total}");
    }
}

#[test]
fn a_void_is_an_anomaly_and_a_mesh_has_its_spacing() {
    let folder = tempdir().unwrap();
    let void = r#"length_m = 8
        targets = [{ kind = "void", position_m = 5, depth_m = 0.5, radius_m = 0.5, thickness_m = 0.15 }]"#;
    let alerts = replay(&simulate(void, &folder.path().join("void.rd3")), &[]).confirmed();
    assert_eq!(alerts.len(), 1, "{alerts:?}");
    assert_eq!(alerts[0]["shape"], "anomaly");
    assert!((number(&alerts[0], "width_m") - 1.0).abs() < 0.25, "{}", alerts[0]);

    let alerts = replay(&built_in("mesh", folder.path(), &[]), &[]).confirmed();
    let spacings: Vec<f64> = alerts.iter().filter_map(|alert| alert["mesh_spacing_m"].as_f64()).collect();
    assert!(
        spacings.len() >= 20 && spacings.iter().all(|spacing| (spacing - 0.1).abs() < 0.01),
        "{spacings:?}"
    );
}

#[test]
fn a_void_that_fills_the_start_of_a_line_is_not_taken_for_the_background() {
    let scene = r#"length_m = 6
        targets = [{ kind = "void", position_m = 1.2, depth_m = 0.6, radius_m = 0.5, thickness_m = 0.15 }]"#;
    let folder = tempdir().unwrap();
    let total = score(&simulate(scene, &folder.path().join("void.rd3")), &[]);
    assert!(number(&total, "recall") == 1.0 && number(&total, "depth_median") < 0.1, "{total}");
}

#[test]
fn flat_tops_under_a_coupled_antenna_are_not_taken_for_deeper_pipes() {
    let scene = r#"length_m = 12
        targets = [{ kind = "mine-metal", every_m = 1.5, depth_m = [0.15, 0.35], radius_m = [0.08, 0.2] }]
        radar = { frequency_mhz = 800, trace_spacing_m = 0.025, samples = 256, window_ns = 18 }"#;
    let folder = tempdir().unwrap();
    let total = score(&simulate(scene, &folder.path().join("mines.rd3")), &[]);
    assert!(number(&total, "recall") == 1.0 && number(&total, "false_per_100m") == 0.0, "{total}");
    assert!(number(&total, "depth_p90") < 0.12, "{total}");
}

/// The confirmed alerts of four seeds of 20 m with a dipping layer, a wall, ringing and `more`, and nothing buried.
fn alerts_among_decoys(more: &str) -> Vec<serde_json::Value> {
    let folder = tempdir().unwrap();
    let alerts = |seed| {
        let scene = format!(
            "length_m = 20\nseed = {seed}\n{more}
            layers = [{{ depth_m = 0.5, permittivity = 13, undulation_m = 0.04, dip_deg = 4 }}]
            walls = [{{ position_m = 20.5 }}]
            ground = {{ stones_per_m = 0 }}
            instrument = {{ ringing = 0.3 }}"
        );
        replay(&simulate(&scene, &folder.path().join("decoys.rd3")), &[]).confirmed()
    };
    (1..=4).flat_map(alerts).collect()
}

#[test]
fn layers_ringing_and_a_wall_are_no_targets() {
    let alerts = alerts_among_decoys("");
    assert!(alerts.len() <= 1, "{alerts:?}");
}

#[test]
fn a_pole_s_curve_is_confirmed_only_where_it_crosses_another_echo() {
    let alerts = alerts_among_decoys(
        "poles = [{ position_m = 6, distance_m = 1.5 }, { position_m = 13, distance_m = 2.5 }]",
    );
    assert!(alerts.iter().all(|alert| number(alert, "permittivity") > 2.0), "{alerts:?}");
    // A known failure: where a pole's limb crosses the layer or the other pole's, the two can pass for an apex.
    let is_at_a_crossing =
        |alert| [4.6, 9.75, 11.0].iter().any(|at_m| (number(alert, "position_m") - at_m).abs() < 0.2);
    assert!(alerts.iter().all(is_at_a_crossing) && alerts.len() <= 8, "{alerts:?}");
}

#[test]
fn a_water_filled_pipe_is_one_alert_at_its_top() {
    let scene = r#"length_m = 8
        targets = [{ kind = "plastic-water", position_m = 5, depth_m = 0.6, radius_m = 0.06 }]
        ground = { stones_per_m = 0 }"#;
    let folder = tempdir().unwrap();
    let line = simulate(scene, &folder.path().join("pipe.rd3"));
    let alerts = replay(&line, &[]).confirmed();
    assert_eq!(alerts.len(), 1, "{alerts:?}");
    assert!((number(&alerts[0], "depth_m") - 0.6).abs() < 0.05, "{}", alerts[0]);
    for stage in ["network", "scan", "cusum", "rbf", "anmf", "template"] {
        assert!(number(&alerts[0]["evidence"], stage) > 0.0, "{stage}");
    }

    let config = folder.path().join("config.toml");
    std::fs::write(&config, "detector = { disable = ['anmf'] }").unwrap();
    let alerts = replay(&line, &["--config", text(&config)]).confirmed();
    assert!(alerts[0]["evidence"]["anmf"].is_null(), "{alerts:?}");
}

#[test]
fn every_choice_still_finds_the_pipes() {
    let folder = tempdir().unwrap();
    let (line, config) =
        (built_in("sand", folder.path(), &["--length", "12"]), folder.path().join("config.toml"));
    for choice in ["covariance = 'tyler'", "covariance = 'huber'", "background = 'svd'", "denoise = 'db6'"] {
        std::fs::write(&config, format!("detector = {{ {choice} }}")).unwrap();
        assert!(number(&score(&line, &["--config", text(&config)]), "recall") >= 0.75, "{choice}");
    }
}

#[test]
fn each_preset_finds_the_objects_of_its_own_ground() {
    let grounds = [("concrete", "slab"), ("mine-lane", "lane"), ("utilities", "street")];
    let presets = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/config/presets")).unwrap();
    assert_eq!(presets.count(), grounds.len(), "give each preset its scene");
    for (preset, scene) in grounds {
        let folder = tempdir().unwrap();
        let line = built_in(scene, folder.path(), &[]);
        let total = score(&line, &["--preset", preset]);
        assert!(number(&total, "recall") >= 0.9 && number(&total, "precision") >= 0.7, "{preset}: {total}");
        assert!(number(&total, "depth_median") < 0.1, "{preset}: {total}");
    }
}

#[test]
fn the_papers_chain_finds_the_pipes_with_the_network_off() {
    let folder = tempdir().unwrap();
    let config = folder.path().join("config.toml");
    std::fs::write(&config, "detector = { disable = ['network'] }").unwrap();
    let lines = ["sand", "street", "slab", "oblique"].map(|scene| built_in(scene, folder.path(), &[]));
    let total = score(folder.path(), &["--config", text(&config)]);
    assert!(number(&total, "recall") >= 0.9 && number(&total, "precision") >= 0.8, "{total}");
    for alert in replay(&lines[0], &["--config", text(&config)]).confirmed() {
        assert!(
            alert["evidence"]["network"].is_null() && number(&alert["evidence"], "scan") > 0.0,
            "{alert}"
        );
    }
}

#[test]
fn faint_pipes_are_found_in_a_crowd_of_strong_ones() {
    let scene = r#"length_m = 8
        seed = 2
        radar = { frequency_mhz = 1000, trace_spacing_m = 0.03, samples = 256, window_ns = 11, separation_m = 0.06 }
        ground = { permittivity = [3.5, 6], texture = [0.005, 0.02] }
        [[targets]]
        kind = ["metal", "metal", "plastic-empty", "plastic-water"]
        count = 20
        depth_m = [0.07, 0.3]
        radius_m = [0.01, 0.03]"#;
    let folder = tempdir().unwrap();
    let total = score(&simulate(scene, &folder.path().join("crowd.rd3")), &[]);
    assert!(number(&total, "recall") >= 0.95 && number(&total, "false_per_100m") == 0.0, "{total}");
}

#[test]
fn a_wide_plastic_mine_at_the_start_of_a_lane_is_found_at_its_top() {
    let scene = r#"length_m = 3
        radar = { frequency_mhz = 1500, trace_spacing_m = 0.02, window_ns = 7.7, separation_m = 0.08, height_m = 0.09 }
        ground = { permittivity = 5, texture = 0.03, roughness_m = 0.002 }
        targets = [{ kind = "mine-plastic", position_m = 0.3, depth_m = 0.09, radius_m = 0.15, thickness_m = 0.07 }]"#;
    let folder = tempdir().unwrap();
    let total = score(&simulate(scene, &folder.path().join("lane.rd3")), &[]);
    assert!(number(&total, "recall") == 1.0 && number(&total, "depth_median") < 0.2, "{total}");
}

#[test]
fn awkward_lines_give_one_alert_an_object_at_an_honest_depth() {
    for (kind, scene, flags) in [
        ("a mesh so strong that its phase wraps", "mesh", &["--seed", "2009", "--rough"][..]),
        ("a water pipe just past a change of soil", "two-soils", &["--seed", "904"]),
        ("limbs that cross between two pipes", "edges", &["--seed", "2716", "--rough"]),
        ("half an echo in the first metre", "edges", &["--seed", "274", "--rough"]),
        ("the remnant of a metal mine's echo", "lane", &["--seed", "901"]),
        ("a pipe under a stone", "sand", &["--seed", "903"]),
    ] {
        let folder = tempdir().unwrap();
        let total = score(&built_in(scene, folder.path(), flags), &[]);
        assert!(
            number(&total, "recall") == 1.0 && number(&total, "false_per_100m") == 0.0,
            "{kind}: {total}"
        );
        // An honest 2 sigma leaves one depth in twenty outside.
        let outside = (1.0 - number(&total, "within_2_sigma")) * number(&total, "targets");
        assert!(outside.round() <= 1.0, "{kind}: {total}");
    }
}

#[test]
fn plastic_mines_are_found_under_a_coupled_antenna() {
    let scene = r#"length_m = 12
        radar = { frequency_mhz = 1500, trace_spacing_m = 0.02, window_ns = 7.7, separation_m = 0.08 }
        ground = { permittivity = 5, texture = 0.03, roughness_m = 0.0015, stones_per_m = 0 }
        [[targets]]
        kind = "mine-plastic"
        every_m = 1.2
        depth_m = [0.06, 0.16]
        radius_m = [0.08, 0.15]
        thickness_m = 0.06"#;
    let folder = tempdir().unwrap();
    let total = score(&simulate(scene, &folder.path().join("mines.rd3")), &[]);
    assert!(number(&total, "recall") >= 0.9 && number(&total, "false_per_100m") == 0.0, "{total}");
}

/// Six seeds of a scene that is drawn by rays.
fn six_lines(scene: &str) -> tempfile::TempDir {
    let folder = tempdir().unwrap();
    for seed in 1..=6 {
        let scene = format!("engine = 'rays'\nseed = {seed}\n{scene}");
        simulate(&scene, &folder.path().join(format!("line-{seed}.rd3")));
    }
    folder
}

fn score_seeds(scene: &str) -> serde_json::Value {
    score(six_lines(scene).path(), &[])
}

#[test]
fn most_scraps_under_a_ringing_antenna_are_not_confirmed_and_the_pipes_below_them_are() {
    let total = score_seeds(
        "length_m = 15
        untidy = { clutter_db = -36, ringing_bands_db = -12 }
        targets = [{ kind = 'metal', count = 3, depth_m = [0.7, 1.1], radius_m = 0.05, echo_db = 0 }]",
    );
    // There are about 50 scraps and jolts in 100 m.
    assert!(number(&total, "recall") >= 0.9 && number(&total, "false_per_100m") <= 22.0, "{total}");
}

#[test]
fn faint_ringing_objects_just_under_the_direct_wave_are_found_in_wet_clay() {
    let total = score_seeds(
        "length_m = 15
        radar = { frequency_mhz = 250, beam_deg = 40 }
        ground = { permittivity = 14, conductivity_s_per_m = 0.05, patchiness = 0.4, stones_per_m = 0 }
        instrument = { ringing = 0.02 }
        untidy = { clutter_db = -34, coupling_db = -26 }
        targets = [{ kind = 'metal', count = 3, depth_m = [0.1, 0.25], radius_m = 0.04, echo_db = -12, rings = 3 }]",
    );
    assert!(number(&total, "shown_recall") >= 0.85 && number(&total, "false_per_100m") <= 3.0, "{total}");
}

#[test]
fn slanting_conduits_just_under_a_mesh_are_shown_once_its_bars_are_taken_out() {
    let folder = six_lines(
        "length_m = 1.8
        radar = { frequency_mhz = 1200, trace_spacing_m = 0.01, samples = 160, window_ns = 10, beam_deg = 45 }
        ground = { permittivity = 7, stones_per_m = 0 }
        untidy = { clutter_db = -34 }
        [[targets]]
        kind = 'metal'
        position_m = 0.05
        every_m = 0.2
        depth_m = 0.09
        radius_m = 0.004
        echo_db = -6
        [[targets]]
        kind = 'metal'
        position_m = [0.42, 0.5]
        every_m = 0.8
        count = 2
        depth_m = 0.15
        radius_m = 0.012
        bearing_deg = 50
        echo_db = -8",
    );
    let config = folder.path().join("config.toml");
    std::fs::write(&config, "detector = { disable = ['scan'] }").unwrap();
    let [total, unscanned] = [&[][..], &["--config", text(&config)]].map(|flags| score(folder.path(), flags));
    // The conduits are 12 of the 66 targets.
    let gain = number(&total, "shown_recall") - number(&unscanned, "shown_recall");
    assert!(gain >= 0.06 && number(&total, "shown_recall") >= 0.92, "{total} {unscanned}");
    assert!(number(&total, "shown_precision") >= 0.8, "{total}");
}
