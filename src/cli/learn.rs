use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, bail};
use clap::builder::RangedU64ValueParser;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{lessons, output::print_line, shared::Shared};
use crate::learn::adapt::{Options, STEPS, USUAL_STEPS, adapt};
use crate::save::Draft;

/// Fit the detector to your own ground, from reviewed lines or truth files
#[derive(clap::Args)]
#[command(
    after_help = "It writes a model only if cross-validation shows that it is better. Use it with --model FILE."
)]
pub struct Args {
    /// Jobs, recordings and survey files that you have reviewed, lines with NAME.truth.json beside them, or folders
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The model file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The same seed and input give the same model on one machine
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Steps in each fit of the network
    #[arg(long, value_name = "N", default_value_t = USUAL_STEPS, value_parser = RangedU64ValueParser::<usize>::from(*STEPS.start() as u64..=*STEPS.end() as u64))]
    steps: usize,
}

pub fn run(args: Args, shared: &Shared) -> Result<()> {
    let parent = shared.config()?.settings.detector.model;
    let (lessons, inputs) = lessons::read(&args.paths, shared)?;
    let mut draft = Draft::new(&args.out, &inputs)?;

    let style = ProgressStyle::with_template("learning {wide_bar} {percent}%, {eta} left")?;
    let (bar, told) =
        (ProgressBar::new(1000).with_style(style).with_finish(ProgressFinish::AndClear), AtomicU64::new(0));
    let progress = |share: f64| {
        bar.set_position((1000.0 * share) as u64);
        // With no terminal there is no bar.
        let tenths = (10.0 * share) as u64;
        if bar.is_hidden() && told.fetch_max(tenths, Ordering::Relaxed) < tenths {
            tracing::info!("learning: {tenths}0 % done");
        }
    };
    let first = std::path::absolute(&args.paths[0])?;
    let source = crate::formats::paths::name(if args.paths.len() > 1 {
        crate::save::folder_of(&first)
    } else {
        &first
    });
    let options = Options {
        parent: parent.as_deref(),
        source: &source,
        seed: args.seed,
        steps: args.steps,
        progress: &progress,
    };
    let outcome = adapt(&lessons, options)?;
    drop(bar);

    if let Some(model) = &outcome.model {
        draft.out.write_all(model.as_bytes())?;
        draft.commit()?;
    }
    print_line(&if shared.json { super::output::tagged("learnt", &outcome)? } else { outcome.table() })?;
    if let Some(refusal) = outcome.refusal {
        bail!("no model is written, as {refusal}");
    }
    tracing::info!("wrote {0}; use it with --model {0}", args.out.display());
    Ok(())
}
