//! The operator's changes to the grid and the routes. The errors are for the operator to read.

use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;

use super::Planned;
use crate::job::workspace::{Doubt, Workspace, lock};
use crate::model::{input::Utility, units::Units};
use crate::plan::Layout;
use crate::plan::base::Base;
use crate::plan::layout::{Axis, BaseFile, FILE_NAME, LineLayout};
use crate::plan::route_edit::EditKind;
use crate::plan::route_request::{Corner, Requests, Spot};
use crate::plan::tie::HandTie;

const MAX_UNDO_STEPS: usize = 100;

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
        at: Spot,
        to: Spot,
        /// The operator has been asked, and insists.
        #[serde(default)]
        force: bool,
    },
    Split {
        at: Spot,
        to: Spot,
    },
    Label {
        at: Spot,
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
    Remove {
        at: Spot,
    },
    Draw {
        points: Vec<Corner>,
        depth_m: f64,
    },
    Undo,
}

impl Workspace {
    /// Makes the change and saves it, or does neither.
    pub fn edit_plan(&self, request: serde_json::Value) -> anyhow::Result<()> {
        const NOT_SAVED: &str = "The change is not made, as it cannot be saved";
        let edit = Edit::deserialize(request)?;
        if !matches!(edit, Edit::Grid { .. } | Edit::Undo) {
            self.load();
        }
        let planned = self.planned(self.usual_exactness());
        let units = self.state().units;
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
            edited(&planned, before.clone(), edit, units)?
        };
        after.check().map_err(|fault| anyhow!(fault))?;
        if let Some((home, store)) = home {
            let folder = store.plan_destination(home, first.as_deref()).context(NOT_SAVED)?;
            // A flag's spacing is for this run, and does not replace the one that was saved.
            let spacing_m = after.found.overruled_spacing_m.or(after.spacing_m);
            Layout { spacing_m, ..after.clone() }.save(&folder).context(NOT_SAVED)?;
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
        self.bells.ring_plan();
    }
}

fn edited(
    Planned { site, plan, .. }: &Planned,
    mut layout: Layout,
    edit: Edit,
    units: Units,
) -> anyhow::Result<Layout> {
    let routes = || {
        plan.as_ref()
            .map(|plan| Requests { plan, site })
            .context("There is no plan. Set the line spacing first.")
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
        Edit::Grid { spacing_m, zigzag } => {
            layout.found.overruled_spacing_m.take_if(|_| spacing_m != layout.spacing_m);
            (layout.spacing_m, layout.zigzag) = (spacing_m, zigzag);
        }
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
        Edit::Join { at, to, force } => {
            let join = routes()?.between(EditKind::Join, at, to)?;
            if let Some(question) = routes()?.doubt(at, to, units).filter(|_| !force) {
                return Err(Doubt(question).into());
            }
            layout.routes.push(join);
        }
        Edit::Split { at, to } => layout.routes.push(routes()?.between(EditKind::Split, at, to)?),
        Edit::Label { at, name, utility } => {
            let label = routes()?.label(at, name.as_deref(), utility)?;
            // An earlier one may still name the other half of a split.
            layout.routes.pop_if(|last| last.edit == EditKind::Label && last.at == label.at);
            layout.routes.push(label);
        }
        Edit::Remove { at } => layout.routes.push(routes()?.removal(at)?),
        Edit::Draw { points, depth_m } => layout.routes.push(routes()?.drawing(&points, depth_m)?),
    }
    Ok(layout)
}
