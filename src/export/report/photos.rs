//! The surveyor's photos of the site.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::ensure;
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::export::markup::escape;
use crate::export::results::Results;
use crate::formats::{paths, picture};

/// In the site's folder, in any letter case.
const FOLDER: &str = "photos";
/// Each photo is held whole, and a report must stay small enough to open and to send.
const MAX_MIB: usize = 50;

/// One that cannot be shown is named, with the cause.
pub fn write(out: &mut String, results: &Results) -> std::fmt::Result {
    let mut files = in_folder(results);
    let is_new =
        |file: &&PathBuf| files.iter().all(|own| own.canonicalize().ok() != file.canonicalize().ok());
    let named: Vec<_> = results.report.photos.iter().filter(is_new).cloned().collect();
    files.extend(named);
    if files.is_empty() {
        return Ok(());
    }
    *out += "<h2>Site photos</h2>\n<div class='photos'>";
    let mut held = 0;
    for file in &files {
        let read = picture::contents(file).and_then(|(media_type, bytes, _)| {
            ensure!(
                held + bytes.len() <= MAX_MIB << 20,
                "a report holds {MAX_MIB} MiB of photos; scale them down"
            );
            held += bytes.len();
            Ok(format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(bytes)))
        });
        match read {
            Ok(data) => {
                let name = escape(&file.file_stem().unwrap_or_default().to_string_lossy());
                write!(
                    out,
                    "<figure><img src='{data}' alt='{name}'><figcaption>{name}</figcaption></figure>"
                )?;
            }
            Err(error) => {
                let note = format!("The photo {} is not shown: {error:#}.", paths::name(file));
                tracing::warn!("{note}");
                write!(out, "<p>{}</p>", escape(&note))?;
            }
        }
    }
    writeln!(out, "</div>")
}

/// In the order of their names. Kinds that a browser may not show are among them, so that none is missed in silence.
fn in_folder(results: &Results) -> Vec<PathBuf> {
    let entries =
        |folder: PathBuf| folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let home = Some(results.layout.found.folder.clone()).filter(|home| !home.as_os_str().is_empty());
    let folders =
        home.into_iter().flat_map(entries).filter(|it| paths::name(it).eq_ignore_ascii_case(FOLDER));
    let is_photo = |file: &PathBuf| {
        matches!(
            paths::extension(file).as_str(),
            "jpg" | "jpeg" | "png" | "heic" | "heif" | "webp" | "tif" | "tiff"
        ) && !paths::name(file).starts_with('.')
    };
    let mut files: Vec<_> = folders.flat_map(entries).filter(is_photo).collect();
    files.sort();
    files
}
