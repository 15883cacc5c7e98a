//! Fits a curve from an apex that was proposed or given, and keeps that apex's own curve where the fit fails.

use super::phase::Prior;
use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::limbs::Limbs;
use crate::detect::shared::curve::Apex;

/// Of a proposed ln(index), as the fit's prior. It is loose, so that clear limbs overrule it.
const PROPOSED_INDEX_SIGMA: f32 = 0.3;
/// The network's index errs towards usual ground, and an oblique pipe's curve is far faster. So a fit this poor is tried
/// again from the scan's curve, or else from an index lower by this factor.
const POOR_COHERENCE: f32 = 0.75;
const FASTER_START: f32 = 0.7;

pub struct Attempt {
    pub proposed: Apex,
    pub prior: Prior,
    /// Along the proposed curve if `is_fitted` is false: the fit failed, or left for another echo.
    pub fit: Fit,
    pub is_fitted: bool,
}

impl Ground<'_> {
    /// With `fitted` if there is one, and otherwise along the proposed curve.
    pub fn attempt(&self, proposed: Apex, prior: Prior, fitted: Option<Fit>) -> Attempt {
        let is_fitted = fitted.is_some();
        Attempt {
            proposed,
            prior,
            fit: fitted.unwrap_or_else(|| self.follow(self.curve(proposed))),
            is_fitted,
        }
    }

    /// One fit, from an apex that another method has placed and given an index.
    pub fn fit_given(&self, given: Apex) -> Attempt {
        let prior = Prior { log_index: (given.index.ln(), PROPOSED_INDEX_SIGMA) };
        self.attempt(given, prior, self.fit_at(&given, given, prior))
    }

    /// `soil_log_index` is given where the soil is well known. A width and a speed trade against each other, so a flat
    /// top leans on it. `scanned` is the scan's best curve at this place.
    pub fn fit_proposed(
        &self,
        proposed: Apex,
        scanned: Option<Apex>,
        soil_log_index: Option<f32>,
    ) -> Attempt {
        let is_flat = proposed.half_width > 0.0;
        let log_index = soil_log_index.filter(|_| is_flat).unwrap_or(proposed.index.ln());
        let prior = Prior { log_index: (log_index, PROPOSED_INDEX_SIGMA) };
        let start =
            if is_flat { self.best_width(Apex { index: log_index.exp(), ..proposed }) } else { proposed };
        let mut fitted = self.fit_at(&proposed, start, prior);
        if !is_flat && fitted.as_ref().is_none_or(|fit| fit.coherence() < POOR_COHERENCE) {
            let differs = |other: &Apex| other.half_width == 0.0 && other.index != start.index;
            let other =
                scanned.filter(differs).unwrap_or(Apex { index: start.index * FASTER_START, ..start });
            fitted = fitted
                .into_iter()
                .chain(self.fit_at(&proposed, other, prior))
                .max_by(|a, b| a.coherence().total_cmp(&b.coherence()));
        }
        self.attempt(proposed, prior, fitted)
    }

    /// `None` if the fit leaves `place` for another echo.
    fn fit_at(&self, place: &Apex, start: Apex, prior: Prior) -> Option<Fit> {
        self.fit(start, prior).filter(|fit| fit.curve.apex.is_at(place, self.grid))
    }

    /// The echo at `time`, which was found from a stronger one within the same object. A round top gets its own fit.
    pub fn fit_top(&self, within: &Fit, time: f32) -> Fit {
        let (shifted, lower) = (within.curve.shifted_to(time), within.curve.apex);
        // Both have one curvature, which goes as index² / time.
        let start = Apex { index: lower.index * (time / lower.time).max(0.25).sqrt(), ..shifted.apex };
        let fit =
            (lower.half_width == 0.0).then(|| self.fit(start, Prior { log_index: (start.index.ln(), 0.6) }));
        let is_sound =
            |fit: &Fit| Limbs::of(fit).coherence > 0.87 && (fit.curve.apex.time - time).abs() < 0.3;
        fit.flatten().filter(is_sound).unwrap_or_else(|| self.follow(self.curve(start)))
    }
}
