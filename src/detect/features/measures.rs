//! The features that are read from the B-scan along a candidate's curve.

use super::crossing::upper_arms_db;
use super::top::Train;
use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::buffer::Residual;
use crate::detect::bscan::limbs::{Limbs, decibels};
use crate::detect::shared::column::{Column, magnitude};
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::features::Features;
use crate::detect::shared::grid::Grid;

/// Ringing is measured from this many periods after an echo, over four periods of rows.
const TAIL_PERIODS: f32 = 2.5;
const TAIL_ROWS: usize = 32;

/// What the tracker needs of an echo besides its curve.
#[derive(Clone, Copy, Debug)]
pub struct Measures {
    pub limbs: Limbs,
    /// The echo against the direct wave.
    pub amplitude: f32,
    /// The time of an earlier echo of the same object.
    pub top_time: Option<f32>,
}

/// Sets the `limb`, `echo` and `line` features.
pub fn measure(ground: &Ground, fit: &Fit, background: &Column, features: &mut Features) -> Measures {
    let (grid, buffer, apex) = (ground.grid, ground.buffer, fit.curve.apex);
    let (limbs, train) = (Limbs::of(fit), Train::along(ground, fit));
    let plain = Ground { view: Residual::Plain, ..*ground };
    let plain_fit = plain.follow(fit.curve);
    let plain_train = Train::along(&plain, &plain_fit);
    let amplitude = plain_train.amplitude();
    let beyond = |side: f64| {
        let offset = apex.half_width + 1.0 / apex.index + 0.2 * (fit.curve.depth + grid.height);
        let column = (apex.column + side * f64::from(offset / grid.step)).round() as i64;
        magnitude(buffer.residual(
            Residual::Plain,
            column.min(buffer.end - 1).max(buffer.first),
            grid.row(apex.time),
        ))
    };
    let (column, tail_row) = (apex.column.round() as i64, TAIL_PERIODS * grid.rows_per_period);
    let tail = Ground { reach: 0.5, ..plain }.stack::<TAIL_ROWS>(&plain_fit, tail_row).sizes();
    let tail_rows = (grid.rows as f32 - grid.row(apex.time) - tail_row).min(TAIL_ROWS as f32);
    let tail = (tail.iter().map(|size| size * size).sum::<f32>() / tail_rows).sqrt();
    let ringing = buffer.level(Residual::Plain, column, grid.row(apex.time) + tail_row + 0.5 * tail_rows);
    let if_tail_is_held =
        |level_db: f32| if tail_rows > TAIL_ROWS as f32 / 2.0 { level_db } else { f32::NAN };
    let at_surface =
        buffer.residual(Residual::Plain, column.clamp(buffer.first, buffer.end - 1), grid.direct_row);
    // Nothing stands nearer to the cart than a wavelength or so.
    let may_be_airborne = grid.has_distance && !grid.is_raised() && apex.time > 2.5;
    let in_air = || Curve::new(grid, Apex { index: 1.0, half_width: 0.0, ..apex }, None);
    let over = |size: f32| decibels(amplitude / (size + 1e-9)).min(40.0);
    *features = Features {
        limb_db: limbs.contrast_db,
        limb_significance: limbs.significance,
        limb_moveout: limbs.moveout,
        limb_arms_db: upper_arms_db(ground, fit),
        limb_share: fit.share,
        limb_air_coherence: if may_be_airborne { plain.follow(in_air()).coherence() } else { f32::NAN },
        echo_sharp_db: limbs.apex_db,
        echo_peak_db: plain_train.peak_db(),
        echo_body_db: plain_train.body_db(),
        echo_above_db: train.above_db(),
        echo_direct_db: over(1.0),
        echo_background_db: over(magnitude(background.at(grid.row(apex.time)))),
        echo_ends_db: over(beyond(-1.0).max(beyond(1.0))),
        echo_tail_db: if_tail_is_held(-over(tail)),
        echo_ringing_db: if_tail_is_held(20.0 * ringing.log10()),
        echo_surface_db: -over(magnitude(at_surface)),
        line_raised: grid.is_raised().into(),
        line_distance: grid.has_distance.into(),
        line_step: grid.step * apex.index,
        line_bands_db: bands_db(grid, background),
        ..*features
    };
    Measures { limbs, amplitude, top_time: train.earlier(ground, fit) }
}

fn bands_db(grid: &Grid, background: &Column) -> f32 {
    let rows = (grid.row(grid.surface_time() + TAIL_PERIODS) as usize..grid.rows).take(TAIL_ROWS);
    let count = rows.len() as f32;
    10.0 * (rows.map(|row| background.get(row).norm_sqr()).sum::<f32>() / count).log10()
}
