//! The detector as a value, fed simulated lines.

mod actions;
mod losses;
mod motion;
mod promises;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::Detector;
use crate::model::event::{Alert, Event, Gap, State};
use crate::model::input::{Fix, Input, LineStart, Samples, Scan};
use crate::model::settings::Settings;
use crate::simulate::{Line, simulate};

const SPACING_M: f64 = 0.025;
const PIPES_M: [f64; 3] = [2.0, 5.0, 8.0];

static STREET: LazyLock<Line> = LazyLock::new(|| {
    line(
        r#"length_m = 10
        radar = { trace_spacing_m = 0.025, samples = 256 }
        targets = [
          { kind = "metal", position_m = 2, depth_m = 0.6, radius_m = 0.04 },
          { kind = "metal", position_m = 5, depth_m = 0.9, radius_m = 0.04 },
          { kind = "metal", position_m = 8, depth_m = 0.7, radius_m = 0.04 },
        ]"#,
    )
});

fn line(scene: &str) -> Line {
    simulate(&toml::from_str(scene).unwrap()).unwrap()
}

fn start(trace_spacing_m: Option<f64>) -> Input {
    let mut geometry = STREET.geometry.clone();
    geometry.trace_spacing_m = trace_spacing_m;
    Input::Line(LineStart { source: "street".into(), started: None, geometry })
}

/// The street's trace nearest to `at_m`, under another number.
fn scan(trace: u64, at_m: f64) -> Scan {
    let stored = ((at_m / SPACING_M).round() as usize).min(STREET.traces - 1);
    Scan::new(trace, Samples::I16(STREET.samples(0, stored).to_vec()))
}

/// The street's traces as a wheel triggers them.
fn wheeled(traces: impl IntoIterator<Item = u64>) -> impl Iterator<Item = Input> {
    traces.into_iter().map(|trace| Input::Scan(scan(trace, trace as f64 * SPACING_M)))
}

/// On the equator, heading east.
fn fix(at_m: f64, quality: u8) -> Input {
    Input::Fix(Fix { lat: 0.0, lon: at_m / 111_319.49, height_m: None, quality })
}

fn feed(detector: &mut Detector, inputs: impl IntoIterator<Item = Input>) -> Vec<Event> {
    inputs.into_iter().flat_map(|input| detector.feed(&input).to_vec()).collect()
}

fn screen(trace_spacing_m: Option<f64>, inputs: impl IntoIterator<Item = Input>) -> Vec<Event> {
    let inputs = [start(trace_spacing_m)].into_iter().chain(inputs).chain([Input::EndLine]);
    feed(&mut Detector::new(Settings::default()), inputs)
}

fn confirmed(events: &[Event]) -> Vec<Alert> {
    let alerts =
        events.iter().filter_map(|event| if let Event::Alert(alert) = event { Some(*alert) } else { None });
    let last: BTreeMap<_, _> = alerts.map(|alert| (alert.id, alert)).collect();
    last.into_values().filter(|alert| alert.state == State::Confirmed).collect()
}

fn gaps(events: &[Event]) -> Vec<Gap> {
    events.iter().filter_map(|event| if let Event::Gap(gap) = event { Some(*gap) } else { None }).collect()
}

#[track_caller]
fn assert_found(events: &[Event], places_m: &[f64]) {
    let found_m: Vec<_> =
        confirmed(events).iter().map(|alert| alert.position_m.unwrap_or(f64::NAN)).collect();
    let is_right =
        found_m.len() == places_m.len() && found_m.iter().zip(places_m).all(|(a, b)| (a - b).abs() < 0.1);
    assert!(is_right, "found {found_m:?}, not {places_m:?}");
}
