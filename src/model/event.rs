//! The records that the detector makes. As JSON they are the `--json` and WebSocket contract.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::geometry::Geometry;
use super::label::Label;
use super::review::{Utility, Verdict};

/// One record. Positions are along the line from its first trace, and `None` when no distance is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "a boxed alert would allocate while screening")]
pub enum Event {
    Line(Line),
    Alert(Alert),
    Gap(Gap),
    Reach(Reach),
    Mark(Mark),
    Review(Review),
    Health(Health),
    Possible(Possible),
    Candidate(Candidate),
    Route(Route),
    Layer(Layer),
    LineEnd(LineEnd),
}

impl Event {
    /// The line that it is about. A route crosses many.
    pub(crate) fn line(&self) -> Option<u32> {
        Some(match self {
            Self::Line(Line { line, .. })
            | Self::Alert(Alert { line, .. })
            | Self::Possible(Possible { line, .. })
            | Self::Gap(Gap { line, .. })
            | Self::Reach(Reach { line, .. })
            | Self::Mark(Mark { line, .. })
            | Self::Health(Health { line, .. })
            | Self::Candidate(Candidate { line, .. })
            | Self::Layer(Layer { line, .. })
            | Self::LineEnd(LineEnd { line }) => *line,
            Self::Review(review) => review.label.line,
            Self::Route(_) => return None,
        })
    }

    /// Changes its line's number and its id. `id` is also told the object's new label, where the record has one.
    pub(crate) fn renumber(&mut self, line: impl Fn(u32) -> u32, id: impl Fn(u64, Option<Label>) -> u64) {
        if let Self::Alert(Alert { id: own, label, .. })
        | Self::Possible(Possible { id: own, label, .. })
        | Self::Review(Review { id: own, label, .. }) = self
        {
            label.line = line(label.line);
            *own = id(*own, Some(*label));
        }
        if let Self::Candidate(Candidate { reason, .. }) = self
            && let Some((before, after)) = reason.split_once("alert ")
            && let (digits, rest) =
                after.split_at(after.find(|it: char| !it.is_ascii_digit()).unwrap_or(after.len()))
            && let Ok(own) = digits.parse()
        {
            *reason = format!("{before}alert {}{rest}", id(own, None));
        }
        match self {
            Self::Line(Line { line: own, .. })
            | Self::Alert(Alert { line: own, .. })
            | Self::Possible(Possible { line: own, .. })
            | Self::Gap(Gap { line: own, .. })
            | Self::Reach(Reach { line: own, .. })
            | Self::Mark(Mark { line: own, .. })
            | Self::Health(Health { line: own, .. })
            | Self::Candidate(Candidate { line: own, .. })
            | Self::Layer(Layer { line: own, .. })
            | Self::LineEnd(LineEnd { line: own }) => *own = line(*own),
            Self::Review(_) | Self::Route(_) => {}
        }
    }

    /// The id and the label of the object that it is about.
    pub(crate) fn target(&self) -> Option<(u64, Label)> {
        match *self {
            Self::Alert(Alert { id, label, .. })
            | Self::Possible(Possible { id, label, .. })
            | Self::Review(Review { id, label, .. }) => Some((id, label)),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Line {
    /// From 1.
    pub line: u32,
    pub source: String,
    pub started: Option<String>,
    /// As used, after the settings' overrides.
    pub geometry: Geometry,
    /// What the operator calls it.
    pub name: Option<String>,
    /// The operator says that it was walked against the site's direction. Positions still count from its first trace.
    #[serde(default)]
    pub reversed: bool,
}

/// The line has ended, and the detector has said its last of it. Only the operator's edits and the search across lines
/// can still change its alerts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct LineEnd {
    pub line: u32,
}

/// A buried object. One id is one object, and its last record wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Alert {
    pub id: u64,
    #[serde(default)]
    pub label: Label,
    pub state: State,
    pub line: u32,
    pub channel: u16,
    pub shape: Shape,
    pub position_m: Option<f64>,
    /// From the ground surface to the top of the object.
    pub depth_m: f64,
    pub depth_sigma_m: f64,
    /// The least depth that the evidence allows: at most one object in fifty is shallower. It is 0 in the records
    /// of version 0.1.
    #[serde(default)]
    pub depth_min_m: f64,
    pub permittivity: f64,
    pub permittivity_source: PermittivitySource,
    pub confidence: f64,
    /// The apex in the input as stored, from 0.
    pub trace: u64,
    pub sample: f64,
    /// Where the cart was when this record was made.
    pub cart_m: Option<f64>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    /// The GGA quality of the fixes behind `lat` and `lon`.
    pub fix_quality: Option<u8>,
    /// Two-way time of the apex, from time zero.
    pub time_ns: f64,
    /// Of the time straight down to the top and back. It is the part of the depth's error that a known permittivity
    /// leaves, and is 0 in the records of versions up to 0.2.
    #[serde(default)]
    pub time_sigma_ns: f64,
    /// Along the line, of a flat top. 0 for a pipe.
    pub width_m: Option<f64>,
    /// Set on the bars of a regular mesh, once three are seen.
    pub mesh_spacing_m: Option<f64>,
    /// Arrays: the object's centre, to the left of the cart's centre line.
    pub cross_track_m: Option<f64>,
    /// Arrays: how far across the track it was seen.
    pub extent_m: Option<f64>,
    /// Arrays: a pipe's direction, anticlockwise from the direction of travel; 90 is square across.
    pub bearing_deg: Option<f64>,
    /// Of a round object, with its standard deviation, where the limbs or a known soil allow a fit.
    pub radius_m: Option<f64>,
    pub radius_sigma_m: Option<f64>,
    /// The angle between the line and a pipe that seems to be crossed obliquely; 90 would be square across.
    pub crossing_deg: Option<f64>,
    #[serde(default)]
    pub origin: Origin,
    pub echo: Echo,
    pub evidence: Evidence,
}

/// Who says that an object is there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Origin {
    #[default]
    Detector,
    Operator,
    /// A crossing that only the search across lines found.
    Site,
}

/// An echo that is worth a look but was not confirmed. It comes once, with an id from the alerts' series.
/// Each field means what it does in an [`Alert`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Possible {
    pub id: u64,
    #[serde(default)]
    pub label: Label,
    pub line: u32,
    pub channel: u16,
    pub shape: Shape,
    pub position_m: Option<f64>,
    pub depth_m: f64,
    pub depth_sigma_m: f64,
    pub depth_min_m: f64,
    pub permittivity: f64,
    pub permittivity_source: PermittivitySource,
    pub confidence: f64,
    pub trace: u64,
    pub sample: f64,
    pub cart_m: Option<f64>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub fix_quality: Option<u8>,
    pub time_ns: f64,
    #[serde(default)]
    pub time_sigma_ns: f64,
    pub cross_track_m: Option<f64>,
    pub evidence: Evidence,
}

/// Copies the fields that an alert and a possible echo share.
macro_rules! with_shared_fields {
    ($to:ident from $from:expr) => {
        with_shared_fields!($to from $from; id, label, line, channel, shape, position_m, depth_m, depth_sigma_m, depth_min_m,
            permittivity, permittivity_source, confidence, trace, sample, cart_m, lat, lon, fix_quality, time_ns,
            time_sigma_ns, cross_track_m, evidence)
    };
    ($to:ident from $from:expr; $($field:ident),*) => {{
        let mut copy = $to::default();
        $(copy.$field = $from.$field;)*
        copy
    }};
}

impl Possible {
    pub(crate) fn of(alert: &Alert) -> Self {
        with_shared_fields!(Possible from alert)
    }

    /// The same figures as a provisional alert.
    pub(crate) fn as_alert(&self) -> Alert {
        with_shared_fields!(Alert from self)
    }
}

/// One pipe or cable, followed across lines. The last record of an id wins, and one with no points withdraws it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Route {
    /// From 1, in a series of its own.
    pub id: u64,
    pub utility: Option<Utility>,
    pub name: Option<String>,
    /// In their order along it. A loop ends with its first point again.
    pub points: Vec<RoutePoint>,
}

/// Where a line crosses a route. The depths allow for the crossing's angle, so they may differ from its alert's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct RoutePoint {
    /// On the grid, or with none, east and north of the first precise fix.
    pub x_m: f64,
    pub y_m: f64,
    pub depth_m: f64,
    pub line: u32,
    /// The id of the alert or possible echo.
    pub alert: u64,
    #[serde(default)]
    pub label: Label,
    /// That of its record. A drawn point with no echo has no record: it is the operator's, and not `confirmed`.
    #[serde(default)]
    pub origin: Origin,
    pub depth_sigma_m: f64,
    pub depth_min_m: f64,
    pub permittivity: f64,
    pub permittivity_source: PermittivitySource,
    /// Between the line and the route; 90 is square across.
    pub crossing_deg: f64,
    /// False for a possible echo or a crossing of the site's that the operator has not accepted.
    pub confirmed: bool,
    /// The stretch from the point before passes over ground where the pipe was not seen.
    pub inferred: bool,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
}

/// A stretch of one interface, such as a slab's back or a road's base. The last record of an id wins, and one with no
/// points withdraws it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Layer {
    /// From 1 on each line, in a series of its own.
    pub id: u64,
    pub line: u32,
    pub channel: u16,
    /// It is still being followed, and will be stated again with more points.
    #[serde(default)]
    pub open: bool,
    #[serde(default)]
    pub origin: Origin,
    /// The error of each point's time.
    #[serde(default)]
    pub time_sigma_ns: f64,
    /// Of the ground above it.
    pub permittivity: f64,
    pub permittivity_source: PermittivitySource,
    /// Where the cart was when this record was made.
    pub cart_m: Option<f64>,
    /// In their order along the line.
    pub points: Vec<LayerPoint>,
}

impl Layer {
    pub(crate) fn spans(&self, trace: f64) -> bool {
        let ends = self.points.first().zip(self.points.last());
        ends.is_some_and(|(first, last)| (first.trace as f64..=last.trace as f64).contains(&trace))
    }

    /// The nearest.
    pub(crate) fn point_at(&self, trace: f64) -> Option<&LayerPoint> {
        let apart = |point: &LayerPoint| (point.trace as f64 - trace).abs();
        self.points.iter().min_by(|one, other| apart(one).total_cmp(&apart(other)))
    }
}

/// Each field means what it does in an [`Alert`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct LayerPoint {
    pub position_m: Option<f64>,
    pub depth_m: f64,
    pub depth_sigma_m: f64,
    pub time_ns: f64,
    pub trace: u64,
}

/// What became of one echo that the detector examined. Only `replay --explain` gives these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Candidate {
    pub line: u32,
    pub channel: u16,
    pub position_m: Option<f64>,
    pub trace: u64,
    pub sample: f64,
    pub confidence: f64,
    pub fate: Fate,
    pub reason: String,
    /// What the verdict was given, by name. The names may change from one version to the next.
    pub features: BTreeMap<String, f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fate {
    Confirmed,
    Possible,
    Rejected,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum State {
    #[default]
    Provisional,
    Confirmed,
    Retracted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Shape {
    #[default]
    Hyperbola,
    /// A local change with no usable limbs, such as a wide mine or a void.
    Anomaly,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PermittivitySource {
    Fit,
    Soil,
    Operator,
    #[default]
    Assumed,
}

/// What the echo says of the object's make-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Echo {
    /// Against the direct wave: 1 the same, -1 reversed.
    pub polarity: Option<i8>,
    /// From the top echo to the bottom echo.
    pub bottom_delay_ns: Option<f64>,
    /// Needs the pipe's diameter from the settings.
    pub filling_permittivity: Option<f64>,
    pub material: Material,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Material {
    MetalOrWater,
    AirOrPlastic,
    #[default]
    Unknown,
}

/// Each stage's statistic, `None` where it did not run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Evidence {
    /// 0 to 1: the proposal network's output at the apex.
    pub network: Option<f64>,
    /// 0 to 1: how well the scan's best hyperbola matches the echo.
    pub scan: Option<f64>,
    /// The CUSUM's peak over the object.
    pub cusum: Option<f64>,
    /// The prescreener's output: about 1 for a hyperbola, 0 for clutter.
    pub rbf: Option<f64>,
    /// 0 to 1: the share of the whitened echo that a hyperbola explains.
    pub anmf: Option<f64>,
    /// Normalised L1 distance to the template: 0 is a perfect match, 1 is none.
    pub template: Option<f64>,
    /// 0 to 1: phase coherence along the weaker limb.
    pub coherence: Option<f64>,
    /// The echo over the clutter at its depth.
    pub contrast_db: Option<f64>,
    /// The echo against the direct wave's peak.
    pub amplitude_db: Option<f64>,
}

/// Ground that was not screened.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Gap {
    pub line: u32,
    pub from_m: Option<f64>,
    pub to_m: Option<f64>,
    pub cause: GapCause,
    /// `None` for all channels.
    pub channel: Option<u16>,
    /// The first trace of the gap, and the first after it.
    pub from_trace: u64,
    pub to_trace: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GapCause {
    LostFrames,
    LinkDown,
    /// Unreadable in a file or recording, or not numbers.
    Damaged,
    /// The detector fell behind. The recording has these traces.
    Overload,
    /// The recorder fell behind or the disk was full.
    NotRecorded,
    TooFast,
    Paused,
    DeadAntenna,
    Clipped,
    Lifted,
    Noisy,
    /// Too few traces or samples to screen.
    TooShort,
    /// The cart was backed past the start of its line.
    Reversed,
}

/// From here to the next such record: the depth to which a steel pipe would be shown nine times in ten, given this
/// ground's measured clutter and loss. The last record of a channel and `from_trace` wins.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Reach {
    pub line: u32,
    pub channel: u16,
    pub from_m: Option<f64>,
    pub from_trace: u64,
    pub depth_m: f64,
    /// The depth above which the direct wave may hide an object.
    #[serde(default)]
    pub top_m: f64,
    /// Two-way time of `depth_m`, from time zero.
    pub time_ns: f64,
    pub limit: ReachLimit,
    /// How fast an echo fades with its two-way time, spreading included. It is 0 in the records of version 0.1.
    #[serde(default)]
    pub loss_db_per_ns: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ReachLimit {
    /// Steel's echo sinks into the noise or the clutter.
    Noise,
    /// The trace, or the part of it that is screened, ends.
    Window,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Mark {
    pub line: u32,
    pub position_m: Option<f64>,
    pub trace: u64,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub note: Option<String>,
}

/// What the operator said of an alert. The last record for an id wins.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Review {
    pub id: u64,
    #[serde(default)]
    pub label: Label,
    pub verdict: Option<Verdict>,
    pub utility: Option<Utility>,
    pub note: Option<String>,
}

/// A channel's antenna went wrong, or came right.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Health {
    pub line: u32,
    pub channel: u16,
    pub position_m: Option<f64>,
    pub trace: u64,
    pub antenna: AntennaState,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AntennaState {
    #[default]
    Ok,
    Dead,
    Clipped,
    Lifted,
    Noisy,
}
