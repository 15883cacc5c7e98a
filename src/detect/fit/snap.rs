//! Snaps the operator's tap to the echo under the finger, and fits its curve.

use super::attempt::Attempt;
use super::phase::Prior;
use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::limbs::Limbs;
use crate::detect::shared::curve::Apex;
use crate::detect::shared::grid::Grid;

/// How far a pick may move from the tap: along the line, in ground wavelengths plus a share of the depth; and in
/// periods. The eye takes any of an echo's lobes for its apex, and they span a period and a half.
const SNAP_WAVELENGTHS: f32 = 0.35;
const SNAP_DEPTHS: f32 = 0.1;
pub const SNAP_PERIODS: f32 = 0.8;
/// The trial curves' indices, over the soil's.
const TRIAL_INDICES: [f32; 5] = [0.6, 0.8, 1.0, 1.25, 1.6];
/// The mean of the compressed echo along a curve is 1 for a coherent echo at the clutter's level. Below that there is
/// only clutter, and the pick stays where it was put.
const LEAST_ECHO: f32 = 1.0;
/// Limbs less coherent than this give no speed.
const LEAST_COHERENCE: f32 = 0.7;
/// Of ln(index): the spread of the prior on a pick's own fit.
pub const PRIOR_SIGMA: f32 = 0.6;

/// The fit of the echo near the tap, whose index is the soil's. `None` if there is only clutter.
pub fn fit(sharp: &Ground, tapped: Apex) -> Option<Attempt> {
    let (grid, start) = (sharp.grid, snap(sharp, tapped)?);
    let prior = Prior { log_index: (tapped.index.ln(), if grid.has_distance { PRIOR_SIGMA } else { 3.0 }) };
    let is_sound = |fit: &Fit| {
        Limbs::of(fit).coherence >= LEAST_COHERENCE && distance(grid, tapped, fit.curve.apex) <= 1.5
    };
    Some(sharp.attempt(start, prior, sharp.fit(start, prior).filter(is_sound)))
}

/// How far a pick may move along the line, in columns.
fn snap_columns(grid: &Grid, tapped: Apex) -> f32 {
    ((SNAP_WAVELENGTHS / tapped.index + SNAP_DEPTHS * grid.depth(tapped.time, tapped.index)) / grid.step)
        .clamp(2.0, 24.0)
}

/// From the tap, as a share of how far a pick may move.
fn distance(grid: &Grid, tapped: Apex, apex: Apex) -> f32 {
    let along = (apex.column - tapped.column).abs() as f32 / snap_columns(grid, tapped);
    along.max((apex.time - tapped.time).abs() / SNAP_PERIODS)
}

/// The apex near the tap whose curve gathers the most echo. `None` if none gathers more than clutter would.
fn snap(ground: &Ground, tapped: Apex) -> Option<Apex> {
    const TIME_STEPS: i32 = 6;
    let side = snap_columns(ground.grid, tapped) as i64;
    let mut best = (LEAST_ECHO, None);
    for (factor, step) in TRIAL_INDICES
        .into_iter()
        .flat_map(|factor| (-TIME_STEPS..=TIME_STEPS).map(move |step| (factor, step)))
    {
        let time = tapped.time + SNAP_PERIODS * step as f32 / TIME_STEPS as f32;
        let curve = ground.curve(Apex {
            time: time.max(ground.grid.surface_time()),
            index: (tapped.index * factor).max(1.05),
            ..tapped
        });
        for by in (-side..=side).filter(|by| ground.buffer.holds(tapped.column as i64 + by)) {
            let fit = ground.follow(curve.moved_by(by as f32 * ground.grid.step));
            let echo = fit.sum().norm() / fit.taps().iter().map(|tap| tap.weight).sum::<f32>().max(1.0);
            if echo > best.0 {
                best = (echo, Some(fit.curve.apex));
            }
        }
    }
    best.1
}
