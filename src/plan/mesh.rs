//! Reinforcing mesh: many bars at one depth, stated as one area.

use super::bars::{self, Row};
use super::crossing::Crossing;
use super::geometry::{Cells, Point, hull, median};
use crate::model::input::Utility;

/// Bars within this many periods of each other are of one layer.
const LAYER_PERIODS: f64 = 0.75;
/// Fewer bars stay as single targets: three or four in a row may be pipes that lie side by side.
const LEAST_BARS: usize = 6;

#[derive(Clone, Debug)]
pub struct Mesh {
    /// From 1.
    pub id: u64,
    /// Convex, so it may take in ground that has no bars.
    pub outline: Vec<Point>,
    /// The medians over its bars.
    pub spacing_m: f64,
    pub cover_m: f64,
    /// The least over its bars.
    pub cover_min_m: f64,
    /// The ids of its alerts and possible echoes.
    pub bars: Vec<u64>,
    /// Those that neighbouring lines show alike, as lines.
    pub rows: Vec<Row>,
}

/// Moves the bars from `crossings` to `bars`. An echo that the detector did not call a bar counts as one if it lies among
/// bars at their depth. What the operator vouched for as anything but rebar never does.
pub(super) fn take(
    crossings: &mut Vec<Crossing>,
    bars: &mut Vec<Crossing>,
    line_spacing_m: f64,
) -> Vec<Mesh> {
    let may_be_bar = |it: &Crossing| !it.echo.is_vouched() || it.echo.utility == Some(Utility::Rebar);
    let is_bar = |it: &Crossing| it.echo.mesh_spacing_m.is_some() && may_be_bar(it);
    let Some(pitch_m) = median(crossings.iter().filter_map(|it| it.echo.mesh_spacing_m)) else {
        return Vec::new();
    };
    let reach_m = (2.2 * line_spacing_m).max(3.0 * pitch_m);
    let cells = Cells::new(reach_m, crossings.iter().enumerate().map(|(index, it)| (it.point, index)));
    let (mut is_taken, mut meshes) = (vec![false; crossings.len()], Vec::new());
    let mut is_seen = is_taken.clone();
    for seed in (0..crossings.len()).filter(|&seed| is_bar(&crossings[seed])) {
        if std::mem::replace(&mut is_seen[seed], true) {
            continue;
        }
        let (mut members, mut done) = (vec![seed], 0);
        while let Some(own) = members.get(done).map(|&index| &crossings[index]) {
            done += 1;
            for &index in cells.around(own.point, reach_m).filter(|_| is_bar(own)) {
                let other = &crossings[index];
                let is_near =
                    (other.point - own.point).norm() <= reach_m && own.periods_from(other) <= LAYER_PERIODS;
                if is_near && may_be_bar(other) && !std::mem::replace(&mut is_seen[index], true) {
                    members.push(index);
                }
            }
        }
        let bars = || members.iter().map(|&index| &crossings[index]).filter(|it| is_bar(it));
        if bars().count() < LEAST_BARS {
            continue;
        }
        let all = || members.iter().map(|&index| &crossings[index]);
        meshes.push(Mesh {
            id: meshes.len() as u64 + 1,
            outline: hull(all().map(|bar| bar.point).collect()),
            spacing_m: median(bars().filter_map(|bar| bar.echo.mesh_spacing_m)).unwrap_or(pitch_m),
            cover_m: median(bars().map(|bar| bar.echo.depth_m)).unwrap_or(0.0),
            cover_min_m: all().map(|bar| bar.echo.depth_min_m).fold(f64::INFINITY, f64::min),
            bars: all().map(|bar| bar.echo.id).collect(),
            rows: bars::rows(all().collect(), pitch_m, line_spacing_m),
        });
        members.iter().for_each(|&index| is_taken[index] = true);
    }
    let mut is_taken = is_taken.into_iter();
    bars.extend(crossings.extract_if(.., |_| is_taken.next() == Some(true)));
    meshes
}
