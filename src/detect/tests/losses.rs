use super::*;
use crate::model::event::GapCause::{self, Damaged, LinkDown, LostFrames, TooShort};
use crate::model::input::Loss;

fn spans(events: &[Event]) -> Vec<(u64, u64, GapCause)> {
    gaps(events).iter().map(|gap| (gap.from_trace, gap.to_trace, gap.cause)).collect()
}

#[test]
fn short_losses_are_bridged_and_each_is_a_gap() {
    let is_lost = |trace: &u64| trace % 23 == 11 || trace % 92 == 12;
    let events = screen(Some(SPACING_M), wheeled((0..400).filter(|trace| !is_lost(trace))));
    assert_found(&events, &PIPES_M);
    let reported: Vec<u64> = spans(&events).into_iter().flat_map(|(from, to, _)| from..to).collect();
    assert_eq!(reported, (0..400).filter(is_lost).collect::<Vec<_>>());
}

#[test]
fn a_loss_names_its_skip_once_wherever_it_falls() {
    let loss = |scans, cause| [Input::Loss(Loss { scans, cause })];
    let inputs = (wheeled(8..130).chain(loss(Some(20), Damaged)).chain(wheeled(150..260)))
        .chain(loss(None, LinkDown).into_iter().chain(wheeled(260..390)).chain(loss(Some(10), LostFrames)));
    let events = screen(Some(SPACING_M), inputs);
    assert_found(&events, &PIPES_M);
    assert_eq!(
        spans(&events),
        [(0, 8, LostFrames), (130, 150, Damaged), (260, 260, LinkDown), (390, 400, LostFrames)]
    );
    assert_eq!((gaps(&events)[1].from_m, gaps(&events)[1].to_m), (Some(3.25), Some(3.75)));
}

#[test]
fn bad_scans_are_gaps_and_doubles_are_passed_over() {
    let bad = [Samples::F32(vec![f32::NAN; 256]), Samples::I16(vec![1; 100])];
    let bad = (130..).zip(bad).map(|(trace, samples)| Input::Scan(Scan::new(trace, samples)));
    let events = screen(Some(SPACING_M), wheeled(0..130).chain(bad).chain(wheeled(120..400)));
    assert_found(&events, &PIPES_M);
    assert_eq!(spans(&events), [(130, 132, Damaged)]);
}

#[test]
fn a_line_too_short_to_screen_is_all_gap() {
    for traces in [1, 2, 5] {
        assert_eq!(spans(&screen(Some(SPACING_M), wheeled(0..traces))), [(0, traces, TooShort)]);
    }
}

#[test]
fn bare_scans_need_only_the_sample_interval() {
    let pushed = |sample_interval_ns| {
        let mut settings = Settings::default();
        (settings.radar.sample_interval_ns, settings.radar.trace_spacing_m) =
            (sample_interval_ns, Some(SPACING_M));
        let mut detector = Detector::new(settings);
        let mut events: Vec<_> = (0..400)
            .flat_map(|trace| detector.push(&scan(trace, trace as f64 * SPACING_M)).to_vec())
            .collect();
        events.extend_from_slice(detector.finish());
        events
    };
    assert_found(&pushed(Some(STREET.geometry.antennas[0].sample_interval_ns)), &PIPES_M);
    assert_eq!(spans(&pushed(None)), [(0, 400, Damaged)]);
}
