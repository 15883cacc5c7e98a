//! No echo is dropped silently, and each setting acts.

use tempfile::tempdir;

use crate::common::{replay, run, simulate, text};
use crate::{number, score};

#[test]
fn untidy_ground_gives_its_pipes_and_each_candidate_has_a_fate_and_a_reason() {
    let folder = tempdir().unwrap();
    for seed in ["1", "2", "3", "4"] {
        run([
            "simulate",
            "untidy",
            "--seed",
            seed,
            "--out",
            text(&folder.path().join(format!("{seed}.rd3"))),
        ])
        .ok();
    }
    let total = score(folder.path(), &[]);
    assert!(number(&total, "recall") >= 0.85 && number(&total, "false_per_100m") <= 9.0, "{total}");

    let mut possible = 0;
    for seed in 1..=4 {
        let line = folder.path().join(format!("{seed}.rd3"));
        let (plain, explained) = (replay(&line, &[]), replay(&line, &["--explain"]));
        assert!(
            plain.records("candidate").is_empty() && plain.records("alert") == explained.records("alert")
        );
        let candidates = explained.records("candidate");
        let with_fate = |fate: &str| candidates.iter().filter(|candidate| candidate["fate"] == fate).count();
        assert!(
            with_fate("confirmed") >= plain.confirmed().len()
                && with_fate("possible") == plain.records("possible").len()
        );
        assert!(
            candidates
                .iter()
                .all(|it| it["reason"].as_str().unwrap().len() > 10 && it["features"]["scan"].is_number())
        );
        let alerts = plain.records("alert");
        assert!(
            plain.records("possible").iter().all(|echo| alerts.iter().all(|alert| alert["id"] != echo["id"]))
        );
        possible += with_fate("possible");
    }
    assert!(possible > 0);
}

#[test]
fn a_flat_echo_that_swings_in_strength_gives_no_bars() {
    let folder = tempdir().unwrap();
    let line = simulate("length_m = 22\nground.texture = 0.04", &folder.path().join("line.rd3"));
    let mut samples: Vec<i16> =
        std::fs::read(&line).unwrap().as_chunks().0.iter().map(|pair| i16::from_le_bytes(*pair)).collect();
    let direct: Vec<f64> = samples[..512].iter().map(|&value| f64::from(value - samples[5])).collect();
    for delay in [45, 40] {
        for (trace, samples) in samples.chunks_mut(512).enumerate() {
            let swing = (trace as f64 * 0.025 / 0.6 * std::f64::consts::TAU).sin();
            let strength = if delay == 45 { 0.2 * swing } else { 0.1 };
            samples[delay + 40..]
                .iter_mut()
                .zip(&direct[..130])
                .for_each(|(sample, direct)| *sample += (strength * direct) as i16);
        }
        std::fs::write(&line, samples.iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<_>>())
            .unwrap();
        let alerts = replay(&line, &[]).confirmed();
        assert!(alerts.is_empty(), "{alerts:?}");
    }
}

#[test]
fn each_detector_setting_changes_the_records() {
    let scene = r#"length_m = 14
        targets = [{ kind = "metal", position_m = 0.3, every_m = 0.35, count = 8, depth_m = 0.12, radius_m = 0.005 },
                   { kind = "plastic-water", position_m = 5, every_m = 2.5, count = 2, depth_m = 0.7, radius_m = 0.06 },
                   { kind = "void", position_m = 11, depth_m = 0.5, radius_m = 0.5, thickness_m = 0.15 }]"#;
    let folder = tempdir().unwrap();
    let (line, config) =
        (simulate(scene, &folder.path().join("line.rd3")), folder.path().join("config.toml"));
    let usual = replay(&line, &["--explain"]).stdout;
    let stages = [
        "network",
        "scan",
        "cusum",
        "rbf",
        "anmf",
        "template",
        "coherence",
        "anomaly",
        "mesh",
        "wave_model",
        "soil",
        "later_echoes",
    ];
    let others =
        ["hanova_false_alarm_rate = 1e-9", "covariance = 'tyler'", "background = 'svd'", "denoise = 'db6'"];
    for setting in
        stages.map(|stage| format!("disable = ['{stage}']")).into_iter().chain(others.map(String::from))
    {
        std::fs::write(&config, format!("[detector]\n{setting}")).unwrap();
        assert!(replay(&line, &["--explain", "--config", text(&config)]).stdout != usual, "{setting}");
    }
}
