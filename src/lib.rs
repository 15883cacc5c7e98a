//! Live detection of buried objects from a ground-penetrating-radar cart.

mod cli;
mod config;
mod daemon;
mod detect;
mod display;
mod export;
mod formats;
mod job;
mod learn;
mod lenient;
mod link;
mod log;
mod model;
mod numeric;
mod physics;
mod plan;
mod record;
mod results;
mod save;
mod score;
mod separate;
mod simulate;
mod spool;
mod survey;
mod text;
mod validate;

#[doc(hidden)]
pub use cli::main;
pub use detect::Detector;
pub use model::event::{
    Alert, AntennaState, Candidate, Echo, Event, Evidence, Fate, Gap, GapCause, Health, Layer, LayerPoint,
    Line, Mark, Material, Origin, PermittivitySource, Possible, Reach, ReachLimit, Review, Route, RoutePoint,
    Shape, State,
};
pub use model::input::{Antenna, Geometry, Samples, Scan, Utility, Verdict};
pub use model::label::Label;
pub use model::settings::{
    Background, Cart, Covariance, Denoise, Detection, Ground, Radar, Sensitivity, Settings, Stage,
};

/// For the benchmarks alone. Not a stable interface.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub use detect::bench as internals;
