//! Where a coming line should meet the routes.

use super::geometry::{Path, direction};
use super::{Plan, point_of};
use crate::model::event::RoutePoint;
use crate::model::input::Utility;

/// A route is carried this many line spacings past its end.
const FORECAST_SPACINGS: f64 = 4.0;
/// A cart is told of the routes within this far.
const AHEAD_M: f64 = 30.0;

#[derive(Clone, Debug, serde::Serialize)]
pub struct Meeting {
    pub route: u64,
    pub name: Option<String>,
    pub utility: Option<Utility>,
    pub position_m: f64,
    pub x_m: f64,
    pub y_m: f64,
    pub depth_m: f64,
    pub depth_sigma_m: f64,
    pub depth_min_m: f64,
}

impl Plan {
    /// Those of a cart at this position along `path`, if it goes straight on.
    pub fn meetings_ahead(&self, path: &Path, cart_m: f64) -> Vec<Meeting> {
        // Over a line spacing, as the last two fixes give a poor heading.
        let [behind, cart] = [cart_m - self.spacing_m.unwrap_or(0.0), cart_m].map(|at_m| path.at(at_m).0);
        let way =
            Path::new(vec![(cart_m, cart), (cart_m + AHEAD_M, cart + direction(cart - behind) * AHEAD_M)]);
        way.map(|way| self.meetings(&way)).unwrap_or_default()
    }

    /// Where `path` crosses each route, or an open one that is carried straight on, in their order along the path.
    pub fn meetings(&self, path: &Path) -> Vec<Meeting> {
        let (spacing_m, mut meetings) = (self.spacing_m.unwrap_or(0.0), Vec::new());
        for route in &self.routes {
            let mut points: Vec<_> = route.points.iter().collect();
            let stretch = |&[from, to]: &[&RoutePoint; 2]| ([from, to].map(point_of), *from);
            let mut stretches: Vec<_> = points.array_windows().map(stretch).collect();
            for _ in
                (0..2).filter(|_| route.points.first().map(point_of) != route.points.last().map(point_of))
            {
                points.reverse();
                let end = point_of(points[0]);
                let behind = points.iter().find(|it| (point_of(it) - end).norm() >= 2.5 * spacing_m);
                let outward = direction(end - point_of(behind.unwrap_or(&points[points.len() - 1])));
                stretches.push(([end, end + outward * FORECAST_SPACINGS * spacing_m], *points[0]));
            }
            for (ends, RoutePoint { depth_m, depth_sigma_m, depth_min_m, .. }) in stretches {
                meetings.extend(path.crossed_by(ends).map(|position_m| {
                    let ([x_m, y_m], name) = (path.at(position_m).0.into(), route.name.clone());
                    Meeting {
                        route: route.id,
                        name,
                        utility: route.utility,
                        position_m,
                        x_m,
                        y_m,
                        depth_m,
                        depth_sigma_m,
                        depth_min_m,
                    }
                }));
            }
        }
        meetings.sort_by(|one, other| one.position_m.total_cmp(&other.position_m));
        // A line that passes through one of a route's points meets both its stretches.
        meetings
            .dedup_by(|one, other| one.route == other.route && one.position_m - other.position_m < spacing_m);
        meetings
    }
}
