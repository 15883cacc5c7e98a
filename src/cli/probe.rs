use std::time::Duration;

use super::output::print_line;
use super::replay::positive;
use super::shared::Shared;
use crate::daemon::Stop;
use crate::link::Address;
use crate::link::probe::{self, Kind};

const LONGEST_S: f64 = 3600.0;

/// Listen to a link, say what arrives, and print config for it
#[derive(clap::Args)]
pub struct Args {
    /// udp://ADDR:PORT, serial:///dev/ttyUSB0?baud=921600 or tcp://HOST:PORT
    url: Address,
    /// How long to listen, from the first byte
    #[arg(long, value_name = "S", default_value_t = 2.0, value_parser = positive)]
    seconds: f64,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let config = shared.config()?;
    let stop = Stop::on_signals()?;
    let time = Duration::from_secs_f64(args.seconds.min(LONGEST_S));
    let capture = match probe::capture(&args.url, config.layout.as_ref(), time, || stop.requested()) {
        Err(_) if stop.requested() => return Ok(()),
        other => other?,
    };
    let mut finding = capture.explain();
    if finding.kind == Kind::Raw {
        let key = |key: &str, value: Option<f64>, example: f64, help: &str| match value {
            Some(value) => format!("{key} = {value:?}\n"),
            None => format!("# {help}\n# {key} = {example}\n"),
        };
        let radar = &config.settings.radar;
        finding.config += "\n[radar]\n";
        finding.config += &key(
            "sample_interval_ns",
            radar.sample_interval_ns,
            0.1,
            "Needed: the radar's time window over its samples. Every depth rests on it.",
        );
        finding.config += &key(
            "trace_spacing_m",
            radar.trace_spacing_m,
            0.02,
            "For a wheel-triggered radar with no odometer field.",
        );
    }
    if shared.json {
        return print_line(&serde_json::to_string(&finding)?);
    }
    // As comments, so that all of the output is a config file.
    let notes: String = finding.notes.iter().map(|note| format!("# {note}\n")).collect();
    print_line(format!("{notes}\n{}", finding.config).trim_end())
}
