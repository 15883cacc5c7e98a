//! `check`: validates a config file.

use std::path::PathBuf;

use super::{Usage, output::print_line, shared::Shared};
use crate::config::Config;

/// Validate a config file without starting anything
#[derive(clap::Args)]
pub struct Args {
    /// The config file (TOML)
    #[arg(value_name = "CONFIG", required_unless_present = "config")]
    path: Option<PathBuf>,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    for path in args.path.iter().chain(&shared.config) {
        Config::read(path).map_err(Usage)?;
        print_line(&if shared.json {
            serde_json::json!({"config": path.to_string_lossy(), "valid": true}).to_string()
        } else {
            format!("{} is valid", path.display())
        })?;
    }
    Ok(())
}
