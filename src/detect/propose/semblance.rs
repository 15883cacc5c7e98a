//! A normalised matched filter for hyperbolas, after Hoarau et al. (2017) and Sagnard and Tarel (2016). It has learnt
//! nothing.
//!
//! The soft residual z is summed along each limb of a trial curve. With a coherence c = |Σz| / Σ|z|, the score is
//! c(both limbs) × c(weaker limb) × min(1, mean coherent strength of the weaker limb / `FULL_STRENGTH`), from 0 to 1.
//! A layer or a lone limb matches one side at most, and so scores low however strong it is.

use std::ops::Range;

use wide::{CmpGt, f32x8};

use crate::detect::bscan::buffer::Buffer;
use crate::detect::bscan::tally::{self, BLOCK_ROWS, Path, Steps, Sums};
use crate::detect::shared::curve::{Apex, Curve, MAX_LIMB_COLUMNS};
use crate::detect::shared::grid::Grid;
use crate::detect::shared::wave::WaveTable;
use crate::numeric::with_wide_vectors;

/// A limb is followed until it has fallen so many periods. Its phase has then turned once, so flat clutter cancels.
const FALL: f32 = 1.2;
/// Of the soft residual: 1.7 dB over the clutter. A fainter limb is coherent by chance too often.
const FULL_STRENGTH: f32 = 1.1;
/// The same where an echo has been taken out: 2.8 dB under the level, which there is mostly that of the object itself.
const CLEARED_STRENGTH: f32 = 0.85;
/// A limb that the end of the line or of the trace cuts to less than this share counts for less, or is not tried.
const LEAST_SHARE: f32 = 0.6;
/// A limb this many columns long falls so slowly that every second column will do for its apex.
const LONG_COLUMNS: usize = 18;
/// The scores of a candidate's surroundings are not resolved below this, which clutter reaches everywhere.
const FLOOR: f32 = 0.3;
/// Other echoes of one object lie so many rows above or below a candidate: from one period to three.
const TRAIN_ROWS: Range<usize> = 7..25;

struct Trial {
    index: f32,
    half_width: f32,
    is_long: bool,
    /// The limbs' length in columns.
    reach: u16,
    behind: Path,
    ahead: Path,
}

pub struct Block {
    pub first_row: usize,
    /// The longest limb of this block and of those above it, in columns.
    pub reach: i64,
    trials: Vec<Trial>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Match {
    pub apex: Apex,
    pub score: f32,
}

/// The filter's scores at a candidate, and straight above and below it.
#[derive(Clone, Copy, Debug)]
pub struct Scores {
    /// The best curve at the candidate's place, if any scores more than clutter does.
    pub best: Option<Apex>,
    pub here: f32,
    pub above: f32,
    pub below: f32,
}

pub struct Semblance {
    pub blocks: Vec<Block>,
    grid: Grid,
}

impl Block {
    /// Whether an echo has been taken out of this column, in the block or in the next, where its curves' limbs lie.
    pub fn was_cleared(&self, buffer: &Buffer, column: i64) -> bool {
        buffer.head(column).was_cleared(self.first_row..self.first_row + 2 * BLOCK_ROWS)
    }
}

impl Trial {
    fn new(grid: &Grid, curve: &Curve, first_row: usize) -> Option<Self> {
        let Apex { index, half_width, .. } = curve.apex;
        let moveout = |columns: usize| curve.moveout(columns as f32 * grid.step);
        // Sharpening has taken out a flat top's middle.
        let near = grid.columns_in(0.7 * half_width).max(1);
        let far = (near + 2..=MAX_LIMB_COLUMNS).find(|&columns| moveout(columns + 1) > FALL)?;
        let count = (far + 1 - near).min(tally::MOST_SUMMED);
        let steps: Steps = (0..count)
            .map(|k| near + (k * (far - near) + (count - 1) / 2) / (count - 1))
            .map(|columns| {
                (columns as u16, (first_row as f32 + moveout(columns) * grid.rows_per_period).round() as u16)
            })
            .take_while(|&(_, row)| usize::from(row) + BLOCK_ROWS / 2 < grid.rows)
            .collect();
        let path = |is_ahead| Path::new(&steps, Buffer::stride(grid), is_ahead);
        (steps.len() >= 3 && steps.len() as f32 >= LEAST_SHARE * count as f32).then_some(Self {
            index,
            half_width,
            is_long: far >= LONG_COLUMNS,
            reach: steps.last()?.0,
            behind: path(false),
            ahead: path(true),
        })
    }

    /// For an apex in each of the block's rows. `None` where a limb shows that none will reach `least`.
    /// `full` is the strength that counts in full.
    #[inline(always)]
    fn scores(&self, buffer: &Buffer, column: i64, least: f32, full: f32) -> Option<f32x8> {
        // With a perfect other limb the score is c (1 + c) / 2, which is under `least` for about c < 1.25 `least`.
        let may_reach = |limb: &Sums| {
            let needed = (limb.sizes * (1.25 * least)).fast_max(f32x8::splat(least * full * limb.count));
            limb.powers().cmp_gt(needed * needed)
        };
        // Both limbs are summed before the one test, since a test that fails half the time costs more than a limb.
        let (near, far) = (buffer.sums(&self.behind, column), buffer.sums(&self.ahead, column));
        let (re, im, sizes) = (near.re + far.re, near.im + far.im, near.sizes + far.sizes + 1e-3);
        let (power, needed) = (re * re + im * im, sizes * least);
        if (may_reach(&near) & may_reach(&far) & power.cmp_gt(needed * needed)).none() {
            return None;
        }
        let judge = |limb: &Sums| {
            let share = (limb.count / (LEAST_SHARE * self.behind.len() as f32)).min(1.0).sqrt();
            let sum = limb.powers().sqrt();
            (sum * share / (limb.sizes + 1e-3), sum * (full * limb.count.max(1.0)).recip())
        };
        let (near, far) = (judge(&near), judge(&far));
        Some(power.sqrt() / sizes * near.0.fast_min(far.0) * near.1.fast_min(far.1).fast_min(f32x8::ONE))
    }
}

/// The index and the half-width of each trial curve.
fn shapes(grid: &Grid) -> impl Iterator<Item = (f32, f32)> {
    let (first, ratio, count, half_widths): (f32, f32, i32, &[f32]) =
        match (grid.has_distance, grid.is_raised()) {
            // The speed stands in for the spacing too, and ranges wider.
            (false, _) => (0.6, 1.2, 16, &[0.0]),
            // Refraction hides most of the ground's speed from a raised antenna, which is used for flat-topped mines.
            (true, true) => (1.7, 1.45, 3, &[0.0, 0.25, 0.45, 0.65, 0.85]),
            // A pipe crossed at an angle α draws the curve of index × sin α, so these start far below any ground's. Half a
            // step moves a limb's end by a seventh of a period.
            (true, false) => (1.15, 1.15, 15, &[0.0]),
        };
    let slowest = grid.slowest_index();
    let indices = (0..count).map(move |k| first * ratio.powi(k)).take_while(move |&index| index <= slowest);
    indices.flat_map(move |index| half_widths.iter().map(move |&half_width| (index, half_width)))
}

impl Semblance {
    pub fn new(grid: &Grid, waves: Option<&WaveTable>) -> Self {
        let mut reach = 0;
        let block = |first_row: usize| {
            let time = grid.time((first_row + BLOCK_ROWS / 2) as f32);
            let trial = |(index, half_width)| {
                let apex = Apex { half_width, ..Apex::point(0.0, time, index) };
                Trial::new(grid, &Curve::new(grid, apex, waves), first_row)
            };
            let trials: Vec<_> = shapes(grid).filter_map(trial).collect();
            reach = trials.iter().fold(reach, |most, trial| most.max(trial.reach.into()));
            Block { first_row, reach, trials }
        };
        let first = grid.row(grid.surface_time()) as usize;
        let blocks = (first..grid.rows.saturating_sub(BLOCK_ROWS)).step_by(BLOCK_ROWS).map(block).collect();
        Self { blocks, grid: *grid }
    }

    /// The best curve that scores over `least`, with its apex at this column and in those of `rows` that the block has.
    pub fn best(
        &self,
        buffer: &Buffer,
        block: &Block,
        column: i64,
        rows: Range<usize>,
        least: f32,
    ) -> Option<Match> {
        let lanes = rows.start.saturating_sub(block.first_row)
            ..rows.end.saturating_sub(block.first_row).min(BLOCK_ROWS);
        if lanes.is_empty() || !buffer.holds(column) {
            return None;
        }
        let full = if block.was_cleared(buffer, column) { CLEARED_STRENGTH } else { FULL_STRENGTH };
        let (mut best, mut to_beat) = (None, least);
        with_wide_vectors(
            #[inline(always)]
            || {
                for trial in block.trials.iter().filter(|trial| !trial.is_long || column % 2 == 0) {
                    let Some(scores) = trial.scores(buffer, column, least, full) else { continue };
                    if scores.cmp_gt(f32x8::splat(to_beat)).none() {
                        continue;
                    }
                    let scores = scores.to_array();
                    for lane in lanes.clone() {
                        if scores[lane] > to_beat {
                            (best, to_beat) = (Some((trial, lane)), scores[lane]);
                        }
                    }
                }
            },
        );
        let (&Trial { index, half_width, .. }, lane) = best?;
        let time = self.grid.time((block.first_row + lane) as f32).max(self.grid.surface_time());
        Some(Match { apex: Apex { half_width, ..Apex::point(column as f64, time, index) }, score: to_beat })
    }

    /// In the buffer as it is now, with whatever has been found since taken out.
    pub fn scores(&self, buffer: &Buffer, apex: &Apex) -> Scores {
        let (column, row) = (apex.column.round() as i64, self.grid.row(apex.time).round() as usize);
        let best = |columns: Range<i64>, rows: Range<usize>| {
            let places =
                self.blocks.iter().flat_map(|block| columns.clone().map(move |column| (block, column)));
            let matches =
                places.filter_map(|(block, column)| self.best(buffer, block, column, rows.clone(), FLOOR));
            matches.max_by(|a, b| a.score.total_cmp(&b.score))
        };
        let here = best(column - 1..column + 2, row.saturating_sub(BLOCK_ROWS / 2)..row + BLOCK_ROWS / 2 + 1);
        let above = best(
            column..column + 2,
            row.saturating_sub(TRAIN_ROWS.end)..row.saturating_sub(TRAIN_ROWS.start),
        );
        let below = best(column..column + 2, row + TRAIN_ROWS.start..row + TRAIN_ROWS.end);
        let score = |found: Option<Match>| found.map_or(FLOOR, |found| found.score);
        Scores {
            best: here.map(|found| found.apex),
            here: score(here),
            above: score(above),
            below: score(below),
        }
    }
}
