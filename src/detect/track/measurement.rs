//! What is measured of an object, whether the detector found it, warned of it, or the operator picked it.

use crate::detect::bscan::along::Ground;
use crate::detect::bscan::buffer::Buffer;
use crate::detect::bscan::limbs::{Limbs, decibels};
use crate::detect::classify::verdict::{Grounds, warning_confidence};
use crate::detect::depth::soil::{Point, Sample};
use crate::detect::depth::{self, DepthModel, Hints, Measured, Sounding};
use crate::detect::features::measures::Measures;
use crate::detect::fit::attempt::Attempt;
use crate::detect::fit::snap::PRIOR_SIGMA;
use crate::detect::propose::peaks::logistic;
use crate::detect::screen::approach::Limb;
use crate::detect::screen::cusum;
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::finding::Place;
use crate::detect::shared::grid::Grid;
use crate::detect::shared::normal::Normal;
use crate::model::event::{Echo, Evidence, Shape};
use crate::model::settings::{Detection, Stage};

/// A flat top is at least this many wavelengths from its middle to its edge.
const FLAT_HALF_WIDTH: f32 = 0.8;
/// Added to the sigma of a pick's ln(index), as it has neighbours' limbs in it that the detector would have taken out.
const UNCLEARED_SIGMA: f32 = 0.05;

/// What was measured of an object. Its depth follows from this and the soil.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    pub curve: Curve,
    pub place: Place,
    /// Rows by which alignment had moved the apex up.
    pub delay_rows: f32,
    /// `None` for a warning.
    pub sounding: Option<Sounding>,
    /// Of the angle at which a pipe crosses the line, if an array has measured it.
    pub sine: Option<f32>,
    /// Against the direct wave.
    pub amplitude: f32,
    pub shape: Shape,
    pub confidence: f32,
    /// The network takes it for one of a row of bars.
    pub is_bar: bool,
    pub mesh_spacing: Option<f32>,
    pub echo: Echo,
    pub evidence: Evidence,
}

impl Measurement {
    /// A hyperbola of which only the place is known.
    pub fn new(curve: Curve, buffer: &Buffer) -> Self {
        Self {
            curve,
            place: buffer.place(curve.apex.column),
            delay_rows: buffer.head(curve.apex.column.round() as i64).delay_rows,
            sounding: None,
            sine: None,
            amplitude: 0.0,
            shape: Shape::Hyperbola,
            confidence: 0.0,
            is_bar: false,
            mesh_spacing: None,
            echo: Echo::default(),
            evidence: Evidence::default(),
        }
    }

    /// `cusum` is the CUSUM's level, if it runs.
    pub fn of_warning(grid: &Grid, buffer: &Buffer, limb: &Limb, cusum: Option<f32>) -> Self {
        let contrast_db = decibels(limb.strength * limb.strength);
        Self {
            confidence: warning_confidence(contrast_db),
            evidence: Evidence {
                cusum: cusum.map(f64::from),
                coherence: Some(limb.coherence.into()),
                contrast_db: Some(contrast_db.into()),
                ..Evidence::default()
            },
            ..Self::new(Curve::new(grid, limb.apex, None), buffer)
        }
    }

    /// The last fit and the depth: the one way in which a curve is measured, whoever found it.
    pub fn of_curve(
        ground: &Ground,
        attempt: &Attempt,
        hints: Hints,
        model: &DepthModel,
    ) -> (Self, Measured) {
        let measured = depth::measure(ground, attempt, hints, model);
        (Self { sounding: Some(measured.sounding), ..Self::new(measured.top, ground.buffer) }, measured)
    }

    /// Adds what the features say of a candidate.
    pub fn with_evidence(
        self,
        Measures { limbs, amplitude, .. }: &Measures,
        Grounds { features, is_unexplained, .. }: &Grounds,
        settings: &Detection,
    ) -> Self {
        let top = self.curve;
        let is_wide = top.apex.half_width * top.apex.index > FLAT_HALF_WIDTH;
        let has_no_limbs = top.apex.half_width > 0.0 && limbs.significance < 2.0;
        let measured = |value: f32| value.is_finite().then_some(f64::from(value));
        let heat =
            if features.network_late.is_nan() { features.network_early } else { features.network_late };
        Self {
            amplitude: *amplitude,
            shape: if is_wide || has_no_limbs || *is_unexplained { Shape::Anomaly } else { Shape::Hyperbola },
            is_bar: features.network_bar > 0.0 && settings.runs(Stage::Mesh),
            evidence: Evidence {
                network: measured(logistic(heat)),
                scan: measured(features.scan),
                cusum: measured(features.cusum * cusum::threshold(settings.hanova_false_alarm_rate)),
                rbf: measured(logistic(features.rbf)),
                anmf: measured(features.anmf),
                template: measured(features.template),
                coherence: measured(limbs.coherence),
                contrast_db: measured(features.echo_peak_db),
                amplitude_db: measured(features.echo_direct_db),
            },
            ..self
        }
    }

    /// `attempt` is the fit of the echo that the tap snapped to.
    pub fn of_pick(ground: &Ground, tapped: Apex, attempt: Option<&Attempt>, model: &DepthModel) -> Self {
        let at = |curve: Curve| Self { confidence: 1.0, ..Self::new(curve, ground.buffer) };
        // With no echo at all, the time is only as good as the tap, and has a warning's uncertainty.
        let Some(attempt) = attempt else { return at(ground.curve(tapped)) };
        if !attempt.is_fitted {
            let Apex { time, index, .. } = attempt.proposed;
            let sounding =
                Sounding::by_rays(ground.grid, time, Normal { mean: index.ln(), sigma: PRIOR_SIGMA });
            return Self { sounding: Some(sounding), ..at(attempt.fit.curve) };
        }
        let (measurement, Measured { fit, sounding, .. }) =
            Self::of_curve(ground, attempt, Hints::default(), model);
        let limbs = Limbs::of(&fit);
        Self {
            sounding: Some(Sounding { log_index: sounding.log_index.widened(UNCLEARED_SIGMA), ..sounding }),
            evidence: Evidence {
                coherence: Some(limbs.coherence.into()),
                contrast_db: Some(limbs.contrast_db.into()),
                ..Evidence::default()
            },
            confidence: 1.0,
            ..measurement
        }
    }

    pub fn soil_sample(&self, id: u64, grid: &Grid) -> Option<Sample> {
        let apex = self.curve.apex;
        let at = Point { along: apex.column * f64::from(grid.step), time: apex.time, is_bar: self.is_bar };
        let fitted = self.sounding.filter(|_| grid.has_distance)?.log_index;
        let log_index = Normal { mean: fitted.mean - self.sine.map_or(0.0, f32::ln), ..fitted };
        // A raised antenna's curve says too little of the ground to show an angle.
        Some(Sample { id, at, log_index, is_square: self.sine.is_some() || grid.is_raised() })
    }
}
