//! What an alert says of the object's make-up.

use crate::common::{replay, simulate, text};

#[test]
fn a_water_pipe_shows_its_filling_and_a_metal_one_has_no_bottom() {
    let folder = tempfile::tempdir().unwrap();
    let scene = r#"
        length_m = 8
        targets = [
          { kind = "plastic-water", position_m = 2.5, depth_m = 0.8, radius_m = 0.05 },
          { kind = "metal", position_m = 5.5, depth_m = 0.8, radius_m = 0.05 },
        ]"#;
    let (line, config) =
        (simulate(scene, &folder.path().join("line.rd3")), folder.path().join("config.toml"));
    std::fs::write(&config, "[ground]\npipe_diameter_m = 0.1").unwrap();
    let alerts = replay(&line, &["--config", text(&config)]).confirmed();
    let [water, metal] = [0, 1].map(|index| &alerts[index]["echo"]);
    assert!((55.0..100.0).contains(&water["filling_permittivity"].as_f64().unwrap()), "{water}");
    assert!(metal["bottom_delay_ns"].is_null(), "{metal}");
    assert_eq!((&metal["polarity"], &metal["material"]), (&(-1).into(), &"metal_or_water".into()));
}
