//! All that can change the detector's records. Each field is a section of the config file.

use serde::{Deserialize, Serialize};

/// The default needs no tuning.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    pub radar: Radar,
    pub cart: Cart,
    pub ground: Ground,
    pub detector: Detection,
}

/// Overrides of what the file or stream says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Radar {
    pub trace_spacing_m: Option<f64>,
    pub sample_interval_ns: Option<f64>,
    pub antenna_height_m: Option<f64>,
    pub antenna_separation_m: Option<f64>,
    /// An array's channels, to the left of the centre line.
    pub cross_track_m: Option<Vec<f64>>,
    /// The two channels are two polarisations over the same ground.
    pub two_polarisations: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Cart {
    /// True distance over the distance that the wheel reports.
    pub wheel_scale: f64,
    /// The GNSS antenna's place, from the radar antenna's centre.
    pub gnss_forward_m: f64,
    pub gnss_left_m: f64,
    /// From the ground up to the point whose height the receiver gives. Without it, there are no levels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gnss_height_m: Option<f64>,
    /// The radius that holds 19 fixes in 20. It also gives a quality to fixes whose file has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gnss_accuracy_m: Option<f64>,
}

impl Default for Cart {
    fn default() -> Self {
        Self {
            wheel_scale: 1.0,
            gnss_forward_m: 0.0,
            gnss_left_m: 0.0,
            gnss_height_m: None,
            gnss_accuracy_m: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Ground {
    /// The operator's figure: it overrides every fit.
    pub permittivity: Option<f64>,
    /// Used until an object has been fitted.
    pub assumed_permittivity: f64,
    /// Of the pipes sought, to find the permittivity of what fills them.
    pub pipe_diameter_m: Option<f64>,
}

impl Default for Ground {
    fn default() -> Self {
        Self { permittivity: None, assumed_permittivity: 7.0, pipe_diameter_m: None }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Detection {
    pub sensitivity: Sensitivity,
    pub background: Background,
    pub denoise: Denoise,
    pub covariance: Covariance,
    /// HANOVA's false alarms per trace on empty ground.
    pub hanova_false_alarm_rate: f64,
    /// Stages to switch off, to measure what each one earns.
    pub disable: Vec<Stage>,
    /// The text of a model file from `learn` or `train`, in place of the shipped one. The text and not the path, so
    /// that a recording carries its model.
    pub model: Option<String>,
    /// For arrays; 0 chooses. The records do not depend on it.
    pub threads: usize,
}

impl Default for Detection {
    fn default() -> Self {
        Self {
            sensitivity: Sensitivity::Normal,
            background: Background::MovingAverage,
            denoise: Denoise::None,
            covariance: Covariance::LedoitWolf,
            hanova_false_alarm_rate: 1e-3,
            disable: Vec::new(),
            model: None,
            threads: 0,
        }
    }
}

impl Detection {
    pub(crate) fn runs(&self, stage: Stage) -> bool {
        !self.disable.contains(&stage)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Sensitivity {
    Low,
    Normal,
    High,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Background {
    MovingAverage,
    Svd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Denoise {
    None,
    Db6,
}

/// The matched filter's estimator of the clutter's covariance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Covariance {
    LedoitWolf,
    Tyler,
    Huber,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stage {
    Cusum,
    Rbf,
    Anmf,
    Template,
    Coherence,
    Anomaly,
    Mesh,
    WaveModel,
    Soil,
    LaterEchoes,
    Network,
    Scan,
}
