//! A photo of the site, or a picture that a world file places. Its pixels are left for a browser to decode.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::paths;
use crate::text;

/// A report holds the whole file, and a tablet must decode it.
const MAX_BYTES: u64 = 20 << 20;
const MAX_PIXELS: u64 = 64_000_000;

pub struct Picture {
    pub media_type: &'static str,
    pub bytes: Vec<u8>,
    /// Its top left, top right and bottom left corners, in the coordinates of its world file.
    pub corners: [[f64; 2]; 3],
    /// The EPSG code that a `.prj` or an `.aux.xml` beside it names.
    pub code: Option<u16>,
}

pub fn world_file(path: &Path) -> Option<PathBuf> {
    let own: &[&str] = match paths::extension(path).as_str() {
        "png" => &["pgw", "pngw", "wld"],
        "jpg" | "jpeg" => &["jgw", "jpgw", "jpegw", "jpw", "wld"],
        _ => &[],
    };
    paths::siblings(path, own).into_iter().next()
}

/// The media type, the whole file, and its columns and rows.
pub fn contents(path: &Path) -> anyhow::Result<(&'static str, Vec<u8>, [u32; 2])> {
    ensure!(path.is_file(), "there is no such file");
    let mib = path.metadata()?.len().div_ceil(1 << 20);
    ensure!(
        mib <= MAX_BYTES >> 20,
        "it has {mib} MiB, and the limit is {}; crop it or scale it down",
        MAX_BYTES >> 20
    );
    let bytes = std::fs::read(path)?;
    let (media_type, size) = match bytes[..] {
        [0x89, b'P', b'N', b'G', ..] => ("image/png", png_size(&bytes)),
        [0xFF, 0xD8, ..] => ("image/jpeg", jpeg_size(&bytes)),
        _ => bail!("it is neither PNG nor JPEG; save it as one of them"),
    };
    let [columns, rows] = size.filter(|size| !size.contains(&0)).context("it is damaged; copy it again")?;
    ensure!(
        u64::from(columns) * u64::from(rows) <= MAX_PIXELS,
        "it has {columns} by {rows} pixels, and the limit is {} million; crop it or scale it down",
        MAX_PIXELS / 1_000_000
    );
    Ok((media_type, bytes, [columns, rows]))
}

pub fn read(path: &Path) -> anyhow::Result<Picture> {
    let (media_type, bytes, [columns, rows]) = contents(path)?;
    let world = world_file(path).context("it has no world file; put its .pgw, .jgw or .wld beside it")?;
    let numbers: Option<Vec<_>> = text::read(&world)?.split_whitespace().map(text::number).collect();
    let Some(&[a, d, b, e, x, y]) =
        numbers.as_deref().filter(|it| it.len() == 6 && it[0] * it[3] != it[1] * it[2])
    else {
        bail!("{} is not the six numbers of a world file; export the picture again", paths::name(&world));
    };
    // A world file places the middle of the top left pixel.
    let corners = [[0, 0], [columns, 0], [0, rows]].map(|corner| {
        let [column, row] = corner.map(|count| f64::from(count) - 0.5);
        [x + a * column + b * row, y + d * column + e * row]
    });
    Ok(Picture { media_type, bytes, corners, code: code(path) })
}

fn png_size(bytes: &[u8]) -> Option<[u32; 2]> {
    let reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().ok()?;
    Some([reader.info().width, reader.info().height])
}

/// Segments are a marker and a length. That of a frame, which has a marker from 0xC0 to 0xCF, gives the size.
fn jpeg_size(bytes: &[u8]) -> Option<[u32; 2]> {
    let mut rest = bytes.get(2..)?;
    loop {
        let word = |at: usize| Some(u16::from_be_bytes(*rest.get(at..)?.first_chunk()?));
        rest = match *rest {
            [0xFF, 0xFF, ..] => &rest[1..],
            [0xFF, marker @ 0xC0..=0xCF, ..] if ![0xC4, 0xC8, 0xCC].contains(&marker) => {
                return Some([word(7)?, word(5)?].map(u32::from));
            }
            [0xFF, ..] => rest.get(2 + usize::from(word(2)?)..)?,
            _ => return None,
        };
    }
}

/// In well-known text, the code of the whole system is the last thing before its closing bracket.
fn code(path: &Path) -> Option<u16> {
    let aux = path.with_file_name(format!("{}.aux.xml", paths::name(path)));
    let mut sidecars = [aux].into_iter().chain(paths::sibling(path, "prj")).filter(|file| file.is_file());
    sidecars.find_map(|file| {
        let text = text::read(&file).ok()?;
        let system = text.split("</SRS>").next()?.trim_end();
        let after = system.rsplit_once("EPSG")?.1.replace("&quot;", "");
        (after.matches(']').count() <= 2)
            .then(|| after.trim_matches(|it: char| !it.is_ascii_digit()).parse().ok())?
    })
}
