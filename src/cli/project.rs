//! `project`: latitudes and longitudes as `--crs` would give them, for `tools/check_crs.py`.

use anyhow::Context;

use super::output::print_line;
use crate::plan::crs::Crs;

/// Answer each row of stdin, a JSON list of a code, a mend or null for the shipped one, and places, with a row of
/// eastings and northings, or null if the code is refused
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> anyhow::Result<()> {
    for row in std::io::stdin().lines() {
        let (code, mend, places): (u16, Option<String>, Vec<[f64; 2]>) =
            serde_json::from_str(&row?).context("write a row as [27700, null, [[52.1, -1.3]]]")?;
        let project = |crs: &Crs| Vec::from_iter(places.iter().map(|&place| crs.project(place).ok()));
        let points = match mend {
            Some(mend) => Crs::mended(code, &mend).map(|crs| project(&crs)),
            None => Crs::new(code).map(project),
        };
        print_line(&serde_json::to_string(&points.ok())?)?;
    }
    Ok(())
}
