//! Alerts carry the coordinates of their apex.

use serde_json::Value;

use crate::common::replay;
use crate::{SPACING_M, Street, number};

/// On WGS 84, at 60 degrees north.
const METRES_PER_DEGREE: (f64, f64) = (111_412.3, 55_800.0);

/// Replays the street, walked due north, with fixes at these traces.
fn walked(fixes: impl Iterator<Item = usize>, config: &str) -> Vec<Value> {
    let street = Street::new();
    let row = |trace: usize| {
        let lat = 60.0 + trace as f64 * SPACING_M / METRES_PER_DEGREE.0;
        format!("{}\t2024-05-01\t10:00:00\t{lat:.9}\tN\t10.0\tE\t5.0\tM\t0.8\n", trace + 1)
    };
    street.write("street.cor", fixes.map(row).collect::<String>());
    let alerts = replay(&street.line, &["--config", &street.write("cart.toml", config)]).confirmed();
    assert_eq!(alerts.len(), 3);
    alerts
}

#[track_caller]
fn assert_offset(alert: &Value, (north_m, east_m): (f64, f64)) {
    let north_error_m =
        (number(alert, "lat") - 60.0) * METRES_PER_DEGREE.0 - number(alert, "position_m") - north_m;
    let east_error_m = (number(alert, "lon") - 10.0) * METRES_PER_DEGREE.1 - east_m;
    assert!(north_error_m.hypot(east_error_m) < 0.01 && alert["fix_quality"].is_u64(), "{alert}");
}

#[test]
fn dense_or_sparse_fixes_place_the_apex_and_not_the_cart() {
    for every in [1, 10, 190] {
        walked((0..400).step_by(every), "").iter().for_each(|alert| assert_offset(alert, (0.0, 0.0)));
    }
}

#[test]
fn the_lever_arm_is_taken_off() {
    let alerts = walked((0..400).step_by(8), "[cart]\ngnss_forward_m = 0.6\ngnss_left_m = 0.3");
    alerts.iter().for_each(|alert| assert_offset(alert, (-0.6, 0.3)));
}

#[test]
fn a_stale_fix_gives_null() {
    let placed = |alerts: Vec<Value>| alerts.iter().map(|alert| !alert["lat"].is_null()).collect::<Vec<_>>();
    assert_eq!(placed(walked((0..130).step_by(8), "")), [true, false, false]);
    assert_eq!(placed(walked((0..130).chain(270..400).step_by(8), "")), [true, false, true]);
}
