//! The workspace that the flags and the config ask for.

use std::path::{Path, PathBuf};

use super::{amend::amend, layout, shared::Shared};
use crate::job::workspace::{Role, Setup};
use crate::job::{Catalog, Job, Step, Workspace};
use crate::model::{settings::Settings, units::Units};
use crate::plan::Layout;
use crate::results::Book;

/// For `replay`, `review` and `export`: the config and the flags override what was recorded.
pub fn for_files(role: Role, (paths, array): (&[PathBuf], bool), shared: &Shared) -> anyhow::Result<Setup> {
    let (config, job) = shared.config_for(paths)?;
    let catalog = Catalog::of(paths, array, &config.settings);
    let (flags, ours) = (shared.clone(), config.settings.clone());
    Ok(Setup {
        role,
        layout: layout::of(paths, &catalog, shared)?,
        home: Some(layout::folder(paths)),
        catalog,
        job,
        store: Some(shared.store()),
        settings: config.settings,
        amend: Box::new(move |input| amend(input, &flags, &ours)),
        units: config.units,
        keeps_site: role == Role::Review,
        picture: None,
        notes: Vec::new(),
    })
}

/// For a live survey, in a job with these lines or in none. Its flags are for the radar now in use, so earlier lines
/// stay as they were recorded.
pub fn for_survey(
    job: Option<(Job, Catalog)>,
    (settings, units): (&Settings, Units),
    shared: &Shared,
) -> anyhow::Result<Setup> {
    let layout = match &job {
        Some((job, catalog)) => layout::of(std::slice::from_ref(&job.folder), catalog, shared)?,
        None => Layout { spacing_m: shared.grid_spacing, ..Layout::default() },
    };
    let (job, catalog) = job.unzip();
    let mut settings = settings.clone();
    settings.ground.permittivity = None;
    Ok(Setup {
        role: Role::Live,
        layout,
        home: job.as_ref().map(|job| job.folder.clone()),
        catalog: catalog.unwrap_or_default(),
        keeps_site: job.is_some(),
        job,
        store: Some(shared.store()),
        settings,
        amend: Box::new(|input| Ok(Some(input))),
        units,
        picture: None,
        notes: Vec::new(),
    })
}

/// What stands on the lines of one file, with the operator's edits.
pub fn screened(file: &Path, shared: &Shared) -> anyhow::Result<Book> {
    let setup = for_files(Role::Export, (&[file.to_owned()], false), shared)?;
    let (catalog, workspace) = (setup.catalog.clone(), Workspace::new(setup));
    workspace.pass().run(&catalog, &catalog.batch(), &mut |step: Step| workspace.step(step))?.conclude()?;
    workspace.check_edits()?;
    Ok(workspace.state().book())
}
