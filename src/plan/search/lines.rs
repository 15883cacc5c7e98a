//! The lines that are searched together, and where a straight way meets them.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::plan::geometry::{Area, Path, Point, direction};
use crate::results::peaks::{Peak, Peaks};

/// sin 25°. A pipe that is crossed more obliquely draws a curve too flat to tell from a layer.
pub const LEAST_SINE: f64 = 0.42;

/// A line with its evidence.
#[derive(Clone)]
pub struct Line<'a> {
    pub number: u32,
    pub path: &'a Path,
    /// The stretches that were screened and are to be searched.
    pub spans_m: Vec<[f64; 2]>,
    pub peaks: &'a Peaks,
}

/// One peak of one of the lines, by their slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hit {
    pub line: usize,
    pub slot: usize,
}

/// Where a way crosses a line.
#[derive(Clone, Copy)]
pub struct Pass {
    pub line: usize,
    pub position_m: f64,
    /// From the way's start.
    pub ahead_m: f64,
    /// Of the line.
    pub heading: Point,
    pub sine: f64,
}

/// A straight part of a line, in plain numbers, as every step of the search reads them all.
#[derive(Clone, Copy)]
struct Piece {
    line: usize,
    start: [f64; 2],
    heading: [f64; 2],
    length_m: f64,
    span_m: [f64; 2],
}

pub struct Lines<'a> {
    pub all: &'a [Line<'a>],
    pieces: Vec<Piece>,
}

impl<'a> Lines<'a> {
    pub fn new(all: &'a [Line<'a>]) -> Self {
        let mut pieces = Vec::new();
        for (slot, line) in all.iter().enumerate() {
            // Only which lines a way meets rests on the pieces, so they may stray by a tenth of a wavelength.
            let knots = |&span_m| line.path.simplified(span_m, 0.1 * line.peaks.wavelength_m());
            for knots in line.spans_m.iter().map(knots) {
                pieces.extend(knots.array_windows().map(|&[(from_m, from), (to_m, to)]| Piece {
                    line: slot,
                    start: from.into(),
                    heading: direction(to - from).into(),
                    length_m: (to - from).norm(),
                    span_m: [from_m, to_m],
                }));
            }
        }
        Self { all, pieces }
    }

    /// The same lines, of which a way meets only the pieces that may touch this area.
    pub fn within(&self, Area([low, high]): &Area) -> Self {
        let touches = |piece: &&Piece| {
            (0..2).all(|axis| {
                let (start, end) =
                    (piece.start[axis], piece.start[axis] + piece.heading[axis] * piece.length_m);
                start.min(end) <= high[axis] && start.max(end) >= low[axis]
            })
        };
        Self { all: self.all, pieces: self.pieces.iter().filter(touches).copied().collect() }
    }

    /// Of the line of each piece.
    pub fn slots(&self) -> impl Iterator<Item = usize> {
        self.pieces.iter().map(|piece| piece.line)
    }

    /// Of all that a way reads of one line.
    pub fn digest(&self, line: usize, is_taken: &[bool]) -> u64 {
        let (own, mut digest) = (&self.all[line], DefaultHasher::new());
        (own.number, own.peaks.digest).hash(&mut digest);
        is_taken.iter().enumerate().filter(|it| *it.1).for_each(|(slot, _)| slot.hash(&mut digest));
        for &span_m in &own.spans_m {
            span_m.map(f64::to_bits).hash(&mut digest);
            own.path.between(span_m).iter().for_each(|it| [it.x, it.y].map(f64::to_bits).hash(&mut digest));
        }
        digest.finish()
    }

    pub fn peak(&self, hit: Hit) -> &'a Peak {
        &self.all[hit.line].peaks.all[hit.slot]
    }

    /// Its place in the plan, and its line's heading.
    pub fn place(&self, hit: Hit) -> (Point, Point) {
        self.all[hit.line].path.at(self.peak(hit).position_m())
    }

    /// Of the radargrams, in air wavelengths times periods, less the share of their peaks that `is_taken` marks.
    pub fn area(&self, is_taken: &[Vec<bool>]) -> f64 {
        let area = |(Line { peaks, .. }, is_taken): (&Line, &Vec<bool>)| {
            let length_m =
                peaks.all.first().zip(peaks.all.last()).map_or(0.0, |(a, b)| b.position_m() - a.position_m());
            let periods = peaks.axis.rows as f64 * peaks.axis.row_ns / peaks.axis.period_ns;
            let free = is_taken.iter().filter(|&&is_taken| !is_taken).count() as f64 / is_taken.len() as f64;
            free * periods * length_m / peaks.wavelength_m()
        };
        self.all.iter().zip(is_taken).map(area).sum::<f64>().max(1.0)
    }

    /// Fills `passes` with the crossings at 25° or more within `reach_m`, the nearest first.
    pub fn passes(&self, from: Point, heading: Point, reach_m: f64, passes: &mut Vec<Pass>) {
        let ([x, y], [east, north]): ([f64; 2], [f64; 2]) = (from.into(), heading.into());
        passes.clear();
        for piece in &self.pieces {
            let (to_x, to_y) = (piece.start[0] - x, piece.start[1] - y);
            let sine = east * piece.heading[1] - north * piece.heading[0];
            let ahead_m = (to_x * piece.heading[1] - to_y * piece.heading[0]) / sine;
            if sine.abs() < LEAST_SINE || ahead_m < 0.0 || ahead_m > reach_m {
                continue;
            }
            let share = (to_x * north - to_y * east) / sine / piece.length_m;
            if (0.0..1.0).contains(&share) {
                let position_m = piece.span_m[0] + share * (piece.span_m[1] - piece.span_m[0]);
                let (line, heading) = (piece.line, piece.heading.into());
                passes.push(Pass { line, position_m, ahead_m, heading, sine: sine.abs() });
            }
        }
        passes.sort_by(|one, other| one.ahead_m.total_cmp(&other.ahead_m));
    }
}
