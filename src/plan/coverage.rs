//! The screened ground, as short pieces of line that can be looked up by place.

use super::geometry::{Cells, Point, direction, intersection, left_of, median};
use super::placement::Placement;

/// The spacing is the median over about this many places.
const SAMPLES: usize = 200;
/// Passes nearer together than this are one pass made twice.
const LEAST_SPACING_M: f64 = 0.02;
/// This bounds the memory, whatever the spacing.
const MAX_PIECES: f64 = 4e5;

#[derive(Clone, Copy)]
pub struct Piece {
    pub line: u32,
    pub ends: [Point; 2],
}

impl Piece {
    pub fn vector(&self) -> Point {
        self.ends[1] - self.ends[0]
    }

    pub fn middle(&self) -> Point {
        (self.ends[0] + self.ends[1]) / 2.0
    }
}

pub struct Coverage {
    /// The usual distance between neighbouring lines. Every tolerance in plan is a multiple of it.
    pub spacing_m: f64,
    longest_m: f64,
    pieces: Cells<Piece>,
}

impl Coverage {
    /// `None` if no line has another beside it.
    pub fn of(placement: &Placement, given_m: Option<f64>) -> Option<Self> {
        let mut whole = Vec::new();
        for (&line, placed) in &placement.lines {
            for &span_m in &placed.screened {
                let corners = placed.path.between(span_m);
                whole.extend(corners.windows(2).map(|pair| Piece { line, ends: [pair[0], pair[1]] }));
            }
        }
        let total_m: f64 = whole.iter().map(|piece| piece.vector().norm()).sum();
        let spacing_m = given_m.or_else(|| spacing_m(&whole).map(steady))?;
        let longest_m = (2.0 * spacing_m).max(total_m / MAX_PIECES);
        let pieces = whole.iter().flat_map(|piece| {
            let parts = (piece.vector().norm() / longest_m).ceil();
            let at = move |part: usize| piece.ends[0] + piece.vector() * (part as f64 / parts);
            (0..parts as usize).map(move |part| Piece { ends: [at(part), at(part + 1)], ..*piece })
        });
        let pieces = Cells::new(1.5 * longest_m, pieces.map(|piece| (piece.middle(), piece)));
        Some(Self { spacing_m, longest_m, pieces })
    }

    /// Every piece that comes within `radius_m`, and a few more.
    pub fn around(&self, point: Point, radius_m: f64) -> impl Iterator<Item = &Piece> {
        let reach_m = radius_m + self.longest_m / 2.0;
        self.pieces.around(point, reach_m).filter(move |piece| (piece.middle() - point).norm() <= reach_m)
    }

    /// How much line was screened within about `radius_m`.
    pub fn length_around_m(&self, point: Point, radius_m: f64) -> f64 {
        let within = self.around(point, radius_m).filter(|piece| (piece.middle() - point).norm() <= radius_m);
        within.map(|piece| piece.vector().norm()).sum::<f64>().max(radius_m)
    }
}

/// To the nearest 4 %, so that a measured spacing seldom changes as lines are added, nor the work that rests on it.
fn steady(spacing_m: f64) -> f64 {
    ((16.0 * spacing_m.log2()).round() / 16.0).exp2()
}

/// The median distance, square to a line, to the nearest line that runs the same way.
fn spacing_m(pieces: &[Piece]) -> Option<f64> {
    const FAR_M: f64 = 100.0;
    let samples = pieces.iter().step_by(pieces.len().div_ceil(SAMPLES).max(1));
    median(samples.filter_map(|own| {
        let (heading, middle) = (direction(own.vector()), own.middle());
        let ray = [-FAR_M, FAR_M].map(|length_m| middle + left_of(heading) * length_m);
        let beside = pieces.iter().filter(|other| direction(other.vector()).dot(&heading).abs() > 0.8);
        let distances_m =
            beside.filter_map(|other| Some((2.0 * intersection(ray, other.ends)?[0] - 1.0).abs() * FAR_M));
        distances_m.filter(|&distance_m| distance_m > LEAST_SPACING_M).min_by(f64::total_cmp)
    }))
}
