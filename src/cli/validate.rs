use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::ValueEnum;
use serde_json::json;

use super::{output::print_line, shared::Shared};
use crate::save;
use crate::validate::{self, Paper};

/// Rerun the papers' experiments, and set each result beside the published one
#[derive(clap::Args)]
pub struct Args {
    /// Whose experiments to run [default: all]
    papers: Vec<Paper>,
    /// Folder for each experiment's figures and curves, as JSON
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Run small versions, in seconds
    #[arg(long)]
    quick: bool,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let out = &args.out;
    std::fs::create_dir_all(out).with_context(|| format!("cannot make the folder {}", out.display()))?;
    let mut missed = 0;
    for &paper in if args.papers.is_empty() { Paper::value_variants() } else { &args.papers } {
        let name = format!("{paper:?}").to_lowercase();
        tracing::info!("running the experiment of {paper:?}");
        let report = validate::run(paper, out, args.quick)?;
        save::whole(&out.join(format!("{name}.json")), &[], |file| {
            Ok(serde_json::to_writer(file, &report)?)
        })?;
        for figure in &report.figures {
            let (claim, ours, published, met) = (&figure.claim, &figure.ours, &figure.published, figure.met);
            missed += usize::from(met == Some(false));
            print_line(&if shared.json {
                json!({"paper": name, "claim": claim, "published": published, "ours": ours, "met": met})
                    .to_string()
            } else {
                let verdict = met.map_or("", |met| if met { "met" } else { "MISSED" });
                format!("{verdict:6} {claim}: {ours} (published: {published})")
            })?;
        }
    }
    ensure!(missed == 0, "{missed} of the requirements above were missed");
    Ok(())
}
