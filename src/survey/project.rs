//! The lines of a zipped project, one after another.

use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};
use tempfile::TempDir;

use super::{find, line::Line};
use crate::formats::{self, gpz, paths};
use crate::model::{input::Input, settings::Settings};

pub struct Project {
    pub line: Option<Line>,
    name: String,
    settings: Settings,
    files: Vec<PathBuf>,
    opened: usize,
    /// Told at the end, so that one bad line does not cost the others.
    failures: Vec<String>,
    folder: TempDir,
}

impl Project {
    pub fn open(path: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let folder = gpz::unpack(path)?;
        let files = find::in_folder(folder.path());
        ensure!(!files.is_empty(), "this project holds no DT1 line; export its lines as DT1 and HD");
        let name = paths::name(path);
        Ok(Self {
            line: None,
            name,
            settings: settings.clone(),
            files,
            opened: 0,
            failures: Vec::new(),
            folder,
        })
    }

    pub fn fraction(&self) -> f64 {
        let unread = self.line.as_ref().map_or(0.0, |line| 1.0 - line.fraction());
        (self.opened as f64 - unread) / self.files.len() as f64
    }
}

/// What the `line` record calls a file of the project `name`, which is unpacked in `folder`.
pub fn source(name: &str, folder: &Path, file: &Path) -> String {
    format!("{name}/{}", file.strip_prefix(folder).unwrap_or(file).display())
}

impl Iterator for Project {
    type Item = anyhow::Result<Input>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.line.as_mut().and_then(Line::next) {
                Some(Ok(item)) => return Some(Ok(item)),
                Some(Err(error)) => self.failures.push(format!("{error:#}")),
                None => {
                    let Some(path) = self.files.get(self.opened) else {
                        let failures = std::mem::take(&mut self.failures);
                        return (!failures.is_empty()).then(|| Err(anyhow!(failures.join("; "))));
                    };
                    self.opened += 1;
                    let source = source(&self.name, self.folder.path(), path);
                    let file = find::data_file(path).and_then(|path| formats::open(&path));
                    match file.and_then(|file| Line::new(source.clone(), file, &self.settings)) {
                        Ok(line) => self.line = Some(line),
                        Err(error) => self.failures.push(format!("{source}: {error:#}")),
                    }
                }
            }
        }
    }
}
