//! The operator's changes to the routes, as `plan.toml` keeps them.

use serde::{Deserialize, Serialize};

use crate::model::input::Utility;
use crate::model::limits::GRID_OFFSET;

const MAX_NAME_LETTERS: usize = 200;
/// Of one drawn route.
pub const MAX_CORNERS: usize = 200;

/// One of the operator's changes to the routes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteEdit {
    pub edit: EditKind,
    pub name: Option<String>,
    pub utility: Option<Utility>,
    pub at: Anchor,
    /// The corners of a drawn route, between its ends.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub through: Vec<Anchor>,
    /// The other end of the stretch to join, split or draw. For a removal, a second place on the route.
    pub to: Option<Anchor>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EditKind {
    Join,
    Split,
    /// Replaces the route's name and utility.
    Label,
    Remove,
    Draw,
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
    /// To the left of the line, for a drawn corner that lies between two.
    pub left_m: Option<f64>,
}

impl RouteEdit {
    pub fn new(edit: EditKind, at: Anchor, to: Option<Anchor>) -> Self {
        Self { edit, name: None, utility: None, at, through: Vec::new(), to }
    }

    /// In their order along the route.
    pub fn anchors(&self) -> impl Iterator<Item = &Anchor> {
        [&self.at].into_iter().chain(&self.through).chain(&self.to)
    }

    /// Names the first impossible value, and its remedy.
    pub fn check(&self) -> Result<(), String> {
        if self.to.is_some() == (self.edit == EditKind::Label) {
            return Err("a label needs only `at`, and any other edit of a route needs `at` and `to`".into());
        }
        if self.through.len() > if self.edit == EditKind::Draw { MAX_CORNERS - 2 } else { 0 } {
            return Err(format!(
                "only a drawn route has `through`, and it has at most {MAX_CORNERS} corners"
            ));
        }
        if self.anchors().any(|anchor| !anchor.time_ns.is_finite()) {
            return Err("`routes.time_ns` is not a number; give the echo's two-way time".into());
        }
        if self.name.as_ref().is_some_and(|name| name.chars().count() > MAX_NAME_LETTERS) {
            return Err(format!("a route's name is over {MAX_NAME_LETTERS} letters long; shorten it"));
        }
        let mut positions_m =
            self.anchors().flat_map(|anchor| [anchor.position_m, anchor.left_m.unwrap_or(0.0)]);
        match positions_m.find(|&position_m| !GRID_OFFSET.allows(position_m)) {
            Some(value) => Err(format!("`routes.position_m` cannot be {value:?}; {}", GRID_OFFSET.remedy())),
            None => Ok(()),
        }
    }
}
