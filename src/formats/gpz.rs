//! Sensors & Software GPZ: a zip of DT1 lines with their headers and sidecars.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use anyhow::Context;
use tempfile::TempDir;

use super::paths;

/// Unpacks the lines into a folder that lasts as long as the result.
pub fn unpack(path: &Path) -> anyhow::Result<TempDir> {
    let mut archive = zip::ZipArchive::new(BufReader::new(File::open(path)?))
        .context("this is not a whole zip, as a GPZ project is; copy the file again")?;
    let folder = tempfile::tempdir().context("cannot make a temporary folder to unpack it in")?;
    for index in 0..archive.len() {
        let name = archive.name_for_index(index).unwrap_or_default().replace('\\', "/");
        // Only plain names, so that nothing lands outside the folder.
        let parts = name.split('/').filter(|part| !matches!(*part, "" | "." | "..") && !part.contains(':'));
        let target = parts.fold(folder.path().to_owned(), |path, part| path.join(part));
        let extension = paths::extension(&target);
        if extension != "dt1" && paths::owners(&extension) != ["dt1"] {
            continue;
        }
        let mut unpack = || {
            let entry = archive.by_index(index)?;
            let size = entry.size();
            std::fs::create_dir_all(target.parent().unwrap_or(folder.path()))?;
            // One byte over, so that the end is reached and the checksum is tested.
            std::io::copy(&mut entry.take(size.saturating_add(1)), &mut File::create_new(&target)?)?;
            anyhow::Ok(())
        };
        if let Err(error) = unpack() {
            tracing::warn!("{}: cannot unpack {name:?}: {error}", paths::name(path));
            // Left empty, a line fails alone and by name, and a sidecar gives no positions.
            File::create(&target).with_context(|| format!("cannot unpack {name:?}"))?;
        }
    }
    Ok(folder)
}
