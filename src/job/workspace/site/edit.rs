//! The operator's changes to the grid and the routes. The errors are for the operator to read.

use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;

use crate::job::workspace::{Workspace, lock};
use crate::model::input::Utility;
use crate::plan::base::Base;
use crate::plan::layout::{Axis, BaseFile, FILE_NAME, LineLayout};
use crate::plan::route_edit::{EditKind, RouteEdit};
use crate::plan::tie::HandTie;
use crate::plan::{Layout, Site};

const MAX_UNDO_STEPS: usize = 100;

/// An alert or a possible echo, as the plan names it.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Echo {
    line: u32,
    alert: u64,
}

#[derive(Deserialize)]
#[serde(tag = "edit", rename_all = "snake_case", deny_unknown_fields)]
pub enum Edit {
    Grid {
        spacing_m: Option<f64>,
        zigzag: bool,
    },
    /// Replaces all that the layout says of one line.
    Line {
        line: u32,
        along: Option<Axis>,
        across_m: Option<f64>,
        offset_m: Option<f64>,
        reversed: Option<bool>,
        skip: Option<bool>,
    },
    Join {
        at: Echo,
        to: Echo,
    },
    Split {
        at: Echo,
        to: Echo,
    },
    Label {
        at: Echo,
        name: Option<String>,
        utility: Option<Utility>,
    },
    /// With none, the tie is removed.
    Tie {
        tie: Option<HandTie>,
    },
    /// Replaces the list. A file that is new to it must be one of the site's folder.
    Base {
        base: Vec<BaseFile>,
    },
    Undo,
}

impl Workspace {
    /// Makes the change and saves it, or does neither.
    pub fn edit_plan(&self, request: serde_json::Value) -> anyhow::Result<()> {
        const NOT_SAVED: &str = "The change is not made, as it cannot be saved";
        let edit = Edit::deserialize(request)?;
        let (_, site, _) = self.plan_inputs();
        let desk = lock(&self.desk);
        let home = self.site.home.as_deref().zip(desk.store.as_ref());
        let _lock = home.map(|(home, _)| crate::save::lock(home));
        let first = self.state().catalog.first_file().map(Path::to_owned);
        // The file is read afresh, so as to keep what another downtrack, or a person, has put into it meanwhile.
        if let Some((home, store)) = home {
            self.read_layout(&store.plan_folder(home, first.as_deref()))?;
        }
        let (before, last) = {
            let laid = lock(&self.site.laid);
            (laid.layout.clone(), laid.earlier.last().cloned())
        };
        let is_undo = matches!(edit, Edit::Undo);
        let after = if is_undo {
            let [earlier, left] = last.context("There is nothing to undo.")?;
            let is_as_left = left == before;
            lock(&self.site.laid).earlier.retain(|_| is_as_left);
            ensure!(
                is_as_left,
                "The plan has since been changed from another page or program, and is left as it is."
            );
            earlier
        } else {
            edited(&site, before.clone(), edit)?
        };
        after.check().map_err(|fault| anyhow!(fault))?;
        if let Some((home, store)) = home {
            let folder = store.plan_destination(home, first.as_deref()).context(NOT_SAVED)?;
            after.save(&folder).context(NOT_SAVED)?;
            lock(&self.site.laid).saved = Layout::read(&folder).ok();
        }
        self.set_layout(after.clone());
        let earlier = &mut lock(&self.site.laid).earlier;
        if is_undo {
            earlier.pop();
        } else {
            earlier.drain(..earlier.len().saturating_sub(MAX_UNDO_STEPS - 1));
            earlier.push([before, after]);
        }
        Ok(())
    }

    /// Takes up the `plan.toml` in this folder, if it has changed since it was last read or written.
    pub(in crate::job::workspace) fn read_layout(&self, folder: &Path) -> anyhow::Result<()> {
        let saved = folder
            .join(FILE_NAME)
            .exists()
            .then(|| Layout::read(folder))
            .transpose()
            .map_err(|it| anyhow!(it))?;
        let (now, was_saved) = {
            let laid = &mut *lock(&self.site.laid);
            (laid.layout.clone(), std::mem::replace(&mut laid.saved, saved.clone()))
        };
        if let Some(saved) = saved.filter(|saved| Some(saved) != was_saved.as_ref()) {
            // A flag's spacing holds until the file's is changed.
            let is_flags =
                was_saved.map_or(saved.spacing_m.is_none(), |was| was.spacing_m == saved.spacing_m);
            let spacing_m = if is_flags { now.spacing_m } else { saved.spacing_m };
            self.set_layout(Layout { spacing_m, found: now.found, ..saved });
        }
        Ok(())
    }

    fn set_layout(&self, layout: Layout) {
        self.state().set_grid(layout.has_grid());
        let laid = &mut *lock(&self.site.laid);
        (laid.layout, laid.revision) = (layout, laid.revision + 1);
    }
}

fn edited(site: &Site, mut layout: Layout, edit: Edit) -> anyhow::Result<Layout> {
    let anchor = |Echo { line, alert }| {
        site.anchor(line, alert).with_context(|| format!("Line {line} has no target {alert}."))
    };
    let route = |edit, at, to: Option<Echo>| {
        anyhow::Ok(RouteEdit {
            edit,
            name: None,
            utility: None,
            at: anchor(at)?,
            to: to.map(anchor).transpose()?,
        })
    };
    match edit {
        Edit::Undo => {}
        Edit::Tie { tie } => layout.tie = tie,
        Edit::Base { base } => {
            let files = Base::candidates(&layout);
            for BaseFile { file, .. } in base.iter().filter(|own| !layout.base.contains(own)) {
                ensure!(
                    files.contains(file),
                    "{file} is no GeoJSON, or picture with a world file, in the site's folder."
                );
            }
            layout.base = base;
        }
        Edit::Grid { spacing_m, zigzag } => (layout.spacing_m, layout.zigzag) = (spacing_m, zigzag),
        Edit::Line { line, along, across_m, offset_m, reversed, skip } => {
            let source = site.source(line).with_context(|| format!("There is no line {line}."))?;
            // A survey file keeps its name when others are added to its folder, but not its number.
            let file = layout.found.file(line, source).map(|file| file.paths[0].replace('\\', "/"));
            // An entry that names other lines too stays, and this one outranks it.
            let names_others =
                |own: &LineLayout| site.sources().any(|it| it.0 != line && layout.names(own, it.0, it.1));
            let is_kept = |own: &&LineLayout| !layout.names(own, line, source) || names_others(own);
            layout.lines = layout.lines.iter().filter(is_kept).cloned().collect();
            let line = file.is_none().then_some(line);
            let plain = LineLayout { line, file, ..LineLayout::default() };
            let own = LineLayout { along, across_m, offset_m, reversed, skip, ..plain.clone() };
            layout.lines.extend((own != plain).then_some(own));
        }
        Edit::Join { at, to } => layout.routes.push(route(EditKind::Join, at, Some(to))?),
        Edit::Split { at, to } => layout.routes.push(route(EditKind::Split, at, Some(to))?),
        Edit::Label { at, name, utility } => {
            let name = name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty());
            let label = RouteEdit { name, utility, ..route(EditKind::Label, at, None)? };
            layout.routes.retain(|earlier| earlier.edit != EditKind::Label || earlier.at != label.at);
            layout.routes.push(label);
        }
    }
    Ok(layout)
}
