use std::path::PathBuf;

use anyhow::ensure;

use super::output::print_event;
use super::{Usage, shared::Shared, workspace};
use crate::daemon::{Comparison, Listen, Player, Rewind, Stop};
use crate::job::workspace::{Role, Setup};
use crate::job::{Catalog, Pass, Step, Wants, Workspace};
use crate::record::is_recording;
use crate::survey::Interrupted;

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
    let setup = workspace::for_files(Role::Replay, (&args.files, args.array), shared)?;
    let catalog = setup.catalog.clone();
    let files = catalog.sources.iter().map(|source| &source.files[0]);
    if let Some(other) = files.filter(|file| args.compare && file.is_file()).find(|file| !is_recording(file))
    {
        let name = other.display();
        Err(Usage(format!("{name} holds no alerts to compare with; --compare takes recordings (*.dtk)")))?;
    }
    // The recorded run did not have the saved edits.
    let store = setup.store.clone().filter(|_| !args.compare);
    let (workspace, json) = (Workspace::new(Setup { store, ..setup }), shared.json);
    workspace.print_to(move |event, units| print_event(event, json, units));
    let stop = Stop::on_signals()?;
    let is_paced = args.speed.is_some() || args.listen != Listen::Off;
    let mut player = is_paced.then(|| Player::new(&workspace, args.speed, args.listen, &stop)).transpose()?;
    let result = loop {
        match (pass(&args, (&catalog, &workspace), player.as_mut(), &stop), &mut player) {
            (Err(error), Some(player)) if error.is::<Rewind>() => player.rewind(),
            (Err(error), _) if error.is::<Interrupted>() => break Ok(()),
            (result, _) => break result,
        }
    };
    player.into_iter().for_each(Player::close);
    result
}

/// Once through all the files.
fn pass(
    args: &Args,
    (catalog, workspace): (&Catalog, &Workspace),
    mut player: Option<&mut Player>,
    stop: &Stop,
) -> anyhow::Result<()> {
    let (mut comparison, mut played, mut differing) = (None, 0, 0);
    let mut take = |step: Step| {
        match &step {
            // The pass reports a recording that cannot be opened.
            Step::Start(source) => {
                let open = || crate::log::quietly(|| Comparison::open(&source.files[0]).ok());
                comparison = args.compare.then(open).flatten();
            }
            Step::Screened(screened) => {
                comparison
                    .iter_mut()
                    .try_for_each(|it| screened.events.iter().try_for_each(|event| it.check(event)))?;
            }
            Step::End(source, None) => {
                let (name, units) = (source.files[0].display(), workspace.state().units);
                played += 1;
                match comparison.take().map(|comparison| comparison.conclude(units)).transpose()? {
                    Some(Ok(verdict)) => tracing::info!("{name}: {verdict}"),
                    Some(Err(verdict)) => {
                        tracing::warn!("{name}: {verdict}");
                        differing += 1;
                    }
                    None => {}
                }
            }
            Step::End(..) => {}
        }
        workspace.step(step)
    };
    let stop = stop.clone();
    let batch = catalog.batch().until(move || stop.requested());
    let pass = Pass { wants: Wants { candidates: args.explain, ..workspace.wants() }, ..workspace.pass() };
    let summary = match &mut player {
        Some(player) => pass.run(catalog, &batch, &mut player.reader(batch.surveys(), &mut take))?,
        None => pass.run(catalog, &batch, &mut take)?,
    };
    workspace.state_routes()?;
    let result = summary.conclude().and_then(|()| workspace.check_edits());
    if let Some(player) = player.filter(|_| played > 0 && !args.compare) {
        player.linger()?;
    }
    result?;
    ensure!(differing == 0, "the alerts of {differing} of {played} recordings differ from the recorded ones");
    Ok(())
}
