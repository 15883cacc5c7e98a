use std::io::{BufWriter, Write};

use anyhow::{Context, Result};

use super::shared::Shared;
use crate::learn::{candidates, line::RandomLine, pictures};

/// Write training data from random simulated lines to stdout, for tools/network. Not a stable interface
#[derive(clap::Args)]
pub struct Args {
    what: What,
    /// The seed of the first line; the others follow it [default: read the output of `corpus lines` from stdin]
    #[arg(long, value_name = "N", requires = "lines")]
    seed: Option<u64>,
    #[arg(long, value_name = "N", requires = "seed")]
    lines: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum What {
    /// The lines themselves, so that they need be simulated only once
    Lines,
    /// Each line as the network sees it, with its objects
    Pictures,
    /// The features' names; then each line's candidates, and which of them are objects
    Candidates,
}

pub fn run(args: Args, shared: &Shared) -> Result<()> {
    let (settings, mut out) = (shared.config()?.settings, BufWriter::new(std::io::stdout().lock()));
    let mut seeds = args.seed.zip(args.lines).map(|(first, lines)| first..first.saturating_add(lines));
    let draw = |seed| RandomLine::draw(seed).with_context(|| format!("the line with seed {seed}"));
    let mut next = || match &mut seeds {
        Some(seeds) => seeds.next().map(draw).transpose(),
        None => RandomLine::read(&mut std::io::stdin().lock())
            .context("stdin is not the output of `corpus lines`"),
    };
    if args.what == What::Candidates {
        candidates::write_names(&mut out)?;
    }
    while let Some(line) = next()? {
        match args.what {
            What::Lines => line.write(&mut out)?,
            What::Pictures => pictures::write(&line, &mut out)?,
            What::Candidates => candidates::write(&line, &settings, &mut out)?,
        }
    }
    Ok(out.flush()?)
}
