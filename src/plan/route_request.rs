//! What the operator asks of the routes on the plan, as the edits that `plan.toml` keeps. The errors are for the
//! operator to read.

use anyhow::{Context, bail, ensure};
use serde::Deserialize;

use super::geometry::Point;
use super::route_edit::{Anchor, EditKind, MAX_CORNERS, RouteEdit};
use super::{Plan, Site};
use crate::model::event::{Route, RoutePoint};
use crate::model::{input::Utility, units::Units};

/// A drawn corner lies within this many line spacings of a line, or within a metre.
const MOST_OFF_SPACINGS: f64 = 4.0;
/// No radar sees deeper.
const MOST_DEPTH_M: f64 = 100.0;
/// Two depths are very different where the deeper is this many times the other, and beyond their errors.
const UNLIKE_DEPTHS: f64 = 1.4;

/// A crossing, as the plan names it.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spot {
    pub line: u32,
    pub alert: u64,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Corner {
    pub x_m: f64,
    pub y_m: f64,
}

fn spot_of(point: &RoutePoint) -> Spot {
    Spot { line: point.line, alert: point.alert }
}

/// A plan with the site that it was made of.
#[derive(Clone, Copy)]
pub struct Requests<'a> {
    pub plan: &'a Plan,
    pub site: &'a Site,
}

impl<'a> Requests<'a> {
    fn anchor(&self, Spot { line, alert }: Spot) -> anyhow::Result<Anchor> {
        let echo = self.plan.crossings.iter().map(|it| it.echo).find(|it| (it.line, it.id) == (line, alert));
        let anchor = echo.and_then(|echo| {
            let left_m = Some(echo.cross_track_m).filter(|left_m| left_m.abs() > 1e-3);
            Some(Anchor { left_m, ..self.site.anchor(line, echo.position_m, echo.time_ns)? })
        });
        anchor.with_context(|| format!("Line {line} has no target {alert} on the plan."))
    }

    /// The route through a crossing, and the crossing's slot in it. At a tee, it is the route that goes on.
    fn route(&self, spot: Spot) -> Option<(&'a Route, usize)> {
        let holding =
            |route: &'a Route| Some((route, route.points.iter().position(|it| spot_of(it) == spot)?));
        self.plan
            .routes
            .iter()
            .filter_map(holding)
            .min_by_key(|&(route, at)| at == 0 || at + 1 == route.points.len())
    }

    pub fn between(&self, edit: EditKind, at: Spot, to: Spot) -> anyhow::Result<RouteEdit> {
        Ok(RouteEdit::new(edit, self.anchor(at)?, Some(self.anchor(to)?)))
    }

    pub fn label(&self, at: Spot, name: Option<&str>, utility: Option<Utility>) -> anyhow::Result<RouteEdit> {
        let name = name.map(str::trim).filter(|name| !name.is_empty()).map(String::from);
        Ok(RouteEdit { name, utility, ..RouteEdit::new(EditKind::Label, self.anchor(at)?, None) })
    }

    /// It names two places a third of the way from each end, so that it takes no route that only passes one of them.
    pub fn removal(&self, at: Spot) -> anyhow::Result<RouteEdit> {
        self.anchor(at)?;
        let (route, _) =
            self.route(at).context("That target is on no route. To take it off the plan, dismiss it.")?;
        let (third, last) = ((route.points.len() - 1) / 3, route.points.len() - 1);
        self.between(EditKind::Remove, spot_of(&route.points[third]), spot_of(&route.points[last - third]))
    }

    /// What to ask before a join that is probably a mistake.
    pub fn doubt(&self, at: Spot, to: Spot, units: Units) -> Option<String> {
        let side = |spot: Spot| match self.route(spot) {
            Some((route, at)) => Some((
                format!("R{}", route.id),
                route.utility,
                route.points[at].depth_m,
                route.points[at].depth_sigma_m,
            )),
            None => {
                let echo = self.plan.crossings.iter().find(|it| it.key() == (spot.line, spot.alert))?.echo;
                Some((echo.label.to_string(), echo.utility, echo.depth_m, echo.depth_sigma_m))
            }
        };
        let ((one, one_utility, one_m, one_sigma_m), (other, other_utility, other_m, other_sigma_m)) =
            side(at).zip(side(to))?;
        let word = |utility: Option<Utility>| {
            Some(format!("{:?}", utility.filter(|&it| it != Utility::Unknown)?).to_lowercase())
        };
        if let Some((is, other_is)) =
            word(one_utility).zip(word(other_utility)).filter(|(one, other)| one != other)
        {
            return Some(format!("{one} is {is} and {other} is {other_is}. Join them anyway?"));
        }
        let is_unlike = one_m.max(other_m) > UNLIKE_DEPTHS * one_m.min(other_m)
            && (one_m - other_m).abs() > one_sigma_m.max(other_sigma_m);
        is_unlike.then(|| {
            format!(
                "{one} is {} deep there and {other} is {}. Join them anyway?",
                units.show(one_m),
                units.show(other_m)
            )
        })
    }

    /// Each corner is kept by the nearest line, and the depth as a time, so that the route stays with its ground.
    pub fn drawing(&self, corners: &[Corner], depth_m: f64) -> anyhow::Result<RouteEdit> {
        ensure!((2..=MAX_CORNERS).contains(&corners.len()), "A route needs 2 to {MAX_CORNERS} points.");
        ensure!(
            depth_m > 0.0 && depth_m <= MOST_DEPTH_M,
            "A route cannot be {depth_m} m deep. Give the depth of the slice that shows it."
        );
        let Some((spacing_m, permittivity)) = self.plan.spacing_m.zip(self.plan.permittivity) else {
            bail!("A route needs two or more lines side by side.");
        };
        let anchor = |&Corner { x_m, y_m }: &Corner| {
            let point = Point::new(x_m, y_m);
            let nearest = self
                .plan
                .placement
                .nearest(point)
                .filter(|it| it.2 <= (MOST_OFF_SPACINGS * spacing_m).max(1.0));
            let anchor = nearest.and_then(|(line, position_m, _)| {
                let (on_line, heading) = self.plan.path(line)?.at(position_m);
                let [ahead_m, left_m] = [heading.dot(&(point - on_line)), heading.perp(&(point - on_line))];
                let time_ns = self.site.lines[&line].rays(permittivity).two_way_ns(0.0, depth_m);
                let [position_m, left_m, time_ns] =
                    [position_m + ahead_m, left_m, time_ns].map(|it| (it * 1e4).round() / 1e4);
                Some(Anchor { left_m: Some(left_m), ..self.site.anchor(line, position_m, time_ns)? })
            });
            anchor.with_context(|| {
                format!(
                    "The point at x {x_m:.2} m, y {y_m:.2} m is off the surveyed ground. Draw over the lines."
                )
            })
        };
        let mut through = corners.iter().map(anchor).collect::<anyhow::Result<Vec<_>>>()?;
        let apart_m = |it: &Corner| (it.x_m - corners[0].x_m).hypot(it.y_m - corners[0].y_m);
        ensure!(
            corners.iter().any(|it| apart_m(it) >= spacing_m),
            "That is shorter than the line spacing. Draw a longer route."
        );
        let (at, to) = (through.remove(0), through.pop());
        Ok(RouteEdit { through, ..RouteEdit::new(EditKind::Draw, at, to) })
    }
}
