//! Depths under a permittivity that the operator gives, and the permittivity that a known depth implies.
//!
//! The detector measures an echo's time straight down and back, which does not depend on the ground's speed. A depth
//! is that time times half the speed, so it varies as 1 / sqrt(permittivity). Both directions use this one relation,
//! and so a target's own depth implies its own permittivity.

use serde::{Deserialize, Serialize};

use super::event::{Alert, Event, Layer, PermittivitySource, Possible, Reach};
use super::geometry::Geometry;
use super::label::Label;
use super::limits::PERMITTIVITY;
use crate::physics::{LIGHT_M_PER_NS, ray::Rays};

/// Of a depth, as a share of it. A typed permittivity or one dug depth is good to about a tenth, which is 5 % of the
/// speed, and the depth model errs by about 3 % for every object alike.
const DEPTH_SIGMA_SHARE: f64 = 0.06;
/// cos 30°. As in the detector, the least depth allows for a crossing so far off square.
const OFF_SQUARE: f64 = 0.866;

/// The operator's permittivity, and where it was set.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Soil {
    pub permittivity: f64,
    pub reach: SoilReach,
    /// The line on which it was set. `None` if it was set before any.
    pub line: Option<u32>,
    /// The target that gave it, and that target's known depth.
    pub label: Option<Label>,
    pub depth_m: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SoilReach {
    Line,
    Site,
    /// Set during a survey, for the line under way and the later ones.
    Onward,
    /// From a flag or the config. It overrides the others.
    Fixed,
}

impl Alert {
    /// The permittivity that puts it at this depth. It may be one that no ground has.
    pub(crate) fn implied_permittivity(&self, depth_m: f64) -> f64 {
        self.permittivity * (self.depth_m / depth_m).powi(2)
    }

    /// The same, if some ground has it.
    pub(crate) fn permittivity_at_depth(&self, depth_m: f64) -> Option<f64> {
        Some(round(self.implied_permittivity(depth_m), 3))
            .filter(|&permittivity| depth_m > 0.0 && PERMITTIVITY.allows(permittivity))
    }

    /// The same echo under the operator's permittivity.
    pub(crate) fn under(&self, permittivity: f64) -> Self {
        if self.permittivity_source == PermittivitySource::Operator && self.permittivity == permittivity {
            return *self;
        }
        let scale = (self.permittivity / permittivity).sqrt();
        let depth_m = self.depth_m * scale;
        let timing_m = match self.time_sigma_ns {
            // An older record does not say how much of its error is that of timing, so all of it is taken to be.
            0.0 => self.depth_sigma_m * scale,
            sigma_ns => sigma_ns * LIGHT_M_PER_NS / permittivity.sqrt() / 2.0,
        };
        let sigma_m = timing_m.hypot(DEPTH_SIGMA_SHARE * depth_m);
        let scaled = |length_m: Option<f64>| length_m.map(|length_m| round(length_m * scale, 4));
        Self {
            depth_m: round(depth_m, 4),
            depth_sigma_m: round(sigma_m, 4),
            depth_min_m: round((OFF_SQUARE * (depth_m - 2.0 * sigma_m)).max(0.0), 4),
            permittivity,
            permittivity_source: PermittivitySource::Operator,
            radius_m: scaled(self.radius_m),
            radius_sigma_m: scaled(self.radius_sigma_m),
            ..*self
        }
    }
}

impl Reach {
    pub(crate) fn under(&self, permittivity: f64, geometry: &Geometry) -> Self {
        let antenna = geometry.antennas.get(usize::from(self.channel)).copied().unwrap_or_default();
        let (separation_m, height_m) = (antenna.separation_m.unwrap_or(0.0), antenna.height_m.unwrap_or(0.0));
        let depth_m = Rays { separation_m, height_m, permittivity }.depth_m(self.time_ns);
        let scale = if self.depth_m > 0.0 { depth_m / self.depth_m } else { 1.0 };
        Self { depth_m: round(depth_m, 2), top_m: round(self.top_m * scale, 3), ..*self }
    }
}

impl Layer {
    pub(crate) fn set_permittivity(&mut self, permittivity: f64) {
        let scale = (self.permittivity / permittivity).sqrt();
        let timing_m = self.time_sigma_ns * LIGHT_M_PER_NS / permittivity.sqrt() / 2.0;
        for point in &mut self.points {
            point.depth_m = round(point.depth_m * scale, 4);
            point.depth_sigma_m = round(timing_m.hypot(DEPTH_SIGMA_SHARE * point.depth_m), 4);
        }
        (self.permittivity, self.permittivity_source) = (permittivity, PermittivitySource::Operator);
    }
}

impl Event {
    /// Restates any depths in it under the operator's permittivity. `geometry` is its line's.
    pub(crate) fn set_permittivity(&mut self, permittivity: f64, geometry: &Geometry) {
        match self {
            Self::Alert(alert) => *alert = alert.under(permittivity),
            Self::Possible(echo) => *echo = Possible::of(&echo.as_alert().under(permittivity)),
            Self::Reach(reach) => *reach = reach.under(permittivity, geometry),
            Self::Layer(layer) => layer.set_permittivity(permittivity),
            _ => {}
        }
    }
}

fn round(value: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (value * scale).round() / scale
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_depth_and_its_permittivity_give_each_other_back() {
        let alert = Alert { depth_m: 0.8, permittivity: 9.0, time_sigma_ns: 0.3, ..Alert::default() };
        assert_eq!(alert.permittivity_at_depth(0.8), Some(9.0));
        assert_eq!(alert.permittivity_at_depth(0.6), Some(16.0));
        let moved = alert.under(16.0);
        assert_eq!((moved.depth_m, moved.under(9.0)), (0.6, alert.under(9.0)));
        assert!(moved.depth_min_m < moved.depth_m - 2.0 * moved.depth_sigma_m);
        assert!([0.0, -0.8, 0.1, 30.0].iter().all(|&depth_m| alert.permittivity_at_depth(depth_m).is_none()));
    }
}
