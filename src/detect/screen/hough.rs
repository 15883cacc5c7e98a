//! The sliding search for apexes: a Hough transform whose votes keep their phase.
//!
//! Harkat (4.2) shrinks the transform to one dimension by fixing the apex first. So here: each point of the
//! B-scan is an apex in turn, and only the speed is searched. Stacked energy alone would also reward layers,
//! ringing and a neighbour's limb, so each limb is summed apart and the weaker one is judged.

use multiversion::multiversion;

use crate::detect::buffer::{Buffer, PADDING_ROWS};
use crate::detect::grid::Grid;
use crate::detect::locate::curve::{Apex, Curve};
use crate::detect::locate::wave::WaveTable;

/// Rows that share one moveout: a period, and one vector register.
pub const BLOCK: usize = 8;
pub type Lanes = [f32; BLOCK];
const MAX_LIMB_TAPS: usize = 12;

/// A column's distance from the apex, and the row of the block's first apex there.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub columns: i32,
    pub row: u32,
}

/// For each row of a block: the sum of the soft residual along a limb, and of its size.
#[derive(Clone, Copy, Default)]
pub struct LimbSum {
    pub re: Lanes,
    pub im: Lanes,
    pub size: Lanes,
    pub taps: f32,
}

/// Sums along `steps`, on the side of `apex` that `side` (1 or -1) gives.
#[inline(always)]
pub fn sum_limb(buffer: &Buffer, apex: i64, side: i64, steps: &[Step]) -> LimbSum {
    let mut sum = LimbSum::default();
    for step in steps {
        let column = apex + side * i64::from(step.columns);
        if buffer.holds(column) {
            let (planes, stride) = buffer.soft_planes(column);
            let rows = &planes[step.row as usize..][..2 * stride + BLOCK];
            for (sum, rows) in
                [(&mut sum.re, rows), (&mut sum.im, &rows[stride..]), (&mut sum.size, &rows[2 * stride..])]
            {
                let rows = &rows[..BLOCK];
                *sum = std::array::from_fn(|lane| sum[lane] + rows[lane]);
            }
            sum.taps += 1.0;
        }
    }
    sum
}

/// The steps along a curve from `from` to `to` columns off its apex, for the block that starts at `first_row`.
pub fn limb_steps(grid: &Grid, curve: &Curve, first_row: usize, from: usize, to: usize) -> Vec<Step> {
    let count = (to + 1 - from).min(MAX_LIMB_TAPS);
    (0..count)
        .map(|k| from + (k * (to - from) + count / 2) / (count - 1).max(1))
        .map(|columns| {
            let moveout = curve.moveout(columns as f32 * grid.step) * grid.rows_per_period;
            Step { columns: columns as i32, row: (first_row as f32 + moveout).round() as u32 }
        })
        .take_while(|step| step.row as usize + BLOCK / 2 < grid.rows)
        .collect()
}

/// The first row of each block, and the apex at its middle.
pub fn blocks(grid: &Grid, index: f32) -> impl Iterator<Item = (usize, Apex)> {
    const { assert!(BLOCK <= PADDING_ROWS) };
    let first = grid.row(grid.surface_time()) as usize;
    (first..grid.rows.saturating_sub(BLOCK)).step_by(BLOCK).map(move |row| {
        let time = grid.time(row as f32 + BLOCK as f32 / 2.0);
        (row, Apex::point(0.0, time, index))
    })
}

/// The speeds tried. Each step moves a limb's end by a third of a period at most. With no distance known,
/// the speed stands in for the spacing too, and ranges wider.
pub fn indices(grid: &Grid) -> impl Iterator<Item = f32> {
    let (first, ratio, count) = match (grid.has_distance, grid.is_raised()) {
        (false, _) => (0.6, 1.2f32, 16),
        // Refraction hides most of the ground's speed from a raised antenna.
        (true, true) => (1.7, 1.45, 3),
        (true, false) => (1.6, 1.18, 9),
    };
    let slowest = grid.slowest_index();
    (0..count).map(move |k| first * ratio.powi(k)).take_while(move |&index| index <= slowest)
}

/// An apex that both limbs vote for.
#[derive(Clone, Copy, Debug)]
pub struct Vote {
    pub apex: Apex,
    pub score: f32,
}

struct Cell {
    first_row: usize,
    index: f32,
    steps: Vec<Step>,
    /// Columns from the apex to the newest.
    lag: i64,
    /// The last two columns' scores, older first.
    scores: [Lanes; 2],
}

pub struct Hough {
    cells: Vec<Cell>,
    grid: Grid,
}

impl Hough {
    pub fn new(grid: &Grid, waves: Option<&WaveTable>) -> Self {
        let cells = indices(grid).flat_map(|index| blocks(grid, index)).filter_map(|(first_row, apex)| {
            let curve = Curve::new(grid, apex, waves);
            // From where sharpening has left the echo's phase alone, to where real limbs have faded.
            let within = |periods: f32| {
                (1..grid.columns_in(curve.aperture() * 0.9).max(3))
                    .take_while(|&k| curve.moveout(k as f32 * grid.step) < periods)
                    .count()
                    + 1
            };
            let last = within(tune!("H_MO", 1.7)).max(2);
            let steps =
                limb_steps(grid, &curve, first_row, within(tune!("H_FROM", 0.15)).min(last / 2), last);
            let lag = i64::from(steps.get(1..)?.last()?.columns);
            Some(Cell { first_row, index: apex.index, steps, lag, scores: Default::default() })
        });
        Self { cells: cells.collect(), grid: *grid }
    }

    /// The most columns by which a vote trails the newest.
    pub fn lag(&self) -> i64 {
        self.cells.iter().map(|cell| cell.lag).max().unwrap_or(0) + 1
    }

    /// Votes for the apexes whose limbs end at column `newest`, and reports the peaks of the column before.
    pub fn push(&mut self, buffer: &Buffer, newest: i64, least: f32, votes: &mut impl FnMut(Vote)) {
        let grid = self.grid;
        vote(&mut self.cells, buffer, newest, least, &mut |cell, lane| {
            let time = grid.time((cell.first_row + lane) as f32);
            let column = (newest - cell.lag - 1) as f64;
            let apex = Apex::point(column, time, cell.index);
            votes(Vote { apex, score: cell.scores[1][lane] });
        });
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn vote(cells: &mut [Cell], buffer: &Buffer, newest: i64, least: f32, peak: &mut dyn FnMut(&Cell, usize)) {
    for cell in cells {
        let apex = newest - cell.lag;
        let now = if buffer.holds(apex) {
            score(&sum_limb(buffer, apex, -1, &cell.steps), &sum_limb(buffer, apex, 1, &cell.steps))
        } else {
            Lanes::default()
        };
        let [older, last] = cell.scores;
        if last.iter().fold(false, |any, &score| any | (score > least)) {
            for lane in 0..BLOCK {
                let around = lane.saturating_sub(1)..(lane + 2).min(BLOCK);
                let mut neighbours =
                    [&older, &last, &now].into_iter().flat_map(|scores| &scores[around.clone()]);
                if last[lane] > least && neighbours.all(|&score| score <= last[lane]) {
                    peak(cell, lane);
                }
            }
        }
        cell.scores = [last, now];
    }
}

/// Coherence squared times coherent strength, of the weaker limb, times the agreement of the two in phase.
#[inline(always)]
fn score(left: &LimbSum, right: &LimbSum) -> Lanes {
    // At a line's end a limb is cut short, and a stump of two taps or fewer says nothing.
    if left.taps.min(right.taps) < 2.0 {
        return Lanes::default();
    }
    std::array::from_fn(|lane| {
        let limb = |sum: &LimbSum| {
            let coherent = (sum.re[lane] * sum.re[lane] + sum.im[lane] * sum.im[lane]).sqrt();
            let coherence = coherent / (sum.size[lane] + 1e-9);
            (coherent, coherence * coherence * coherent / sum.taps)
        };
        let ((left_size, left_score), (right_size, right_score)) = (limb(left), limb(right));
        let (re, im) = (left.re[lane] + right.re[lane], left.im[lane] + right.im[lane]);
        let weaker = if left_score < right_score { left_score } else { right_score };
        weaker * (re * re + im * im).sqrt() / (left_size + right_size + 1e-9)
    })
}
