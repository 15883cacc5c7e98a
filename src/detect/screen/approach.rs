//! The early warning: a limb that rises towards an apex the cart has not reached.

use wide::{CmpGt, f32x8};

use crate::detect::bscan::buffer::{Buffer, PADDING_ROWS};
use crate::detect::bscan::tally::{self, BLOCK_ROWS, Path, Steps};
use crate::detect::shared::curve::{Apex, Curve, MAX_LIMB_COLUMNS};
use crate::detect::shared::grid::Grid;
use crate::detect::shared::normal::Normal;
use crate::detect::shared::wave::WaveTable;
use crate::numeric::with_wide_vectors;

/// A limb is followed between these distances from its apex, in spans, if it rises by so many periods on the way.
/// The first warns sooner. In wet or lossy ground an echo's beam is too narrow for it.
const STRETCHES: [(f32, f32, f32); 2] = [(0.4, 1.0, 0.0), (0.15, 0.6, 1.2)];
const LEAST_COHERENCE: f32 = 0.87;
/// 5 dB over the clutter.
const LEAST_STRENGTH: f32 = 1.35;

struct Cell {
    first_row: usize,
    index: f32,
    /// Columns from the newest to the apex.
    lead: i64,
    path: Path,
}

pub struct Approach {
    cells: Vec<Cell>,
    grid: Grid,
}

#[derive(Clone, Copy, Debug)]
pub struct Limb {
    pub apex: Apex,
    pub coherence: f32,
    /// The mean soft amplitude: the root of the contrast.
    pub strength: f32,
}

impl Approach {
    pub fn new(grid: &Grid, waves: Option<&WaveTable>) -> Self {
        let cells = indices(grid).flat_map(|index| blocks(grid, index)).flat_map(|(first_row, apex)| {
            let curve = Curve::new(grid, apex, waves);
            STRETCHES.into_iter().filter_map(move |(near, far, least_rise)| {
                let columns = |spans: f32| grid.columns_in(spans * curve.span());
                let lead = columns(near).max(1);
                let far = columns(far).max(lead + 4);
                let steps = limb_steps(grid, &curve, first_row, lead, far);
                let rise = curve.moveout(far as f32 * grid.step) - curve.moveout(lead as f32 * grid.step);
                let whole = steps.len() >= 5 && far <= 2 * MAX_LIMB_COLUMNS && rise > least_rise;
                let path = Path::new(&steps, Buffer::stride(grid), false);
                whole.then_some(Cell { first_row, index: apex.index, lead: lead as i64, path })
            })
        });
        Self { cells: cells.collect(), grid: *grid }
    }

    /// The strongest coherent limb that ends at the newest column, in ground about as slow as `soil`, which is of ln(index).
    pub fn best(&self, buffer: &Buffer, soil: Normal, is_new: impl Fn(&Apex) -> bool) -> Option<Limb> {
        let shows_speed = self.grid.has_distance && !self.grid.is_raised();
        let tolerance = if shows_speed { (1.2 * soil.sigma).max(0.1) } else { 0.3 };
        let likely = (soil.mean - tolerance).exp()..(soil.mean + tolerance).exp();
        let mut best: Option<Limb> = None;
        with_wide_vectors(
            #[inline(always)]
            || {
                for cell in self.cells.iter().filter(|cell| likely.contains(&cell.index)) {
                    let column = buffer.end - 1 + cell.lead;
                    let sums = buffer.sums(&cell.path, column);
                    let (coherent, taps) = (sums.powers().sqrt(), sums.count);
                    let needed = f32x8::splat(LEAST_STRENGTH * taps).fast_max(sums.sizes * LEAST_COHERENCE);
                    if taps < 5.0 || coherent.cmp_gt(needed).none() {
                        continue;
                    }
                    let (coherent, sizes) = (coherent.to_array(), sums.sizes.to_array());
                    for lane in 0..BLOCK_ROWS {
                        let (coherence, strength) = (coherent[lane] / sizes[lane], coherent[lane] / taps);
                        let time = self.grid.time((cell.first_row + lane) as f32);
                        let apex = Apex::point(column as f64, time, cell.index);
                        let to_beat = best.map_or(LEAST_STRENGTH, |best| best.strength);
                        if coherence > LEAST_COHERENCE && strength > to_beat && is_new(&apex) {
                            best = Some(Limb { apex, coherence, strength });
                        }
                    }
                }
            },
        );
        best
    }
}

/// The steps along a curve from `from` to `to` columns off its apex, for the block that starts at `first_row`.
fn limb_steps(grid: &Grid, curve: &Curve, first_row: usize, from: usize, to: usize) -> Steps {
    let count = (to + 1 - from).min(tally::MOST_SUMMED);
    (0..count)
        .map(|k| from + (k * (to - from) + count / 2) / (count - 1).max(1))
        .map(|columns| {
            let moveout = curve.moveout(columns as f32 * grid.step) * grid.rows_per_period;
            (columns as u16, (first_row as f32 + moveout).round() as u16)
        })
        .take_while(|&(_, row)| usize::from(row) + BLOCK_ROWS / 2 < grid.rows)
        .collect()
}

/// The first row of each block, and the apex at its middle.
fn blocks(grid: &Grid, index: f32) -> impl Iterator<Item = (usize, Apex)> {
    const { assert!(BLOCK_ROWS <= PADDING_ROWS) };
    let first = grid.row(grid.surface_time()) as usize;
    (first..grid.rows.saturating_sub(BLOCK_ROWS)).step_by(BLOCK_ROWS).map(move |row| {
        let time = grid.time(row as f32 + BLOCK_ROWS as f32 / 2.0);
        (row, Apex::point(0.0, time, index))
    })
}

/// The speeds tried. Each step moves a limb's end by a third of a period at most. With no distance known,
/// the speed stands in for the spacing too, and ranges wider.
fn indices(grid: &Grid) -> impl Iterator<Item = f32> {
    let (first, ratio, count) = match (grid.has_distance, grid.is_raised()) {
        (false, _) => (0.6, 1.2f32, 16),
        // Refraction hides most of the ground's speed from a raised antenna.
        (true, true) => (1.7, 1.45, 3),
        (true, false) => (1.6, 1.18, 9),
    };
    let slowest = grid.slowest_index();
    (0..count).map(move |k| first * ratio.powi(k)).take_while(move |&index| index <= slowest)
}
