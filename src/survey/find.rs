//! From what the user named to data files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::unread;
use crate::formats::paths::{self, MATRICES, SURVEYS, extension};
use crate::formats::profile;

#[derive(Default)]
pub struct Found {
    /// Data files. One that cannot be read stays in the list, so that opening it says why.
    pub lines: Vec<PathBuf>,
    /// The other files beside them that may hold a line or a part of one, and why they are not read.
    pub passed_over: Vec<String>,
}

/// The data files that these data files, headers and folders stand for, each once. A path that leads to
/// none stays in the list, so that opening it says why and the others still run.
pub fn expand(named: &[PathBuf]) -> Vec<PathBuf> {
    sort(named, &mut Vec::new()).0
}

/// As [`expand`], with what it passes over.
pub fn search(named: &[PathBuf]) -> Found {
    let mut passed_over = Vec::new();
    let (lines, mut others) = sort(named, &mut passed_over);
    let files = named.iter().filter(|path| !path.is_dir()).filter_map(|path| data_file(path).ok());
    others.extend(files.flat_map(|line| unread::named_like(&line)));
    passed_over.extend(unread::notes(&lines, others));
    Found { lines, passed_over }
}

/// The data files, and the other files in the folders.
fn sort(named: &[PathBuf], failures: &mut Vec<String>) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let (mut lines, mut seen, mut others) = (Vec::new(), HashSet::new(), Vec::new());
    for path in named {
        let mut own = Vec::from_iter(data_file(path).ok().filter(|_| !path.is_dir()));
        if path.is_dir() {
            let beside;
            (own, beside) = sort_folder(path, failures);
            others.extend(beside);
        }
        own.extend(own.is_empty().then(|| path.clone()));
        lines.extend(own.into_iter().filter(|file| seen.insert(file.clone())));
    }
    (lines, others)
}

/// The files of each survey: all of them as an `array`, or else those that their maker names as one line.
pub fn group(files: Vec<PathBuf>, array: bool) -> Vec<Vec<PathBuf>> {
    if array && !files.is_empty() {
        return vec![files];
    }
    let mut left: HashSet<_> = files.iter().cloned().collect();
    let line = |file: &PathBuf| {
        let channels = left.contains(file).then(|| profile::channels(file))?;
        let line = if channels.contains(file) { channels } else { vec![file.clone()] };
        Some(line.into_iter().filter(|file| left.remove(file)).collect())
    };
    files.iter().filter_map(line).collect()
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
    ensure!(!paths::is_seg2(path), paths::SEG2_REFUSAL);
    paths::siblings(path, owners).into_iter().find(|data| data.is_file()).with_context(|| {
        format!("its data file (.{}) is missing; put it in the same folder", owners.join(" or ."))
    })
}

/// The data files in a folder and its subfolders.
pub fn in_folder(folder: &Path) -> Vec<PathBuf> {
    sort_folder(folder, &mut Vec::new()).0
}

/// The data files, and the other files.
fn sort_folder(folder: &Path, failures: &mut Vec<String>) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let mut all = Vec::new();
    walk(folder, &mut all, failures);
    all.sort_by_cached_key(|path| natural_order(path));
    let is_line = |path: &PathBuf| match extension(path).as_str() {
        // The same line with fewer bits.
        "rd3" => paths::sibling(path, "rd7").is_none(),
        // A header whose data is gone is a line that would otherwise be missed in silence.
        header @ ("rad" | "hd" | "iprh") => paths::siblings(path, paths::owners(header)).is_empty(),
        other => SURVEYS.contains(&other),
    };
    // Beside radar files, a matrix or a text file is most likely an export or a note.
    let has_surveys = all.iter().any(is_line);
    all.into_iter().partition(|path| {
        let extension = extension(path);
        is_line(path)
            || paths::unread_format(&extension).is_some()
            || (!has_surveys && MATRICES.contains(&extension.as_str()))
    })
}

fn walk(folder: &Path, files: &mut Vec<PathBuf>, passed_over: &mut Vec<String>) {
    let entries = match folder.read_dir() {
        Ok(entries) => entries,
        Err(error) => return passed_over.push(format!("cannot look in {}: {error}", folder.display())),
    };
    for entry in entries.flatten().filter(|entry| !entry.file_name().to_string_lossy().starts_with('.')) {
        // Links to folders are not followed, as they may loop.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            walk(&entry.path(), files, passed_over);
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
