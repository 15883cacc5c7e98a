//! How deep an echo's object lies: the last fit, the depth model's correction, and the soil that the fits share.

mod model;
mod profile;
pub mod soil;

pub use self::model::{DepthModel, Sounding};
use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::fit::attempt::Attempt;
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::Curve;
use crate::detect::shared::features::Profile;

/// What is known of an echo besides its curve.
#[derive(Clone, Copy, Default)]
pub struct Hints<'a> {
    /// `None` where the buffer holds each row over its clutter's level.
    pub background: Option<&'a Column>,
    /// The time of an earlier echo of the same object.
    pub top_time: Option<f32>,
    /// If the network proposed the echo: its log-odds of a bar.
    pub bar_log_odds: Option<f32>,
}

pub struct Measured {
    /// The last fit of the echo that was proposed.
    pub fit: Fit,
    /// The curve of the object's first echo.
    pub top: Curve,
    pub profile: Profile,
    pub sounding: Sounding,
}

/// Fits the curve a last time, finds its object's first echo, and has the depth model correct that.
pub fn measure(ground: &Ground, attempt: &Attempt, hints: Hints, model: &DepthModel) -> Measured {
    let plain = ground.plain();
    let fit = if attempt.is_fitted { plain.refit(&attempt.fit, attempt.prior) } else { attempt.fit.clone() };
    // An echo from inside the object has come through more than ground, so only its top's own limbs count.
    let earlier = hints.top_time.map(|time| plain.fit_top(&fit, time));
    let first = earlier.as_ref().unwrap_or(&fit);
    let (top, mut profile) = match hints.background {
        Some(background) => (first.curve, profile::measure(&plain, first, background)),
        None => (first.curve, profile::shape(&plain, first)),
    };
    profile.network_bar = hints.bar_log_odds.unwrap_or(f32::NAN);
    if earlier.is_some() {
        profile.top_delay = fit.curve.apex.time - top.apex.time;
    } else if hints.bar_log_odds.is_some() {
        profile.network_delay = attempt.proposed.time - top.apex.time;
    }
    Measured { sounding: model.sound(ground.grid, &top.apex, &profile), fit, top, profile }
}
