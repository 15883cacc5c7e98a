//! Sagnard and Tarel (2016), tables 1 and 2: three crowded pipes, in one polarisation and in two.

use super::{Curve, Plot, Report, Style};
use crate::detect::Detector;
use crate::model::event::{Alert, Event, State};
use crate::model::input::Input;
use crate::model::settings::Settings;
use crate::score::Histories;
use crate::simulate::{Line, Scene, simulate};

/// The paper's sand, pipes and step. Its antennas are bow-ties; ours are line sources.
const SCENE: &str = r#"
family = "sagnard"
length_m = 2.4
radar = { frequency_mhz = 1000, samples = 256, window_ns = 10, trace_spacing_m = 0.04, separation_m = 0.06, height_m = 0.01, polarisation = "both" }
ground = { permittivity = 3.5, conductivity_s_per_m = 0.001, texture = 0 }
instrument = { time_zero_periods = 1.5 }
targets = [
  { kind = "metal", position_m = 1.0, depth_m = 0.168, radius_m = 0.032 },
  { kind = "stone", position_m = 1.3, depth_m = 0.079, radius_m = 0.022, filling_permittivity = 9 },
  { kind = "stone", position_m = 1.55, depth_m = 0.12, radius_m = 0.011, filling_permittivity = 1 },
]
"#;
const PERMITTIVITY: f64 = 3.5;
const PIPES: [&str; 3] = ["metal", "dielectric", "air-filled"];
const MOST_DEPTH_ERROR: f64 = 0.22;
/// Half a wavelength in the sand.
const MOST_OFFSET_M: f64 = 0.08;

/// The channels used, and the depth and permittivity that the paper found for each pipe.
const RUNS: [(&str, &[u16], [&str; 3]); 3] = [
    ("parallel", &[0], ["+10 %, 3.25", "+25 %, 2.92", "missed"]),
    ("end-fire", &[1], ["-11 %, 3.93", "+2 %, 2.99", "missed"]),
    ("both", &[0, 1], ["-", "-", "-"]),
];

pub fn run(quick: bool) -> anyhow::Result<Report> {
    let engine = if quick { "fast" } else { "fdtd" };
    let scene: Scene = toml::from_str(&format!("{SCENE}engine = '{engine}'"))?;
    let line = simulate(&scene)?;
    let mut pipes: Vec<_> = line
        .truth
        .targets
        .iter()
        .chain(&line.truth.ignore)
        .map(|pipe| (pipe.position_m, pipe.depth_m))
        .collect();
    pipes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut report, mut curves) = (Report::default(), vec![Curve::new("true", pipes.clone())]);
    for (name, channels, published) in RUNS {
        let alerts = confirmed(&line, channels);
        let mut matched = 0;
        for ((pipe, published), &(position_m, depth_m)) in PIPES.into_iter().zip(published).zip(&pipes) {
            let near = alerts
                .iter()
                .filter(|alert| alert.position_m.is_some_and(|at| (at - position_m).abs() < MOST_OFFSET_M));
            let found = near.min_by(|a, b| a.depth_m.total_cmp(&b.depth_m));
            let error = found.map(|alert| alert.depth_m / depth_m - 1.0);
            let ours = found.zip(error).map_or("missed".into(), |(alert, error)| {
                format!("{:+.0} %, {:.2}", 100.0 * error, alert.permittivity)
            });
            let claim = format!("{name}: the {pipe} pipe's depth error, and permittivity for {PERMITTIVITY}");
            matched += usize::from(found.is_some());
            // The paper misses the air-filled pipe, so we may too; but a depth that we give must be right.
            if found.is_none() && pipe == PIPES[2] {
                report.note(claim, published, ours);
            } else {
                report.must(
                    claim,
                    published,
                    ours,
                    error.is_some_and(|error| error.abs() <= MOST_DEPTH_ERROR),
                );
            }
        }
        report.note(format!("{name}: other alerts"), "0", (alerts.len() - matched).to_string());
        curves.push(Curve::new(
            name,
            alerts.iter().filter_map(|alert| Some((alert.position_m?, alert.depth_m))),
        ));
    }
    let title = "Confirmed alerts".into();
    report.plots.push(Plot {
        title,
        x_label: "position (m)",
        y_label: "depth (m)",
        style: Style::Section,
        curves,
    });
    Ok(report)
}

/// What the detector, at its defaults, makes of these channels alone.
fn confirmed(line: &Line, channels: &[u16]) -> Vec<Alert> {
    let mut settings = Settings::default();
    settings.radar.two_polarisations = channels.len() == 2;
    let (mut detector, mut histories) = (Detector::new(settings), Histories::new());
    for mut input in line.inputs() {
        match &mut input {
            Input::Line(start) => start.geometry.antennas.truncate(channels.len()),
            Input::Scan(scan) if channels.contains(&scan.channel) => scan.channel -= channels[0],
            Input::Scan(_) => continue,
            _ => {}
        }
        for event in detector.feed(&input) {
            if let Event::Alert(alert) = event {
                histories.entry(alert.id).or_default().push(*alert);
            }
        }
    }
    histories
        .into_values()
        .filter_map(|mut history| history.pop())
        .filter(|alert| alert.state == State::Confirmed)
        .collect()
}
