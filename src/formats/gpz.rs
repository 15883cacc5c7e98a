//! Sensors & Software GPZ: a zip of DT1 lines with their headers and sidecars.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use tempfile::TempDir;

use super::paths;

const MIB: u64 = 1 << 20;
const MAX_UNPACKED_BYTES: u64 = 8192 * MIB;
/// Radar traces pack to no less than a tenth of their size, and zeros to a thousandth.
const MAX_GROWTH: u64 = 100;
/// Up to this size, a project may have packed to any degree.
const SMALL_BYTES: u64 = 64 * MIB;

/// Unpacks the lines into a folder that lasts as long as the result.
pub fn unpack(path: &Path) -> anyhow::Result<TempDir> {
    unpack_entries(path, true)
}

/// As [`unpack`], but only the headers and the grid files have their content, and nothing is warned of.
pub fn unpack_headers(path: &Path) -> anyhow::Result<TempDir> {
    unpack_entries(path, false)
}

fn unpack_entries(path: &Path, is_whole: bool) -> anyhow::Result<TempDir> {
    let file = File::open(path)?;
    let most_bytes = file.metadata()?.len().saturating_mul(MAX_GROWTH).clamp(SMALL_BYTES, MAX_UNPACKED_BYTES);
    let mut archive = zip::ZipArchive::new(BufReader::new(file))
        .context("this is not a whole zip, as a GPZ project is; copy the file again")?;
    let (mut wanted, mut bytes) = (Vec::new(), 0_u64);
    for index in 0..archive.len() {
        let name = archive.name_for_index(index).unwrap_or_default().replace('\\', "/");
        let extension = paths::extension(Path::new(&name));
        if matches!(extension.as_str(), "dt1" | "gfp") || paths::owners(&extension) == ["dt1"] {
            // No entry is unpacked past the size that it states.
            bytes = bytes.saturating_add(archive.by_index_raw(index).map_or(0, |entry| entry.size()));
            wanted.push((index, name));
        }
    }
    ensure!(
        bytes <= most_bytes,
        "it would unpack to {} MiB, and the limit for a project of its size is {} MiB; if you trust it, \
         unzip it and name the folder",
        bytes.div_ceil(MIB),
        most_bytes / MIB
    );
    let folder = tempfile::tempdir().context("cannot make a temporary folder to unpack it in")?;
    for (index, name) in wanted {
        // Only plain names, so that nothing lands outside the folder.
        let parts = name.split('/').filter(|part| !matches!(*part, "" | "." | "..") && !part.contains(':'));
        let target = parts.fold(folder.path().to_owned(), |path, part| path.join(part));
        let mut unpack = || {
            std::fs::create_dir_all(target.parent().unwrap_or(folder.path()))?;
            if !is_whole && !matches!(paths::extension(&target).as_str(), "hd" | "gfp") {
                return Ok(File::create(&target).map(drop)?);
            }
            let entry = archive.by_index(index)?;
            let size = entry.size();
            // One byte over, so that the end is reached and the checksum is tested.
            std::io::copy(&mut entry.take(size.saturating_add(1)), &mut File::create_new(&target)?)?;
            anyhow::Ok(())
        };
        if let Err(error) = unpack() {
            if is_whole {
                tracing::warn!("{}: cannot unpack {name:?}: {error}", paths::name(path));
            }
            // Left empty, a line fails alone and by name, and a sidecar gives no positions.
            File::create(&target).with_context(|| format!("cannot unpack {name:?}"))?;
        }
    }
    Ok(folder)
}
