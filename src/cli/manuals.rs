use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, shared::Shared};

/// Write the man pages and shell completions, for packagers
#[derive(clap::Args)]
pub struct Args {
    /// They go into its man/ and completions/
    dir: PathBuf,
}

pub fn run(args: Args, _shared: &Shared) -> anyhow::Result<()> {
    let (man, completions) = (args.dir.join("man"), args.dir.join("completions"));
    let write = || {
        fs::create_dir_all(&man)?;
        fs::create_dir_all(&completions)?;
        clap_mangen::generate_to(Cli::command(), &man)?;
        [Shell::Bash, Shell::Zsh, Shell::Fish].into_iter().try_for_each(|shell| {
            clap_complete::generate_to(shell, &mut Cli::command(), "downtrack", &completions).map(drop)
        })
    };
    write().with_context(|| format!("cannot write into {}", args.dir.display()))
}
