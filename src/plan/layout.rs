//! `plan.toml`: how a site's lines were laid out, and what the operator said of its routes.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::geometry::Point;
pub use super::names::Axis;
use super::names::stem;
use super::route_edit::RouteEdit;
use crate::model::limits::{GRID_LENGTH, GRID_OFFSET, GRID_SPACING};

pub const FILE_NAME: &str = "plan.toml";
const VERSION: u32 = 1;
const MAX_EDITS: usize = 2000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Layout {
    pub version: u32,
    /// Between neighbouring lines. With none, a maker's grid file or GNSS places the lines.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spacing_m: Option<f64>,
    /// Every second line was walked back.
    pub zigzag: bool,
    /// From the grid's near edge to its far edge, along x. A line that was walked back starts there; without
    /// it, such a line ends on the near edge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length_x_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length_y_m: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<LineLayout>,
    /// In the order in which they were made.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub routes: Vec<RouteEdit>,
    /// From a maker's grid file: the two ends of each line, by its file's stem in lower case.
    #[serde(skip)]
    pub surveyed: BTreeMap<String, [Point; 2]>,
    /// The names of all the survey files, so that one that cannot be read still keeps its place in the grid.
    #[serde(skip)]
    pub files: Vec<String>,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            version: VERSION,
            spacing_m: None,
            zigzag: false,
            length_x_m: None,
            length_y_m: None,
            lines: Vec::new(),
            routes: Vec::new(),
            surveyed: BTreeMap::new(),
            files: Vec::new(),
        }
    }
}

/// What sets one line apart from the grid's pattern. It names a file or a line's number.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LineLayout {
    pub line: Option<u32>,
    pub file: Option<String>,
    /// With `across_m`, it moves the unnamed lines that follow too.
    pub along: Option<Axis>,
    pub across_m: Option<f64>,
    /// From the edge at which the line was begun to its first trace.
    pub offset_m: Option<f64>,
    /// In place of what `zigzag` implies.
    pub reversed: Option<bool>,
    /// A false start or a trial run, which takes no place in the grid.
    pub skip: Option<bool>,
}

impl LineLayout {
    pub fn names(&self, number: u32, source: &str) -> bool {
        self.line == Some(number) || self.file.as_ref().is_some_and(|file| stem(file) == stem(source))
    }
}

impl Layout {
    pub fn has_grid(&self) -> bool {
        self.spacing_m.is_some() || !self.surveyed.is_empty()
    }

    /// What it says of one line. Later entries override earlier ones.
    pub fn of_line(&self, number: u32, source: &str) -> LineLayout {
        self.lines.iter().filter(|own| own.names(number, source)).fold(LineLayout::default(), |all, own| {
            LineLayout {
                along: own.along.or(all.along),
                across_m: own.across_m.or(all.across_m),
                offset_m: own.offset_m.or(all.offset_m),
                reversed: own.reversed.or(all.reversed),
                skip: own.skip.or(all.skip),
                ..all
            }
        })
    }

    /// Names the first impossible value, and its remedy.
    pub fn check(&self) -> Result<(), String> {
        if self.version > VERSION {
            return Err(format!(
                "it is of version {}, and this downtrack reads {VERSION}; update it",
                self.version
            ));
        }
        if self.lines.len().max(self.routes.len()) > MAX_EDITS {
            return Err(format!("it has over {MAX_EDITS} entries of `lines` or `routes`; split the site"));
        }
        if self.lines.iter().any(|line| line.line.is_some() == line.file.is_some()) {
            return Err("each of `lines` needs either `line = N` or `file = \"NAME\"`".into());
        }
        self.routes.iter().try_for_each(RouteEdit::check)?;
        let own = [
            ("spacing_m", self.spacing_m, GRID_SPACING),
            ("length_x_m", self.length_x_m, GRID_LENGTH),
            ("length_y_m", self.length_y_m, GRID_LENGTH),
        ];
        let of_lines = self.lines.iter().flat_map(|line| {
            [("lines.across_m", line.across_m, GRID_OFFSET), ("lines.offset_m", line.offset_m, GRID_OFFSET)]
        });
        own.into_iter().chain(of_lines).try_for_each(|(key, value, limit)| match value {
            Some(value) if !limit.allows(value) => {
                Err(format!("`{key}` cannot be {value:?}; {}", limit.remedy()))
            }
            _ => Ok(()),
        })
    }

    /// Writes the folder's `plan.toml`, whole or not at all.
    pub fn save(&self, folder: &Path) -> anyhow::Result<()> {
        let text = toml::to_string(&Self { version: VERSION, ..self.clone() })?;
        crate::save::whole(&folder.join(FILE_NAME), &[], |out| Ok(out.write_all(text.as_bytes())?))
    }
}
