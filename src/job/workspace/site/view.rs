//! The plan and its slices as the page takes them.

use std::sync::Arc;

use anyhow::Context;
use serde_json::{Value, json};

use super::Planned;
use crate::export::{Depths, Volume};
use crate::job::workspace::{Workspace, lock};
use crate::model::units::Units;
use crate::plan::geometry::{Path, Point};
use crate::plan::{Layout, Mesh, Placement, Plan, Site};

/// What has been made for one state of the site, so that several pages, and a page that asks again, share the work.
#[derive(Default)]
pub struct Made {
    plan: Option<([u64; 2], Arc<Value>)>,
    volume: Option<(SliceKey, Option<Arc<Volume>>)>,
}

/// The slices are made again when a line grows, or the layout, the units or the permittivity change.
#[derive(PartialEq)]
struct SliceKey {
    lines: usize,
    last_bytes: usize,
    paths: Vec<Vec<Point>>,
    units: Units,
    permittivity: Option<f64>,
}

pub(super) fn pairs(points: impl IntoIterator<Item = Point>) -> Vec<[f64; 2]> {
    points
        .into_iter()
        .map(|point| [point.x, point.y].map(|length_m| (length_m * 1e3).round() / 1e3))
        .collect()
}

impl Workspace {
    /// For `/api/plan`. The first call has the earlier lines screened, in the background.
    pub fn plan_view(&self) -> Arc<Value> {
        self.refresh();
        let made = &mut *lock(&self.site.made);
        let (laid_revision, can_undo) = {
            let laid = lock(&self.site.laid);
            (laid.revision, !laid.earlier.is_empty())
        };
        let (revision, is_loading) = {
            let state = self.state();
            ([state.revision, laid_revision], !state.is_loaded)
        };
        if is_loading {
            self.bells.ring_plan();
        }
        if let Some((_, view)) = made.plan.as_ref().filter(|made| made.0 == revision) {
            return view.clone();
        }
        let Planned { book, site, layout, plan, .. } = &*self.planned(self.usual_exactness());
        let notes = plan.iter().flat_map(|plan| plan.notes.clone());
        let view = json!({
            "loading": is_loading,
            "saved": self.site.home.is_some(),
            "can_undo": can_undo,
            "notes": book.problems.iter().map(|problem| format!("Not whole: {problem}.")).chain(notes).collect::<Vec<_>>(),
            "grid": { "spacing_m": layout.spacing_m, "zigzag": layout.zigzag },
            "lines": lines(site, layout, plan.as_ref()),
            "plan": plan.as_ref().map(drawing),
        });
        made.plan.insert((revision, Arc::new(view))).1.clone()
    }

    /// For `/api/plan/ahead`: where the cart will cross the routes of the last plan. Null if it has none.
    pub fn ahead(&self) -> Value {
        let planned = lock(&self.site.planned).clone();
        // A job that goes on has routes before its first new line ends.
        if planned.is_none() && self.state().grows_routes() && self.state().lines_before_run > 0 {
            self.bells.ring_plan();
        }
        let Some((layout, plan)) = planned.as_ref().and_then(|it| Some((&it.layout, it.plan.as_ref()?)))
        else {
            return Value::Null;
        };
        if plan.routes.is_empty() {
            return Value::Null;
        }
        let (book, open_line, cart) = {
            let state = self.state();
            (state.book(), state.account.open_line(), state.cart)
        };
        let placement = Placement::of(&Site::of(&book, open_line), layout);
        let path = placement.as_ref().and_then(|placement| placement.lines.get(&open_line?));
        let meetings =
            path.zip(cart.position_m).map(|(placed, cart_m)| plan.meetings_ahead(&placed.path, cart_m));
        json!({ "line": cart.line, "meetings": meetings.unwrap_or_default() })
    }

    /// The slices' depths and bounds, or null if there are none.
    pub fn slices(&self) -> Value {
        let made = &mut *lock(&self.site.made);
        let Planned { book, plan: Some(plan), .. } = &*self.planned(self.usual_exactness()) else {
            return Value::Null;
        };
        let units = self.state().units;
        let lines: Vec<_> =
            book.lines().filter_map(|line| Some((line.number(), &**line.radargram.as_ref()?))).collect();
        let key = SliceKey {
            lines: lines.len(),
            last_bytes: lines.last().map_or(0, |(_, last)| last.bytes()),
            paths: plan.placement.lines.values().map(|line| line.path.corners()).collect(),
            units,
            permittivity: plan.permittivity,
        };
        if made.volume.as_ref().is_none_or(|made| made.0 != key) {
            made.volume = Some((key, Volume::of(plan, &lines, Depths::All, units).map(Arc::new)));
        }
        let describe = |it: Arc<Volume>| json!({ "depths_m": it.depths_m, "bounds_m": it.bounds().map(<[f64; 2]>::from) });
        made.last_volume().map_or(Value::Null, describe)
    }

    /// One of those that [`Self::slices`] last listed, as a PNG.
    pub fn slice(&self, slice: usize) -> anyhow::Result<Vec<u8>> {
        let volume = lock(&self.site.made).last_volume().filter(|volume| slice < volume.depths_m.len());
        volume.context("There is no such slice; /api/plan/slices lists them.")?.png(slice)
    }
}

impl Made {
    fn last_volume(&self) -> Option<Arc<Volume>> {
        self.volume.as_ref()?.1.clone()
    }
}

fn lines(site: &Site, layout: &Layout, plan: Option<&Plan>) -> Vec<Value> {
    let line = |(line, source): (u32, &str)| {
        let placed = plan.and_then(|plan| plan.placement.lines.get(&line));
        let screened = placed
            .map(|it| it.screened.iter().map(|&span_m| pairs(it.path.between(span_m))).collect::<Vec<_>>());
        let path = placed.map(|it| pairs(it.path.corners()));
        json!({ "line": line, "source": source, "layout": layout.of_line(line, source), "path": path, "screened": screened })
    };
    site.sources().map(line).collect()
}

fn drawing(plan: &Plan) -> Value {
    let bars = |mesh: &Mesh| {
        mesh.rows.iter().flat_map(|row| &row.bars).map(|bar| pairs(bar.points.clone())).collect::<Vec<_>>()
    };
    let mesh = |mesh: &Mesh| json!({ "outline": pairs(mesh.outline.clone()), "spacing_m": mesh.spacing_m, "cover_m": mesh.cover_m, "bars": bars(mesh) });
    let coming = |path: &Path| json!({ "path": pairs(path.corners()), "meetings": plan.meetings(path) });
    json!({
        "basis": plan.placement.basis,
        "spacing_m": plan.spacing_m,
        "north": plan.placement.north().map(<[f64; 2]>::from),
        "mirrored": plan.placement.is_mirrored(),
        "routes": plan.routes,
        "singles": plan.singles,
        "meshes": plan.meshes.iter().map(mesh).collect::<Vec<_>>(),
        "extents": plan.flats.iter().map(|flat| pairs(flat.outline.clone())).collect::<Vec<_>>(),
        "next": plan.placement.next.as_ref().map(coming),
    })
}
