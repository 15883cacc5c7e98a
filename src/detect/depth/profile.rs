//! The shape of an echo out to its far limbs, for the depth model.

use std::f32::consts::TAU;

use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::limbs::{Limbs, decibels};
use crate::detect::shared::column::{Column, Complex, magnitude};
use crate::detect::shared::features::Profile;

/// The outer ends of the stretches of limb that are averaged, in apertures from the apex. The first is the apex's own.
const PROFILE_EDGES: [f32; 6] = [0.25, 0.55, 0.85, 1.2, 1.6, 2.1];

/// The profile from a buffer that holds each row over its clutter's level, where no echo has its true strength.
pub fn shape(ground: &Ground, fit: &Fit) -> Profile {
    let mut profile = measure(ground, fit, &Column::zeros(0));
    let Profile { level_1_db, level_2_db, level_3_db, level_4_db, level_5_db, direct_db, .. } = &mut profile;
    for level_db in [level_1_db, level_2_db, level_3_db, level_4_db, level_5_db, direct_db] {
        *level_db = f32::NAN;
    }
    (profile.background_1, profile.background_2, profile.background_3) = (f32::NAN, f32::NAN, f32::NAN);
    profile
}

/// All but what the network says. `ground` is the plain view.
pub fn measure(ground: &Ground, fit: &Fit, background: &Column) -> Profile {
    let (grid, buffer, curve, apex) = (ground.grid, ground.buffer, &fit.curve, fit.curve.apex);
    let reach = f64::from(PROFILE_EDGES[5] * curve.aperture() / grid.step);
    let mut sums = [(Complex::ZERO, 0.0); PROFILE_EDGES.len()];
    for column in
        ((apex.column - reach) as i64).max(buffer.first)..((apex.column + reach) as i64).min(buffer.end)
    {
        let (row, out) = (curve.row(column), curve.offset(column).abs() / curve.aperture());
        let stretch = sums.get_mut(PROFILE_EDGES.partition_point(|&edge| edge < out));
        if let Some((sum, count)) = stretch.filter(|_| row < grid.rows as f32 - grid.rows_per_period) {
            (*sum, *count) = (*sum + buffer.residual(ground.view, column, row), *count + 1.0);
        }
    }
    let means = sums.map(|(sum, count)| sum / count);
    // Each stretch's phase is taken against the one before it, so that a delay of over half a period does not wrap.
    let mut late = 0.0;
    let [delay_1, delay_2, delay_3, delay_4, delay_5] = std::array::from_fn(|k| {
        late -= (means[k + 1] * means[k].conj()).arg() / (TAU * apex.frequency);
        late
    });
    let level_db = |size: f32| if size.is_nan() { size } else { decibels(size) };
    let [level_1_db, level_2_db, level_3_db, level_4_db, level_5_db] =
        std::array::from_fn(|k| level_db(magnitude(means[k + 1]) / magnitude(means[0])));
    let [background_1, background_2, background_3] = [0.5, 1.0, 1.5]
        .map(|periods| magnitude(background.at(grid.direct_row + periods * grid.rows_per_period)));
    let delay = apex.time - grid.surface_time();
    let clutter = buffer.level(ground.view, apex.column.round() as i64, grid.row(apex.time));
    Profile {
        delay: delay.min(4.0),
        log_delay: delay.max(0.0).ln_1p(),
        log_sigma: fit.index_sigma.ln(),
        half_width: apex.half_width * apex.index,
        coherence: Limbs::of(fit).coherence,
        limb_share: fit.share,
        peak_db: level_db(magnitude(means[0]) / clutter),
        direct_db: level_db(magnitude(means[0])),
        delay_1,
        delay_2,
        delay_3,
        delay_4,
        delay_5,
        level_1_db,
        level_2_db,
        level_3_db,
        level_4_db,
        level_5_db,
        background_1,
        background_2,
        background_3,
        separation: grid.separation,
        height: grid.height,
        ..Profile::MISSING
    }
}
