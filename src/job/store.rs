//! Where the inputs' edits are kept: beside each, or else in a folder that can be written to.
//!
//! Every file that belongs to an input is read, wherever it lies, and no file is ever deleted.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, anyhow};

use super::edits::{Edits, VERSION};
use super::fingerprint::{Fingerprint, naming_checksum};
use crate::formats::paths;
use crate::plan::layout::FILE_NAME;
use crate::record::RecordConfig;
use crate::save;

const SUFFIX: &str = ".edits.json";

#[derive(Clone)]
pub struct Store {
    /// From `--edits`.
    chosen: Option<PathBuf>,
    /// In the user's data folder. It is always searched, if it exists.
    spare: Option<PathBuf>,
    /// The operator has agreed to save there what cannot be saved beside its input.
    uses_spare: bool,
    /// The edits files, as they were when they were last looked at.
    saved: BTreeMap<PathBuf, Saved>,
}

#[derive(Clone)]
struct Saved {
    /// When it was written, and its length.
    stamp: (SystemTime, u64),
    checksum: u32,
    edits: Result<Edits, String>,
    /// The input that it belongs to.
    owner: Option<PathBuf>,
    /// What people should know of it.
    note: Option<String>,
}

impl Store {
    pub fn new(chosen: Option<PathBuf>) -> Self {
        let spare = RecordConfig::default().folder().ok().flatten().map(|data| data.join("edits"));
        Self::with_spare(chosen, spare)
    }

    pub fn with_spare(chosen: Option<PathBuf>, spare: Option<PathBuf>) -> Self {
        Self { chosen, spare, uses_spare: false, saved: BTreeMap::new() }
    }

    pub fn spare(&self) -> Option<&Path> {
        self.spare.as_deref()
    }

    pub fn use_spare(&mut self) -> anyhow::Result<()> {
        let spare =
            self.spare().context("there is no home folder to save into; start again with --edits DIR")?;
        check_folder(spare, true)?;
        (self.chosen, self.uses_spare) =
            (self.chosen.take().filter(|chosen| check_folder(chosen, true).is_ok()), true);
        Ok(())
    }

    /// Reads the edits files of these inputs that are new or have changed. True if there were any.
    pub fn refresh(&mut self, inputs: &[&Path]) -> bool {
        let homes: BTreeSet<_> = inputs.iter().map(|input| input.parent().unwrap_or(Path::new(""))).collect();
        let away = [&self.chosen, &self.spare].into_iter().flatten().map(PathBuf::as_path);
        let (mut before, mut has_changed) = (std::mem::take(&mut self.saved), false);
        for folder in homes.iter().copied().chain(away).collect::<BTreeSet<_>>() {
            for (path, stamp) in edits_files(folder) {
                let saved = before.remove(&path).filter(|saved| saved.stamp == stamp).unwrap_or_else(|| {
                    has_changed = true;
                    Saved::read(&path, stamp, inputs, homes.contains(folder))
                });
                self.saved.insert(path, saved);
            }
        }
        has_changed || !before.is_empty()
    }

    /// Has the next refresh read this input's files again, as a file system's clock may be too coarse to show a change.
    pub fn doubt(&mut self, input: &Path) {
        self.saved.retain(|path, saved| saved.owner.as_deref() != Some(input) && *path != beside(input));
    }

    fn owned_by<'a>(&'a self, input: &'a Path) -> impl Iterator<Item = (&'a PathBuf, &'a Saved)> {
        self.saved.iter().filter(move |(_, saved)| saved.owner.as_deref() == Some(input))
    }

    /// Whether another file of the same input holds all that this one should still say.
    fn is_replaced(&self, path: &Path, saved: &Saved) -> bool {
        let Some(input) = saved.owner.as_deref() else { return false };
        self.owned_by(input).filter(|(other, _)| *other != path).any(|(_, other)| match &other.edits {
            // Version 1 named no files. One that it kept away from its input started as a copy of the one beside it.
            Ok(edits) if edits.version < 2 => path == beside(input) && saved.stamp.0 <= other.stamp.0,
            Ok(edits) => edits.replaces.contains(&saved.checksum),
            Err(_) => false,
        })
    }

    /// The inputs that have edits.
    pub fn edited(&self) -> BTreeSet<&Path> {
        self.saved.values().filter_map(|saved| saved.owner.as_deref()).collect()
    }

    /// As of the last refresh. Where files that were edited apart disagree, the newest holds.
    pub fn edits(&self, input: &Path) -> anyhow::Result<Edits> {
        let mut files: Vec<_> =
            self.owned_by(input).filter(|(path, saved)| !self.is_replaced(path, saved)).collect();
        files.sort_by_key(|(_, saved)| std::cmp::Reverse(saved.stamp.0));
        let mut all: Option<Edits> = None;
        for (path, saved) in files {
            let edits = saved.edits.as_ref().map_err(|cause| anyhow!("{}: {cause}", path.display()))?;
            match &mut all {
                Some(newer) => newer.add_older(edits),
                None => all = Some(edits.clone()),
            }
        }
        Ok(all.unwrap_or_default())
    }

    /// Of the files that belong to no input, or to one of another name.
    pub fn notes(&self) -> Vec<String> {
        let current =
            self.saved.iter().filter(|(path, saved)| saved.note.is_some() && !self.is_replaced(path, saved));
        current.filter_map(|(_, saved)| saved.note.clone()).collect()
    }

    /// Replaces an input's edits. Hold [`save::lock`] on its folder from before they were read.
    pub fn save(&mut self, input: &Path, mut edits: Edits) -> anyhow::Result<()> {
        let path = self.destination(input)?;
        if let Some(other) = self.saved.get(&path).filter(|saved| saved.owner.as_deref() != Some(input)) {
            let name = paths::name(&path);
            let aside = path.with_file_name(format!(
                "{}.{:08x}{SUFFIX}",
                name.trim_end_matches(SUFFIX),
                other.checksum
            ));
            std::fs::rename(&path, &aside)
                .with_context(|| format!("cannot move {} aside", path.display()))?;
        }
        let others = self.owned_by(input).filter(|(other, _)| **other != path);
        edits.replaces.extend(others.map(|(_, saved)| saved.checksum));
        (edits.version, edits.input) = (VERSION, Fingerprint::of(input));
        save::whole(&path, &[input.to_owned()], |out| {
            serde_json::to_writer_pretty(&mut *out, &edits)?;
            Ok(out.write_all(b"\n")?)
        })?;
        self.saved.remove(&path);
        Ok(())
    }

    /// Where this input's edits would be saved, or why they cannot be.
    pub fn destination(&self, input: &Path) -> anyhow::Result<PathBuf> {
        let spare = self.spare();
        let has_spare = self.owned_by(input).any(|(path, _)| path.parent() == spare);
        Ok(match self.folder_to_save_in(save::folder_of(input), has_spare)? {
            Some(folder) => folder.join(format!("{}{SUFFIX}", away_name(input))),
            None => beside(input),
        })
    }

    /// `None` for `home` itself.
    fn folder_to_save_in(&self, home: &Path, has_spare: bool) -> anyhow::Result<Option<&Path>> {
        match (&self.chosen, self.spare().filter(|_| self.uses_spare || has_spare)) {
            (Some(chosen), _) => check_folder(chosen, true).map(|()| Some(chosen.as_path())),
            (None, spare) => {
                check_folder(home, false).map(|()| None).or_else(|error| spare.map(Some).ok_or(error))
            }
        }
    }

    /// The folder of a site's newest `plan.toml`.
    pub fn plan_folder(&self, home: &Path, first: Option<&Path>) -> PathBuf {
        self.site_folder(FILE_NAME, home, first)
    }

    pub fn plan_destination(&self, home: &Path, first: Option<&Path>) -> anyhow::Result<PathBuf> {
        self.site_destination(FILE_NAME, home, first)
    }

    /// The folder of a site's newest file of this name. Away from its `home`, a site is known by its `first` input.
    pub fn site_folder(&self, name: &str, home: &Path, first: Option<&Path>) -> PathBuf {
        let away = [&self.spare, &self.chosen].into_iter().flatten().filter(|folder| folder.is_dir());
        let folders = [home.to_owned()]
            .into_iter()
            .chain(away.filter_map(|folder| Some(folder.join(away_name(first?)))));
        let written =
            folders.filter_map(|folder| Some((folder.join(name).metadata().ok()?.modified().ok()?, folder)));
        written.max_by_key(|(time, _)| *time).map_or_else(|| home.to_owned(), |(_, folder)| folder)
    }

    /// The folder in which to save it.
    pub fn site_destination(&self, name: &str, home: &Path, first: Option<&Path>) -> anyhow::Result<PathBuf> {
        let away = self.folder_to_save_in(home, self.site_folder(name, home, first) != home)?;
        let folder =
            away.zip(first).map_or_else(|| home.to_owned(), |(away, first)| away.join(away_name(first)));
        check_folder(&folder, true).map(|()| folder)
    }
}

impl Saved {
    /// With `is_beside`, it lies in a folder of the inputs.
    fn read(path: &Path, stamp: (SystemTime, u64), inputs: &[&Path], is_beside: bool) -> Self {
        let text = crate::text::read(path);
        let checksum = text.as_ref().map_or(0, |text| crc32fast::hash(text.as_bytes()));
        let edits = text.and_then(|text| Edits::parse(&text)).map_err(|error| format!("{error:#}"));
        let fingerprint = edits.as_ref().ok().and_then(|edits| edits.input.as_ref());
        let fits = |input: &Path| fingerprint.map(|fingerprint| fingerprint.fits(input));
        let name = paths::name(path);
        let name = name.trim_end_matches(SUFFIX);
        let input = path.with_file_name(name);

        let away_stem = name.rsplit_once('-').map(|(stem, _)| stem);
        let mut named =
            inputs.iter().copied().filter(|own| *own == input || away_stem == Some(&paths::name(own)));
        let mut owner =
            named.find(|own| fits(own).unwrap_or_else(|| *own == input || away_name(own) == name));
        let mut note = None;
        let is_stray = if is_beside { inputs.contains(&&*input) || !input.exists() } else { false };
        if owner.is_none() && is_stray {
            owner = inputs.iter().copied().find(|own| fits(own) == Some(true));
            let path = path.display();
            note = Some(match owner {
                Some(owner) => {
                    format!("{path} holds the edits of {}, which had another name then", paths::name(owner))
                }
                None if input.exists() => format!(
                    "{path} was made on another line than the {name} that is there now, so its edits are not used; put \
                     that line back, under any name"
                ),
                None => format!(
                    "{path} belongs to none of these lines, so its edits are not used; put its line back beside it"
                ),
            });
        }
        Self { stamp, checksum, owner: owner.map(Path::to_owned), note, edits }
    }
}

fn edits_files(folder: &Path) -> impl Iterator<Item = (PathBuf, (SystemTime, u64))> {
    let entries = save::folder_of(&folder.join("any")).read_dir().into_iter().flatten().flatten();
    entries.filter_map(move |entry| {
        let name = entry.file_name();
        let is_edits = name.to_string_lossy().ends_with(SUFFIX) && !name.to_string_lossy().starts_with("._");
        let path = is_edits.then(|| folder.join(name))?;
        let found = path.metadata().ok()?;
        Some((path, (found.modified().unwrap_or(SystemTime::UNIX_EPOCH), found.len())))
    })
}

pub(super) fn beside(input: &Path) -> PathBuf {
    let mut name = input.as_os_str().to_owned();
    name.push(SUFFIX);
    name.into()
}

fn away_name(input: &Path) -> String {
    format!("{}-{:08x}", paths::name(input), naming_checksum(input))
}

/// Only a trial tells: a card's switch and a share's rules do not show in the permissions.
fn check_folder(folder: &Path, make: bool) -> anyhow::Result<()> {
    let trial = || {
        if make {
            std::fs::create_dir_all(folder)?;
        }
        if folder.metadata()?.permissions().readonly() && cfg!(unix) {
            return Err(std::io::ErrorKind::PermissionDenied.into());
        }
        tempfile::tempfile_in(folder).map(drop)
    };
    trial().map_err(|error: std::io::Error| anyhow!("{} is read-only ({})", folder.display(), error.kind()))
}
