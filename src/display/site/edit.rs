//! The operator's changes to the grid and the routes. The errors are for the operator to read.

use anyhow::{Context, anyhow};
use serde::Deserialize;

use super::{LiveSite, State};
use crate::model::input::Utility;
use crate::plan::Layout;
use crate::plan::layout::{Axis, FILE_NAME, LineLayout};
use crate::plan::route_edit::{EditKind, RouteEdit};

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
    Undo,
}

impl LiveSite {
    /// Makes the change and saves it, or does neither.
    pub fn edit(&self, edit: Edit) -> anyhow::Result<()> {
        let (home, now) = {
            let state = self.lock();
            (state.home.clone(), state.layout.clone())
        };
        // The file is read afresh, so as to keep what was typed into it meanwhile.
        let saved = home.as_ref().filter(|home| home.folder.join(FILE_NAME).exists());
        let saved =
            saved.map(|home| (home.read)(&home.folder)).transpose().map_err(|fault| anyhow!(fault))?;
        let before = match saved {
            Some(saved) => Layout { spacing_m: now.spacing_m.or(saved.spacing_m), found: now.found, ..saved },
            None => now,
        };
        let is_undo = matches!(edit, Edit::Undo);
        let after = self.lock().edited(before.clone(), edit)?;
        after.check().map_err(|fault| anyhow!(fault))?;
        if let Some(home) = home {
            after.save(&home.folder).context("The change is not made, as it cannot be saved")?;
        }
        let state = &mut *self.lock();
        if is_undo {
            state.earlier.pop();
        } else {
            state.earlier.drain(..state.earlier.len().saturating_sub(MAX_UNDO_STEPS - 1));
            state.earlier.push(before);
        }
        state.is_kept_whole |= after.has_grid();
        (state.layout, state.revision) = (after, state.revision + 1);
        Ok(())
    }
}

impl State {
    fn edited(&self, mut layout: Layout, edit: Edit) -> anyhow::Result<Layout> {
        let anchor = |Echo { line, alert }| {
            self.site.anchor(line, alert).with_context(|| format!("Line {line} has no target {alert}."))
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
            Edit::Undo => return self.earlier.last().cloned().context("There is nothing to undo."),
            Edit::Grid { spacing_m, zigzag } => (layout.spacing_m, layout.zigzag) = (spacing_m, zigzag),
            Edit::Line { line, along, across_m, offset_m, reversed, skip } => {
                let source = self.site.source(line).with_context(|| format!("There is no line {line}."))?;
                // A survey file keeps its name when others are added to its folder, but not its number.
                let file = layout.found.file(line, source).map(|file| file.paths[0].replace('\\', "/"));
                // An entry that names other lines too stays, and this one outranks it.
                let names_others = |own: &LineLayout| {
                    self.site.sources().any(|it| it.0 != line && layout.names(own, it.0, it.1))
                };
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
}
