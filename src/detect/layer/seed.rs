//! Follows an echo both ways from where the operator says that it is an interface. It need not pass any test.

use super::horizon::{Horizon, POINT_SPACING, Point};
use super::picks::{Kind, Pick, picks};
use super::stack::{Stack, Station};
use crate::detect::shared::column::Column;
use crate::detect::shared::finding::Place;
use crate::detect::shared::grid::Grid;

/// A tap snaps to an echo within so many air wavelengths along the line, and so many periods.
const SNAP: (f64, f32) = (0.8, 0.7);

/// `columns` are evenly spaced, and the tap is at one's index and a time. `None` if no flat echo runs through there.
pub fn follow_from(
    grid: &Grid,
    columns: impl Iterator<Item = (Column, Place)>,
    (tapped, time): (usize, f32),
) -> Option<Vec<Point>> {
    let (mut stack, mut stations) = (Stack::new(grid), Vec::new());
    let along = |number: usize| number as f64 * f64::from(grid.step);
    let mut keep = |station, stack: &Stack| {
        let plain = |pick| Pick { kind: Kind::Plain, ..pick };
        stations.push((station, picks(grid, stack).into_iter().map(plain).collect::<Vec<_>>()));
    };
    for (number, (column, place)) in columns.enumerate() {
        if let Some(station) = stack.push(&column, Station { along: along(number), place }) {
            keep(station, &stack);
        }
    }
    while let Some(station) = stack.flush() {
        keep(station, &stack);
    }
    let miss = |&(at, pick): &(usize, &Pick)| {
        (((stations[at].0.along - along(tapped)) / SNAP.0) as f32).hypot((pick.time - time) / SNAP.1)
    };
    let all =
        stations.iter().enumerate().flat_map(|(at, (_, picks))| picks.iter().map(move |pick| (at, pick)));
    let (first, seed) = all.filter(|it| miss(it) <= 1.0).min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
    let walk = |onward: &mut dyn Iterator<Item = &(Station, Vec<Pick>)>| {
        let mut horizon = Horizon::vouched_for(stations[first].0, seed);
        let mut points = vec![horizon.last()];
        for (station, picks) in onward {
            match horizon.nearest(*station, picks) {
                Some(at) => horizon.extend(*station, &picks[at]),
                None if horizon.carry(*station) => continue,
                None => break,
            }
            if (station.along - points[points.len() - 1].station.along).abs() >= POINT_SPACING {
                points.push(horizon.last());
            }
        }
        points
    };
    let (behind, ahead) =
        (walk(&mut stations[..first].iter().rev()), walk(&mut stations[first + 1..].iter()));
    let points: Vec<_> = behind.into_iter().rev().chain(ahead.into_iter().skip(1)).collect();
    (points.len() > 2).then_some(points)
}
