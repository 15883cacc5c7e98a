//! All that a hole must keep away from, as straight pieces with a width.

use std::collections::BTreeSet;

use crate::physics::LIGHT_M_PER_NS;
use crate::plan::accuracy::Seen;
use crate::plan::bars::Row;
use crate::plan::crossing::Crossing;
use crate::plan::geometry::{Area, Cells, Point, direction, from_segment, left_of, median};
use crate::plan::{Mesh, Plan, Site, point_of};

/// An object whose size is not known is taken to have this radius, in wavelengths in the ground.
const USUAL_RADIUS: f64 = 0.15;
/// A pipe is taken to run on from its last crossing, within this angle, in radians, of straight on.
const RUN_ON_ANGLE: f64 = 0.08;
const RUN_ON_SPACINGS: f64 = 10.0;
/// A step between bars of so many times the usual hides one that was missed.
const MISSED_BAR: f64 = 1.6;
/// Two echoes may be one object's within this many line spacings and periods. A straight object that enters a cell of
/// the grid leaves it within one diagonal.
const SAME_OBJECT: [f64; 2] = [1.6, 0.6];
/// An echo is strong if its migrated power is this many times the clutter's at its depth.
const STRONG_POWER: f32 = 12.0;
/// The depth of an echo that was not fitted may be this share less than it seems.
const UNFITTED_DOUBT: f64 = 0.3;

#[derive(Clone)]
pub struct Obstacle {
    pub ends: [Point; 2],
    /// Its own half-width and its uncertainty.
    pub half_width_m: f64,
    pub least_depth_m: f64,
    pub name: String,
}

/// An echo that is of no bar or route.
struct Loose {
    point: Point,
    line: u32,
    time_ns: f64,
    obstacle: Obstacle,
}

struct Gatherer<'a> {
    plan: &'a Plan,
    spacing_m: f64,
    period_ns: f64,
    usual_radius_m: f64,
    all: Vec<Obstacle>,
}

pub fn gather(plan: &Plan, site: &Site, spacing_m: f64) -> Vec<Obstacle> {
    let period_ns =
        median(site.lines.values().map(|it| it.peaks.as_ref().map_or(it.period_ns, |it| it.axis.period_ns)));
    let (period_ns, permittivity) =
        (period_ns.unwrap_or(1.0), plan.permittivity.unwrap_or(crate::plan::ASSUMED_PERMITTIVITY));
    let usual_radius_m = USUAL_RADIUS * period_ns * LIGHT_M_PER_NS / permittivity.sqrt();
    let mut own = Gatherer { plan, spacing_m, period_ns, usual_radius_m, all: Vec::new() };
    plan.meshes.iter().for_each(|mesh| mesh.rows.iter().for_each(|row| own.add_bars(mesh, row)));
    own.add_routes(site);
    for flat in &plan.flats {
        // Its diagonals fill it.
        for (&from, &to) in flat.outline.iter().flat_map(|from| flat.outline.iter().map(move |to| (from, to)))
        {
            own.add([from, to], spacing_m / 2.0, flat.depth_min_m, flat.label.to_string());
        }
    }
    let mut loose = own.loose_echoes(site);
    loose.extend(own.strong_echoes(site, permittivity));
    own.add_loose(&loose);
    own.all
}

impl Gatherer<'_> {
    fn add(&mut self, ends: [Point; 2], half_width_m: f64, least_depth_m: f64, name: String) {
        self.all.push(Obstacle { ends, half_width_m, least_depth_m, name });
    }

    /// Of an apex, on the line that saw it.
    fn error_m(&self, line: u32, point: Point, depth_m: f64) -> f64 {
        self.plan.accuracy(line, point, Seen::Route { depth_m, apart_m: 0.0 }, None).plan_m
    }

    /// A bar is straight, and runs the whole width of its mesh whether or not each line showed it.
    fn add_bars(&mut self, mesh: &Mesh, row: &Row) {
        let (along, aside) = (row.direction, left_of(row.direction));
        let ends_m = mesh.outline.iter().map(|corner| corner.dot(&along));
        let ends_m = [
            ends_m.clone().fold(f64::MAX, f64::min) - self.spacing_m,
            ends_m.fold(f64::MIN, f64::max) + self.spacing_m,
        ];
        let whole = |offset_m: f64| ends_m.map(|end_m| along * end_m + aside * offset_m);
        let line = self.plan.placement.nearest(row.bars[0].middle()).map_or(0, |nearest| nearest.0);
        let half_m = self.error_m(line, row.bars[0].middle(), mesh.cover_m) + self.usual_radius_m / 2.0;
        let (offsets_m, name) = (row.offsets_m(), format!("M{}", mesh.id));
        for (bar, &offset_m) in row.bars.iter().zip(&offsets_m) {
            self.add(whole(offset_m), half_m, bar.cover_min_m, name.clone());
            bar.points
                .array_windows()
                .for_each(|&ends| self.add(ends, half_m, bar.cover_min_m, name.clone()));
        }
        let pitch_m = median(row.spacings_m(mesh.spacing_m).into_iter())
            .unwrap_or(mesh.spacing_m)
            .min(mesh.spacing_m * MISSED_BAR);
        let mut missed_m = vec![offsets_m[0] - pitch_m, offsets_m[offsets_m.len() - 1] + pitch_m];
        for &[from_m, to_m] in
            offsets_m.array_windows().filter(|[from_m, to_m]| to_m - from_m > MISSED_BAR * pitch_m)
        {
            let steps = ((to_m - from_m) / pitch_m).round();
            missed_m.extend((1..steps as usize).map(|step| from_m + (to_m - from_m) * step as f64 / steps));
        }
        for offset_m in missed_m {
            self.add(
                whole(offset_m),
                half_m,
                mesh.cover_min_m,
                format!("{name}, a bar that its spacing implies"),
            );
        }
    }

    fn add_routes(&mut self, site: &Site) {
        for route in &self.plan.routes {
            let radii_m =
                route.points.iter().filter_map(|it| site.echoes.get(&(it.line, it.alert))?.radius_m);
            let (radius_m, name) =
                (median(radii_m).unwrap_or(0.0).max(self.usual_radius_m), format!("R{}", route.id));
            let mut widest_m = radius_m;
            for [from, to] in route.points.array_windows() {
                let half_m = radius_m + self.plan.piece_accuracy(from, to, None).plan_m;
                self.add(
                    [from, to].map(point_of),
                    half_m,
                    from.depth_min_m.min(to.depth_min_m),
                    name.clone(),
                );
                widest_m = if to.inferred { widest_m } else { widest_m.max(half_m) };
            }
            let (points, back) = (&route.points, 4.min(route.points.len().saturating_sub(1)));
            let ends = points.first().zip(points.get(back)).into_iter();
            let is_open = points.first().map(point_of) != points.last().map(point_of);
            for (end, inner) in
                ends.chain(points.last().zip(points.iter().rev().nth(back))).filter(|_| is_open)
            {
                let step = direction(point_of(end) - point_of(inner)) * self.spacing_m;
                for count in (0..RUN_ON_SPACINGS as u32).map(f64::from) {
                    let half_m = widest_m + RUN_ON_ANGLE * (count + 1.0) * self.spacing_m;
                    let ends = [count, count + 1.0].map(|count| point_of(end) + step * count);
                    self.add(ends, half_m, end.depth_min_m, format!("{name}, if it runs on"));
                }
            }
        }
    }

    fn loose_echoes(&self, site: &Site) -> Vec<Loose> {
        let bars = self.plan.meshes.iter().flat_map(|mesh| &mesh.rows).flat_map(|row| &row.bars);
        let routed = self.plan.routes.iter().flat_map(|route| &route.points).map(|point| point.alert);
        let joined: BTreeSet<_> = bars.flat_map(|bar| bar.ids.iter().copied()).chain(routed).collect();
        let loose = |Crossing { echo, point, .. }: Crossing| {
            let size_m = echo.radius_m.unwrap_or(0.0).max(echo.width_m / 2.0).max(self.usual_radius_m);
            let half_width_m = size_m + self.error_m(echo.line, point, echo.depth_m);
            let obstacle = Obstacle {
                ends: [point; 2],
                half_width_m,
                least_depth_m: echo.depth_min_m,
                name: echo.label.to_string(),
            };
            Loose { point, line: echo.line, time_ns: echo.time_ns, obstacle }
        };
        let standing = Crossing::placed(site, &self.plan.placement, |echo| !echo.is_dismissed());
        standing.into_iter().filter(|it| !joined.contains(&it.echo.id)).map(loose).collect()
    }

    /// The peaks of the migrated lines, of which the slices are made, that lie on nothing known.
    fn strong_echoes(&self, site: &Site, permittivity: f64) -> Vec<Loose> {
        let (known, mut strong) = (Nearest::new(self.all.clone(), self.spacing_m), Vec::new());
        for (&line, placed) in &self.plan.placement.lines {
            let own = &site.lines[&line];
            for peak in
                own.peaks.iter().flat_map(|peaks| &peaks.all).filter(|peak| peak.strength() >= STRONG_POWER)
            {
                let (point, depth_m) =
                    (placed.path.at(peak.position_m()).0, own.rays(permittivity).depth_m(peak.time_ns()));
                if known
                    .clearance_m(point, 0.0, |it| it.least_depth_m <= depth_m)
                    .is_some_and(|(clear_m, _)| clear_m < 0.0)
                {
                    continue;
                }
                let obstacle = Obstacle {
                    ends: [point; 2],
                    half_width_m: self.usual_radius_m + self.error_m(line, point, depth_m),
                    least_depth_m: (1.0 - UNFITTED_DOUBT) * depth_m,
                    name: format!("a strong echo on line {line}"),
                };
                strong.push(Loose { point, line, time_ns: peak.time_ns(), obstacle });
            }
        }
        strong
    }

    /// Each echo, and the way from it to each like one on a neighbouring line.
    fn add_loose(&mut self, loose: &[Loose]) {
        let reach_m = SAME_OBJECT[0] * self.spacing_m;
        let cells = Cells::new(reach_m, loose.iter().map(|it| (it.point, it)));
        for own in loose {
            self.all.push(own.obstacle.clone());
            for other in cells.around(own.point, reach_m).filter(|other| other.line > own.line) {
                if (other.point - own.point).norm() <= reach_m
                    && (other.time_ns - own.time_ns).abs() <= SAME_OBJECT[1] * self.period_ns
                {
                    let least_depth_m = own.obstacle.least_depth_m.min(other.obstacle.least_depth_m);
                    self.all.push(Obstacle {
                        ends: [own.point, other.point],
                        least_depth_m,
                        ..own.obstacle.clone()
                    });
                }
            }
        }
    }
}

/// Obstacles that can be looked up by place.
pub struct Nearest {
    pub all: Vec<Obstacle>,
    /// Points along each, no more than a cell apart.
    cells: Cells<usize>,
    cell_m: f64,
    widest_m: f64,
}

impl Nearest {
    pub fn new(all: Vec<Obstacle>, spacing_m: f64) -> Self {
        let Area([low, high]) = Area::around(all.iter().flat_map(|it| it.ends));
        let cell_m = spacing_m.max((high - low).max() / 500.0);
        let points = all.iter().enumerate().flat_map(|(index, &Obstacle { ends: [from, to], .. })| {
            let steps = ((to - from).norm() / cell_m).ceil();
            (0..=steps as usize).map(move |step| (from.lerp(&to, step as f64 / steps.max(1.0)), index))
        });
        let widest_m = all.iter().map(|it| it.half_width_m).fold(0.0, f64::max);
        Self { cells: Cells::new(cell_m, points), all, cell_m, widest_m }
    }

    /// How far a point lies outside the nearest obstacle that counts, if one is within `most_m`.
    pub fn clearance_m(
        &self,
        point: Point,
        most_m: f64,
        counts: impl Fn(&Obstacle) -> bool,
    ) -> Option<(f64, &Obstacle)> {
        let mut within_m = self.cell_m.min(most_m);
        loop {
            let near = self
                .cells
                .around(point, within_m + self.widest_m + self.cell_m / 2.0)
                .map(|&index| &self.all[index]);
            let clearances =
                near.filter(|it| counts(it)).map(|it| (from_segment(point, it.ends).0 - it.half_width_m, it));
            let nearest =
                clearances.min_by(|one, other| one.0.total_cmp(&other.0)).filter(|it| it.0 <= within_m);
            if nearest.is_some() || within_m >= most_m {
                return nearest;
            }
            within_m = (2.0 * within_m).min(most_m);
        }
    }
}
