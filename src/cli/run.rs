use std::path::PathBuf;

use super::output::print_event;
use super::{Usage, shared::Shared};
use crate::daemon::{Daemon, Listen, Setup, Stop};
use crate::display::status::Mode;
use crate::link::{Address, LinkConfig};
use crate::record::RecordConfig;

/// Screen a radar's scans as they arrive: alert, record and display
#[derive(clap::Args)]
pub struct Args {
    /// The radar: udp://ADDR:PORT (listen), serial:///dev/ttyUSB0?baud=921600 or tcp://HOST:PORT (connect)
    #[arg(long, value_name = "URL")]
    source: Option<Address>,
    /// A GNSS receiver that sends NMEA, on a link of any of those kinds
    #[arg(long, value_name = "URL")]
    gnss: Option<Address>,
    /// The folder to record into, or `off` [default: $XDG_DATA_HOME/downtrack]
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// Where to serve the display, or `off` [default: 127.0.0.1:8470]
    #[arg(long, value_name = "ADDR")]
    listen: Option<Listen>,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let config = shared.config()?;
    let usage = |text: &str| Usage(text.to_owned());
    let link =
        LinkConfig { source: args.source.or(config.link.source), gnss: args.gnss.or(config.link.gnss) };
    link.validate().map_err(Usage)?;
    let source = link.source.ok_or_else(|| {
        usage("no radar is named; give --source URL, such as udp://0.0.0.0:5600, or set `link.source` in the config")
    })?;
    let layout = match (config.layout, config.settings.radar.sample_interval_ns) {
        (None, _) => None,
        (Some(_), None) => Err(usage(
            "a raw stream does not give the time between samples; set `radar.sample_interval_ns` or --sample-interval NS",
        ))?,
        (Some(layout), _) if matches!(source, Address::Udp(_)) && layout.has_commands() => Err(usage(
            "udp:// only listens, so `layout.start` and `layout.stop` cannot be sent; remove them",
        ))?,
        (Some(layout), Some(sample_interval_ns)) => Some((layout, sample_interval_ns)),
    };
    let record_in = RecordConfig { dir: args.record.or(config.record.dir) }.folder().map_err(Usage)?;
    let stop = Stop::on_signals()?;
    let daemon = Daemon::open(Setup {
        mode: Mode::Run,
        source,
        gnss: link.gnss,
        layout,
        record_in,
        listen: args.listen.or(config.display.listen),
        settings: config.settings,
        units: config.units,
    })?;
    daemon.run(&stop, |event, units| print_event(event, shared.json, units))
}
