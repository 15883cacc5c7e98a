//! `review`: any line of a job or of some files, in the browser.

use std::path::PathBuf;

use super::browser::open_in_browser;
use super::output::print_event;
use super::{Usage, shared::Shared, workspace};
use crate::daemon::{Listen, Stop, review};
use crate::job::{Workspace, workspace::Role};
use crate::survey;

/// Look at a job, recordings or survey files in the browser, and correct the results by hand
#[derive(clap::Args)]
#[command(
    after_help = "Edits are saved at once beside each input, as NAME.edits.json. `replay` and `export` apply them."
)]
pub struct Args {
    /// A job's folder, recordings (*.dtk), survey files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The files are the channels of one array's line
    #[arg(long)]
    array: bool,
    /// Where to serve the page [default: 127.0.0.1:8470]
    #[arg(long, value_name = "ADDR")]
    listen: Option<Listen>,
    /// Do not open the page in a browser
    #[arg(long)]
    no_browser: bool,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    if args.listen == Some(Listen::Off) {
        Err(Usage("a review needs its page; give --listen an address, or leave it out".into()))?;
    }
    let stop = Stop::on_signals()?;
    let setup = workspace::for_files(Role::Review, (&args.paths, args.array), shared)?;
    let (catalog, lines) = (&setup.catalog, setup.catalog.lines());
    // A mistyped path is told here. One damaged file among many is told when its line is opened.
    for source in &catalog.sources {
        if catalog.sources.len() == 1 || !source.files[0].is_file() {
            survey::open_line(&source.files, &setup.settings)?;
        }
    }
    anyhow::ensure!(lines > 0, "there is no line to review: nothing was surveyed");
    catalog.passed_over.iter().for_each(|note| tracing::warn!("{note}"));
    let workspace = Workspace::new(setup);
    if let Err(problem) = workspace.check_saving() {
        tracing::warn!(
            "edits cannot be saved: {problem:#}; give --edits DIR, or let the page save them elsewhere"
        );
    }
    tracing::info!("lines to review: {lines}; press Ctrl-C to stop");
    let listen = args.listen.or(shared.config()?.display.listen.filter(|&listen| listen != Listen::Off));
    // An edit is saved, whether or not anyone still reads our output.
    let json = shared.json;
    let print = move |event: &_, units| _ = print_event(event, json, units);
    review(listen, &workspace, &stop, print, |url| {
        if !args.no_browser {
            open_in_browser(url);
        }
    })
}
