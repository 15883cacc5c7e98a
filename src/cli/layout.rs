//! Finds out how the named lines were laid out: from `plan.toml`, what the files state and the flags.

use std::path::{Path, PathBuf};

use super::{Usage, shared::Shared};
use crate::display::{Home, LiveSite};
use crate::plan::{Layout, layout::FILE_NAME, stated::Found};
use crate::{save, survey};

/// The folder whose `plan.toml` holds for these inputs: the first that is named, or that of the first file.
fn folder(named: &[PathBuf]) -> PathBuf {
    let first = named.first().map_or(Path::new("."), |file| save::folder_of(file));
    named.iter().find(|path| path.is_dir()).map_or(first, PathBuf::as_path).to_owned()
}

pub fn of(named: &[PathBuf], shared: &Shared) -> anyhow::Result<Layout> {
    let folder = folder(named);
    let mut layout = Layout::read(&folder).map_err(Usage)?;
    layout.spacing_m = shared.grid_spacing.or(layout.spacing_m);
    layout.found = Found::new(survey::places(named, &folder));
    (layout.found.folder, layout.found.fix_accuracy_m) =
        (folder, shared.config()?.settings.cart.gnss_accuracy_m);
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

/// For the display's plan and the `route` records. The operator's changes are saved in the inputs' folder.
pub fn site(named: &[PathBuf], shared: &Shared) -> anyhow::Result<LiveSite> {
    Ok(LiveSite::new(of(named, shared)?, Some(Home { folder: folder(named), read: Layout::read })))
}

/// A job keeps the spacing that a flag gives, as it keeps its other settings.
pub fn remember(job: &Path, shared: &Shared) -> anyhow::Result<()> {
    let layout = Layout::read(job).map_err(Usage)?;
    if shared.grid_spacing.is_none_or(|given_m| layout.spacing_m == Some(given_m)) {
        return Ok(());
    }
    Layout { spacing_m: shared.grid_spacing, ..layout }.save(job)
}
