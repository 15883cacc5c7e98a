use super::*;
use crate::model::event::GapCause;
use crate::model::input::Action;

fn act(detector: &mut Detector, action: Action) -> Vec<Event> {
    feed(detector, [Input::Action(action)])
}

/// A detector that has passed the first two pipes.
fn halfway() -> (Detector, Vec<Alert>) {
    let mut detector = Detector::new(Settings::default());
    let events = feed(&mut detector, [start(Some(SPACING_M))].into_iter().chain(wheeled(0..=270)));
    assert_found(&events, &PIPES_M[..2]);
    (detector, confirmed(&events))
}

#[test]
fn ground_covered_while_paused_is_a_gap() {
    let pause = |paused| [Input::Action(Action::Pause { paused })];
    let inputs = wheeled(0..140)
        .chain(pause(true))
        .chain(wheeled(140..260))
        .chain(pause(false))
        .chain(wheeled(260..400));
    let events = screen(Some(SPACING_M), inputs);
    assert_found(&events, &[2.0, 8.0]);
    let spans: Vec<_> = gaps(&events).iter().map(|gap| (gap.from_m, gap.to_m, gap.cause)).collect();
    assert_eq!(spans, [(Some(3.5), Some(6.5), GapCause::Paused)]);
}

#[test]
fn a_calibrated_wheel_scales_a_new_line() {
    let (mut detector, found) = halfway();
    assert_eq!(act(&mut detector, Action::CalibrateWheel { distance_m: 0.0 }), []);
    act(&mut detector, Action::CalibrateWheel { distance_m: 6.75 * 1.1 });
    assert!((detector.settings().cart.wheel_scale - 1.1).abs() < 1e-9);
    let events = feed(&mut detector, wheeled(271..400).chain([Input::EndLine]));
    assert_found(&events, &[(8.0 - 6.775) * 1.1]);
    let alert = confirmed(&events)[0];
    assert!(alert.line == 2 && alert.id > found[1].id && alert.trace.abs_diff(320) <= 2);
}

#[test]
fn a_wheel_can_be_calibrated_once_on_a_line_that_has_ended() {
    let (mut detector, _) = halfway();
    detector.finish();
    for _ in 0..2 {
        act(&mut detector, Action::CalibrateWheel { distance_m: 6.75 * 1.1 });
        assert!((detector.settings().cart.wheel_scale - 1.1).abs() < 1e-9);
    }
}

#[test]
fn a_mark_lies_at_the_cart() {
    let (mut detector, _) = halfway();
    let [Event::Mark(mark)] = &act(&mut detector, Action::Mark { note: None })[..] else { panic!("no mark") };
    assert_eq!((mark.position_m, mark.trace), (Some(6.75), 270));
}

#[test]
fn a_new_line_does_not_tear_an_array_s_firing() {
    let mut settings = Settings::default();
    settings.radar.sample_interval_ns = Some(STREET.geometry.antennas[0].sample_interval_ns);
    (settings.radar.trace_spacing_m, settings.radar.cross_track_m) = (Some(SPACING_M), Some(vec![0.0, 0.1]));
    let both =
        |trace| [0, 1].map(|channel| Input::Scan(Scan { channel, ..scan(trace, trace as f64 * SPACING_M) }));
    let mut inputs: Vec<_> = (0..280).flat_map(both).chain([Input::EndLine]).collect();
    inputs.insert(2 * 139 + 1, Input::Action(Action::NewLine));
    let events = feed(&mut Detector::new(settings), inputs);
    assert_found(&events, &[2.0, 1.5]);
    assert_eq!(gaps(&events), []);
}

#[test]
fn a_pick_snaps_to_the_apex_and_measures_its_depth() {
    let (mut detector, mut columns) =
        (Detector::new(Settings::default()), crate::model::picture::Columns::default());
    detector.watch(true);
    let mut events = Vec::new();
    for input in [start(Some(SPACING_M))].into_iter().chain(wheeled(0..=310)).chain([Input::EndLine]) {
        events.extend_from_slice(detector.feed(&input));
        for column in detector.columns().iter().filter(|column| column.head.trace >= 90.0) {
            columns.push(*column.head, column.raw.iter().copied(), column.residual.iter().copied());
        }
    }
    let (found, antenna) = (confirmed(&events)[1], &STREET.geometry.antennas[0]);
    for (traces, samples) in [(0.0, 0.0), (4.0, -5.0), (-4.0, 5.0)] {
        let tap = [found.trace as f64 + traces, found.sample + samples];
        let picked = crate::detect::pick(&columns, antenna, tap, &[]).unwrap();
        assert!(picked.trace.abs_diff(200) <= 1 && (picked.sample - found.sample).abs() < 2.5, "{picked:?}");
        assert!(
            (picked.depth_m - 0.9).abs() < 2.0 * picked.depth_sigma_m && picked.depth_sigma_m < 0.15,
            "{picked:?}"
        );
    }
    assert!(crate::detect::pick(&columns, antenna, [20.0, found.sample], &[]).is_err());
}
