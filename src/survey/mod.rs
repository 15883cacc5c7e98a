//! Any readable file as a stream of the detector's items.

mod find;
mod line;

use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::formats::{self, Header, paths};
use crate::model::{input::Input, settings::Settings};
pub use find::expand;
use line::Line;

type Items = Box<dyn Iterator<Item = anyhow::Result<Input>> + Send>;

/// The items of one file. Each line starts with [`Input::Line`] and ends with [`Input::EndLine`].
pub struct Survey {
    /// The files behind it, which no output may replace.
    pub files: Vec<PathBuf>,
    /// What the file says of each line, before the settings' overrides. Empty for a recording.
    pub headers: Vec<Header>,
    items: Items,
}

impl Iterator for Survey {
    type Item = anyhow::Result<Input>;

    fn next(&mut self) -> Option<Self::Item> {
        self.items.next()
    }
}

/// Opens a data file, its header, or a folder of one line. The geometry in `settings` overrides the file's.
pub fn open(path: &Path, settings: &Settings) -> anyhow::Result<Survey> {
    let path = &find::data_file(path).with_context(|| path.display().to_string())?;
    let open = || {
        let file = formats::open(path)?;
        let header = file.header.clone();
        let items = Box::new(Line::new(paths::name(path), file, &settings.radar)?);
        anyhow::Ok(Survey { files: header.files.clone(), headers: vec![header], items })
    };
    open().with_context(|| path.display().to_string())
}
