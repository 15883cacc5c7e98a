//! Where each line lies: on a grid, or where precise GNSS puts it.

use std::collections::BTreeMap;

use super::crs::System;
use super::earth::{Rigid, Tie};
use super::geometry::{Path, Point, direction, median};
use super::ground::Ground;
use super::layout::Layout;
use super::pattern::{FINISHED, Pattern};
use super::site::{Site, SiteLine};
use super::tie::{HandTie, Tied};

/// A line is placed by GNSS if precise fixes span this share of it.
const LEAST_LOCATED: f64 = 0.5;
/// A straight line between precise fixes further apart than this may miss a turn, so the ground counts as a gap.
const MOST_BETWEEN_FIXES_M: f64 = 10.0;
/// A grid that RTK contradicts by more than this was probably described wrongly.
const RTK_MISFIT_M: f64 = 0.3;
/// Fixes of any quality that lie this far from a tie by hand contradict it.
const FIXES_MISFIT_M: f64 = 20.0;
const TIE_FIXES_PER_LINE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    Grid,
    Gnss,
}

pub struct PlacedLine {
    pub path: Path,
    /// The stretches that were screened and have a place, in order.
    pub screened: Vec<[f64; 2]>,
    /// Of a line that GNSS places: each fix's point and accuracy, in order.
    pub(super) fix_errors_m: Vec<(Point, f64)>,
}

pub struct Placement {
    pub basis: Basis,
    pub lines: BTreeMap<u32, PlacedLine>,
    pub tie: Option<Tie>,
    /// What the user's own points give.
    pub by_hand: Option<Tied>,
    /// Of the tie that the fixes give to a grid.
    pub gnss_tie_error_m: Option<f64>,
    /// `None` if no level is known.
    pub ground: Option<Ground>,
    /// Where the cart is likely to go: along the rest of the last line if that is still short, or else along the next.
    pub next: Option<Path>,
    /// Doubts about the placement, for people to read.
    pub notes: Vec<String>,
}

impl Placement {
    /// The line that passes nearest to a point, the position on it, and how far that is.
    pub fn nearest(&self, point: Point) -> Option<(u32, f64, f64)> {
        let of_lines = self.lines.iter().map(|(&line, placed)| (line, placed.path.nearest(point)));
        of_lines
            .map(|(line, (position_m, off_m))| (line, position_m, off_m))
            .min_by(|one, other| one.2.total_cmp(&other.2))
    }

    /// `None` with neither a grid nor precise GNSS.
    pub fn of(site: &Site, layout: &Layout) -> Option<Self> {
        let is_tied = layout.tie.as_ref().is_some_and(|tie| !tie.points.is_empty());
        let measured = if layout.has_grid() { None } else { by_gnss(site, layout) };
        // A single line needs no spacing to be tied by hand.
        let mut placement =
            measured.or_else(|| (layout.has_grid() || is_tied).then(|| on_grid(site, layout)))?;
        let levels = placement.lines.iter().flat_map(|(number, placed)| {
            let stations = site.lines[number].stations.iter();
            stations.filter_map(|station| Some((placed.path.at(station.position_m).0, station.level_m?)))
        });
        let given = layout.tie.as_ref().filter(|_| placement.by_hand.is_some()).map(HandTie::levels);
        placement.ground = Ground::of(&given.unwrap_or_default(), levels.collect());
        let is_left_out = |(number, line): &(&u32, &SiteLine)| {
            !placement.lines.contains_key(number)
                && line.length_m > 0.0
                && !is_skipped(layout, **number, line)
        };
        let left_out: Vec<_> =
            site.lines.iter().filter(is_left_out).map(|(number, _)| number.to_string()).collect();
        if !left_out.is_empty() {
            let cause = if placement.basis == Basis::Grid {
                "the grid does not name them"
            } else {
                "they lack precise GNSS"
            };
            placement
                .notes
                .push(format!("These lines are not on the plan, as {cause}: {}.", left_out.join(", ")));
        }
        Some(placement).filter(|placement| !placement.lines.is_empty())
    }

    /// From the plan to metres east and north, on the site's own drawing if it is tied to one.
    fn rigid(&self) -> Option<Rigid> {
        let own = self.by_hand.as_ref().and_then(|tied| tied.own);
        own.map(|(rigid, _)| rigid).or(self.tie.map(|tie| tie.rigid))
    }

    /// Seen from above, the plan's y lies clockwise from its x.
    pub fn is_mirrored(&self) -> bool {
        self.rigid().is_some_and(|rigid| rigid.is_mirrored())
    }

    /// In the plan's axes. A site's own coordinates need not count from north.
    pub fn north(&self) -> Option<Point> {
        self.tie.map(|tie| tie.north())
    }

    /// The system that the user tied the site to, unless that was latitude and longitude.
    pub fn tied_in(&self) -> Option<System> {
        let tied = self.by_hand.as_ref()?;
        tied.crs.map(|crs| System::Epsg(crs.code)).or(tied.own.map(|_| System::Own))
    }
}

impl PlacedLine {
    fn new(path: Path, mut gaps: Vec<[f64; 2]>) -> Self {
        let ([mut from_m, end_m], mut screened) = (path.span_m(), Vec::new());
        gaps.sort_by(|one, other| one[0].total_cmp(&other[0]));
        for [start_m, stop_m] in gaps.into_iter().chain([[end_m; 2]]) {
            screened.extend((start_m.min(end_m) > from_m).then_some([from_m, start_m.min(end_m)]));
            from_m = from_m.max(stop_m);
        }
        Self { path, screened, fix_errors_m: Vec::new() }
    }
}

fn is_skipped(layout: &Layout, number: u32, line: &SiteLine) -> bool {
    layout.of_line(number, &line.source).skip == Some(true)
}

fn on_grid(site: &Site, layout: &Layout) -> Placement {
    let Pattern { paths, next, is_stated, mut notes } = Pattern::of(site, layout);
    let (mut pairs, mut precise, mut fix_errors_m) = (Vec::new(), 0, Vec::new());
    for (number, path) in &paths {
        let stations = &site.lines[number].stations;
        for station in stations.iter().step_by(stations.len().div_ceil(TIE_FIXES_PER_LINE).max(1)) {
            pairs.push((path.at(station.position_m).0, station.lat_lon));
            precise += usize::from(station.is_precise());
            fix_errors_m.push(station.accuracy_m);
        }
    }
    let (tie, has_rtk) = (Tie::fit(&pairs), 2 * precise > pairs.len());
    let misfit_m = tie.map_or(f64::INFINITY, |tie| tie.rigid.misfit_m);
    // RTK measures what the files only planned.
    if is_stated
        && layout.spacing_m.is_none()
        && has_rtk
        && misfit_m > RTK_MISFIT_M
        && let Some(measured) = by_gnss(site, layout).filter(|it| it.lines.len() >= paths.len())
    {
        return measured;
    }
    let first = paths.first().map(|(_, path)| path.at(0.0).0).unwrap_or_default();
    let given =
        layout.tie.as_ref().filter(|own| !own.points.is_empty() || layout.found.is_projected && is_stated);
    let solved = given.map(|own| own.solve(first, tie.map(|tie| tie.is_mirrored()))).transpose();
    let by_hand = solved.unwrap_or_else(|fault| {
        notes.push(format!("The plan is not tied by hand: {fault}."));
        None
    });
    notes.extend(by_hand.iter().flat_map(|tied| tied.notes.clone()));
    let hand_tie = by_hand.as_ref().and_then(|tied| tied.tie);
    let off_m =
        hand_tie.and_then(|tie| median(pairs.iter().map(|&(point, fix)| (tie.point(fix) - point).norm())));
    notes.extend(match (tie, off_m) {
        (_, Some(off_m)) if off_m > if has_rtk { 10.0 * RTK_MISFIT_M } else { FIXES_MISFIT_M } => Some(format!(
            "The GNSS fixes lie {off_m:.0} m from where the tie by hand puts the lines. The tie is used: check its \
             points and its coordinate system."
        )),
        (None, None) if !pairs.is_empty() => {
            Some("The GNSS fixes do not follow the grid, so they do not tie it to the map.".into())
        }
        (Some(_), _) if has_rtk && misfit_m > RTK_MISFIT_M => Some(format!(
            "The RTK fixes lie {misfit_m:.1} m from the given grid: check its spacing and the lines' directions, \
             or give no grid."
        )),
        _ => None,
    });
    let placed = |(number, path)| (number, PlacedLine::new(path, site.lines[&number].gaps.clone()));
    Placement {
        basis: Basis::Grid,
        lines: paths.into_iter().map(placed).collect(),
        tie: hand_tie.or(tie),
        // The errors of one survey's fixes are much alike, so their number does not lessen them.
        gnss_tie_error_m: tie.and(median(fix_errors_m.into_iter())).map(|fix_m| fix_m.max(2.0 * misfit_m)),
        ground: None,
        by_hand,
        next,
        notes,
    }
}

fn by_gnss(site: &Site, layout: &Layout) -> Option<Placement> {
    let first = site.lines.values().flat_map(|line| &line.stations).find(|station| station.is_precise())?;
    let tie = Tie::at(first.lat_lon);
    let located = |(&number, line): (&u32, &SiteLine)| {
        let precise = line.stations.iter().filter(|station| station.is_precise());
        let fix_errors_m = precise.clone().map(|it| (tie.point(it.lat_lon), it.accuracy_m)).collect();
        let knots: Vec<_> = precise.map(|station| (station.position_m, tie.point(station.lat_lon))).collect();
        let steps = knots.windows(2).map(|pair| [pair[0].0, pair[1].0]);
        let most_m = MOST_BETWEEN_FIXES_M.max(line.length_m / 100.0);
        let (unsure, sure): (Vec<_>, Vec<_>) = steps.partition(|[from_m, to_m]| to_m - from_m > most_m);
        let sure_m: f64 = sure.iter().map(|[from_m, to_m]| to_m - from_m).sum();
        let path = Path::new(knots).filter(|_| sure_m >= LEAST_LOCATED * line.length_m)?;
        Some((
            number,
            PlacedLine { fix_errors_m, ..PlacedLine::new(path, [unsure, line.gaps.clone()].concat()) },
        ))
    };
    let lines: BTreeMap<_, _> = site.lines.iter().filter_map(located).collect();
    let next = next_by_gnss(&lines);
    let unused = layout.tie.iter().filter(|own| !own.points.is_empty());
    let notes =
        unused.map(|_| "The lines are placed by RTK GNSS, so the tie by hand is not used.".into()).collect();
    Some(Placement {
        basis: Basis::Gnss,
        lines,
        tie: Some(tie),
        by_hand: None,
        gnss_tie_error_m: None,
        ground: None,
        next,
        notes,
    })
}

/// The last line goes straight on to the length of the one before, or the next is as far again to the side.
fn next_by_gnss(lines: &BTreeMap<u32, PlacedLine>) -> Option<Path> {
    let mut latest = lines.values().rev().map(|line| line.path.span_m().map(|end_m| line.path.at(end_m).0));
    let ([start, end], [before_start, before_end]) = (latest.next()?, latest.next()?);
    let (heading, before) = (direction(end - start), direction(before_end - before_start));
    let length_m = (end - start).norm().max((before_end - before_start).norm());
    let aside = (start - before_start) - before * (start - before_start).dot(&before);
    if (end - start).norm() < FINISHED * length_m && heading.dot(&before).abs() > 0.9 {
        return Path::straight(start, before * heading.dot(&before).signum(), length_m);
    }
    Path::straight(before_start + 2.0 * aside, before, length_m).filter(|_| heading.dot(&before).abs() > 0.9)
}
