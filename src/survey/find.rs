//! From what the user named to data files.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use crate::formats::paths::{self, MATRICES, SURVEYS, extension};

/// The data files that these data files, headers and folders stand for, each once. A path that leads to
/// none stays in the list, so that opening it says why and the others still run.
pub fn expand(named: &[PathBuf]) -> Vec<PathBuf> {
    let mut seen = std::collections::HashSet::new();
    let files = named.iter().flat_map(|path| {
        let found = if path.is_dir() { in_folder(path) } else { Vec::from_iter(data_file(path)) };
        if found.is_empty() { vec![path.clone()] } else { found }
    });
    files.filter(|file| seen.insert(file.clone())).collect()
}

/// The one data file that `path` stands for.
pub fn data_file(path: &Path) -> anyhow::Result<PathBuf> {
    let found = path.metadata().context("cannot open it")?;
    if found.is_dir() {
        return match in_folder(path).as_slice() {
            [] => bail!("this folder holds no survey file; those end in .{}", SURVEYS.join(", .")),
            [only] => Ok(only.clone()),
            several => bail!("this folder holds {} survey files; name one of them", several.len()),
        };
    }
    ensure!(found.is_file(), "this is a device or a pipe, not a file; `downtrack run` reads live sources");
    let owners = paths::owners(&extension(path));
    if owners.is_empty() {
        ensure!(found.len() > 0, "the file is empty; copy it from the radar again");
        return Ok(path.to_owned());
    }
    paths::siblings(path, owners).into_iter().find(|data| data.is_file()).with_context(|| {
        format!("its data file (.{}) is missing; put it in the same folder", owners.join(" or ."))
    })
}

pub fn in_folder(folder: &Path) -> Vec<PathBuf> {
    let mut all = Vec::new();
    walk(folder, &mut all);
    all.sort_by_cached_key(|path| natural_order(path));
    let is_line = |path: &&PathBuf| match extension(path).as_str() {
        // The same line with fewer bits.
        "rd3" => paths::sibling(path, "rd7").is_none(),
        // A header whose data is gone is a line that would otherwise be missed in silence.
        header @ ("rad" | "hd" | "iprh") => paths::siblings(path, paths::owners(header)).is_empty(),
        other => SURVEYS.contains(&other),
    };
    let lines: Vec<_> = all.iter().filter(is_line).cloned().collect();
    // Beside radar files, a matrix or a text file is an export or a note.
    all.retain(|path| MATRICES.contains(&extension(path).as_str()));
    if lines.is_empty() { all } else { lines }
}

fn walk(folder: &Path, files: &mut Vec<PathBuf>) {
    let entries = match folder.read_dir() {
        Ok(entries) => entries,
        Err(error) => return tracing::warn!("cannot look in {}: {error}", folder.display()),
    };
    for entry in entries.flatten().filter(|entry| !entry.file_name().to_string_lossy().starts_with('.')) {
        // Links to folders are not followed, as they may loop.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            walk(&entry.path(), files);
        } else {
            files.push(entry.path());
        }
    }
}

/// A key that puts `line2` before `line10`.
fn natural_order(path: &Path) -> (String, PathBuf) {
    let letters: Vec<char> = path.to_string_lossy().to_lowercase().chars().collect();
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(|run| {
        let width = if run[0].is_ascii_digit() { 20 } else { 0 };
        format!("{:0>width$}", String::from_iter(run))
    });
    (runs.collect(), path.to_owned())
}
