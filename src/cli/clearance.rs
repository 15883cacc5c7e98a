use std::io::Write;
use std::path::PathBuf;

use super::output::{print_line, tagged};
use super::shared::{Shared, within};
use super::{Usage, workspace};
use crate::export::clearance::{heading, place_words, remarks};
use crate::formats::paths;
use crate::job::Workspace;
use crate::job::workspace::Role;
use crate::model::limits::{HOLE_DEPTH, HOLE_DIAMETER};
use crate::plan::clearance::Hole;
use crate::results::picture::Picture;
use crate::save::Draft;

/// Rank the places where a core or a trial hole keeps furthest from everything found
#[derive(clap::Args)]
#[command(
    after_help = "It needs a grid that was scanned in two directions. Where it offers no place, it says why."
)]
pub struct Args {
    /// Survey files, recordings, folders or a job
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Of the hole, in metres
    #[arg(long, value_name = "M", allow_negative_numbers = true, value_parser = within(HOLE_DIAMETER))]
    diameter: f64,
    /// Of the hole, in metres [default: as deep as the radar saw]
    #[arg(long, value_name = "M", allow_negative_numbers = true, value_parser = within(HOLE_DEPTH))]
    depth: Option<f64>,
    /// Also write a one-page sheet, as .html
    #[arg(long, short, value_name = "PATH")]
    out: Option<PathBuf>,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    if args.out.as_ref().is_some_and(|out| !matches!(&*paths::extension(out), "html" | "htm")) {
        return Err(Usage("the sheet is a web page; end --out in .html".into()).into());
    }
    let mut setup = workspace::for_files(Role::Export, (&args.paths, false), shared)?;
    let (batch, picture) = (setup.catalog.batch(), Some(Picture::default()));
    let draft = args.out.as_ref().map(|out| Draft::new(out, &batch.inputs())).transpose()?;
    setup.picture = picture;
    let workspace = Workspace::new(setup);
    let summary = workspace.screen_all(&batch)?;
    let results = workspace.results(picture, None)?;
    if results.line_count() == 0 {
        return summary.conclude();
    }
    results.plan().iter().flat_map(|plan| &plan.notes).for_each(|note| tracing::warn!("{note}"));
    let answer = results.clearance(Hole { diameter_m: args.diameter, depth_m: args.depth })?;
    if let Some(mut draft) = draft {
        draft.out.write_all(&results.clearance_sheet(&answer)?)?;
        draft.commit()?;
    }
    let (heading, remarks) = (heading(&answer, results.units), remarks(&results, &answer));
    if shared.json {
        answer.places.iter().try_for_each(|place| print_line(&tagged("clearance", place)?))?;
        [heading].iter().chain(&remarks).for_each(|words| tracing::info!("{words}"));
    } else {
        let places = answer.places.iter().map(|place| format!("  {}", place_words(place, results.units)));
        [heading].into_iter().chain(places).chain(remarks).try_for_each(|words| print_line(&words))?;
    }
    summary.conclude()?;
    workspace.check_edits()
}
