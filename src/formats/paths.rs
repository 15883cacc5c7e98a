//! Which files are surveys, and which belong together.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::save::folder_of;

/// Files that describe themselves: radars' own, and our recordings.
pub const SURVEYS: [&str; 11] =
    ["dzt", "rd3", "rd7", "dt1", "gpz", "iprb", "dt", "sgy", "segy", "seg", "dtk"];
/// Bare numbers, whose geometry comes from flags.
pub const MATRICES: [&str; 6] = ["npy", "txt", "csv", "tsv", "asc", "dat"];

pub fn readable() -> Vec<&'static str> {
    [SURVEYS.as_slice(), &MATRICES].concat()
}

/// The name of a format of radar data that has no reader here.
pub fn unread_format(extension: &str) -> Option<&'static str> {
    Some(match extension {
        "sg2" | "seg2" => "SEG-2",
        "sgd" | "segd" => "SEG-D",
        "su" => "Seismic Unix",
        "gsf" => "Geoscanners",
        "sgpr" => "Transient Technologies",
        "ogpr" => "OpenGPR",
        "3dra" => "3D-Radar",
        "ra1" | "ra2" => "US Radar",
        "gpr" | "gpr2" => "GPR",
        _ => return None,
    })
}

pub const SEG2_REFUSAL: &str =
    "downtrack does not read SEG-2 files, such as US Radar's; export the line as SEG-Y";

/// Makers give SEG-2 files endings of their own, so only the first two bytes tell.
pub fn is_seg2(path: &Path) -> bool {
    let mut start = [0; 2];
    let is_read = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    is_read && matches!(start, [0x55, 0x3A] | [0x3A, 0x55])
}

/// The extensions of the data files that a header or sidecar may belong to, the best first.
pub fn owners(extension: &str) -> &'static [&'static str] {
    match extension {
        "rad" => &["rd7", "rd3"],
        "cor" => &["rd7", "rd3", "iprb"],
        "iprh" => &["iprb"],
        "hd" | "gps" | "gp2" => &["dt1"],
        "dzg" | "dzx" => &["dzt"],
        "gec" => &["dt"],
        _ => &[],
    }
}

/// The extensions of the headers and sidecars that a data file may have.
pub fn sidecars(extension: &str) -> Vec<&'static str> {
    let all = ["rad", "cor", "iprh", "hd", "gps", "gp2", "dzg", "dzx", "gec"];
    all.into_iter().filter(|sidecar| owners(sidecar).contains(&extension)).collect()
}

/// In lower case; empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The last part of a path, to show.
pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// The file beside `path` with the same stem and this lower-case extension, in any letter case.
pub fn sibling(path: &Path, wanted: &str) -> Option<PathBuf> {
    let exact = [wanted.to_owned(), wanted.to_uppercase()].map(|spelling| path.with_extension(spelling));
    exact.into_iter().find(|candidate| candidate.exists()).or_else(|| {
        let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        neighbours(path)
            .filter(|other| extension(other) == wanted && stem(other) == stem(path))
            .min_by_key(|other| (other.file_stem() != path.file_stem(), other.clone()))
    })
}

/// Everything in the folder of `path`, itself included.
pub fn neighbours(path: &Path) -> impl Iterator<Item = PathBuf> {
    folder_of(path)
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| path.with_file_name(entry.file_name()))
}

pub fn siblings(path: &Path, wanted: &[&str]) -> Vec<PathBuf> {
    wanted.iter().filter_map(|wanted| sibling(path, wanted)).collect()
}

/// A header without which the data cannot be read.
pub fn header(path: &Path, wanted: &str) -> anyhow::Result<PathBuf> {
    sibling(path, wanted).with_context(|| {
        format!("its header {} is missing; put it in the same folder", name(&path.with_extension(wanted)))
    })
}
