//! The site plan: where the lines lie, and the routes, meshes and depth slices that they show together.

pub mod accuracy;
pub mod bars;
pub mod base;
pub mod clearance;
mod coverage;
mod crossing;
pub mod crs;
pub mod earth;
mod flats;
mod forecast;
pub mod geometry;
pub mod ground;
pub mod layout;
mod mesh;
mod names;
mod pattern;
mod placement;
pub mod quality;
pub mod route_edit;
pub mod route_request;
mod routes;
mod search;
mod site;
pub mod slices;
pub mod stated;
#[cfg(test)]
mod tests;
pub mod tie;

use std::collections::BTreeMap;

use self::coverage::Coverage;
use self::crossing::Crossing;
pub use self::flats::Flat;
use self::geometry::{Area, Path, Point, median};
pub use self::layout::Layout;
pub use self::mesh::Mesh;
pub use self::placement::{Basis, Placement};
pub use self::routes::{Memo, Store as MemoStore};
use self::search::Ground;
pub use self::site::{Site, is_precise};
use crate::model::event::{Alert, Origin, Route, RoutePoint, State};
use crate::model::label::Label;

/// Of ground about which nothing is known.
const ASSUMED_PERMITTIVITY: f64 = 9.0;

pub struct Plan {
    pub placement: Placement,
    /// The usual distance between neighbouring lines. With one line there is none, and so no route or slice.
    pub spacing_m: Option<f64>,
    pub routes: Vec<Route>,
    /// The ids of those that the operator drew.
    pub drawn: Vec<u64>,
    pub meshes: Vec<Mesh>,
    pub flats: Vec<Flat>,
    /// The echoes that are of no route or mesh.
    pub singles: Vec<Single>,
    /// The records of the crossings that only the search across lines found, with their routes' depths.
    pub found: Vec<Alert>,
    /// All that are of no mesh.
    crossings: Vec<Crossing>,
    /// Of the ground: the operator's, or else pooled over the routes, or else the echoes' median.
    pub permittivity: Option<f64>,
    /// What is doubtful or left out, for people to read.
    pub notes: Vec<String>,
}

/// An alert or a possible echo that stands alone. The fields mean what they do in a route's points.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Single {
    pub x_m: f64,
    pub y_m: f64,
    pub depth_m: f64,
    pub line: u32,
    pub alert: u64,
    pub label: Label,
    pub confirmed: bool,
}

pub fn point_of(point: &RoutePoint) -> Point {
    Point::new(point.x_m, point.y_m)
}

pub fn length_m(points: &[RoutePoint]) -> f64 {
    points.windows(2).map(|pair| (point_of(&pair[1]) - point_of(&pair[0])).norm()).sum()
}

impl Plan {
    #[cfg(test)]
    pub fn of(site: &Site, layout: &Layout) -> Option<Self> {
        Self::after(&Memo::default(), site, layout)
    }

    /// `None` if no line has a place: that needs distances, and a grid or precise GNSS. The work is spared for the
    /// ground that has not changed since the last plan made with `memo`.
    pub fn after(memo: &Memo, site: &Site, layout: &Layout) -> Option<Self> {
        let mut placement = Placement::of(site, layout)?;
        let coverage = Coverage::of(&placement, layout.spacing_m);
        let mut crossings = Crossing::all(site, &placement);
        let usual = median(crossings.iter().map(|it| it.echo.permittivity));
        let (meshes, mut found) = coverage.as_ref().map_or_else(Default::default, |coverage| {
            let mut hidden = Crossing::dismissed(site, &placement);
            let meshes = mesh::take(&mut crossings, &mut hidden, coverage.spacing_m);
            let ground = Ground { site, placement: &placement, spacing_m: coverage.spacing_m };
            (meshes, routes::find(ground, coverage, (&mut crossings, &hidden), &layout.routes, memo))
        });
        let mut notes = std::mem::take(&mut placement.notes);
        notes.append(&mut found.notes);
        notes.extend(layout.overruled_words());
        if site.is_full {
            let (lines, echoes) = (site::MAX_LINES, site::MAX_ECHOES);
            notes.push(format!(
                "A plan holds {lines} lines and {echoes} echoes; the later ones are left off it."
            ));
        }
        let routed: BTreeMap<_, _> =
            found.routes.iter().flat_map(|route| &route.points).map(|it| ((it.line, it.alert), it)).collect();
        crossings.retain(|it| it.echo.has_own_record() || routed.contains_key(&it.key()));
        let is_found = |it: &&Crossing| it.echo.origin == Origin::Site && !it.echo.has_own_record();
        let mut records: Vec<_> =
            crossings.iter().filter(is_found).map(|it| record(site, it, routed[&it.key()])).collect();
        records.sort_by_key(|record| (record.line, record.trace, record.id));
        let single = |Crossing { echo, point, .. }: &Crossing| Single {
            x_m: point.x,
            y_m: point.y,
            depth_m: echo.depth_m,
            line: echo.line,
            alert: echo.id,
            label: echo.label,
            confirmed: echo.is_confirmed(),
        };
        let singles =
            crossings.iter().map(single).filter(|it| !routed.contains_key(&(it.line, it.alert))).collect();
        let spacing_m = coverage.map(|coverage| coverage.spacing_m);
        Some(Self {
            placement,
            spacing_m,
            routes: found.routes,
            drawn: found.drawn,
            meshes,
            flats: spacing_m.map(|spacing_m| flats::find(&crossings, spacing_m)).unwrap_or_default(),
            singles,
            found: records,
            crossings,
            permittivity: found.permittivity.or(usual),
            notes,
        })
    }

    /// The least x and y of the lines, then the greatest.
    pub fn bounds(&self) -> [Point; 2] {
        Area::around(self.placement.lines.values().flat_map(|line| line.path.corners())).0
    }

    pub fn path(&self, line: u32) -> Option<&Path> {
        self.placement.lines.get(&line).map(|line| &line.path)
    }
}

/// The record of a crossing that the search found, at this point of its route.
fn record(site: &Site, Crossing { echo, .. }: &Crossing, point: &RoutePoint) -> Alert {
    let line = &site.lines[&echo.line];
    let zero_ns = line.peaks.as_ref().map_or(0.0, |peaks| peaks.axis.time_zero_ns);
    let rounded = |value: f64| (value * 1e3).round() / 1e3;
    let &RoutePoint {
        label,
        depth_m,
        depth_sigma_m,
        depth_min_m,
        permittivity,
        permittivity_source,
        lat,
        lon,
        ..
    } = point;
    Alert {
        id: echo.id,
        label,
        state: State::Confirmed,
        line: echo.line,
        position_m: Some(rounded(echo.position_m)),
        depth_m,
        depth_sigma_m,
        depth_min_m,
        // Unrounded, so that the line's own permittivity does not move it again.
        permittivity: line.permittivity.unwrap_or(permittivity),
        permittivity_source,
        confidence: echo.confidence,
        trace: echo.trace.round() as u64,
        sample: rounded((zero_ns + echo.time_ns) / line.sample_interval_ns),
        cart_m: Some(rounded(line.length_m)),
        lat,
        lon,
        time_ns: rounded(echo.time_ns),
        origin: Origin::Site,
        ..Alert::default()
    }
}
