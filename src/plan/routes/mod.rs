//! Routes: crossings joined across lines into pipes and cables, with depths that allow for each crossing's angle.

mod edits;
mod evidence;
mod follow;
mod link;
mod soil;
mod tidy;

use std::collections::BTreeMap;

use self::edits::{Editor, Label};
use self::evidence::Evidence;
use self::follow::Chain;
use self::soil::{LogIndex, Sample, Soil};
use super::coverage::Coverage;
use super::crossing::Crossing;
use super::geometry::{direction, median};
use super::placement::Placement;
use super::route_edit::RouteEdit;
use super::site::Site;
use crate::model::event::PermittivitySource;
use crate::model::event::{Route, RoutePoint};
use crate::physics::LIGHT_M_PER_NS;

/// A route's own permittivity comes from this many crossings on each side.
const LOCAL_CROSSINGS: usize = 4;
/// And its depth from this many.
const LEVEL_CROSSINGS: usize = 2;
/// Of time zero and the echo's peak together, in periods.
const TIME_SIGMA_PERIODS: f64 = 0.12;
/// One object in fifty lies this many standard deviations above its stated depth.
const LEAST_DEPTH_SIGMAS: f64 = 2.05;

#[derive(Default)]
pub(super) struct Found {
    pub routes: Vec<Route>,
    /// Pooled over the site, where enough crossings give one.
    pub permittivity: Option<f64>,
    pub notes: Vec<String>,
}

pub(super) fn find(
    site: &Site,
    placement: &Placement,
    coverage: &Coverage,
    crossings: &[Crossing],
    edits: &[RouteEdit],
) -> Found {
    let mut evidence = Evidence::new(crossings, coverage);
    let chains = link::chains(&mut evidence);
    let (mut chains, unmatched) = Editor { evidence: &evidence, site, placement, chains }.apply(edits);
    // In the order in which they were met, so that the numbers change little as the survey goes on.
    chains.sort_by_cached_key(|(chain, _)| chain.crossings.iter().min().copied());
    for (Chain { crossings, .. }, _) in
        chains.iter_mut().filter(|it| it.0.crossings.first() > it.0.crossings.last())
    {
        crossings.reverse();
    }
    let views: Vec<_> = chains.iter().map(|(chain, _)| views(&evidence, chain)).collect();
    let soil = Soil::new(&views.iter().flatten().filter_map(|view| view.sample).collect::<Vec<_>>());
    let builder = Builder { site, placement, evidence: &evidence, soil: &soil };
    let routes = chains.into_iter().zip(&views).zip(1..);
    let note = |edit: &RouteEdit| {
        let (kind, at) = (format!("{:?}", edit.edit).to_lowercase(), &edit.at);
        let name = edit.name.as_ref().map(|name| format!(" \"{name}\"")).unwrap_or_default();
        format!(
            "The operator's {kind}{name} at {:.2} m on line {} is not shown: no route is found there.",
            at.position_m, at.line
        )
    };
    Found {
        routes: routes.map(|(((chain, label), views), id)| builder.route(id, &chain, label, views)).collect(),
        permittivity: soil.permittivity(),
        notes: unmatched.into_iter().map(note).collect(),
    }
}

/// A crossing as its route sees it.
struct View<'a> {
    crossing: &'a Crossing,
    /// Of the angle between the route and the line.
    sine: f64,
    sample: Option<Sample>,
}

fn views<'a>(evidence: &'a Evidence, chain: &Chain) -> Vec<View<'a>> {
    let view = |(at, &index): (usize, &usize)| {
        let crossing = &evidence.crossings[index];
        let sine = crossing.sine(link::heading_at(
            evidence.crossings,
            &chain.crossings,
            at,
            1.4 * evidence.step_m(),
        ));
        View { crossing, sine, sample: Sample::of(&crossing.echo, sine) }
    };
    chain.crossings.iter().enumerate().map(view).collect()
}

struct Builder<'a> {
    site: &'a Site,
    placement: &'a Placement,
    evidence: &'a Evidence<'a>,
    soil: &'a Soil,
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}

/// A point with the median depth of its neighbours. A pipe's depth changes more slowly from line to line than time
/// zero and the picked lobe do, and their scatter is one more measure of the error.
fn levelled(points: &[RoutePoint], at: usize) -> RoutePoint {
    let (own, near) = (
        points[at],
        &points[at.saturating_sub(LEVEL_CROSSINGS)..(at + LEVEL_CROSSINGS + 1).min(points.len())],
    );
    let Some(depth_m) = median(near.iter().map(|point| point.depth_m)) else { return own };
    let squares: f64 = near.iter().map(|point| (point.depth_m - depth_m).powi(2)).sum();
    let sigma_m = own.depth_sigma_m.hypot(squares.sqrt() / near.len() as f64);
    let depth_min_m = own.depth_min_m.min(depth_m - LEAST_DEPTH_SIGMAS * sigma_m).max(0.0);
    RoutePoint { depth_m, depth_sigma_m: rounded(sigma_m, 3), depth_min_m: rounded(depth_min_m, 3), ..own }
}

impl Builder<'_> {
    fn route(&self, id: u64, chain: &Chain, label: Label, views: &[View]) -> Route {
        let point = |own: usize| {
            let near =
                &views[own.saturating_sub(LOCAL_CROSSINGS)..(own + LOCAL_CROSSINGS + 1).min(views.len())];
            let local = soil::pool(near.iter().filter_map(|view| view.sample.as_ref()));
            self.point(&views[own], local)
        };
        // A utility that the operator gave to any crossing holds for the whole route.
        let mut votes = BTreeMap::new();
        for utility in views.iter().filter_map(|view| view.crossing.echo.utility) {
            *votes.entry(utility).or_insert(0) += 1;
        }
        let voted = votes.into_iter().max_by_key(|vote| vote.1).map(|vote| vote.0);
        let measured: Vec<_> = (0..views.len()).map(point).collect();
        let point = |at: usize| {
            let inferred =
                at > 0 && self.is_inferred(views[at - 1].crossing, views[at % views.len()].crossing);
            RoutePoint { inferred, ..levelled(&measured, at % views.len()) }
        };
        let points = (0..views.len() + usize::from(chain.is_closed)).map(point).collect();
        Route { id, utility: label.utility.or(voted), name: label.name, points }
    }

    /// The stretch passes over a line that did not see the pipe, or is long for the line spacing.
    fn is_inferred(&self, from: &Crossing, to: &Crossing) -> bool {
        let (vector, step_m) = (to.point - from.point, self.evidence.step_m());
        let sine = from.sine(direction(vector)).max(to.sine(direction(vector)));
        vector.norm() * sine.max(0.5) > 1.6 * step_m
    }

    fn point(&self, view: &View, local: Option<LogIndex>) -> RoutePoint {
        let Crossing { echo, point, period_ns, .. } = view.crossing;
        let (mut depth_m, mut sigma_m) = (echo.depth_m, echo.depth_sigma_m);
        let (mut permittivity, mut source) = (echo.permittivity, echo.permittivity_source);
        if let Some(index) =
            self.soil.at(echo.time_ns, local).filter(|_| source != PermittivitySource::Operator)
        {
            let line = &self.site.lines[&echo.line];
            (permittivity, source) = ((2.0 * index.value).exp(), PermittivitySource::Soil);
            // The stated depth and permittivity give the time along the rays, free of the antenna's lag.
            depth_m = line.rays(permittivity).depth_m(line.rays(echo.permittivity).two_way_ns(0.0, depth_m));
            let by_time_m = TIME_SIGMA_PERIODS * period_ns * LIGHT_M_PER_NS / (2.0 * permittivity.sqrt());
            sigma_m = (depth_m * index.sigma).hypot(by_time_m);
        }
        let lat_lon = self.placement.tie.map(|tie| tie.lat_lon(*point));
        RoutePoint {
            x_m: rounded(point.x, 3),
            y_m: rounded(point.y, 3),
            depth_m: rounded(depth_m, 3),
            line: echo.line,
            alert: echo.id,
            label: echo.label,
            depth_sigma_m: rounded(sigma_m, 3).max(0.001),
            // Never deeper than the alert's own, which the operator may have painted on the ground.
            depth_min_m: rounded((depth_m - LEAST_DEPTH_SIGMAS * sigma_m).min(echo.depth_min_m).max(0.0), 3),
            permittivity: rounded(permittivity, 2),
            permittivity_source: source,
            crossing_deg: rounded(view.sine.min(1.0).asin().to_degrees(), 0),
            confirmed: echo.is_confirmed(),
            inferred: false,
            lat: lat_lon.map(|lat_lon| rounded(lat_lon[0], 9)),
            lon: lat_lon.map(|lat_lon| rounded(lat_lon[1], 9)),
        }
    }
}
