//! A faulty antenna is reported, and its ground is never shown as clear.

use std::ops::Range;

use crate::common::{Output, replay};
use crate::{PIPES_M, SAMPLES, Street, assert_found, noise, number};

/// Takes a trace's number, a sample's number, and the line.
type Fault = fn(usize, usize, &[Vec<i16>]) -> f64;

fn spoilt(street: &Street, span: Range<usize>, fault: Fault) -> Output {
    let value = |trace: usize, sample: usize| match span.contains(&trace) {
        true => fault(trace, sample, &street.traces) as i16,
        false => street.traces[trace][sample],
    };
    let samples = (0..street.traces.len() * SAMPLES).map(|at| value(at / SAMPLES, at % SAMPLES));
    street.write_samples(samples);
    replay(&street.line, &[])
}

const FAULTS: [(&str, &str, Fault); 7] = [
    ("dead", "dead_antenna", |_, _, _| 700.0),
    ("dead", "dead_antenna", |trace, sample, _| 200.0 * noise(trace, sample)),
    ("clipped", "clipped", |trace, sample, line| 20.0 * f64::from(line[trace][sample])),
    ("noisy", "noisy", |trace, sample, line| f64::from(line[trace][sample]) + 3e4 * noise(trace, sample)),
    // Off the ground the direct wave changes, and nothing comes back after it.
    ("lifted", "lifted", |trace, sample, line| {
        40.0 * noise(trace, sample) + if sample < 75 { 1.4 * f64::from(line[0][sample]) } else { 0.0 }
    }),
    ("lifted", "lifted", |trace, sample, line| {
        f64::from(line[0][sample.saturating_sub(25)]) + 40.0 * noise(trace, sample)
    }),
    ("dead", "dead_antenna", |_, sample, line| f64::from(line[125][sample])),
];

#[test]
fn each_fault_is_a_health_record_and_a_gap_and_raises_no_alert() {
    let street = Street::new();
    for (index, (state, cause, fault)) in FAULTS.into_iter().enumerate() {
        // A hung radar shows only once it has repeated itself for a while.
        let start = if index + 1 == FAULTS.len() { 124 } else { 140 };
        let output = spoilt(&street, start..260, fault);
        let states: Vec<_> =
            output.records("health").iter().map(|health| health["antenna"].clone()).collect();
        assert_eq!(states, [state, "ok"], "fault {index}");
        let [gap] = &output.records("gap")[..] else { panic!("fault {index}: {}", output.stdout) };
        assert_eq!(gap["cause"], cause, "fault {index}");
        assert!(
            (number(gap, "from_m") - 3.5).abs() < 0.06 && (6.5..6.65).contains(&number(gap, "to_m")),
            "{gap}"
        );
        assert_found(&output, &[2.0, 8.0]);
    }
}

#[test]
fn an_antenna_dead_from_the_start_is_one_gap() {
    let street = Street::new();
    for (_, _, fault) in &FAULTS[..2] {
        let output = spoilt(&street, 0..usize::MAX, *fault);
        let [gap] = &output.records("gap")[..] else { panic!("{}", output.stdout) };
        assert!(
            gap["cause"] == "dead_antenna"
                && gap["from_trace"] == 0
                && gap["to_trace"] == street.traces.len()
        );
        assert_found(&spoilt(&street, 0..130, *fault), &PIPES_M[1..]);
    }
}

#[test]
fn a_single_bad_trace_is_bridged() {
    let street = Street::new();
    for trace in [0, 195] {
        let output = spoilt(&street, trace..trace + 1, FAULTS[1].2);
        assert_found(&output, &PIPES_M);
        assert!(output.records("health").is_empty());
        let [gap] = &output.records("gap")[..] else { panic!("{}", output.stdout) };
        assert!(gap["from_trace"] == trace && gap["to_trace"] == trace + 1, "{gap}");
    }
}

#[test]
fn polarity_gain_offset_and_counters_are_no_faults() {
    let output = spoilt(&Street::new(), 0..usize::MAX, |trace, sample, line| match sample {
        0 => trace as f64 * 80.0,
        1 => f64::from(trace % 100 == 0) * 25_600.0,
        _ => 9000.0 - f64::from(line[trace][sample]) / 2.0,
    });
    assert_found(&output, &PIPES_M);
    assert!(output.records("gap").is_empty() && output.records("health").is_empty());
}

#[test]
fn a_lasting_change_of_gain_too_great_to_undo_is_a_short_gap() {
    let output =
        spoilt(&Street::new(), 110..265, |trace, sample, line| 0.17 * f64::from(line[trace][sample]));
    assert_found(&output, &PIPES_M);
    let unscreened: f64 =
        output.records("gap").iter().map(|gap| number(gap, "to_m") - number(gap, "from_m")).sum();
    assert!((1.0..2.3).contains(&unscreened), "{}", output.stdout);
}
