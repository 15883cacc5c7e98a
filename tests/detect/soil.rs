use tempfile::tempdir;

use crate::common::{replay, simulate};
use crate::number;

#[test]
fn new_ground_is_learnt_and_the_old_keeps_its_figures() {
    let scene = r#"length_m = 24
        ground = { permittivity = 5, stones_per_m = 0 }
        changes = [{ position_m = 12, permittivity = 14 }]
        targets = [{ kind = "metal", position_m = 3, every_m = 2.5, depth_m = 0.7, radius_m = 0.03 }]"#;
    let folder = tempdir().unwrap();
    let line = simulate(scene, &folder.path().join("line.rd3"));
    let alerts = replay(&line, &[]).confirmed();
    assert!(alerts.len() >= 8, "{alerts:?}");
    for alert in &alerts {
        let truth = if number(alert, "position_m") < 12.0 { 5.0 } else { 14.0 };
        assert!((number(alert, "permittivity") / truth - 1.0).abs() < 0.2, "{alert}");
        assert!(alert["permittivity_source"] == "fit" || alert["permittivity_source"] == "soil", "{alert}");
    }
    for alert in replay(&line, &["--permittivity", "9"]).confirmed() {
        assert!(alert["permittivity"] == 9.0 && alert["permittivity_source"] == "operator", "{alert}");
    }
}

#[test]
fn wet_clay_shortens_the_reach() {
    let reach = |conductivity: f64| {
        let scene = format!(
            "length_m = 12
            radar = {{ window_ns = 60 }}
            instrument = {{ noise_db = -65 }}
            ground = {{ permittivity = 9, texture = 0.05, conductivity_s_per_m = {conductivity} }}"
        );
        let folder = tempdir().unwrap();
        let line = simulate(&scene, &folder.path().join("line.rd3"));
        replay(&line, &["--permittivity", "9"]).records("reach").pop().unwrap()
    };
    let (sand, clay) = (reach(0.001), reach(0.05));
    assert!(number(&sand, "depth_m") > 2.0, "{sand}");
    assert!(number(&clay, "depth_m") < 1.0 && clay["limit"] == "noise", "{clay}");
}

#[test]
fn an_object_under_noise_that_hides_the_ground_deepens_the_reach_of_the_whole_line() {
    let scene = r#"length_m = 7
        instrument.noise_db = -28
        ground = { texture = 0, conductivity_s_per_m = 0.0005 }
        targets = [{ kind = "metal", position_m = 5, depth_m = 1.2, radius_m = 0.06 }]"#;
    let folder = tempdir().unwrap();
    let output = replay(&simulate(scene, &folder.path().join("line.rd3")), &[]);
    let (reaches, pipe_m) = (output.records("reach"), number(&output.confirmed()[0], "depth_m"));
    let restated = reaches.iter().rfind(|reach| reach["from_trace"] == reaches[0]["from_trace"]).unwrap();
    assert!(number(&reaches[0], "depth_m") < pipe_m && number(restated, "depth_m") > pipe_m, "{reaches:?}");
}
