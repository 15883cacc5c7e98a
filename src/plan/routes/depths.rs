//! A route's points, with depths from the site's soil, or from a depth that the operator knows.

use std::collections::BTreeMap;

use super::edits::Named;
use super::follow::Chain;
use super::link;
use super::soil::{self, LogIndex, Sample, Soil};
use crate::model::event::{Origin, PermittivitySource, Route, RoutePoint};
use crate::physics::LIGHT_M_PER_NS;
use crate::plan::crossing::{Crossing, LEAST_DEPTH_SIGMAS};
use crate::plan::geometry::{direction, median};
use crate::plan::search::Ground;

/// A route's own permittivity comes from this many crossings on each side.
const LOCAL_CROSSINGS: usize = 4;
/// And its depth from this many.
const LEVEL_CROSSINGS: usize = 2;
/// Of time zero and the echo's peak together, in periods: for the detector's echoes, and for the search's peaks.
const TIME_SIGMA_PERIODS: [f64; 2] = [0.12, 0.3];
/// Of ln(index) along a route, from one depth that is known on it.
const KNOWN_SIGMA: f64 = 0.06;
/// Of a drawn point's depth, as a share of it. It rests on a slice, and no echo was measured.
const DRAWN_SIGMA_SHARE: f64 = 0.25;

/// A crossing as its route sees it.
struct Sight<'a> {
    crossing: &'a Crossing,
    /// Of the angle between the route and the line.
    sine: f64,
    sample: Option<Sample>,
}

fn sights<'a>(crossings: &'a [Crossing], chain: &Chain, step_m: f64) -> Vec<Sight<'a>> {
    let sight = |(at, &index): (usize, &usize)| {
        let crossing = &crossings[index];
        let sine = crossing.sine(link::heading_at(crossings, &chain.crossings, at, 1.4 * step_m));
        Sight { crossing, sine, sample: Sample::of(&crossing.echo, sine) }
    };
    chain.crossings.iter().enumerate().map(sight).collect()
}

pub struct Builder<'a> {
    ground: Ground<'a>,
    step_m: f64,
    crossings: &'a [Crossing],
    soil: Soil,
    /// The operator's; or else that pooled over the routes; or else the median of the echoes or the lines.
    pub permittivity: Option<f64>,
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

impl<'a> Builder<'a> {
    pub fn new(ground: Ground<'a>, step_m: f64, crossings: &'a [Crossing], routes: &[Named]) -> Self {
        let routed: Vec<_> =
            routes.iter().flat_map(|route| sights(crossings, &route.chain, step_m)).collect();
        let soil = Soil::new(&routed.iter().filter_map(|sight| sight.sample).collect::<Vec<_>>());
        let (lines, echoes) =
            (|| ground.site.lines.values(), routed.iter().map(|sight| &sight.crossing.echo));
        let fitted = echoes
            .filter(|it| it.origin == Origin::Site && it.permittivity_source == PermittivitySource::Fit);
        let permittivity = (median(lines().filter_map(|line| line.permittivity)).or(soil.permittivity()))
            .or_else(|| median(fitted.map(|echo| echo.permittivity)))
            .or_else(|| {
                median(crossings.iter().filter(|it| it.echo.has_own_record()).map(|it| it.echo.permittivity))
            })
            .or_else(|| median(lines().filter_map(|line| Some(line.peaks.as_ref()?.permittivity))));
        Self { ground, step_m, crossings, soil, permittivity }
    }

    pub fn route(&self, id: u64, Named { chain, naming }: &Named) -> Route {
        let sights = sights(self.crossings, chain, self.step_m);
        let echo = |at: usize| &sights[at].crossing.echo;
        let known: Vec<_> = (0..sights.len()).filter(|&at| echo(at).depth_is_known).collect();
        let point = |own: usize| {
            let near =
                &sights[own.saturating_sub(LOCAL_CROSSINGS)..(own + LOCAL_CROSSINGS + 1).min(sights.len())];
            let ground = match known.iter().min_by_key(|at| at.abs_diff(own)) {
                _ if echo(own).permittivity_source == PermittivitySource::Operator => None,
                Some(&at) => {
                    let index = LogIndex { value: echo(at).permittivity.ln() / 2.0, sigma: KNOWN_SIGMA };
                    Some((index, PermittivitySource::Operator))
                }
                None => {
                    let local = soil::pool(near.iter().filter_map(|sight| sight.sample.as_ref()));
                    self.soil.at(echo(own).time_ns, local).map(|index| (index, PermittivitySource::Soil))
                }
            };
            self.point(&sights[own], ground)
        };
        // A utility that the operator gave to any crossing holds for the whole route, until the route is given one.
        let mut votes = BTreeMap::new();
        for utility in sights.iter().filter_map(|sight| sight.crossing.echo.utility) {
            *votes.entry(utility).or_insert(0) += 1;
        }
        let voted = votes.into_iter().max_by_key(|vote| vote.1).map(|vote| vote.0);
        let measured: Vec<_> = (0..sights.len()).map(point).collect();
        let point = |at: usize| {
            let own = at % sights.len();
            let inferred = at > 0 && self.is_inferred(sights[at - 1].crossing, sights[own].crossing);
            let is_exact = echo(own).depth_is_known || echo(own).is_drawn();
            RoutePoint { inferred, ..if is_exact { measured[own] } else { levelled(&measured, own) } }
        };
        let points = (0..sights.len() + usize::from(chain.is_closed)).map(point).collect();
        Route { id, utility: naming.utility.or(voted), name: naming.name.clone(), points }
    }

    /// The stretch was drawn, passes over a line that did not see the pipe, or is long for the line spacing.
    fn is_inferred(&self, from: &Crossing, to: &Crossing) -> bool {
        let vector = to.point - from.point;
        let sine = from.sine(direction(vector)).max(to.sine(direction(vector)));
        from.echo.is_drawn() || to.echo.is_drawn() || vector.norm() * sine.max(0.5) > 1.6 * self.step_m
    }

    /// With no `ground`, it keeps its echo's own depth.
    fn point(&self, sight: &Sight, ground: Option<(LogIndex, PermittivitySource)>) -> RoutePoint {
        let Crossing { echo, point, period_ns, .. } = sight.crossing;
        let (mut depth_m, mut sigma_m, mut least_m) = (echo.depth_m, echo.depth_sigma_m, echo.depth_min_m);
        let (mut permittivity, mut source) = (echo.permittivity, echo.permittivity_source);
        let line = &self.ground.site.lines[&echo.line];
        if echo.is_drawn() {
            permittivity = self.permittivity.unwrap_or(crate::plan::ASSUMED_PERMITTIVITY);
            depth_m = line.rays(permittivity).depth_m(echo.time_ns);
            (sigma_m, least_m) = (DRAWN_SIGMA_SHARE * depth_m, depth_m);
        } else if let Some((index, pooled)) = ground {
            (permittivity, source) = ((2.0 * index.value).exp(), pooled);
            // The stated depth and permittivity give the time along the rays, free of the antenna's lag.
            depth_m = line.rays(permittivity).depth_m(line.rays(echo.permittivity).two_way_ns(0.0, depth_m));
            let periods = TIME_SIGMA_PERIODS[usize::from(echo.origin == Origin::Site)];
            sigma_m = (depth_m * index.sigma)
                .hypot(periods * period_ns * LIGHT_M_PER_NS / (2.0 * permittivity.sqrt()));
        }
        let lat_lon = self.ground.placement.tie.map(|tie| tie.lat_lon(*point));
        RoutePoint {
            x_m: rounded(point.x, 3),
            y_m: rounded(point.y, 3),
            depth_m: rounded(depth_m, 3),
            line: echo.line,
            alert: echo.id,
            label: echo.label,
            origin: echo.origin,
            depth_sigma_m: rounded(sigma_m, 3).max(0.001),
            // Never deeper than the alert's own, which the operator may have painted on the ground.
            depth_min_m: rounded((depth_m - LEAST_DEPTH_SIGMAS * sigma_m).min(least_m).max(0.0), 3),
            permittivity: rounded(permittivity, 2),
            permittivity_source: source,
            crossing_deg: rounded(sight.sine.min(1.0).asin().to_degrees(), 0),
            confirmed: echo.is_confirmed(),
            inferred: false,
            lat: lat_lon.map(|lat_lon| rounded(lat_lon[0], 9)),
            lon: lat_lon.map(|lat_lon| rounded(lat_lon[1], 9)),
        }
    }
}
