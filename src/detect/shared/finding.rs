//! What one channel reports, and where along its line.

use super::curve::Apex;
use super::features::{Features, Profile};
use super::scales::Scales;
use crate::model::event::{Alert, Fate, Reach};

/// Where a trace was taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    /// In the input as stored; fractional if resampled.
    pub trace: f64,
    pub position_m: Option<f64>,
}

/// Ids count from 1 within the channel. The caller sets `line`, `channel`, `cart_m` and the GNSS fields.
#[derive(Clone, Copy, Debug)]
#[allow(clippy::large_enum_variant, reason = "a boxed alert would allocate while screening")]
pub enum Finding {
    Alert(Alert),
    /// It has no id yet.
    Possible(Alert),
    Reach(Reach),
    Examined(Examined),
    Doubt(Doubt),
}

/// A fault in the radar's set-up that the operator should hear of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    SeemsRaised,
    NoDirectWave,
    CoarseSpacing { spacing_m: f64, most_m: f64 },
}

/// What became of one candidate.
#[derive(Clone, Copy, Debug)]
pub struct Examined {
    pub place: Place,
    pub sample: f64,
    pub features: Features,
    pub verdict: Decision,
    pub sounded: Option<Sounded>,
}

/// What the depth model was given of an object's top, for its training.
#[derive(Clone, Copy, Debug)]
pub struct Sounded {
    pub profile: Profile,
    pub sample: f64,
    /// After the surface's echo, in periods.
    pub delay: f32,
    pub index: f32,
    pub period_ns: f64,
}

impl Sounded {
    /// Alignment had moved `top` up by `delay_rows`.
    pub fn new(scales: &Scales, top: &Apex, delay_rows: f32, profile: Profile) -> Self {
        let sample = scales.sample(scales.grid.row(top.time) + delay_rows);
        let delay = top.time - scales.grid.surface_time();
        Self { profile, sample, delay, index: top.index, period_ns: scales.period_ns }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decision {
    /// The probability that an object's top lies here.
    pub confidence: f32,
    pub fate: Fate,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Confident,
    /// With the feature that counts most against it.
    Doubted(&'static str),
    /// It is decided again once the cart has gone further.
    TooEarly,
    Prescreened,
    UnexplainedChange,
    ThroughAir,
    SameAs(u64),
    LaterEchoOf(u64),
    /// It lies under this object, and its curve is not that of a multiple.
    Under(u64),
    /// By the prescreener, before the fit.
    Dropped,
    AlreadyShown,
}
