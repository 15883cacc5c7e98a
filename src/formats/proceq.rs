//! The table that Proceq's app exports beside its SEG-Y, which has no coordinates and a rounded interval.
//!
//! A row has a name with its unit in brackets, then a value for each band: `Sampling Rate [GHz]  8.19  16.38`.

use std::path::{Path, PathBuf};

use super::{Header, paths, positive, profile};
use crate::model::units::metres_per;
use crate::text;

/// The settings come first.
const MAX_ROWS: usize = 200;

struct Table(Vec<String>);

impl Table {
    fn read(path: &Path) -> Option<Self> {
        let rows = path.is_file().then(|| text::lines(path).ok())??.map_while(Result::ok);
        let table = Self(rows.take(MAX_ROWS).map(|row| row.replace('"', "").to_lowercase()).collect());
        (table.row("repetition rate").is_some() || table.row("sampling rate").is_some()).then_some(table)
    }

    /// The unit and the values.
    fn row(&self, name: &str) -> Option<(&str, Vec<f64>)> {
        let rest = self.0.iter().find_map(|row| row.trim_start().strip_prefix(name))?;
        let (unit, cells) = rest.trim_start().strip_prefix('[')?.split_once(']')?;
        let separator = cells.chars().find(|letter| "\t;,".contains(*letter))?;
        Some((unit, cells.split(separator).filter_map(text::number).collect()))
    }
}

/// The table of the line that a SEG-Y file holds, or holds a band of.
pub fn table_of(path: &Path) -> Option<PathBuf> {
    if !matches!(paths::extension(path).as_str(), "sgy" | "segy" | "seg") {
        return None;
    }
    let whole = profile::line_name(path).map(|name| path.with_file_name(format!("{name}.sgy")));
    let tables = [path.to_owned()].into_iter().chain(whole).filter_map(|file| paths::sibling(&file, "csv"));
    { tables }.find(|table| Table::read(table).is_some())
}

/// Adds what the table beside `path` says, if there is one.
pub fn complete(path: &Path, header: &mut Header) {
    let Some((table, file)) = table_of(path).and_then(|file| Some((Table::read(&file)?, file))) else {
        return;
    };
    let spacing_m = table
        .row("repetition rate")
        .and_then(|(unit, rates)| positive(metres_per(unit.strip_prefix("scans/")?)? / rates.first()?));
    if header.geometry.trace_spacing_m.is_none() && spacing_m.is_some() {
        (header.geometry.trace_spacing_m, header.spacing_measured) = (spacing_m, false);
    }
    let rates_ghz = table.row("sampling rate").filter(|row| row.0 == "ghz").unwrap_or_default().1;
    for antenna in &mut header.geometry.antennas {
        // The band is the one whose interval the SEG-Y has, to the picosecond.
        let is_own = |rate_ghz: &f64| (1.0 / rate_ghz - antenna.sample_interval_ns).abs() < 1e-3;
        let Some(band) = rates_ghz.iter().position(is_own) else {
            tracing::warn!(
                "{}: no Sampling Rate in it is that of {}, so the interval may be a few percent short",
                paths::name(&file),
                paths::name(path)
            );
            continue;
        };
        (antenna.sample_interval_ns, header.interval_unit_assumed) = (1.0 / rates_ghz[band], false);
        let separation_m = |(unit, lengths): (&str, Vec<f64>)| Some(lengths.get(band)? * metres_per(unit)?);
        antenna.separation_m = table.row("antenna spacing").and_then(separation_m).or(antenna.separation_m);
    }
    header.files.push(file);
}
