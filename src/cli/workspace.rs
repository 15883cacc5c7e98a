//! The workspace that the flags and the config ask for.

use std::path::{Path, PathBuf};

use super::{amend::amend, layout, shared::Shared};
use crate::job::workspace::{Role, Setup};
use crate::job::{Cache, Catalog, Job, SiteModels, Workspace};
use crate::model::{settings::Settings, units::Units};
use crate::plan::Layout;

/// For `replay`, `review` and `export`: the config and the flags override what was recorded.
pub fn for_files(role: Role, (paths, array): (&[PathBuf], bool), shared: &Shared) -> anyhow::Result<Setup> {
    let (config, job) = shared.config_for(paths)?;
    let mut catalog = Catalog::of(paths, array, &config.settings);
    choose_models(&mut catalog, &layout::folder(paths), shared)?;
    let amendments = shared.amendments()?;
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
        is_amended: amendments != Shared::default().amendments()?,
        cache: Cache::new(&amendments),
        units: config.units,
        keeps_site: role == Role::Review,
        picture: None,
        notes: Vec::new(),
    })
}

/// For a live survey, in a job with these lines or in none. Its flags are for the radar now in use, so earlier lines
/// stay as they were recorded.
pub fn for_survey(
    mut job: Option<(Job, Catalog)>,
    (settings, units): (&Settings, Units),
    shared: &Shared,
) -> anyhow::Result<Setup> {
    job.iter_mut().try_for_each(|(job, catalog)| choose_models(catalog, &job.folder, shared))?;
    let layout = match &job {
        Some((job, catalog)) => layout::of(std::slice::from_ref(&job.folder), catalog, shared)?,
        None => Layout { spacing_m: shared.grid_spacing, ..Layout::default() },
    };
    let (job, catalog) = job.unzip();
    let mut settings = settings.clone();
    (settings.ground.permittivity, settings.detector.model) = (None, None);
    Ok(Setup {
        is_amended: false,
        cache: Cache::new(&format!("{settings:?}")),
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

fn choose_models(catalog: &mut Catalog, home: &Path, shared: &Shared) -> anyhow::Result<()> {
    SiteModels::read(&shared.store(), home, catalog.first_file())?.lay_over(catalog)
}

/// With every line of these files screened, and the operator's edits laid over them.
pub fn screened(paths: &[PathBuf], shared: &Shared) -> anyhow::Result<Workspace> {
    let setup = for_files(Role::Export, (paths, false), shared)?;
    let (batch, workspace) = (setup.catalog.batch(), Workspace::new(setup));
    workspace.screen_all(&batch)?;
    Ok(workspace)
}
