//! Reads proposals from a head of the network: each local peak of its heat map.

use super::input::ROW_STRIDE;
use super::kernel::LANES;
use super::layer::{Ring, from_steps};
use super::network::CELL;
use crate::detect::shared::column::peak_offset;

/// The log-odds under which a peak is not examined: a heat of 0.06.
pub const LEAST_LOG_ODDS: f32 = -2.75;
/// The same while the prescreener is trained, which needs more examples of clutter than so few peaks give.
pub const TRAINING_LOG_ODDS: f32 = -6.5;
/// A peak is the highest within this many columns, and one row, either way.
const NEAR_COLUMNS: i64 = 2;
/// The heat map's rows in a cell.
const ROWS_A_CELL: usize = 2;

/// In the network's own units: 24 columns are an air wavelength.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub column: f64,
    /// Of the B-scan.
    pub row: f32,
    pub log_odds: f32,
    /// The sum of the heat around the peak. An apex whose place is unsure has a low peak, but as much heat.
    pub mass: f32,
    pub log_index: f32,
    pub flat_log_odds: f32,
    pub half_width: f32,
    pub bar_log_odds: f32,
}

pub fn logistic(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// The first column of the heat map that has not been searched.
pub fn searched_to(head: &Ring) -> i64 {
    head.end * CELL as i64 - NEAR_COLUMNS
}

/// Searches the columns that the head's newest cells have completed.
pub fn find(head: &Ring, least_log_odds: f32, mut found: impl FnMut(Peak)) {
    let rows = head.column(0).len() / LANES * ROWS_A_CELL;
    let cell =
        |column: i64, row: usize| &head.column(column / CELL as i64)[row / ROWS_A_CELL * LANES..][..LANES];
    let heat = |column: i64, row: usize| match column >= 0 && row < rows {
        true => from_steps(cell(column, row)[row % ROWS_A_CELL * CELL + column as usize % CELL]),
        false => least_log_odds - 2.0,
    };
    // Most columns hold no peak.
    let is_hot = |cells: i64| {
        let cells = head.column(cells).as_chunks::<LANES>().0.iter();
        from_steps(cells.flat_map(|cell| &cell[..CELL * ROWS_A_CELL]).fold(i16::MIN, |a, &b| a.max(b)))
            > least_log_odds
    };
    if !((head.end - 2).max(0)..head.end).any(is_hot) {
        return;
    }
    for column in (searched_to(head) - CELL as i64).max(0)..searched_to(head) {
        for row in (0..rows).filter(|&row| heat(column, row) > least_log_odds) {
            let (log_odds, above) = (heat(column, row), row.wrapping_sub(1));
            let around = || {
                let columns = column - NEAR_COLUMNS..=column + NEAR_COLUMNS;
                columns.flat_map(|column| [above, row, row + 1].map(|row| heat(column, row)))
            };
            if around().any(|other| other > log_odds) {
                continue;
            }
            // The heat falls as a Gaussian, whose logarithm is a parabola.
            let offset = |before: f32, after: f32| {
                let [before, at, after] = [before, log_odds, after].map(|value| logistic(value).ln());
                peak_offset(before, at, after)
            };
            let heat_row = row as f32 + offset(heat(column, above), heat(column, row + 1));
            let said = |output: usize| {
                from_steps(cell(column, row)[(CELL + output) * ROWS_A_CELL + row % ROWS_A_CELL])
            };
            found(Peak {
                column: column as f64 + f64::from(offset(heat(column - 1, row), heat(column + 1, row))),
                row: ((CELL / ROWS_A_CELL) as f32 * heat_row + 0.5) * ROW_STRIDE as f32,
                log_odds,
                mass: around().map(logistic).sum(),
                log_index: said(0) + 1.0,
                flat_log_odds: said(1),
                half_width: said(2),
                bar_log_odds: said(3),
            });
        }
    }
}
