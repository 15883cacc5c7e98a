//! The site's setting as the page takes it: its tie to the map, and the base under its plan.

use std::sync::Arc;

use anyhow::Context;
use serde_json::{Value, json};

use super::Planned;
use super::view::pairs;
use crate::job::workspace::Workspace;
use crate::model::units::Units;
use crate::plan::Plan;
use crate::plan::accuracy::Seen;
use crate::plan::base::{Base, Picture};

impl Workspace {
    /// For `/api/plan/setting`.
    pub fn plan_setting(&self) -> Value {
        let (planned, base) = self.base();
        let Planned { plan, layout, .. } = &*planned;
        let picture = |(index, picture): (usize, &Picture)| {
            let url = format!("api/plan/base/{index}?{:x}", crc32fast::hash(&picture.bytes));
            json!({ "url": url, "corners": pairs(picture.corners) })
        };
        let words = plan.as_ref().map(|plan| tie_words(plan, self.state().units));
        json!({
            "tie": layout.tie,
            "mirrored": plan.as_ref().is_some_and(|plan| plan.placement.is_mirrored()),
            "base": layout.base,
            "files": if self.site.home.is_some() { Base::candidates(layout) } else { Vec::new() },
            "pictures": Vec::from_iter(base.pictures.iter().enumerate().map(picture)),
            "outlines": Vec::from_iter(base.outlines.into_iter().map(pairs)),
            "notes": Vec::from_iter(words.into_iter().chain(layout.found.unrated_words()).chain(base.notes)),
        })
    }

    /// One of the pictures that [`Self::plan_setting`] lists.
    pub fn base_picture(&self, index: usize) -> anyhow::Result<Picture> {
        self.base()
            .1
            .pictures
            .into_iter()
            .nth(index)
            .context("There is no such picture; /api/plan/setting lists them.")
    }

    fn base(&self) -> (Arc<Planned>, Base) {
        let planned = self.planned(self.usual_exactness());
        let base = planned.plan.as_ref().map(|plan| Base::of(plan, &planned.layout)).unwrap_or_default();
        (planned, base)
    }
}

/// How well the lines' ends are placed on the map.
fn tie_words(plan: &Plan, units: Units) -> String {
    let ends = plan.placement.lines.iter().flat_map(|(&line, placed)| {
        placed.path.span_m().map(|end_m| plan.accuracy(line, placed.path.at(end_m).0, Seen::OnLine, None))
    });
    let by = if plan.placement.by_hand.is_some() { "Tied by hand" } else { "Placed by GNSS" };
    match ends.filter_map(|accuracy| accuracy.map_m).reduce(f64::max) {
        Some(map_m) => format!("{by}: the lines are within {}.", units.show(map_m + units.step_m() / 2.0)),
        None => "The grid is not tied to a map.".into(),
    }
}
