//! The secret that lets another device use the display.

use std::fs::Metadata;
use std::io::Write;
use std::path::Path;

use anyhow::{anyhow, ensure};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

const VARIABLE: &str = "DOWNTRACK_TOKEN";
const FILE_NAME: &str = ".token";

/// The one that the user fixed; else the one that the job keeps, so that a tablet outlasts a restart; else 128 random
/// bits.
pub fn obtain(job: Option<&Path>) -> anyhow::Result<String> {
    if let Some(token) = std::env::var_os(VARIABLE) {
        let token = token.to_string_lossy().into_owned();
        ensure!(is_sound(&token), "{VARIABLE} needs 16 or more letters, digits, - or _");
        return Ok(token);
    }
    if let Some(token) = job.and_then(kept_in) {
        return Ok(token);
    }
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| anyhow!("cannot make the display's token: {error}"))?;
    let token = URL_SAFE_NO_PAD.encode(bytes);
    if let Some(folder) = job
        && let Err(error) = keep_in(folder, &token)
    {
        let folder = folder.display();
        tracing::warn!(
            "the display's token is not kept in {folder} ({error:#}), so a tablet must scan the code again after a \
             restart; move the job to the computer's own disk, or set {VARIABLE}"
        );
    }
    Ok(token)
}

fn is_sound(token: &str) -> bool {
    token.len() >= 16 && token.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
}

fn kept_in(folder: &Path) -> Option<String> {
    let path = folder.join(FILE_NAME);
    let is_safe = path.symlink_metadata().ok().map(|found| found.is_file() && is_private(&found))?;
    let text = is_safe.then(|| std::fs::read_to_string(&path).ok()).flatten();
    let token = text.map(|text| text.trim().to_owned()).filter(|token| is_sound(token));
    if token.is_none() {
        let path = path.display();
        tracing::warn!("{path} is damaged or others can read it, so the token is new; scan the code again");
    }
    token
}

fn keep_in(folder: &Path, token: &str) -> anyhow::Result<()> {
    // A temporary file is private from its start, unless the file system has no permissions, as FAT has none.
    let mut file = tempfile::Builder::new().prefix(".downtrack-").suffix(".part").tempfile_in(folder)?;
    ensure!(is_private(&file.as_file().metadata()?), "others could read it there");
    writeln!(file, "{token}")?;
    file.as_file().sync_all()?;
    file.persist(folder.join(FILE_NAME))?;
    Ok(())
}

#[cfg(unix)]
fn is_private(file: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::mode(file) & 0o077 == 0
}

/// On Windows, a file can be read by whoever can read its folder.
#[cfg(not(unix))]
fn is_private(_: &Metadata) -> bool {
    true
}
