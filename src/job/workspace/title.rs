//! The title block of a site's reports. A job keeps it in `job.toml`, and any other folder in `title.toml`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use super::Workspace;
use super::saving::Desk;
use crate::job::Job;
use crate::model::title::Title;
use crate::{lenient, save};

const NAME: &str = "title.toml";
const VERSION: u32 = 1;
const HEADING: &str = "# The title block of this folder's downtrack reports. Edit the values freely.\n";

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct TitleFile {
    version: u32,
    #[serde(flatten)]
    title: Title,
    /// Saved unchanged.
    #[serde(flatten)]
    rest: toml::Table,
}

impl TitleFile {
    fn read(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(NAME);
        if !path.exists() {
            return Ok(Self::default());
        }
        let file: Self = lenient::read(&path).map_err(anyhow::Error::msg)?.value;
        ensure!(
            file.version <= VERSION,
            "{} is of version {}, and this downtrack reads {VERSION}; upgrade it",
            path.display(),
            file.version
        );
        Ok(file)
    }
}

impl Workspace {
    fn first_file(&self) -> Option<PathBuf> {
        self.state().catalog.first_file().map(PathBuf::from)
    }

    /// As it now is on the disk. `None` if there is no folder to keep one in.
    pub(super) fn saved_title(&self, desk: &Desk) -> anyhow::Result<Option<Title>> {
        if let Some(job) = desk.job_folder().map(Job::read).transpose()?.flatten() {
            return Ok(Some(job.file.title));
        }
        let Some((home, store)) = desk.home.as_ref().zip(desk.store.as_ref()) else { return Ok(None) };
        let folder = store.site_folder(NAME, home, self.first_file().as_deref());
        Ok(Some(TitleFile::read(&folder)?.title))
    }

    /// Shows the page what is saved. A file that is being typed into may be wrong for a while; a report says so.
    pub(super) fn refresh_title(&self, desk: &Desk) {
        let saved = self.saved_title(desk);
        let editing = &mut self.state().editing;
        editing.title = saved.unwrap_or_else(|_| Some(editing.title.take().unwrap_or_default()));
    }

    pub(super) fn change_title(&self, desk: &mut Desk, new: Title) -> anyhow::Result<()> {
        if let Some(folder) = desk.job_folder() {
            let changed = Job::change(folder, |file| file.title.update(new))?;
            desk.job = desk.job.as_ref().map(|_| changed);
        } else {
            let (home, store) = (desk.home.as_ref().zip(desk.store.as_ref()))
                .context("this is no job; start one with `run --job DIR`")?;
            let (_lock, first) = (save::lock(home), self.first_file());
            let saved = TitleFile::read(&store.site_folder(NAME, home, first.as_deref()))?;
            let mut file = TitleFile { version: VERSION, ..saved };
            file.title.update(new)?;
            let (folder, text) =
                (store.site_destination(NAME, home, first.as_deref())?, toml::to_string(&file)?);
            save::whole(&folder.join(NAME), &[], |out| Ok(write!(out, "{HEADING}{text}")?))?;
        }
        self.refresh_title(desk);
        Ok(())
    }
}

impl Desk {
    /// A job's title also holds for one of its recordings that is opened alone.
    fn job_folder(&self) -> Option<&Path> {
        let named = self.job.as_ref().map(|job| job.folder.as_path());
        named.or(self.home.as_deref().filter(|home| Job::is_in(home)))
    }
}
