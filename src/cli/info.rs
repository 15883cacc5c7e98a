//! `info`: what a file holds, and where each value that the detector will use comes from.

use std::path::PathBuf;

use serde::Serialize;
use serde_json::json;

use super::output::print_line;
use super::shared::Shared;
use crate::detect::Detector;
use crate::formats::Header;
use crate::model::input::{Action, Fix, Input, LineStart};
use crate::model::{picture::ColumnHead, settings::Settings, units::Units};
use crate::survey::{Batch, Survey};

/// The detector has measured a line's scales long before this many scans of a channel.
const MEASURED_SCANS: u64 = 4096;

/// Say what a file holds, and whether each value was read, measured or assumed
#[derive(clap::Args)]
pub struct Args {
    /// Survey files, their headers, recordings or folders
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let config = shared.config()?;
    Batch::new(&args.files, false).run(&config.settings, |survey| {
        let mut lines = Vec::new();
        let read = read(survey, config.settings.clone(), shared, &mut lines);
        if read.is_ok() || !lines.is_empty() {
            let file = survey.files[0].display().to_string();
            print_line(&if shared.json {
                as_json(&file, &lines)
            } else {
                as_words(&file, &lines, config.units)
            })?;
        }
        read
    })
}

#[derive(Default)]
struct Line {
    start: LineStart,
    /// `None` in a recording.
    header: Option<Header>,
    settings: Settings,
    scans: Vec<u64>,
    fixes: u64,
    first_fix: Option<Fix>,
    marks: u64,
    losses: u64,
    has_odometer: bool,
    /// Each channel's first column, which carries the scales that the detector measured.
    measured: Vec<Option<ColumnHead>>,
}

fn read(
    survey: &mut Survey,
    mut settings: Settings,
    shared: &Shared,
    lines: &mut Vec<Line>,
) -> anyhow::Result<()> {
    let mut detector = None;
    while let Some(item) = survey.next().transpose()? {
        match &item {
            Input::Settings(recorded) => settings = shared.over((**recorded).clone())?,
            Input::Line(start) => {
                lines.push(Line::new(start, survey.header(), &settings));
                detector.insert(Detector::new(settings.clone())).watch(true);
            }
            _ => {}
        }
        let Some(line) = lines.last_mut() else { continue };
        line.count(&item);
        if let Some(measuring) = &mut detector {
            measuring.feed(&item);
            for column in measuring.columns().iter() {
                if let Some(first) = line.measured.get_mut(usize::from(column.head.channel)) {
                    first.get_or_insert(*column.head);
                }
            }
            if line.measured.iter().all(Option::is_some) || line.traces() > MEASURED_SCANS {
                detector = None;
            }
        }
    }
    Ok(())
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Origin {
    Read,
    /// By a flag or the config.
    Given,
    Measured,
    Assumed,
}

/// A value in use, with the first of its possible origins that has one.
struct Value {
    key: &'static str,
    label: &'static str,
    found: Option<(f64, Origin)>,
}

fn value<const N: usize>(
    key: &'static str,
    label: &'static str,
    origins: [(Option<f64>, Origin); N],
) -> Value {
    Value { key, label, found: origins.into_iter().find_map(|(value, origin)| Some((value?, origin))) }
}

impl Line {
    fn new(start: &LineStart, header: Option<&Header>, settings: &Settings) -> Self {
        let channels = start.geometry.antennas.len();
        // A sidecar's fixes past the last trace count too.
        let mut sidecar = header.map(Header::fixes).into_iter().flatten().map(|(_, fix)| fix).peekable();
        Self {
            start: start.clone(),
            header: header.cloned(),
            settings: settings.clone(),
            scans: vec![0; channels],
            measured: vec![None; channels],
            first_fix: sidecar.peek().copied(),
            fixes: sidecar.count() as u64,
            ..Self::default()
        }
    }

    fn count(&mut self, item: &Input) {
        match item {
            Input::Scan(scan) => {
                self.has_odometer |= scan.odometer_m.is_some();
                self.scans.get_mut(usize::from(scan.channel)).into_iter().for_each(|count| *count += 1);
            }
            Input::Fix(fix) if self.header.as_ref().is_none_or(|header| header.positions.is_empty()) => {
                self.fixes += 1;
                self.first_fix.get_or_insert(*fix);
            }
            Input::Action(Action::Mark { .. }) => self.marks += 1,
            Input::Loss(_) => self.losses += 1,
            _ => {}
        }
    }

    fn traces(&self) -> u64 {
        self.scans.iter().copied().max().unwrap_or(0)
    }

    fn format(&self) -> &str {
        self.header.as_ref().map_or("downtrack recording", |header| &header.format)
    }

    fn spacing(&self) -> Value {
        let measured = self.header.as_ref().is_some_and(|header| header.spacing_measured);
        let own =
            (self.start.geometry.trace_spacing_m, if measured { Origin::Measured } else { Origin::Read });
        value("trace_spacing_m", "trace spacing", [(self.settings.radar.trace_spacing_m, Origin::Given), own])
    }

    /// The sample interval first.
    fn values(&self, channel: usize) -> Vec<Value> {
        use Origin::{Assumed, Given, Measured, Read};
        let Some(antenna) = self.start.geometry.antennas.get(channel) else { return Vec::new() };
        let Settings { radar, ground, .. } = &self.settings;
        let axis = self.measured[channel].map(|head| head.axis);
        let unit_assumed = self.header.as_ref().is_some_and(|header| header.interval_unit_assumed);
        let interval = (Some(antenna.sample_interval_ns), if unit_assumed { Assumed } else { Read });
        let separation = (axis.map(|axis| axis.separation_m), Assumed);
        let height = (axis.map(|axis| axis.height_m).filter(|&height_m| height_m > 0.0), Measured);
        vec![
            value("sample_interval_ns", "sample interval", [(radar.sample_interval_ns, Given), interval]),
            value("time_zero_ns", "time zero", [(axis.map(|axis| axis.time_zero_ns), Measured)]),
            value("frequency_mhz", "centre frequency", [(axis.map(|axis| 1e3 / axis.period_ns), Measured)]),
            value("nominal_mhz", "antenna's label", [(antenna.nominal_mhz, Read)]),
            value(
                "antenna_separation_m",
                "antenna separation",
                [(radar.antenna_separation_m, Given), (antenna.separation_m, Read), separation],
            ),
            value(
                "antenna_height_m",
                "antenna height",
                [(radar.antenna_height_m, Given), (antenna.height_m, Read), height, (Some(0.0), Assumed)],
            ),
            value(
                "permittivity",
                "permittivity",
                [(ground.permittivity, Given), (Some(ground.assumed_permittivity), Assumed)],
            ),
        ]
    }

    fn json(&self) -> serde_json::Value {
        let with_origins = |channel| {
            let values = self.values(channel).into_iter().chain([self.spacing()]);
            let entry = |Value { key, found, .. }| {
                let origin = found.map_or(json!("unknown"), |(_, origin)| json!(origin));
                (key.to_owned(), json!({ "value": found.map(|(value, _)| value), "origin": origin }))
            };
            values.map(entry).collect::<serde_json::Map<_, _>>()
        };
        let number = |value: &Value| value.found.map(|(number, _)| number);
        json!({
            "source": self.start.source,
            "started": self.start.started,
            "format": self.format(),
            "antenna": self.header.as_ref().and_then(|header| header.antenna_name.as_ref()),
            "traces": self.traces(),
            "samples": self.start.geometry.antennas.first().map(|antenna| antenna.samples),
            "channels": self.scans.len(),
            "sample_interval_ns": self.values(0).first().and_then(number),
            "trace_spacing_m": number(&self.spacing()),
            "gnss_fixes": self.fixes,
            "first_fix": self.first_fix.map(|fix| [fix.lat, fix.lon]),
            "marks": self.marks,
            "losses": self.losses,
            "values": (0..self.scans.len()).map(with_origins).collect::<Vec<_>>(),
        })
    }

    fn words(&self, units: Units) -> Vec<String> {
        let row = |label: &str, text: String| format!("  {label:<20}{}", text.replace(char::is_control, " "));
        let show = |Value { key, label, found }| {
            let Some((number, origin)) = found else { return row(label, "unknown".into()) };
            let (number, unit) = match key.rsplit('_').next() {
                Some("m") => (units.convert(number), units.symbol()),
                Some("ns") => (number, "ns"),
                Some("mhz") => (number, "MHz"),
                _ => (number, ""),
            };
            let decimals = (3.0 - number.abs().log10().floor()).clamp(0.0, 7.0) as usize;
            let rounded: f64 = format!("{number:.decimals$}").parse().unwrap_or(number);
            let origin = match (origin, key) {
                (Origin::Read, _) => "read",
                (Origin::Given, _) => "given",
                (Origin::Measured, _) => "measured",
                (Origin::Assumed, "permittivity") => "assumed, until an object is fitted",
                (Origin::Assumed, "sample_interval_ns") => "read, and assumed to be in picoseconds",
                (Origin::Assumed, _) => "assumed",
            };
            row(label, format!("{:<16}{origin}", format!("{rounded} {unit}")))
        };
        let mut rows = vec![row("format", self.format().into())];
        rows.extend(self.start.started.clone().map(|started| row("started", started)));
        rows.extend(
            self.header.as_ref().and_then(|header| Some(row("antenna", header.antenna_name.clone()?))),
        );
        rows.push(row("traces", self.traces().to_string()));
        rows.push(row("channels", self.scans.len().to_string()));
        rows.push(match self.spacing() {
            known @ Value { found: Some(_), .. } => show(known),
            Value { label, .. } if self.has_odometer => row(label, "read with each trace".into()),
            Value { label, .. } => {
                row(label, "unknown: give --trace-spacing for positions and permittivity".into())
            }
        });
        rows.extend(self.spacing().found.map(|(spacing_m, _)| {
            row("length", units.show(spacing_m * self.traces().saturating_sub(1) as f64))
        }));
        let first_fix = self.first_fix.map(|fix| format!(", the first at {:.7}, {:.7}", fix.lat, fix.lon));
        rows.push(row("GNSS fixes", format!("{}{}", self.fixes, first_fix.unwrap_or_default())));
        rows.push(row("marks", self.marks.to_string()));
        rows.extend(
            (self.losses > 0).then(|| row("lost or damaged", format!("at {} of its places", self.losses))),
        );
        for (channel, antenna) in self.start.geometry.antennas.iter().enumerate() {
            rows.extend((self.scans.len() > 1).then(|| format!(" channel {channel}")));
            rows.push(row("samples", antenna.samples.to_string()));
            rows.extend(self.values(channel).into_iter().map(show));
        }
        rows
    }
}

/// The first line's values, with counts over all lines.
fn as_json(file: &str, lines: &[Line]) -> String {
    let mut all = lines.iter().find(|line| line.traces() > 0).unwrap_or(&Line::default()).json();
    let total = |count: fn(&Line) -> u64| json!(lines.iter().map(count).sum::<u64>());
    all["file"] = json!(file);
    all["traces"] = total(Line::traces);
    all["gnss_fixes"] = total(|line| line.fixes);
    all["marks"] = total(|line| line.marks);
    all["losses"] = total(|line| line.losses);
    all["first_fix"] = json!(lines.iter().find_map(|line| line.first_fix).map(|fix| [fix.lat, fix.lon]));
    all["lines"] = json!(lines.len());
    if lines.len() > 1 {
        all["each_line"] = lines.iter().map(Line::json).collect();
    }
    all.to_string()
}

fn as_words(file: &str, lines: &[Line], units: Units) -> String {
    let mut rows = vec![if lines.is_empty() { format!("{file} holds no line") } else { file.to_owned() }];
    for (index, line) in lines.iter().enumerate() {
        rows.extend((lines.len() > 1).then(|| format!("line {}: {:?}", index + 1, line.start.source)));
        rows.extend(line.words(units));
    }
    rows.join("\n")
}
