//! The operator's changes to the routes, as `plan.toml` keeps them.

use serde::{Deserialize, Serialize};

use crate::model::input::Utility;
use crate::model::limits::GRID_OFFSET;

const MAX_NAME_LETTERS: usize = 200;

/// One of the operator's changes to the routes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteEdit {
    pub edit: EditKind,
    pub name: Option<String>,
    pub utility: Option<Utility>,
    pub at: Anchor,
    /// The other end of the stretch to join or split.
    pub to: Option<Anchor>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EditKind {
    Join,
    Split,
    /// Replaces the route's name and utility.
    Label,
}

/// A place in the ground. Unlike an id, it means the same under other settings and a later detector.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Anchor {
    pub line: u32,
    /// The line's source. Where just one line has it, it outranks the number.
    pub file: Option<String>,
    pub position_m: f64,
    pub time_ns: f64,
}

impl RouteEdit {
    /// Names the first impossible value, and its remedy.
    pub fn check(&self) -> Result<(), String> {
        if self.to.is_some() == (self.edit == EditKind::Label) {
            return Err("a join or a split needs `at` and `to`, and a label only `at`".into());
        }
        if self.name.as_ref().is_some_and(|name| name.chars().count() > MAX_NAME_LETTERS) {
            return Err(format!("a route's name is over {MAX_NAME_LETTERS} letters long; shorten it"));
        }
        let mut positions_m = self.to.iter().chain([&self.at]).map(|anchor| anchor.position_m);
        match positions_m.find(|&position_m| !GRID_OFFSET.allows(position_m)) {
            Some(value) => Err(format!("`routes.position_m` cannot be {value:?}; {}", GRID_OFFSET.remedy())),
            None => Ok(()),
        }
    }
}
