use std::path::{Path, PathBuf};

use super::output::print_event;
use super::{Usage, layout, shared::Shared, workspace};
use crate::daemon::{Daemon, Listen, Setup, Stop};
use crate::display::status::Mode;
use crate::job::{Job, OpenJob, keep_model};
use crate::link::{Address, Protocol};
use crate::model::{settings::Settings, title::Title, units::Units};
use crate::record::RecordConfig;

/// Screen a radar's scans as they arrive: alert, record and display
#[derive(clap::Args)]
pub struct Args {
    /// The radar: udp://ADDR:PORT (listen), serial:///dev/ttyUSB0?baud=921600, tcp://HOST:PORT (connect),
    /// nic500://HOST, zond://HOST, noggin://DEVICE, or file://PATH to follow a growing file or folder
    #[arg(long, value_name = "URL")]
    source: Option<Address>,
    /// A GNSS receiver: NMEA on a udp://, serial:// or tcp:// link, or gpsd://HOST
    #[arg(long, value_name = "URL")]
    gnss: Option<Address>,
    /// The folder to record into, or `off` [default: $XDG_DATA_HOME/downtrack, on Windows in %LOCALAPPDATA%]
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// Record into this job, and go on with its line numbers and settings. It is made if it does not exist
    #[arg(long, value_name = "DIR", conflicts_with = "record")]
    job: Option<PathBuf>,
    /// The job's name, for its reports [default: its folder's]
    #[arg(long, value_name = "TEXT", requires = "job")]
    job_name: Option<String>,
    /// The job's client
    #[arg(long, value_name = "TEXT", requires = "job")]
    client: Option<String>,
    /// The job's operator
    #[arg(long, value_name = "TEXT", requires = "job")]
    operator: Option<String>,
    /// Where to serve the display, or `off` [default: 127.0.0.1:8470]
    #[arg(long, value_name = "ADDR")]
    listen: Option<Listen>,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let mut config = shared.config()?;
    let mut link = config.link;
    (link.source, link.gnss) = (args.source.or(link.source), args.gnss.or(link.gnss));
    link.validate().map_err(Usage)?;
    let source = link.source.clone().ok_or_else(|| {
        Usage("no radar is named; give --source URL, such as udp://0.0.0.0:5600, or set `link.source` in the config".into())
    })?;
    let protocol = Protocol::of_radar(&source, &link, config.layout, &config.settings).map_err(Usage)?;
    let record_in = match &args.job {
        Some(folder) => Some(folder.clone()),
        None => RecordConfig { dir: args.record.or(config.record.dir) }.folder().map_err(Usage)?,
    };
    let title =
        Title { name: args.job_name, client: args.client, operator: args.operator, ..Title::default() };
    let listen = args.listen.or(config.display.listen);
    let (job, notes) = args
        .job
        .map(|folder| go_on(&folder, title, listen, shared, (&mut config.settings, &mut config.units)))
        .transpose()?
        .unzip();
    job.iter().try_for_each(|open| layout::remember(&open.job.folder, &open.catalog, shared))?;
    let lines = job.as_ref().map(|open| (open.job.clone(), open.catalog.clone()));
    let mut workspace = workspace::for_survey(lines, (&config.settings, config.units), shared)?;
    workspace.notes = notes.unwrap_or_default();
    let stop = Stop::on_signals()?;
    let daemon = Daemon::open(Setup {
        mode: Mode::Run,
        source,
        protocol,
        gnss_timing: link.gnss_timing(),
        gnss: link.gnss,
        record_in,
        record_prefix: job.as_ref().map(|job| job.prefix.clone()).unwrap_or_default(),
        workspace,
        listen,
        settings: config.settings,
    })?;
    let json = shared.json;
    daemon.run(&stop, move |event, units| print_event(event, json, units))
}

/// Opens a job. Its settings override the config's, the flags override both, and the job keeps the outcome. With it
/// comes what the operator should read of that.
fn go_on(
    folder: &Path,
    title: Title,
    listen: Option<Listen>,
    shared: &Shared,
    (settings, units): (&mut Settings, &mut Units),
) -> anyhow::Result<(OpenJob, Vec<String>)> {
    let mut open = OpenJob::open(folder, settings)?;
    open.job.file.lay_over(settings);
    let flagged = shared.model.as_ref().map(|file| keep_model(folder, &file.text)).transpose()?;
    if flagged.is_none() {
        settings.detector.model = open.job.model()?.or(settings.detector.model.take());
    }
    *settings = shared.flags_over(std::mem::take(settings));
    *units = shared.units.or(open.job.file.units).unwrap_or(*units);
    let replaced = open.replacement_note(settings, *units).inspect(|note| tracing::warn!("{note}"));
    open.job = Job::change(folder, |file| {
        // With no display, nothing could end the pause.
        file.paused &= listen != Some(Listen::Off);
        file.remember(settings, *units);
        file.model = flagged.or(file.model.take());
        file.title.update(title).map_err(|error| Usage(error.to_string()).into())
    })?;
    let soil = settings
        .ground
        .permittivity
        .map_or("measured".into(), |permittivity| format!("set to {permittivity}"));
    tracing::info!(
        "job {}: the next line is {}; wheel scale {:.4}, permittivity {soil}, sensitivity {}",
        folder.display(),
        open.next_line(),
        settings.cart.wheel_scale,
        format!("{:?}", settings.detector.sensitivity).to_lowercase()
    );
    if open.job.file.paused {
        tracing::warn!("the job was paused when it stopped, and still is; tap Resume on the page");
    }
    let notes = [open.restart_note(), replaced].into_iter().flatten().collect();
    Ok((open, notes))
}
