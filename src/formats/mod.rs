//! Survey files: a module for each format. Each reads its header, then streams the traces.

pub mod date;
mod dt1;
mod dzt;
mod dzx;
pub mod geojson;
pub mod gfp;
pub mod gpz;
mod ids;
mod keys;
pub mod mala;
pub mod matrix;
pub mod nmea;
pub mod npy;
pub mod paths;
pub mod picture;
mod positions;
mod proceq;
pub mod profile;
mod records;
pub mod segy;
pub mod stated;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use anyhow::bail;

use crate::model::input::{Fix, Geometry, Input};
pub use positions::{Fixes, Mounting, Offset, is_unrated};

/// One line in a file, ready to be read.
pub struct LineFile {
    pub header: Header,
    pub body: Box<dyn Body>,
}

/// What a file says of itself. A sample interval that it does not give is 0.
#[derive(Clone, Debug, Default)]
pub struct Header {
    pub format: String,
    pub geometry: Geometry,
    /// The spacing comes from the traces' coordinates, not from a field of its own.
    pub spacing_measured: bool,
    /// The file gives the sample interval with no unit, and picoseconds are taken.
    pub interval_unit_assumed: bool,
    /// Whole traces of each channel that the file has room for.
    pub traces: u64,
    /// Of a line in several files: how many of the last traces some file lacks.
    pub unshared_traces: u64,
    pub antenna_name: Option<String>,
    /// The data file, then its header and sidecars.
    pub files: Vec<PathBuf>,
    /// Sidecars with positions, the best first.
    pub positions: Vec<PathBuf>,
    /// The traces' own headers hold fixes, and do not say how good they are.
    pub has_unrated_angles: bool,
    /// Each channel's place, where the file gives it.
    pub offsets: Vec<Offset>,
    /// How the sidecars' fixes are corrected.
    pub mounting: Mounting,
}

/// The traces of a file.
pub trait Body: Send {
    /// Adds the next traces to `items`, with any fix, mark or loss that goes with them. False at the end.
    fn read(&mut self, items: &mut Vec<Input>) -> anyhow::Result<bool>;

    /// Goes forward to this trace where the format allows, for a reader that has had the earlier ones.
    fn skip_to(&mut self, _trace: u64) -> anyhow::Result<()> {
        Ok(())
    }
}

/// Opens a data file, by its extension.
pub fn open(path: &Path) -> anyhow::Result<LineFile> {
    let mut file = match paths::extension(path).as_str() {
        "sgy" | "segy" | "seg" | "dat" if paths::is_seg2(path) => bail!(paths::SEG2_REFUSAL),
        "dzt" => dzt::open(path),
        "rd3" | "rd7" => mala::open_rd(path),
        "iprb" => mala::open_iprb(path),
        "dt1" => dt1::open(path),
        "dt" => ids::open(path),
        "sgy" | "segy" | "seg" => segy::open(path),
        "npy" => npy::open(path),
        text if paths::MATRICES.contains(&text) => matrix::open(path),
        other => match paths::unread_format(other) {
            Some(format) => bail!("downtrack does not read {format} files; export the line as SEG-Y"),
            None => {
                bail!(
                    "not a kind of file that downtrack reads; those end in .{}",
                    paths::readable().join(", .")
                )
            }
        },
    }?;
    let header = &mut file.header;
    header.files.insert(0, path.to_owned());
    header.files.extend(header.positions.iter().cloned());
    Ok(file)
}

/// What a data file states of its line's place in a grid. It warns of nothing: reading the line does that.
pub fn place(path: &Path) -> Option<stated::Stated> {
    match paths::extension(path).as_str() {
        "dzt" => dzx::place(&paths::sibling(path, "dzx")?),
        "dt1" => dt1::place(path),
        "rd3" | "rd7" => mala::place(&paths::sibling(path, "rad")?),
        "iprb" => mala::place(&paths::sibling(path, "iprh")?),
        "dt" => ids::place(path),
        "sgy" | "segy" | "seg" => segy::place(path),
        _ => None,
    }
}

/// The headers and sidecars that are read with a data file.
pub fn companions(path: &Path) -> Vec<PathBuf> {
    let own = paths::siblings(path, &paths::sidecars(&paths::extension(path)));
    own.into_iter().chain(profile::shared_positions(path)).chain(proceq::table_of(path)).collect()
}

fn positive(value: f64) -> Option<f64> {
    (value.is_finite() && value > 0.0).then_some(value)
}

/// A fix, if the place is on Earth. Receivers with no fix write zeros.
fn fix_at(lat: f64, lon: f64, height_m: Option<f64>) -> Option<Fix> {
    Some(Fix { lat, lon, height_m: height_m.filter(|height_m| height_m.is_finite()), quality: 1 })
        .filter(Fix::is_on_earth)
}
