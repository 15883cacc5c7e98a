//! The scene file. `config/scene.toml` explains each key.

use serde::{Deserialize, Serialize};

use super::span::Span;
use crate::physics::LIGHT_M_PER_NS;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scene {
    /// Groups lines in a score.
    pub family: String,
    pub seed: u64,
    pub length_m: f64,
    pub engine: Method,
    /// The side of the FDTD engine's cells.
    pub cell_m: Option<f64>,
    pub radar: Radar,
    pub ground: Ground,
    pub layers: Vec<Layer>,
    pub changes: Vec<Change>,
    pub trenches: Vec<Trench>,
    pub targets: Vec<Targets>,
    pub poles: Vec<Pole>,
    pub walls: Vec<Wall>,
    pub instrument: Faults,
    pub untidy: Untidy,
    pub track: Option<Track>,
    pub stops: Vec<Stop>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Fast,
    Fdtd,
    Rays,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            family: "scene".to_owned(),
            seed: 1,
            length_m: 10.0,
            engine: Method::Fast,
            cell_m: None,
            radar: Radar::default(),
            ground: Ground::default(),
            layers: Vec::new(),
            changes: Vec::new(),
            trenches: Vec::new(),
            targets: Vec::new(),
            poles: Vec::new(),
            walls: Vec::new(),
            instrument: Faults::default(),
            untidy: Untidy::default(),
            track: None,
            stops: Vec::new(),
        }
    }
}

impl Scene {
    /// More texture, stones, roughness, jitter and noise.
    pub fn roughen(&mut self) {
        let (ground, faults) = (&mut self.ground, &mut self.instrument);
        ground.texture = ground.texture.map(|texture| (2.2 * texture).min(0.3));
        ground.roughness_m = ground.roughness_m.map(|roughness_m| 2.0 * roughness_m);
        ground.stones_per_m = (2.0 * ground.stones_per_m).min(100.0);
        faults.jitter_periods = faults.jitter_periods.map(|jitter| (2.0 * jitter).min(0.5));
        faults.noise_db = faults.noise_db.map(|noise_db| (noise_db + 7.0).min(20.0));
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Radar {
    pub frequency_mhz: f64,
    pub samples: usize,
    pub trace_spacing_m: Option<f64>,
    pub window_ns: Option<f64>,
    pub separation_m: Option<f64>,
    pub height_m: Option<f64>,
    pub polarisation: Polarisations,
    /// Where a real antenna's narrower beam halves an echo, from straight down.
    pub beam_deg: Option<f64>,
    /// One channel for each, to the left of the centre line.
    pub cross_track_m: Vec<f64>,
    /// Without one, the line states no trace spacing.
    pub wheel: bool,
}

impl Default for Radar {
    fn default() -> Self {
        Self {
            frequency_mhz: 400.0,
            samples: 512,
            trace_spacing_m: None,
            window_ns: None,
            separation_m: None,
            height_m: None,
            polarisation: Polarisations::Along,
            beam_deg: None,
            cross_track_m: vec![0.0],
            wheel: true,
        }
    }
}

impl Radar {
    pub fn channels(&self) -> usize {
        self.cross_track_m.len() * if self.polarisation == Polarisations::Both { 2 } else { 1 }
    }

    pub fn period_ns(&self) -> f64 {
        1000.0 / self.frequency_mhz
    }

    /// Ground that conducts more than this carries no wave that the engines could follow.
    pub fn most_conductivity_s_per_m(&self) -> f64 {
        self.frequency_mhz / 2000.0
    }

    pub fn air_wavelength_m(&self) -> f64 {
        LIGHT_M_PER_NS * self.period_ns()
    }

    pub fn trace_spacing_m(&self) -> f64 {
        self.trace_spacing_m.unwrap_or(self.air_wavelength_m() / 30.0)
    }

    pub fn window_ns(&self) -> f64 {
        self.window_ns.unwrap_or(16.0 * self.period_ns())
    }

    pub fn separation_m(&self) -> f64 {
        self.separation_m.unwrap_or(self.air_wavelength_m() / 5.0)
    }

    pub fn height_m(&self) -> f64 {
        self.height_m.unwrap_or(self.air_wavelength_m() / 35.0)
    }
}

/// The electric field's direction against the pipes' axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Polarisations {
    Along,
    Across,
    /// Two channels: along, then across.
    Both,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Ground {
    pub permittivity: Span,
    pub conductivity_s_per_m: Span,
    /// The permittivity's relative standard deviation from place to place.
    pub texture: Span,
    pub roughness_m: Span,
    pub stones_per_m: f64,
    /// From 0 to 1: how much uneven ground bends and dims the limbs.
    pub patchiness: Span,
}

impl Default for Ground {
    fn default() -> Self {
        Self {
            permittivity: Span::Fixed(7.0),
            conductivity_s_per_m: Span::Fixed(0.002),
            texture: Span::Fixed(0.02),
            roughness_m: Span::Fixed(0.0),
            stones_per_m: 0.0,
            patchiness: Span::Fixed(0.0),
        }
    }
}

/// The ground from this depth down to the next layer.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    pub depth_m: Span,
    pub permittivity: Span,
    #[serde(default)]
    pub undulation_m: Span,
    #[serde(default)]
    pub dip_deg: Span,
}

/// The top layer's permittivity from this position on.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    pub position_m: Span,
    pub permittivity: Span,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trench {
    pub position_m: Span,
    pub width_m: Span,
    pub depth_m: Span,
    pub permittivity: Span,
}

/// One target, or `count` of them with each range drawn afresh.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Targets {
    pub kind: Kinds,
    /// To the top.
    pub depth_m: Span,
    pub radius_m: Span,
    /// Left out, the targets are spread along the line.
    pub position_m: Option<Span>,
    pub count: Option<usize>,
    /// A row of bars, or the mean distance between spread targets.
    pub every_m: Option<f64>,
    /// The most by which a bar lies off its place in the row.
    #[serde(default)]
    pub scatter_m: f64,
    pub thickness_m: Option<Span>,
    /// Of what fills a plastic pipe, a plastic mine, a void or a stone.
    pub filling_permittivity: Option<Span>,
    #[serde(default)]
    pub cross_track_m: Span,
    pub bearing_deg: Option<Span>,
    /// The chance that a target lies in a backfilled trench.
    #[serde(default)]
    pub trench_chance: f64,
    /// For the ray engine: the apex against the direct wave, before the ground's loss.
    pub echo_db: Option<Span>,
    /// For the ray engine: how often the object repeats its echo.
    #[serde(default)]
    pub rings: usize,
    /// Set on a bar that is placed alone but belongs to a row.
    #[serde(skip)]
    pub pitch_m: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "expected metal, plastic-empty, plastic-water, mine-metal, mine-plastic, void, point or stone, or a list of them"
)]
pub enum Kinds {
    One(Kind),
    AnyOf(Vec<Kind>),
}

impl Kinds {
    pub fn list(&self) -> &[Kind] {
        match self {
            Self::One(kind) => std::slice::from_ref(kind),
            Self::AnyOf(kinds) => kinds,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Metal,
    PlasticEmpty,
    PlasticWater,
    MineMetal,
    MinePlastic,
    Void,
    /// A compact object that is sought, unlike a stone.
    Point,
    Stone,
}

impl Kind {
    pub fn is_pipe(self) -> bool {
        matches!(self, Self::Metal | Self::PlasticEmpty | Self::PlasticWater)
    }

    pub fn is_flat(self) -> bool {
        matches!(self, Self::MineMetal | Self::MinePlastic | Self::Void)
    }
}

/// Something beside the line that echoes through the air.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pole {
    pub position_m: Span,
    pub distance_m: Span,
    pub echo_db: Option<Span>,
}

/// Stands across the line, at or past one of its ends.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wall {
    pub position_m: Span,
    pub echo_db: Option<Span>,
}

/// Amplitudes are relative to the direct wave's peak.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Faults {
    /// Switches off every fault.
    pub perfect: bool,
    pub time_zero_periods: Span,
    pub jitter_periods: Span,
    pub gain_drift: Span,
    pub ringing: Span,
    pub wow: Span,
    pub offset: Span,
    pub noise_db: Span,
    /// At the last sample, against the direct wave.
    pub range_gain_db: Span,
    /// The level at which the receiver saturates.
    pub clip: Option<Span>,
    /// Left out, the seed chooses.
    pub reversed: Option<bool>,
    pub dead_channels: Vec<usize>,
    pub noisy_channels: Vec<usize>,
}

impl Default for Faults {
    fn default() -> Self {
        Self {
            perfect: false,
            time_zero_periods: Span::Between(1.5, 2.6),
            jitter_periods: Span::Between(0.002, 0.008),
            gain_drift: Span::Between(0.01, 0.04),
            ringing: Span::Between(0.02, 0.1),
            wow: Span::Between(-0.06, 0.06),
            offset: Span::Between(-0.03, 0.03),
            noise_db: Span::Between(-56.0, -48.0),
            range_gain_db: Span::Fixed(0.0),
            clip: None,
            reversed: None,
            dead_channels: Vec::new(),
            noisy_channels: Vec::new(),
        }
    }
}

/// What real ground and real handling add, with any engine. Levels are against the direct wave, and the four
/// decoys are given by their mean number on the line.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Untidy {
    /// Grain, bedding and rubble.
    pub clutter_db: Option<Span>,
    /// Changes in the antenna's contact with the ground.
    pub coupling_db: Option<Span>,
    pub ringing_bands_db: Option<Span>,
    /// Diffractions from gravel, roots and a rough surface.
    pub topsoil_db: Option<Span>,
    /// A band just after the direct wave, which waves with the soil's moisture and the antenna's ride.
    pub ground_wave_db: Option<Span>,
    pub broken_layers: f64,
    pub trench_walls: f64,
    pub knocks: f64,
    pub ripples: f64,
    /// Puddles, footprints and clods that the antenna passes over.
    pub surface_litter: f64,
    /// The share of round objects that the ray engine draws with weaker parts beside and below their top.
    pub compound_share: f64,
    pub time_zero_wander_periods: Span,
    /// From 0 to 1: how much the distance between traces varies.
    pub uneven_pace: Span,
    /// Of the echoes that are drawn by rays, over the direct wave's.
    pub echo_frequency: Span,
}

impl Default for Untidy {
    fn default() -> Self {
        Self {
            clutter_db: None,
            coupling_db: None,
            ringing_bands_db: None,
            topsoil_db: None,
            ground_wave_db: None,
            broken_layers: 0.0,
            trench_walls: 0.0,
            knocks: 0.0,
            ripples: 0.0,
            surface_litter: 0.0,
            compound_share: 0.0,
            time_zero_wander_periods: Span::Fixed(0.0),
            uneven_pace: Span::Fixed(0.0),
            echo_frequency: Span::Fixed(1.0),
        }
    }
}

/// A straight walk with RTK fixes.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Track {
    pub lat: f64,
    pub lon: f64,
    /// Clockwise from north.
    #[serde(default)]
    pub heading_deg: f64,
}

/// The cart halts, rolls back and halts again, then goes on.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stop {
    pub position_m: f64,
    pub seconds: f64,
    #[serde(default)]
    pub back_up_m: f64,
}
