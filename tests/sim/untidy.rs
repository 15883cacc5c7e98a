//! The ray engine, the `[untidy]` table and random scenes.

use crate::common::{run, text};
use crate::line::{Line, energy};

const QUIET: &str = "engine = 'rays'\nlength_m = 4\ninstrument = { perfect = true, time_zero_periods = 2 }";
const PIPE: &str = "[[targets]]\nposition_m = 2\ndepth_m = 0.8\nradius_m = 0.04\necho_db = -10";

/// The energy of what `more` adds to a quiet line, in each trace.
fn added(more: &str) -> Vec<f64> {
    Line::of(&format!("{QUIET}\n{more}")).less(&Line::of(QUIET)).iter().map(|trace| energy(trace)).collect()
}

#[test]
fn a_ray_s_echo_lies_where_the_truth_says() {
    let line = Line::of(&format!("{QUIET}\n{PIPE}\nkind = 'metal'"));
    let (target, echoes) = (&line.truth["targets"][0], line.less(&Line::of(QUIET)));
    let trace = &echoes[target["apex_trace"].as_f64().unwrap().round() as usize];
    let peak = (0..trace.len()).max_by(|&a, &b| trace[a].abs().total_cmp(&trace[b].abs())).unwrap();
    // A period is 32 samples, and the echo's phase is drawn from the seed.
    assert!((peak as f64 - target["apex_sample"].as_f64().unwrap()).abs() < 12.0, "{peak} for {target}");
}

#[test]
fn a_narrow_beam_and_a_point_scatterer_shorten_the_limbs() {
    let limb_share = |radar: &str, kind: &str| {
        let scene = format!("{QUIET}\n{radar}");
        let echoes = Line::of(&format!("{scene}\n{PIPE}\nkind = '{kind}'")).less(&Line::of(&scene));
        energy(&echoes[100]) / energy(&echoes[80])
    };
    let wide = limb_share("radar.beam_deg = 60", "metal");
    assert!(
        limb_share("radar.beam_deg = 25", "metal") < 0.5 * wide
            && limb_share("radar.beam_deg = 60", "point") < 0.9 * wide
    );
}

#[test]
fn each_untidy_key_changes_the_line_and_each_level_scales_it() {
    for key in ["clutter_db", "coupling_db", "ringing_bands_db", "topsoil_db", "ground_wave_db"] {
        let [faint, strong] =
            [-40, -30].map(|level_db| added(&format!("untidy.{key} = {level_db}")).iter().sum::<f64>());
        assert!((7.0..13.0).contains(&(strong / faint)), "{key}: {faint}, {strong}");
    }
    for key in [
        "broken_layers = 9",
        "trench_walls = 9",
        "knocks = 9",
        "ripples = 9",
        "surface_litter = 9",
        "time_zero_wander_periods = 0.3",
    ] {
        assert!(added(&format!("untidy.{key}")).iter().sum::<f64>() > 0.0, "{key}");
    }
}

#[test]
fn a_compound_object_returns_more_than_its_top_alone() {
    let total = |share: f64| {
        let scene = format!("{QUIET}\nuntidy.compound_share = {share}\n{PIPE}\nkind = 'metal'");
        Line::of(&scene).less(&Line::of(QUIET)).iter().map(|trace| energy(trace)).sum::<f64>()
    };
    assert!(total(1.0) > 1.05 * total(0.0));
}

#[test]
fn an_uneven_pace_gives_a_truth_in_traces() {
    let line =
        Line::of(&format!("{QUIET}\nradar.wheel = false\nuntidy.uneven_pace = 1\n{PIPE}\nkind = 'metal'"));
    let target = &line.truth["targets"][0];
    assert!(target["position_m"].is_null() && target["trace"].as_f64().unwrap() < line.traces.len() as f64);
    assert_ne!(line.traces.len(), Line::of(QUIET).traces.len());
}

#[test]
fn random_scenes_repeat_with_their_seed_and_differ_between_seeds() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("line.rd3");
    let bytes = |seed: u32| {
        run(["simulate", "random", "--seed", &seed.to_string(), "--out", text(&path)]).ok();
        std::fs::read(&path).unwrap()
    };
    let lines: std::collections::BTreeSet<_> = (0..12).chain([3]).map(bytes).collect();
    assert_eq!(lines.len(), 12);
}
