//! How each command's display opens lines and saves edits.

use std::path::PathBuf;

use super::output::print_event;
use super::{amend::amend, export, shared::Shared};
use crate::display::{EditorSetup, Exporter, LiveSite};
use crate::export::{Format, Picture};
use crate::job::Catalog;
use crate::model::{settings::Settings, units::Units};
use crate::plan::Layout;
use crate::survey::Batch;

/// For `replay` and `review`: the config and the flags override what was recorded.
pub fn for_files(shared: &Shared, settings: &Settings) -> EditorSetup {
    let (json, flags, ours) = (shared.json, shared.clone(), settings.clone());
    EditorSetup {
        catalog: Catalog::default(),
        job: None,
        store: shared.store(),
        settings: settings.clone(),
        amend: Box::new(move |input| amend(input, &flags, &ours)),
        // The edit is saved, whether or not anyone still reads our output.
        print: Box::new(move |event, units| _ = print_event(event, json, units)),
        site: LiveSite::new(Layout { spacing_m: shared.grid_spacing, ..Layout::default() }, None),
    }
}

/// For a live survey. Its flags are for the radar now in use, so earlier lines stay as they were recorded.
pub fn for_survey(shared: &Shared, settings: &Settings) -> EditorSetup {
    let mut setup = EditorSetup { amend: Box::new(|input| Ok(Some(input))), ..for_files(shared, settings) };
    setup.settings.ground.permittivity = None;
    setup
}

/// Makes the display's downloads as `export` would, with these flags.
pub fn exporter(paths: Vec<PathBuf>, array: bool, shared: Shared) -> Exporter {
    Box::new(move |format, picture, units| {
        let (mut results, _) =
            export::gather(&paths, (&Batch::new(&paths, array), false), &shared, format, picture)?;
        results.units = units;
        Ok(results)
    })
}

/// The plan of lines that exist already, up to `last_line`. They are screened for it only once it is wanted.
pub fn site_after(
    last_line: u32,
    (paths, array): (Vec<PathBuf>, bool),
    site: LiveSite,
    shared: Shared,
) -> LiveSite {
    let gather = exporter(paths, array, shared);
    site.after(last_line, Box::new(move || gather(Format::Html, Picture::default(), Units::default())))
}
