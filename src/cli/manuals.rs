use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, reference, shared::Shared};

/// Write the man pages, the shell completions and a page of every flag and config key
#[derive(clap::Args)]
pub struct Args {
    /// They go into its man/, completions/ and reference.md
    dir: PathBuf,
}

pub fn run(args: Args, _shared: &Shared) -> anyhow::Result<()> {
    let (man, completions) = (args.dir.join("man"), args.dir.join("completions"));
    let write = || {
        fs::create_dir_all(&man)?;
        fs::create_dir_all(&completions)?;
        fs::write(args.dir.join("reference.md"), reference::page(Cli::command()))?;
        clap_mangen::generate_to(Cli::command(), &man)?;
        [Shell::Bash, Shell::Zsh, Shell::Fish].into_iter().try_for_each(|shell| {
            clap_complete::generate_to(shell, &mut Cli::command(), "downtrack", &completions).map(drop)
        })
    };
    write().with_context(|| format!("cannot write into {}", args.dir.display()))
}
