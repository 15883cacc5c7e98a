//! `job.toml`: whose job it is, and the settings that last from one run to the next.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use serde::{Deserialize, Serialize};

use crate::lenient;
use crate::model::settings::{Sensitivity, Settings};
use crate::model::{title::Title, units::Units};

const NAME: &str = "job.toml";
const VERSION: u32 = 1;
const HEADING: &str =
    "# A downtrack job. Edit the values freely; comments are lost when downtrack saves it.\n";

#[derive(Clone, Debug)]
pub struct Job {
    pub folder: PathBuf,
    pub file: JobFile,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct JobFile {
    version: u32,
    #[serde(flatten)]
    pub title: Title,
    pub units: Option<Units>,
    wheel_scale: Option<f64>,
    permittivity: Option<f64>,
    assumed_permittivity: Option<f64>,
    sensitivity: Option<Sensitivity>,
    /// The file of the model for the lines to come, from the job's folder.
    pub model: Option<String>,
    /// The last run was paused when it stopped, and the next starts so.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub paused: bool,
    /// The greatest that the job's runs have given. They are not given again, even if a recording is taken away.
    last_line: Option<u32>,
    last_id: Option<u64>,
    /// The keys and tables that other parts of downtrack, or later versions, read. They are saved unchanged.
    #[serde(flatten)]
    pub rest: toml::Table,
}

impl JobFile {
    /// Lays the job's settings over these.
    pub fn lay_over(&self, settings: &mut Settings) {
        let Settings { cart, ground, detector, .. } = settings;
        cart.wheel_scale = self.wheel_scale.unwrap_or(cart.wheel_scale);
        ground.permittivity = self.permittivity.or(ground.permittivity);
        ground.assumed_permittivity = self.assumed_permittivity.unwrap_or(ground.assumed_permittivity);
        detector.sensitivity = self.sensitivity.unwrap_or(detector.sensitivity);
    }

    /// Keeps those of these settings that a job holds.
    pub fn remember(&mut self, Settings { cart, ground, detector, .. }: &Settings, units: Units) {
        (self.units, self.wheel_scale, self.sensitivity) =
            (Some(units), Some(cart.wheel_scale), Some(detector.sensitivity));
        (self.permittivity, self.assumed_permittivity) =
            (ground.permittivity, Some(ground.assumed_permittivity));
    }

    /// The last line and the last id that have been given.
    pub fn used(&self) -> (u32, u64) {
        (self.last_line.unwrap_or(0), self.last_id.unwrap_or(0))
    }

    pub fn note_used(&mut self, (line, id): (u32, u64)) {
        self.last_line = self.last_line.max(Some(line).filter(|&line| line > 0));
        self.last_id = self.last_id.max(Some(id).filter(|&id| id > 0));
    }

    fn parse(text: &str) -> anyhow::Result<Self> {
        ensure!(
            !text.trim_matches(|letter: char| letter == '\0' || letter.is_whitespace()).is_empty(),
            "it is empty, as after a power cut, so the job's client, units and wheel scale are lost; restore it \
             from a copy, or delete it and set them again"
        );
        let table = lenient::parse::<toml::Table>(text).map_err(anyhow::Error::msg)?.value;
        let version = table.get("version").and_then(toml::Value::as_integer).unwrap_or(0);
        ensure!(
            version <= i64::from(VERSION),
            "it is of version {version}, and this downtrack reads {VERSION}; upgrade it"
        );
        let file: Self = lenient::parse(text).map_err(anyhow::Error::msg)?.value;
        let mut settings = Settings::default();
        file.lay_over(&mut settings);
        settings.check().map_err(|fault| anyhow!(fault.replace("`cart.", "`").replace("`ground.", "`")))?;
        Ok(file)
    }
}

impl Job {
    pub fn is_in(folder: &Path) -> bool {
        folder.join(NAME).exists()
    }

    /// `None` if the folder holds no `job.toml`.
    pub fn read(folder: &Path) -> anyhow::Result<Option<Self>> {
        let path = folder.join(NAME);
        if !path.exists() {
            return Ok(None);
        }
        let file = JobFile::parse(&crate::text::read(&path)?).with_context(|| path.display().to_string())?;
        static WARNED: std::sync::Once = std::sync::Once::new();
        if let Some((key, _)) = file.rest.iter().find(|(_, value)| !value.is_table()) {
            let path = path.display();
            WARNED.call_once(|| {
                tracing::warn!("{path}: `{key}` is not a key of a job, and has no effect; check its spelling")
            });
        }
        Ok(Some(Self { folder: folder.to_owned(), file }))
    }

    /// The text of its model, if it has one.
    pub fn model(&self) -> anyhow::Result<Option<String>> {
        let read = |name: &String| super::read_model(&self.folder.join(name));
        self.file.model.as_ref().map(read).transpose().with_context(|| {
            format!(
                "{}: `model` cannot be used; restore the file, or remove the key",
                self.folder.join(NAME).display()
            )
        })
    }

    /// The first of these paths that is a job's folder.
    pub fn named(paths: &[PathBuf]) -> anyhow::Result<Option<Self>> {
        paths.iter().filter(|path| path.is_dir()).find_map(|path| Self::read(path).transpose()).transpose()
    }

    /// Saves a change, and makes the file if there is none. It reads the file afresh, so as to keep what was typed
    /// into it meanwhile.
    pub fn change(
        folder: &Path,
        change: impl FnOnce(&mut JobFile) -> anyhow::Result<()>,
    ) -> anyhow::Result<Self> {
        let _lock = crate::save::lock(folder);
        let before = Self::read(folder)?.map(|job| job.file);
        let mut file = JobFile { version: VERSION, ..before.clone().unwrap_or_default() };
        change(&mut file)?;
        if before.as_ref() != Some(&file) {
            let text = toml::to_string(&file)?;
            crate::save::whole(&folder.join(NAME), &[], |out| Ok(write!(out, "{HEADING}{text}")?))?;
        }
        Ok(Self { folder: folder.to_owned(), file })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_keeps_what_this_version_does_not_know() {
        let folder = tempfile::tempdir().unwrap();
        let text = "name = 'Mill Lane'\nwheel_scale = 1\nsite_code = 7\n[later]\nspacing_m = 0.5\n";
        std::fs::write(folder.path().join(NAME), text).unwrap();
        let title = Title { client: Some(" \"A\" & B\n".into()), ..Title::default() };
        Job::change(folder.path(), |file| file.title.update(title)).unwrap();
        let file = Job::read(folder.path()).unwrap().unwrap().file;
        assert_eq!(
            (file.title.name.unwrap(), file.title.client.unwrap()),
            ("Mill Lane".into(), "\"A\" & B".into())
        );
        assert_eq!((file.rest["site_code"].as_integer(), file.wheel_scale), (Some(7), Some(1.0)));
        assert_eq!(file.rest["later"]["spacing_m"].as_float(), Some(0.5));
    }

    #[test]
    fn a_wrong_file_is_refused_with_its_cause() {
        for (text, words) in [
            ("version = 2\nunits = 3", "upgrade"),
            ("\nname = ", "line 2"),
            ("", "it is empty"),
            ("\0\0\0", "it is empty"),
            ("wheel_scale = 0", "`wheel_scale` cannot"),
        ] {
            let error = JobFile::parse(text).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
