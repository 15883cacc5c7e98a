//! GNSS sidecars: MALÅ COR, GSSI DZG, and Sensors & Software GPS and GP2. A broken one is only a warning.

use std::path::{Path, PathBuf};

use tracing::warn;

use super::{fix_at, nmea::gga, paths};
use crate::model::input::Fix;
use crate::text;

/// Each well-formed fix, with its trace counted from 0.
pub type Fixes = Box<dyn Iterator<Item = (u64, Fix)> + Send>;

impl super::Header {
    /// The fixes of the first sidecar that has any.
    pub fn fixes(&self) -> Fixes {
        let mut sidecars = self.positions.iter().filter_map(|path| read(path).ok()).map(Iterator::peekable);
        Box::new(sidecars.find_map(|mut fixes| fixes.peek().is_some().then_some(fixes)).into_iter().flatten())
    }

    /// Warns of each sidecar that gives no position.
    pub fn check_positions(&self) {
        let check = |path: &PathBuf| match read(path).map(|mut fixes| fixes.next()) {
            Ok(Some(_)) => {}
            Ok(None) => warn!("{} holds no valid fix, so it gives no positions", paths::name(path)),
            Err(error) => warn!("cannot read {}, so it gives no positions: {error}", paths::name(path)),
        };
        self.positions.iter().for_each(check);
    }
}

fn read(path: &Path) -> std::io::Result<Fixes> {
    if !path.is_file() {
        return Err(std::io::Error::other("it is not a file"));
    }
    let lines = text::lines(path)?.map_while(Result::ok);
    Ok(match paths::extension(path).as_str() {
        "cor" => Box::new(lines.filter_map(|line| cor_line(&line))),
        "gp2" => Box::new(lines.filter_map(|line| Some((leading(&line)?.saturating_sub(1), gga(&line)?)))),
        "dzg" => announced(lines, "$GSSIS,", 0),
        _ => announced(lines, "TRACE #", 1),
    })
}

/// A line that starts with `prefix` numbers a trace, from `first`, and its sentences follow.
fn announced(
    lines: impl Iterator<Item = String> + Send + 'static,
    prefix: &'static str,
    first: u64,
) -> Fixes {
    let mut trace = None;
    Box::new(lines.filter_map(move |line| {
        if let Some(rest) = line.trim().to_uppercase().strip_prefix(prefix) {
            trace = leading(rest).map(|number| number.saturating_sub(first));
        }
        Some((trace?, gga(&line)?))
    }))
}

fn leading(text: &str) -> Option<u64> {
    text.trim_start_matches([' ', '\t', '"'])
        .split(|letter: char| !letter.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}

/// Trace (from 1), date, time, latitude, N or S, longitude, E or W, height.
fn cor_line(line: &str) -> Option<(u64, Fix)> {
    let spaced: Vec<_> = line.split([' ', '\t', ';']).filter(|field| !field.is_empty()).collect();
    let by_commas = spaced.len() < 7 || spaced[0].ends_with(',');
    let fields = if by_commas { line.split(',').map(str::trim).collect() } else { spaced };
    let [trace, _, _, lat, north, lon, east, rest @ ..] = fields.as_slice() else { return None };
    let degrees = |angle: &str, side: &str, sides: [&str; 2]| {
        // Decimal degrees, or degrees:minutes:seconds.
        let size =
            angle.rsplit(':').try_fold(0.0, |below, part| Some(text::number(part)?.abs() + below / 60.0))?;
        let south_or_west = sides.iter().position(|name| side.eq_ignore_ascii_case(name))? == 1;
        Some(if south_or_west || angle.starts_with('-') { -size } else { size })
    };
    let height_m = rest.first().and_then(|height| text::number(height));
    let fix = fix_at(degrees(lat, north, ["N", "S"])?, degrees(lon, east, ["E", "W"])?, height_m)?;
    Some((trace.parse::<u64>().ok()?.saturating_sub(1), fix))
}
