use super::*;
use crate::model::event::GapCause;

/// Where the cart is at each firing. A leg is its end and its stride; a stride of 0 is a rest.
fn path(legs: &[(f64, f64)]) -> Vec<f64> {
    let mut path = vec![0.0];
    for &(to_m, stride_m) in legs {
        let from_m: f64 = path[path.len() - 1];
        let steps = if stride_m == 0.0 { 300.0 } else { ((to_m - from_m).abs() / stride_m).round() };
        path.extend((1..=steps as u32).map(|step| from_m + (to_m - from_m) * f64::from(step) / steps));
    }
    path
}

fn with_odometer(path: Vec<f64>, odometer: impl Fn(f64) -> f64) -> impl Iterator<Item = Input> {
    (0..)
        .zip(path)
        .map(move |(trace, at_m)| Input::Scan(Scan { odometer_m: Some(odometer(at_m)), ..scan(trace, at_m) }))
}

const UNEVEN: [(f64, f64); 7] =
    [(0.0, 0.0), (2.0, 0.008), (2.0, 0.0), (5.6, 0.05), (4.2, 0.02), (7.0, 0.025), (10.0, 0.012)];

#[test]
fn a_precise_track_stands_in_for_a_wheel() {
    let inputs = (0..).zip(path(&UNEVEN)).flat_map(|(trace, at_m)| {
        let noise_m = 0.004 * (trace as f64 * 1.7).sin();
        [Input::Scan(scan(trace, at_m))].into_iter().chain((trace % 5 == 3).then(|| fix(at_m + noise_m, 4)))
    });
    let events = screen(None, inputs);
    assert_found(&events, &PIPES_M);
    assert_eq!(gaps(&events), []);
    for (alert, at_m) in confirmed(&events).iter().zip(PIPES_M) {
        assert!((alert.lon.unwrap() * 111_319.49 - at_m).abs() < 0.1 && alert.fix_quality == Some(4));
    }
}

#[test]
fn screening_goes_on_when_the_track_is_lost() {
    let fixes =
        (0..400).map(|trace| (trace % 4 == 0 && trace < 140).then(|| fix(trace as f64 * SPACING_M, 4)));
    let events = screen(None, wheeled(0..400).zip(fixes).flat_map(|(scan, fix)| [Some(scan), fix]).flatten());
    let placed: Vec<_> =
        confirmed(&events).iter().map(|alert| (alert.position_m.is_some(), alert.lat.is_some())).collect();
    assert_eq!(placed, [(true, true), (false, false), (false, false)]);
}

#[test]
fn a_sprint_is_a_gap_with_its_cause() {
    let events =
        screen(None, with_odometer(path(&[(3.5, 0.025), (6.5, 0.3), (10.0, 0.025)]), |at_m| at_m + 77.0));
    assert_found(&events, &[2.0, 8.0]);
    let [Gap { from_m: Some(from_m), to_m: Some(to_m), cause: GapCause::TooFast, .. }] = gaps(&events)[..]
    else {
        panic!("{:?}", gaps(&events));
    };
    assert!((3.4..=3.5).contains(&from_m) && (6.5..6.6).contains(&to_m), "{from_m} to {to_m}");
}

#[test]
fn an_odometer_that_is_reset_loses_no_ground() {
    let odometer = |at_m: f64| if at_m < 3.5 { at_m + 500.0 } else { at_m - 3.5 };
    assert_found(&screen(None, with_odometer(path(&[(10.0, 0.025)]), odometer)), &PIPES_M);
}

#[test]
fn an_odometer_that_counts_down_starts_a_line_the_other_way() {
    let events = screen(None, with_odometer(path(&[(10.0, 0.025)]), |at_m| -at_m));
    assert!(gaps(&events).iter().any(|gap| gap.cause == GapCause::Reversed));
    assert_found(&events, &PIPES_M.map(|at_m| at_m - 0.55));
}
