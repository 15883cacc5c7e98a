//! The echoes in a stack that may be an interface's, told from ringing and multiples.

use arrayvec::ArrayVec;

use super::stack::{DIPS, Stack};
use crate::detect::shared::column::peak_offset;
use crate::detect::shared::grid::Grid;

pub const MOST_PICKS: usize = 24;
/// The share of the stack's power that adds up. Clutter gives about 0.2.
const COHERENT: f32 = 0.5;
/// A steeper dip must give this many times the power, for each of `DIPS`.
const DIP_COSTS: [f32; DIPS.len()] = [1.0, 1.1, 1.1, 1.25, 1.25];
/// In periods: an echo's own length on each side of its peak, and the end of the rows beyond it that it is set against.
const OWN: f32 = 0.85;
const BESIDE: f32 = 2.4;
/// Ratios of power. A plain echo rises out of a trough by the first. It then stands over what follows by the second,
/// or over what precedes it by the third.
const OVER_TROUGH: f32 = 1.44;
const OVER_LATER: f32 = 7.8;
const OVER_EARLIER: f32 = 4.0;
/// Any echo stands so far over what follows. Ringing fades more slowly.
const FADES: f32 = 2.25;
/// An echo is one band of ringing if, within so many periods of it, flat echoes of this share of its power fill so
/// many periods.
const RINGING: (f32, f32, f32) = (5.0, 0.06, 2.25);
/// The share of the power that must add up over several stacks, for an echo to count as flat.
const STEADY: f32 = 0.28;
/// An echo within so many periods after one of this many times its power is that one's tail.
const TAIL: (f32, f32) = (1.75, 9.0);
/// An echo within so many periods of twice the delay of one of this many times its power is that one's multiple.
const MULTIPLE: (f32, f32) = (0.4, 4.0);

#[derive(Clone, Copy, Debug)]
pub struct Pick {
    pub time: f32,
    /// In periods to an air wavelength.
    pub dip: f32,
    pub power: f32,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// It speaks for an interface.
    Plain,
    /// It may carry one on.
    Weak,
    /// Ringing, a tail or a multiple would look the same.
    Doubtful,
}

pub fn picks(grid: &Grid, stack: &Stack) -> ArrayVec<Pick, MOST_PICKS> {
    let first = grid.row(grid.surface_time() + 1.0) as usize;
    let mut picks = ArrayVec::<Pick, MOST_PICKS>::new();
    for row in first..grid.rows.saturating_sub(5) {
        let worth = |dip: &usize| stack.powers[*dip][row] / DIP_COSTS[*dip];
        if stack.powers.iter().all(|powers| powers[row] <= COHERENT * stack.total[row]) {
            continue;
        }
        let dip = (1..DIPS.len()).fold(0, |best, dip| if worth(&dip) > worth(&best) { dip } else { best });
        let (powers, power) = (&stack.powers[dip], stack.powers[dip][row]);
        if power <= COHERENT * stack.total[row] || powers[row - 3..=row + 3].iter().any(|&it| it > power) {
            continue;
        }
        let time = grid.time(row as f32 + peak_offset(powers[row - 1], power, powers[row + 1]));
        let is_doubtful = is_ringing(grid, stack, row, power)
            || picks.iter().any(|earlier| is_made_by(grid, earlier, time, power))
            || grid.is_raised() && (time - 2.0 * grid.surface_time()).abs() < MULTIPLE.0;
        let kind = if is_doubtful { Kind::Doubtful } else { kind_by_shape(grid, powers, row) };
        if picks.try_push(Pick { time, dip: DIPS[dip], power, kind }).is_err() {
            break;
        }
    }
    picks
}

fn kind_by_shape(grid: &Grid, powers: &[f32], row: usize) -> Kind {
    let (own, beside) = (grid.rows_in(OWN), grid.rows_in(BESIDE));
    let over = |from: usize, to: usize| {
        let others = powers.get(from..to.min(powers.len())).filter(|others| others.len() > 2)?;
        Some(powers[row] * others.len() as f32 / others.iter().sum::<f32>())
    };
    let earlier = over(row.saturating_sub(beside), (row + 1).saturating_sub(own)).unwrap_or(0.0);
    let later = over(row + own, row + beside + 1).unwrap_or(earlier);
    let rises =
        powers[row.saturating_sub(grid.rows_in(1.25))..row].iter().any(|it| OVER_TROUGH * it < powers[row]);
    if rises && (later > OVER_LATER || later > FADES && earlier > OVER_EARLIER) {
        Kind::Plain
    } else if later > FADES {
        Kind::Weak
    } else {
        Kind::Doubtful
    }
}

fn is_ringing(grid: &Grid, stack: &Stack, row: usize, power: f32) -> bool {
    let (span, own) = (grid.rows_in(RINGING.0), grid.rows_in(OWN));
    let after_direct_wave = grid.row(grid.surface_time() + 1.3) as usize;
    let near = row.saturating_sub(span).max(after_direct_wave)..grid.rows.min(row + span + 1);
    let others = near.filter(|other| other.abs_diff(row) > own);
    let rings = |row: &usize| {
        stack.steady.get(*row).norm_sqr() > (RINGING.1 * power).max(STEADY * stack.steady_total[*row])
    };
    others.clone().filter(rings).count() >= grid.rows_in(RINGING.2).min(3 * others.count() / 5).max(1)
}

/// Whether an echo is the tail or the multiple of an earlier one.
fn is_made_by(grid: &Grid, earlier: &Pick, time: f32, power: f32) -> bool {
    let surface = if grid.is_raised() { grid.surface_time() } else { 0.0 };
    time - earlier.time < TAIL.0 && earlier.power > TAIL.1 * power
        || (time + surface - 2.0 * earlier.time).abs() < MULTIPLE.0 && earlier.power > MULTIPLE.1 * power
}
