use std::path::PathBuf;

use anyhow::ensure;

use super::amend::amend;
use super::output::print_event;
use super::{Usage, editing, layout, shared::Shared};
use crate::config::Config;
use crate::daemon::{Comparison, Interruption, Listen, Player, Screening, Step, Stop};
use crate::display::EditorSetup;
use crate::model::{event::Event, place::Before, settings::Settings, units::Units};
use crate::survey::{Batch, Interrupted, above_bar, expand};

/// Run recordings or survey files through the detector
#[derive(clap::Args)]
pub struct Args {
    /// Recordings (*.dtk), survey files, their headers, folders of them, or a job
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The files are the channels of one array's line
    #[arg(long)]
    array: bool,
    /// Play at X times the survey's own pace, not flat out
    #[arg(long, value_name = "X", value_parser = positive)]
    speed: Option<f64>,
    /// Serve the display there, such as 127.0.0.1:8470
    #[arg(long, value_name = "ADDR", default_value = "off")]
    listen: Listen,
    /// Check the alerts against those in the recording, list what differs, and exit 1 if anything does
    #[arg(long)]
    compare: bool,
    /// Also print each echo that was examined, with its features, its fate and the reason
    #[arg(long)]
    explain: bool,
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    crate::text::number(text).filter(|&value| value > 0.0 && value.is_finite()).ok_or("give a number above 0")
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let (config, job) = shared.config_for(&args.files)?;
    let stop = Stop::on_signals()?;
    let print = |event: &_, units| above_bar(|| print_event(event, shared.json, units));
    let editor = EditorSetup {
        job,
        site: layout::site(&args.files, shared)?,
        ..editing::for_files(shared, &config.settings)
    };
    if args.speed.is_none() && args.listen == Listen::Off && !args.compare && !args.explain {
        let batch = Batch::new(&args.files, args.array).until(move || stop.requested());
        return flat_out(&batch, shared, &config, editor, print);
    }
    let mut player = Player::new(
        (config.settings.clone(), config.units),
        args.speed,
        (args.listen, editor),
        &stop,
        print,
    )?;
    player.explain = args.explain;
    let result = loop {
        let result = pass(&args, shared, &config.settings, &mut player);
        match result.as_ref().err().and_then(|error| error.downcast_ref()) {
            Some(Interruption::Rewind) => player.rewind(),
            Some(Interruption::Stop) => break player.finish(),
            None => break result,
        }
    };
    player.close();
    result
}

/// With nothing to show or to compare, the files are screened on all cores.
fn flat_out(
    batch: &Batch,
    shared: &Shared,
    config: &Config,
    EditorSetup { store, site, .. }: EditorSetup,
    print: impl Fn(&Event, Units) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let settings = &config.settings;
    let amend = &|input| amend(input, shared, settings);
    let (mut units, mut before, mut used) = (config.units, Before::default(), Before::default());
    let summary =
        Screening { settings, store, pictures: false, amend, uses_all_cores: true }.run(batch, |step| {
            match step {
                Step::Start => before = used,
                Step::Units(chosen) => units = chosen,
                Step::Screened(mut screened) => {
                    used.ids = used.ids.max(before.ids + screened.last_id);
                    for mut cart in screened.carts {
                        cart.line += before.lines;
                        used.lines = used.lines.max(cart.line);
                        site.follow_cart(&screened.columns, cart, false);
                    }
                    screened.events.iter_mut().for_each(|event| before.renumber(event));
                    site.follow_records(&screened.events);
                    screened.events.iter().try_for_each(|event| print(event, units))?;
                }
                Step::Settings(_) | Step::Unmatched(..) => {}
            }
            Ok(())
        });
    if summary.as_ref().is_err_and(anyhow::Error::is::<Interrupted>) {
        return Ok(());
    }
    let summary = summary?;
    site.restate().iter().try_for_each(|route| print(route, units))?;
    summary.conclude()
}

/// Once through all the files.
fn pass(args: &Args, shared: &Shared, settings: &Settings, player: &mut Player) -> anyhow::Result<()> {
    let batch = Batch::new(&args.files, args.array);
    let (mut played, mut differing) = (0, 0);
    let summary = batch.read(settings, |survey| {
        let path = survey.files[0].clone();
        let name = path.display();
        if args.compare && survey.recording().is_none() {
            Err(Usage(format!(
                "{name} holds no alerts to compare with; --compare takes recordings (*.dtk)"
            )))?;
        }
        let comparison = args.compare.then(|| Comparison::open(&path)).transpose()?;
        played += 1;
        let place = (played - 1, batch.surveys());
        let files = if args.array { expand(&args.files) } else { vec![path.clone()] };
        let comparison =
            player.play((survey, files), place, comparison, |input| amend(input, shared, settings))?;
        match comparison.map(|comparison| comparison.conclude(player.units())).transpose()? {
            Some(Ok(verdict)) => tracing::info!("{name}: {verdict}"),
            Some(Err(verdict)) => {
                tracing::warn!("{name}: {verdict}");
                differing += 1;
            }
            None => {}
        }
        Ok(())
    })?;
    player.state_routes()?;
    let result = summary.conclude();
    if played > 0 && !args.compare {
        player.linger()?;
    }
    result?;
    ensure!(differing == 0, "the alerts of {differing} of {played} recordings differ from the recorded ones");
    Ok(())
}
