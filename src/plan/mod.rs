//! The site plan: where the lines lie, and the routes, meshes and depth slices that they show together.

pub mod accuracy;
pub mod base;
mod coverage;
mod crossing;
pub mod crs;
pub mod earth;
pub mod geometry;
pub mod ground;
pub mod layout;
mod mesh;
mod names;
mod pattern;
mod placement;
pub mod quality;
pub mod route_edit;
mod routes;
mod site;
pub mod slices;
pub mod stated;
#[cfg(test)]
mod tests;
pub mod tie;

use std::collections::BTreeSet;

use self::coverage::Coverage;
use self::crossing::Crossing;
use self::geometry::{Path, Point, direction, median};
pub use self::layout::Layout;
pub use self::mesh::Mesh;
pub use self::placement::{Basis, Placement};
pub use self::site::{Site, is_precise};
use crate::model::event::{Route, RoutePoint};

/// A route is carried this many line spacings past its end, to say where a coming line should meet it.
const FORECAST_SPACINGS: f64 = 4.0;

pub struct Plan {
    pub placement: Placement,
    /// The usual distance between neighbouring lines. With one line there is none, and so no route or slice.
    pub spacing_m: Option<f64>,
    pub routes: Vec<Route>,
    pub meshes: Vec<Mesh>,
    /// The echoes that are of neither.
    pub singles: Vec<Single>,
    /// Of the ground: pooled over the routes, or else the echoes' median.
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
    pub confirmed: bool,
}

/// Where a line should meet a route, if the route goes straight on.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Meeting {
    pub route: u64,
    pub position_m: f64,
    pub x_m: f64,
    pub y_m: f64,
    pub depth_m: f64,
}

pub fn point_of(point: &RoutePoint) -> Point {
    Point::new(point.x_m, point.y_m)
}

pub fn length_m(points: &[RoutePoint]) -> f64 {
    points.windows(2).map(|pair| (point_of(&pair[1]) - point_of(&pair[0])).norm()).sum()
}

impl Plan {
    /// `None` if no line has a place: that needs distances, and a grid or precise GNSS.
    pub fn of(site: &Site, layout: &Layout) -> Option<Self> {
        let mut placement = Placement::of(site, layout)?;
        let coverage = Coverage::of(&placement, layout.spacing_m);
        let mut crossings = Crossing::all(site, &placement);
        let usual = median(crossings.iter().map(|it| it.echo.permittivity));
        let (meshes, mut found) = coverage.as_ref().map_or_else(Default::default, |coverage| {
            let meshes = mesh::take(&mut crossings, coverage.spacing_m);
            (meshes, routes::find(site, &placement, coverage, &crossings, &layout.routes))
        });
        let mut notes = std::mem::take(&mut placement.notes);
        notes.append(&mut found.notes);
        if site.is_full {
            let (lines, echoes) = (site::MAX_LINES, site::MAX_ECHOES);
            notes.push(format!(
                "A plan holds {lines} lines and {echoes} echoes; the later ones are left off it."
            ));
        }
        let routed: BTreeSet<_> =
            found.routes.iter().flat_map(|route| &route.points).map(|it| (it.line, it.alert)).collect();
        let single = |Crossing { echo, point, .. }: &Crossing| Single {
            x_m: point.x,
            y_m: point.y,
            depth_m: echo.depth_m,
            line: echo.line,
            alert: echo.id,
            confirmed: echo.is_confirmed(),
        };
        let singles =
            crossings.iter().map(single).filter(|it| !routed.contains(&(it.line, it.alert))).collect();
        let spacing_m = coverage.map(|coverage| coverage.spacing_m);
        Some(Self {
            placement,
            spacing_m,
            routes: found.routes,
            meshes,
            singles,
            permittivity: found.permittivity.or(usual),
            notes,
        })
    }

    /// The least x and y of the lines, then the greatest.
    pub fn bounds(&self) -> [Point; 2] {
        let corners = self.placement.lines.values().flat_map(|line| line.path.corners());
        let bounds =
            corners.map(|corner| [corner; 2]).reduce(|[low, high], [it, _]| [low.inf(&it), high.sup(&it)]);
        bounds.unwrap_or_default()
    }

    pub fn path(&self, line: u32) -> Option<&Path> {
        self.placement.lines.get(&line).map(|line| &line.path)
    }

    /// Where `path` crosses each open route that is carried on past its ends, in their order along the path.
    pub fn meetings(&self, path: &Path) -> Vec<Meeting> {
        let (spacing_m, mut meetings) = (self.spacing_m.unwrap_or(0.0), Vec::new());
        for route in &self.routes {
            let mut points: Vec<_> = route.points.iter().collect();
            if route.points.first().map(point_of) == route.points.last().map(point_of) {
                continue;
            }
            for _ in 0..2 {
                points.reverse();
                let end = point_of(points[0]);
                let behind = points.iter().find(|it| (point_of(it) - end).norm() >= 2.5 * spacing_m);
                let outward = direction(end - point_of(behind.unwrap_or(&points[points.len() - 1])));
                let ray = [0.3, FORECAST_SPACINGS].map(|spacings| end + outward * spacings * spacing_m);
                meetings.extend(path.crossed_by(ray).map(|position_m| {
                    let [x_m, y_m] = path.at(position_m).0.into();
                    Meeting { route: route.id, position_m, x_m, y_m, depth_m: points[0].depth_m }
                }));
            }
        }
        meetings.sort_by(|one, other| one.position_m.total_cmp(&other.position_m));
        meetings
    }
}
