//! Which routes and crossings need a new record. Every line moves the site's permittivity a little, and with it every
//! depth, so a survey that restated each change would print more with each line.

use crate::model::event::{Alert, Route, RoutePoint};

/// A depth is restated when it has changed by this share of itself.
const DEPTH_SHARE: f64 = 0.05;
/// A route of over so many points is restated when this share of them has changed.
const SHORT_POINTS: usize = 32;
const POINTS_SHARE: f64 = 0.125;

#[derive(Clone, Copy, PartialEq)]
pub enum Exactness {
    Exact,
    /// While lines are being surveyed.
    Near,
}

fn is_near(was_m: [f64; 2], now_m: [f64; 2]) -> bool {
    (0..2).all(|at| (was_m[at] - now_m[at]).abs() <= DEPTH_SHARE * now_m[0])
}

impl Exactness {
    pub fn keeps_crossing(self, was: &Alert, now: &Alert) -> bool {
        let depths_m = |alert: &Alert| [alert.depth_m, alert.depth_min_m];
        was == now || self == Self::Near && is_near(depths_m(was), depths_m(now))
    }

    fn keeps_route(self, was: &Route, now: &Route) -> bool {
        if self == Self::Exact || (&was.name, was.utility) != (&now.name, now.utility) {
            return was == now;
        }
        let stated: std::collections::BTreeMap<_, _> = was.points.iter().map(|it| (it.alert, it)).collect();
        let is_stated = |now: &&RoutePoint| {
            stated.get(&now.alert).is_some_and(|was| {
                (was.x_m - now.x_m).hypot(was.y_m - now.y_m) <= DEPTH_SHARE * now.depth_m
                    && was.confirmed == now.confirmed
                    && is_near([was.depth_m, was.depth_min_m], [now.depth_m, now.depth_min_m])
            })
        };
        let count = was.points.len().max(now.points.len());
        let changed = count - now.points.iter().filter(is_stated).count();
        changed == 0 || count > SHORT_POINTS && (changed as f64) < POINTS_SHARE * count as f64
    }
}

/// The records that take a reader from `stated` to `routes`, which `stated` then follows.
pub fn changes(stated: &mut Vec<Route>, routes: &[Route], exactness: Exactness) -> Vec<Route> {
    let withdrawn = |route: Route| Route { id: route.id, ..Route::default() };
    let gone: Vec<_> = stated.drain(routes.len().min(stated.len())..).map(withdrawn).collect();
    stated.resize_with(routes.len(), Route::default);
    let due = stated.iter_mut().zip(routes).filter(|(was, now)| !exactness.keeps_route(was, now));
    let restate = |(was, now): (&mut Route, &Route)| {
        was.clone_from(now);
        now.clone()
    };
    due.map(restate).chain(gone).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_growing_route_prints_a_bounded_number_of_points_a_line_and_ends_exact() {
        let route = |lines: u64| {
            // The pooled permittivity moves every depth a little.
            let depth_m = 1.0 + 0.001 * (lines % 7) as f64;
            let point = |alert| RoutePoint { alert, y_m: alert as f64, depth_m, ..RoutePoint::default() };
            [Route { id: 1, points: (0..lines).map(point).collect(), ..Route::default() }]
        };
        let mut stated = Vec::new();
        let mut printed = |lines| {
            changes(&mut stated, &route(lines), Exactness::Near).first().map_or(0, |it| it.points.len())
        };
        assert!((3..=32).all(|lines| printed(lines) == lines as usize));
        assert!((33..=1000).map(printed).sum::<usize>() < 9 * 1000);
        assert_eq!(changes(&mut stated, &route(1000), Exactness::Exact), route(1000));
        assert_eq!(changes(&mut stated, &[], Exactness::Near), [Route { id: 1, ..Route::default() }]);
    }
}
