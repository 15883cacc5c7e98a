//! `plan.toml`: how a site's lines were laid out, and what the operator said of its routes.

use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::crs::System;
pub use super::names::Axis;
use super::names::is_same_file;
use super::route_edit::RouteEdit;
use super::stated::Found;
use super::tie::HandTie;
use crate::lenient;
use crate::model::limits::{GRID_LENGTH, GRID_OFFSET, GRID_SPACING};

pub const FILE_NAME: &str = "plan.toml";
/// Version 2 only adds keys, so version 1 is read as it stands.
const VERSION: u32 = 2;
const MAX_EDITS: usize = 2000;
const MAX_BASES: usize = 8;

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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tie: Option<HandTie>,
    /// The lowest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub base: Vec<BaseFile>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<LineLayout>,
    /// In the order in which they were made.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub routes: Vec<RouteEdit>,
    /// What the survey files say, which is not saved.
    #[serde(skip)]
    pub found: Found,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            version: VERSION,
            spacing_m: None,
            zigzag: false,
            length_x_m: None,
            length_y_m: None,
            tie: None,
            base: Vec::new(),
            lines: Vec::new(),
            routes: Vec::new(),
            found: Found::default(),
        }
    }
}

/// A picture with a world file, or GeoJSON, to draw under the plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BaseFile {
    /// From the folder of `plan.toml`.
    pub file: String,
    /// In place of the system that the file names, or seems to be in.
    pub crs: Option<System>,
}

/// What sets one line apart from the grid's pattern. It names a file or a line's number.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LineLayout {
    pub line: Option<u32>,
    /// Its name, with as many of its folders as tell it from the others.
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

impl Layout {
    /// A folder's `plan.toml`, or the defaults if it has none. The error names the file, the cause and the remedy.
    pub fn read(folder: &Path) -> Result<Self, String> {
        let path = folder.join(FILE_NAME);
        if !path.exists() {
            return Ok(Self::default());
        }
        let text = crate::text::read(&path).map_err(|error| format!("{error:#}"))?;
        Self::parse(&text).map_err(|fault| format!("{}: {fault}", path.display()))
    }

    pub(super) fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<u32>,
        }
        if text.trim().is_empty() {
            return Err(
                "it is empty or holds only zeros, as after a power cut, so its grid and routes are lost; \
                        restore it from a copy, or delete it to go on without them"
                    .into(),
            );
        }
        // Before the other keys, of which a later version has more.
        if let Some(later) = lenient::parse::<Versioned>(text)?.value.version.filter(|&own| own > VERSION) {
            return Err(format!(
                "it is of version {later}, and this downtrack reads up to {VERSION}; upgrade downtrack"
            ));
        }
        let layout = Self { version: VERSION, ..lenient::parse(text)?.value };
        layout.check().map(|()| layout)
    }

    /// Says so if a flag has replaced the spacing that was saved.
    pub fn overruled_words(&self) -> Option<String> {
        let (saved_m, given_m) =
            self.found.overruled_spacing_m.zip(self.spacing_m).filter(|(saved, given)| saved != given)?;
        Some(format!(
            "--grid-spacing {given_m} overrules the {saved_m} m that was set on the plan. Leave the flag out to use that."
        ))
    }

    pub fn has_grid(&self) -> bool {
        self.spacing_m.is_some() || self.found.is_grid()
    }

    /// Takes the files' own eastings and northings to be in `system`, unless a tie says otherwise.
    pub fn assume(&mut self, system: System) {
        if self.found.is_projected && self.tie.is_none() && matches!(system, System::Epsg(_)) {
            self.tie = Some(HandTie { crs: Some(system), ..HandTie::default() });
        }
    }

    /// Whether `own` is said of this line.
    pub fn names(&self, own: &LineLayout, number: u32, source: &str) -> bool {
        let is_named = |given: &String| match self.found.file(number, source) {
            Some(file) => *given == source || file.paths.iter().any(|path| is_same_file(given, path)),
            None => is_same_file(given, source),
        };
        own.line == Some(number) || own.file.as_ref().is_some_and(is_named)
    }

    /// What it says of one line. Later entries override earlier ones.
    pub fn of_line(&self, number: u32, source: &str) -> LineLayout {
        self.lines.iter().filter(|own| self.names(own, number, source)).fold(
            LineLayout::default(),
            |all, own| LineLayout {
                along: own.along.or(all.along),
                across_m: own.across_m.or(all.across_m),
                offset_m: own.offset_m.or(all.offset_m),
                reversed: own.reversed.or(all.reversed),
                skip: own.skip.or(all.skip),
                ..all
            },
        )
    }

    /// Names the first impossible value, and its remedy.
    pub fn check(&self) -> Result<(), String> {
        if self.lines.len().max(self.routes.len()) > MAX_EDITS {
            return Err(format!("it has over {MAX_EDITS} entries of `lines` or `routes`; split the site"));
        }
        if self.lines.iter().any(|line| line.line.is_some() == line.file.is_some()) {
            return Err("each of `lines` needs either `line = N` or `file = \"NAME\"`".into());
        }
        if self.base.len() > MAX_BASES {
            return Err(format!("it has over {MAX_BASES} entries of `base`; merge them in a GIS"));
        }
        self.routes.iter().try_for_each(RouteEdit::check)?;
        self.tie.iter().try_for_each(HandTie::check)?;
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
