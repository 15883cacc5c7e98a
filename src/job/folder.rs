//! A job that a daemon records into.

use std::fs::{File, TryLockError};
use std::path::Path;

use anyhow::{Context, bail};

use super::contents::Index;
use super::{Catalog, Job};
use crate::model::settings::Settings;

/// Of a recording's magic number and version: a file no longer than that holds nothing.
const EMPTY_RECORDING_BYTES: u64 = 16;

pub struct OpenJob {
    pub job: Job,
    /// The lines that it held when it was opened.
    pub catalog: Catalog,
    /// Starts the next recording's name. The order of the runs must not depend on a clock that a flat battery resets.
    pub prefix: String,
    /// The system releases it however the daemon ends.
    _lock: File,
}

impl OpenJob {
    /// Makes the job if there is none.
    pub fn open(folder: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let name = folder.display();
        let cannot = || format!("cannot keep a job in {name} (give --job a folder that you can write to)");
        std::fs::create_dir_all(folder).with_context(cannot)?;
        let lock =
            File::options().create(true).append(true).open(folder.join(".lock")).with_context(cannot)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                bail!(
                    "another downtrack is already running on the job {name}; stop it, or give another --job DIR"
                )
            }
            Err(TryLockError::Error(error)) => {
                tracing::warn!("cannot lock {name} ({error}); take care that only one downtrack runs on it");
            }
        }
        let job = match Job::read(folder)? {
            Some(job) => job,
            None => Job::change(folder, |file| {
                file.title.name =
                    folder.canonicalize()?.file_name().map(|name| name.to_string_lossy().into());
                Ok(())
            })?,
        };
        let mut runs = 0;
        for entry in folder.read_dir().with_context(cannot)?.flatten() {
            let Some(run) = run_number(&entry.file_name().to_string_lossy()) else { continue };
            // A run that died at once leaves such a file, and every later `replay` of the job would report it.
            if entry.metadata().is_ok_and(|found| found.is_file() && found.len() <= EMPTY_RECORDING_BYTES) {
                std::fs::remove_file(entry.path()).with_context(cannot)?;
            }
            runs = runs.max(run);
        }
        let catalog = Catalog::of_job_folder(folder, settings);
        Index::save(
            folder,
            catalog.sources.iter().map(|source| (source.files[0].as_path(), &source.contents)),
        );
        Ok(Self { job, catalog, prefix: format!("run-{:03}-", runs.saturating_add(1)), _lock: lock })
    }
}

fn run_number(file_name: &str) -> Option<u32> {
    file_name.strip_suffix(".dtk")?.strip_prefix("run-")?.split_once('-')?.0.parse().ok()
}
