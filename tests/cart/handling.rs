//! What handling and other programs do to a line must not change what is found in it.

use crate::common::{Output, replay};
use crate::{PIPES_M, SAMPLES, Street, assert_found, noise, number};

const NO_WHEEL: &str = "SAMPLES:256\nFREQUENCY:8000\nDISTANCE FLAG:0\nTIME FLAG:1\n";

/// Replays the street with each sample changed. `change` also takes its trace's and its own number.
fn changed(street: &Street, change: impl Fn(f64, usize, usize) -> f64) -> Output {
    let value =
        |at: usize| change(street.traces[at / SAMPLES][at % SAMPLES].into(), at / SAMPLES, at % SAMPLES);
    street.write_samples((0..street.traces.len() * SAMPLES).map(|at| value(at) as i16));
    replay(&street.line, &[])
}

#[track_caller]
fn assert_same_depths(output: &Output, reference: &Output) {
    assert_eq!(output.confirmed().len(), reference.confirmed().len(), "{}", output.stdout);
    for (alert, wanted) in output.confirmed().iter().zip(reference.confirmed()) {
        let error_m = (number(alert, "depth_m") - number(&wanted, "depth_m")).abs();
        assert!(error_m < number(alert, "depth_sigma_m"), "{alert}\n{wanted}");
    }
}

#[test]
fn a_stop_with_no_wheel_is_passed_over_and_recorded() {
    const STOP_TRACES: usize = 100;
    let street = Street::new();
    street.write("street.rad", NO_WHEEL);
    let flags: [&[&str]; 2] = [&[], &["--trace-spacing", "0.025"]];
    let steady = flags.map(|flags| replay(&street.line, flags));
    // Over the second pipe's apex, and on its limb.
    for stop in [200, 215] {
        let sample = |at: usize| {
            let (trace, sample) = (at / SAMPLES, at % SAMPLES);
            let stored = trace - trace.saturating_sub(stop).min(STOP_TRACES);
            let hiss = if stored == stop { 100.0 * noise(trace, sample) } else { 0.0 };
            street.traces[stored][sample] + hiss as i16
        };
        street.write_samples((0..(street.traces.len() + STOP_TRACES) * SAMPLES).map(sample));
        for (flags, steady) in flags.iter().zip(&steady) {
            let output = replay(&street.line, flags);
            assert_same_depths(&output, steady);
            let [gap] = &output.records("gap")[..] else { panic!("{}", output.stdout) };
            let traces = number(gap, "to_trace") - number(gap, "from_trace");
            assert!(gap["cause"] == "paused" && (traces - STOP_TRACES as f64).abs() < 5.0, "{gap}");
            if !flags.is_empty() {
                assert_found(&output, &PIPES_M);
            }
        }
    }
}

#[test]
fn featureless_ground_is_no_stop() {
    let street = Street::new();
    let scene = "length_m = 20\nradar.wheel = false\nground.texture = 0
        targets = [{ kind = 'metal', position_m = 3, every_m = 7, depth_m = 0.6, radius_m = 0.04 }]";
    let output = replay(&crate::common::simulate(scene, &street.line), &["--trace-spacing", "0.025"]);
    assert!(output.records("gap").is_empty(), "{}", output.stdout);
    assert_found(&output, &[3.0, 10.0, 17.0]);
}

#[test]
fn one_trace_of_full_scale_noise_is_a_gap_and_no_target() {
    let street = Street::new();
    for size in [6e4, 6e6] {
        let output = changed(
            &street,
            |value, trace, sample| if trace == 140 { size * noise(trace, sample) } else { value },
        );
        assert_found(&output, &PIPES_M);
        let [gap] = &output.records("gap")[..] else { panic!("{}", output.stdout) };
        assert!(gap["cause"] == "noisy" && gap["from_trace"] == 140 && gap["to_trace"] == 141, "{gap}");
    }
}

#[test]
fn a_step_in_gain_or_clipping_moves_no_depth_beyond_its_error_bar() {
    let street = Street::new();
    let reference = replay(&street.line, &[]);
    for gain in [0.3, 0.5, 2.0] {
        let output = changed(&street, |value, trace, _| value * if trace > 190 { 0.5 * gain } else { 0.5 });
        assert_same_depths(&output, &reference);
        assert!(output.records("gap").is_empty(), "{}", output.stdout);
    }
    assert_same_depths(&changed(&street, |value, _, _| value.clamp(-7000.0, 7000.0)), &reference);
}

#[test]
fn a_line_whose_mean_trace_was_removed_was_never_lifted() {
    let street = Street::new();
    let sum = |sample: usize| street.traces.iter().map(|trace| f64::from(trace[sample])).sum::<f64>();
    let mean: Vec<f64> = (0..SAMPLES).map(|sample| sum(sample) / street.traces.len() as f64).collect();
    let output = changed(&street, |value, _, sample| value - mean[sample]);
    assert!(output.records("gap").iter().all(|gap| gap["cause"] != "lifted"), "{}", output.stdout);
    assert!(output.stderr.contains("removed the background"), "{}", output.stderr);
}

#[test]
fn a_line_too_short_to_screen_is_a_gap_from_end_to_end() {
    let street = Street::new();
    street.write("street.rad", NO_WHEEL);
    street.write_samples(street.traces[..20].iter().flatten().copied());
    let output = replay(&street.line, &["--trace-spacing", "0.005"]);
    let [gap] = &output.records("gap")[..] else { panic!("{}", output.stdout) };
    assert!(gap["cause"] == "too_short" && gap["from_trace"] == 0 && gap["to_trace"] == 20, "{gap}");
}
