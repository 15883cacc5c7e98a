use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::model::event::GapCause;
use crate::model::input::{Action, Antenna, Geometry, Loss};

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn wild_number() -> impl Strategy<Value = f64> + Clone {
    prop_oneof![
        -3.0..12.0,
        prop::sample::select(&[0.0, 1e-5, 1e-300, 1e8, 1e300, f64::NAN, f64::INFINITY][..])
    ]
}

fn wild_inputs() -> impl Strategy<Value = Vec<Input>> {
    let maybe = || prop::option::of(wild_number());
    let antenna = (prop::sample::select(&[0, 1, 9, 256, 256, 256, usize::MAX][..]), maybe(), maybe())
        .prop_map(|(samples, interval_ns, length_m)| Antenna {
            samples,
            sample_interval_ns: interval_ns.unwrap_or(0.15),
            height_m: length_m,
            cross_track_m: length_m,
            ..Antenna::default()
        });
    let line = (maybe(), prop::collection::vec(antenna, 0..4)).prop_map(|(trace_spacing_m, antennas)| {
        vec![Input::Line(LineStart {
            geometry: Geometry { trace_spacing_m, antennas },
            ..LineStart::default()
        })]
    });
    let first = prop_oneof![0..500_u64, Just(u64::MAX - 20)];
    let scans = (first, 1..90_u64, 1..4_u16, maybe(), maybe()).prop_map(
        |(first, count, channels, stride_m, gain)| {
            let one = move |step: u64, channel| {
                let mut samples = Vec::new();
                scan(0, (step + 40) as f64 * SPACING_M).samples.to_f32(&mut samples);
                samples.iter_mut().for_each(|value| *value *= gain.unwrap_or(1.0) as f32);
                let odometer_m = stride_m.map(|stride_m| stride_m * step as f64 / 50.0);
                Input::Scan(Scan {
                    channel,
                    odometer_m,
                    ..Scan::new(first.saturating_add(step), Samples::F32(samples))
                })
            };
            (0..count).flat_map(|step| (0..channels).map(move |channel| one(step, channel))).collect()
        },
    );
    let other = (wild_number(), 0..8_usize).prop_map(|(number, which)| {
        let items = [
            fix(number, 4),
            Input::Loss(Loss { scans: Some(number as u64), cause: GapCause::Overload }),
            Input::EndLine,
            Input::Action(Action::NewLine),
            Input::Action(Action::Pause { paused: number < 0.0 }),
            Input::Action(Action::Permittivity { permittivity: Some(number) }),
            Input::Action(Action::KnownDepth { id: 1, depth_m: number }),
            Input::Action(Action::CalibrateWheel { distance_m: number }),
        ];
        vec![items[which].clone()]
    });
    prop::collection::vec(prop_oneof![1 => line, 3 => scans, 3 => other], 1..12)
        .prop_map(|parts| parts.concat())
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn a_line_cut_anywhere_gives_the_same_records_before_the_cut(
        cut in (1..330_u64).prop_filter("the cut is at a trace that came", |cut| !(110..123).contains(cut)),
        channels in prop::sample::select(&[1, 3, 16][..]),
    ) {
        let cut_m = (cut - 1) as f64 * SPACING_M - 1e-3;
        let cart_m = |event: &Event| match event {
            Event::Alert(alert) => alert.cart_m,
            Event::Possible(echo) => echo.cart_m,
            _ => None,
        };
        let [short, whole] = [cut, cut + 70].map(|traces| gapped_street(channels, traces));
        // Records of every kind, up to the last that either run states before the cut.
        let last = |events: &[Event]| events.iter().rposition(|event| cart_m(event).is_some_and(|at_m| at_m < cut_m));
        let count = last(&short).max(last(&whole)).map_or(0, |last| last + 1);
        prop_assert_eq!(short.get(..count), whole.get(..count));
        let has = |wanted: fn(&Event) -> bool| whole[..count].iter().any(wanted);
        prop_assert!(cut < 260 || has(|event| matches!(event, Event::Gap(_))));
        prop_assert!(cut < 260 || has(|event| matches!(event, Event::Candidate(_))));
    }
}

/// All the records of the street's first `traces`, with ten lost, under channels that each meet its pipes a trace later.
fn gapped_street(channels: u16, traces: u64) -> Vec<Event> {
    let antenna = |channel| Antenna {
        cross_track_m: (channels > 1).then_some(0.1 * f64::from(channel)),
        ..STREET.geometry.antennas[0]
    };
    let geometry =
        Geometry { trace_spacing_m: Some(SPACING_M), antennas: (0..channels).map(antenna).collect() };
    let firing = |trace: u64| {
        let at_m = move |channel| (trace + 16 - u64::from(channel)) as f64 * SPACING_M;
        (0..channels).map(move |channel| Input::Scan(Scan { channel, ..scan(trace, at_m(channel)) }))
    };
    let scans = (0..traces).filter(|trace| !(110..120).contains(trace)).flat_map(firing);
    let mut detector = Detector::new(Settings::default());
    detector.explain(true);
    let start = Input::Line(LineStart { geometry, ..LineStart::default() });
    feed(&mut detector, [start].into_iter().chain(scans).chain([Input::EndLine]))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_items_give_records_that_read_back(inputs in wild_inputs()) {
        for event in screen(None, inputs).iter().filter(|event| !matches!(event, Event::Line(_))) {
            let json = serde_json::to_string(event).unwrap();
            prop_assert_eq!(&serde_json::from_str::<Event>(&json).unwrap(), event);
        }
    }
}

#[test]
fn steady_screening_allocates_nothing() {
    let laps = |traces: std::ops::Range<u64>| -> Vec<Input> {
        let firing = |trace| {
            [Input::Scan(scan(trace, (trace % 400) as f64 * SPACING_M)), fix(trace as f64 * SPACING_M, 4)]
        };
        traces.filter(|trace| trace % 57 != 9).flat_map(firing).collect()
    };
    let mut detector = Detector::new(Settings::default());
    detector.watch(true);
    feed(&mut detector, [start(Some(SPACING_M))].into_iter().chain(laps(0..4_000)));
    let (inputs, mut alerts) = (laps(4_000..8_000), 0);
    let counted = allocation_counter::measure(|| {
        alerts = inputs
            .iter()
            .filter(|input| detector.feed(input).iter().any(|event| matches!(event, Event::Alert(_))))
            .count();
    });
    assert!(alerts >= 30);
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_receiver_s_clock_changes_no_record() {
    let stamped =
        (0..400).map(|trace| Scan { time_us: Some(trace * trace), ..scan(trace, trace as f64 * SPACING_M) });
    assert_eq!(screen(Some(SPACING_M), stamped.map(Input::Scan)), screen(Some(SPACING_M), wheeled(0..400)));
}

#[test]
fn a_processor_without_avx2_gives_the_same_alerts() {
    use crate::detect::propose::kernel::IS_PORTABLE;
    for name in ["street", "untidy", "mesh"] {
        let mut scene = crate::simulate::built_in(name).unwrap();
        scene.length_m = scene.length_m.min(12.0);
        let line = simulate(&scene).unwrap();
        let [fastest, portable] = [false, true].map(|is_portable| {
            IS_PORTABLE.set(is_portable);
            confirmed(&feed(&mut Detector::new(Settings::default()), line.inputs()))
        });
        assert!(fastest.len() >= 3, "{name}: {fastest:?}");
        assert_eq!(fastest, portable, "{name}");
    }
}
