//! Finds out how the named lines were laid out: from `plan.toml`, what the files state and the flags.

use std::path::{Path, PathBuf};

use super::{Usage, shared::Shared};
use crate::job::Catalog;
use crate::plan::{Layout, layout::FILE_NAME, stated::Found};
use crate::{save, survey};

/// The folder whose `plan.toml` holds for these inputs: the first that is named, or that of the first file.
pub fn folder(named: &[PathBuf]) -> PathBuf {
    let first = named.first().map_or(Path::new("."), |file| save::folder_of(file));
    named.iter().find(|path| path.is_dir()).map_or(first, PathBuf::as_path).to_owned()
}

pub fn of(named: &[PathBuf], catalog: &Catalog, shared: &Shared) -> anyhow::Result<Layout> {
    let folder = folder(named);
    let mut layout =
        Layout::read(&shared.store().plan_folder(&folder, catalog.first_file())).map_err(Usage)?;
    layout.found = Found::new(survey::places(named, &folder));
    layout.found.overruled_spacing_m = layout.spacing_m.filter(|_| shared.grid_spacing.is_some());
    layout.spacing_m = shared.grid_spacing.or(layout.spacing_m);
    (layout.found.folder, layout.found.is_accuracy_stated) =
        (folder, shared.config()?.settings.cart.gnss_accuracy_m.is_some());
    layout.found.unrated_words().iter().for_each(|words| tracing::warn!("{words}"));
    for file in layout.lines.iter().filter_map(|own| own.file.as_ref()) {
        if named.iter().all(|path| path.is_dir()) && !layout.found.has_file(file) {
            tracing::warn!(
                "{FILE_NAME} names {file:?}, which is none of these lines; correct it or remove it"
            );
        }
    }
    Ok(layout)
}

/// A job keeps the spacing that a flag gives, as it keeps its other settings.
pub fn remember(job: &Path, catalog: &Catalog, shared: &Shared) -> anyhow::Result<()> {
    let (store, first) = (shared.store(), catalog.first_file());
    let layout = Layout::read(&store.plan_folder(job, first)).map_err(Usage)?;
    if shared.grid_spacing.is_none_or(|given_m| layout.spacing_m == Some(given_m)) {
        return Ok(());
    }
    if let Some((saved_m, given_m)) = layout.spacing_m.zip(shared.grid_spacing) {
        tracing::warn!(
            "--grid-spacing {given_m} replaces the job's {saved_m} m, and so moves the lines that it has"
        );
    }
    Layout { spacing_m: shared.grid_spacing, ..layout }.save(&store.plan_destination(job, first)?)
}
