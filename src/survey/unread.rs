//! The one rule for files beside a line: each is read, or named, unless it plainly holds nothing of a survey.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::formats::paths::{self, MATRICES, SURVEYS, extension};
use crate::formats::{self, matrix, profile};

/// Pictures, documents, maps, programs and our own settings, whatever their names.
const NOT_RADAR: &str = "png pgw jpg jpeg jgw wld pngw jpgw prj gif bmp tif tiff tfw heic webp mp4 mov avi wav mp3 m4a pdf doc \
    docx md xls xlsx ppt pptx odt ods kml kmz geojson dwg dxf shp shx dbf gpkg qgz db sqlite exe dll html toml lock";
/// The endings of what downtrack itself keeps beside a line.
const OURS: [&str; 3] = [".edits.json", ".truth.json", ".aux.xml"];
/// Notes and logs, unless they have a line's name.
const NOTES: [&str; 4] = ["txt", "log", "json", "xml"];
/// How our own CSV starts, with either separator.
const OUR_TABLES: [&[u8]; 2] = [b"kind,id,", b"kind;id;"];
/// A smaller matrix holds no line.
const LEAST_LINE_BYTES: u64 = 8192;

const MATRIX: &str =
    "not read, as a matrix beside radar files is taken for an export; name it to have it screened";
const SIDECAR: &str =
    "not read, as downtrack does not know this kind of sidecar; any positions or marks in it are missing";
const STRAY: &str = "not read, as no data file has its name; give it the name of its line";
const UNKNOWN: &str =
    "not read, as downtrack does not know its format; if it is radar data, export it as SEG-Y";

/// The names, in lower case, that a line's sidecars start with.
fn stems(line: &Path) -> impl Iterator<Item = PathBuf> {
    let own = line.file_stem().map(|stem| stem.to_string_lossy().into_owned());
    let stems = own.into_iter().chain(profile::line_name(line).map(String::from));
    stems.map(|stem| line.with_file_name(stem.to_lowercase()))
}

/// Whether a file's name is one of `stems`, then a dot, a dash or an underscore.
fn has_stem(path: &Path, stems: &HashSet<PathBuf>) -> bool {
    let name = paths::name(path).to_lowercase();
    name.match_indices(['.', '_', '-']).any(|(at, _)| stems.contains(&path.with_file_name(&name[..at])))
}

/// The files beside a line that have its name, less other lines and their sidecars.
pub fn named_like(line: &Path) -> Vec<PathBuf> {
    let stems = stems(line).collect();
    let alike: Vec<_> = paths::neighbours(line).filter(|other| has_stem(other, &stems)).collect();
    let is_line = |path: &Path| SURVEYS.contains(&extension(path).as_str());
    let is_another = |other: &&PathBuf| is_line(other) && other.file_stem() != line.file_stem();
    let others: HashSet<_> = alike.iter().filter(is_another).flat_map(|it| self::stems(it).take(1)).collect();
    let is_own = |other: &&PathBuf| {
        !is_line(other) && paths::owners(&extension(other)).is_empty() && !has_stem(other, &others)
    };
    alike.iter().filter(is_own).cloned().collect()
}

/// A note for each kind of file among `others` that is not read with one of `lines`.
pub fn notes(lines: &[PathBuf], others: Vec<PathBuf>) -> Vec<String> {
    if others.is_empty() {
        return Vec::new();
    }
    let companions = lines.iter().flat_map(|line| formats::companions(line));
    let read: HashSet<_> = companions.chain(lines.iter().cloned()).collect();
    let stems = lines.iter().flat_map(|line| stems(line)).collect();
    let mut kinds: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for other in others.iter().filter(|other| !read.contains(*other)).collect::<BTreeSet<_>>() {
        if let Some(cause) = cause(other, has_stem(other, &stems)) {
            kinds.entry((extension(other), cause)).or_default().push(other.display().to_string());
        }
    }
    kinds.into_iter().map(|((_, cause), names)| format!("{}: {cause}", names.join(", "))).collect()
}

/// `None` if the file plainly holds nothing of a survey.
fn cause(path: &Path, has_line_name: bool) -> Option<&'static str> {
    let (extension, name) = (extension(path), paths::name(path).to_lowercase());
    let size = path.metadata().ok().filter(|found| found.is_file())?.len();
    // A grid file is read with the layout, and an RD3 beside its RD7 is the same line.
    let is_known = NOT_RADAR.split_whitespace().chain(["gfp", "rd3"]).any(|known| known == extension);
    if is_known || size == 0 || OURS.iter().any(|ending| name.contains(ending)) {
        return None;
    }
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start)).ok()?;
    let text = start.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&start);
    // Text has no such control codes, even in UTF-16 of Latin letters.
    let is_binary = start.iter().any(|byte| (1..9).contains(byte));
    let is_matrix = !is_binary && MATRICES.contains(&extension.as_str()) && size >= LEAST_LINE_BYTES;
    if OUR_TABLES.iter().any(|ours| text.starts_with(ours)) {
        None
    } else if extension == "npy" || (is_matrix && matrix::holds_scans(path)) {
        // With a line's name, it is that line's export.
        (!has_line_name).then_some(MATRIX)
    } else if !paths::owners(&extension).is_empty() {
        Some(STRAY)
    } else if has_line_name {
        Some(SIDECAR)
    } else {
        (!NOTES.contains(&extension.as_str()) && !extension.is_empty() || is_binary).then_some(UNKNOWN)
    }
}
