//! Reading and keeping one model's file.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, anyhow, ensure};

use crate::detect::models::{MAX_BYTES, Models};
use crate::save;

/// The text of a model file that is sound.
pub fn read_model(path: &Path) -> Result<String> {
    let bytes = path.metadata().map_or(0, |found| found.len());
    ensure!(
        bytes <= MAX_BYTES,
        "{} has {bytes} bytes, and a model has at most {MAX_BYTES}; name a file made by `downtrack learn`",
        path.display()
    );
    let text = crate::text::read(path)?;
    Models::parse(&text).map_err(|cause| anyhow!("{}: {cause}", path.display()))?;
    Ok(text)
}

/// Saves a model in a folder, and returns its file's name. That comes from its text, so no other model is replaced.
pub fn keep_model(folder: &Path, text: &str) -> Result<String> {
    let name = format!("model-{:08x}.json", crc32fast::hash(text.as_bytes()));
    save::whole(&folder.join(&name), &[], |out| Ok(out.write_all(text.as_bytes())?))?;
    Ok(name)
}
