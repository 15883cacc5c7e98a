//! What a radar, a file or an operator tells the detector. Time enters here, as data.

use serde::{Deserialize, Serialize};

use super::event::GapCause;
pub use super::geometry::{Antenna, Geometry};
use super::place::Anchor;
pub use super::review::{Utility, Verdict};
use super::settings::{Sensitivity, Settings};
use super::units::Units;

pub const MAX_CHANNELS: usize = 64;
pub const MAX_SAMPLES: usize = 32_768;

/// One item of a survey, in the order it arrived. The same items always give the same events.
#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    /// Starts a line, and ends the one before it.
    Line(LineStart),
    Scan(Scan),
    Fix(Fix),
    /// Traces that should have come here and did not.
    Loss(Loss),
    /// What the operator did. A mark from a file or a radar's button is [`Action::Mark`] too.
    Action(Action),
    /// Replaces the settings, from the next line on.
    Settings(Box<Settings>),
    EndLine,
}

impl Input {
    /// If it holds settings, with those that `over` makes of them.
    pub fn with_settings(self, over: impl Fn(Settings) -> anyhow::Result<Settings>) -> anyhow::Result<Self> {
        Ok(if let Self::Settings(recorded) = self {
            Self::Settings(Box::new(over(*recorded)?))
        } else {
            self
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LineStart {
    /// A file's name or a link's URL.
    pub source: String,
    /// RFC 3339, where known.
    pub started: Option<String>,
    pub geometry: Geometry,
}

/// One A-scan of one channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scan {
    pub channel: u16,
    /// Counts this channel's scans from 0 at the line's start, lost ones included. The channels of one
    /// firing share a number.
    pub trace: u64,
    /// On the radar's clock, or the receiver's where the radar has none.
    pub time_us: Option<u64>,
    /// Signed distance rolled, from any origin.
    pub odometer_m: Option<f64>,
    pub samples: Samples,
}

impl Scan {
    /// Of channel 0, with no time and no odometer.
    pub fn new(trace: u64, samples: Samples) -> Self {
        Self { channel: 0, trace, time_us: None, odometer_m: None, samples }
    }
}

/// Samples as stored, less any unsigned offset. Floats may hold NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Samples {
    I16(Vec<i16>),
    I32(Vec<i32>),
    F32(Vec<f32>),
}

impl Samples {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::I16(values) => values.len(),
            Self::I32(values) => values.len(),
            Self::F32(values) => values.len(),
        }
    }

    /// Replaces the contents of `out`, reusing its memory.
    pub(crate) fn to_f32(&self, out: &mut Vec<f32>) {
        out.clear();
        match self {
            Self::I16(values) => out.extend(values.iter().map(|&value| f32::from(value))),
            Self::I32(values) => out.extend(values.iter().map(|&value| value as f32)),
            Self::F32(values) => out.extend_from_slice(values),
        }
    }
}

/// Where the GNSS antenna was at the latest scan before this item.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fix {
    pub lat: f64,
    pub lon: f64,
    pub height_m: Option<f64>,
    /// The GGA quality: 1 plain, 2 differential, 4 RTK fixed, 5 RTK float, 9 WAAS. Never 0.
    pub quality: u8,
}

impl Fix {
    /// Qualities 6 to 8 are dead reckoning, a position typed in, and a simulation.
    pub fn is_measured(&self) -> bool {
        !matches!(self.quality, 0 | 6..=8)
    }

    /// A receiver with no fix may give zeros.
    pub(crate) fn is_on_earth(&self) -> bool {
        self.lat.abs() <= 90.0 && self.lon.abs() <= 180.0 && (self.lat, self.lon) != (0.0, 0.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    /// Scans lost, over all channels, where the count is known.
    pub scans: Option<u64>,
    pub cause: GapCause,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    NewLine,
    /// Ground covered while paused is a gap.
    Pause {
        paused: bool,
    },
    Mark {
        note: Option<String>,
    },
    /// Replaces all that the operator has said of one alert.
    Review {
        id: u64,
        verdict: Option<Verdict>,
        utility: Option<Utility>,
        note: Option<String>,
    },
    /// `None` hands the permittivity back to the detector.
    Permittivity {
        permittivity: Option<f64>,
    },
    /// Sets the permittivity that puts alert `id` at this depth.
    KnownDepth {
        id: u64,
        depth_m: f64,
    },
    Sensitivity {
        sensitivity: Sensitivity,
    },
    /// What a preset sets. The sensitivity changes at once, and the assumed permittivity from the next line on.
    Preset {
        assumed_permittivity: f64,
        sensitivity: Sensitivity,
    },
    Units {
        units: Units,
    },
    /// The cart has rolled this far since the line began.
    CalibrateWheel {
        distance_m: f64,
    },
    /// The text of a model file, or `None` for the shipped models. A line that is under way ends.
    Model {
        model: Option<String>,
    },
    /// A recorded [`Self::Review`], for whichever object now lies at its place.
    ReviewAt {
        anchor: Box<Anchor>,
        verdict: Option<Verdict>,
        utility: Option<Utility>,
        note: Option<String>,
    },
    /// A recorded [`Self::KnownDepth`], likewise.
    KnownDepthAt {
        anchor: Box<Anchor>,
        depth_m: f64,
    },
}

impl Action {
    /// The alert that it names.
    pub fn id(&self) -> Option<u64> {
        match *self {
            Self::Review { id, .. } | Self::KnownDepth { id, .. } => Some(id),
            _ => None,
        }
    }
}
