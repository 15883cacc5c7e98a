//! The depth model. The fit assumes a thin pipe, a line source and a known time zero, and real objects and antennas
//! differ from all three. This model was fitted to simulated lines to correct the fit, and to say how far to trust it.

use crate::detect::shared::curve::{Apex, RADIUS};
use crate::detect::shared::features::Profile;
use crate::detect::shared::grid::Grid;
use crate::detect::shared::normal::Normal;
use crate::detect::shared::perceptron::Perceptron;
use crate::physics::ray::coupled_lag;

/// Of time zero and the echo's peak together, in periods, over line sources and real antennas.
const RAYS_TIME_SIGMA: f32 = 0.15;

/// What one echo says of its object, with no help from others.
#[derive(Clone, Copy, Debug)]
pub struct Sounding {
    /// The time straight down to the top and back, in periods: twice the depth times the index.
    pub vertical_time: Normal,
    /// Of the ground above, if the object is crossed squarely. An oblique crossing lowers it by ln(sine).
    pub log_index: Normal,
    /// In ground wavelengths.
    pub radius: Normal,
    /// The log-odds that the antenna is raised, whatever the settings say.
    pub raised_log_odds: f32,
}

impl Sounding {
    /// For an echo of which the model cannot be given a profile: the fit as it stands, by rays. The operator's
    /// permittivity may come from a known depth by the same rays, so with it this gives that depth back.
    pub fn by_rays(grid: &Grid, time: f32, log_index: Normal) -> Self {
        let index = log_index.mean.exp();
        let lag = if grid.is_raised() { 0.0 } else { coupled_lag(grid.separation.into(), index.into()) };
        Self {
            vertical_time: Normal {
                mean: 2.0 * index * grid.depth(time - lag as f32, index),
                sigma: RAYS_TIME_SIGMA,
            },
            log_index,
            radius: Normal { mean: RADIUS, sigma: 0.4 },
            raised_log_odds: 0.0,
        }
    }
}

#[derive(Clone)]
pub struct DepthModel(Perceptron);

impl DepthModel {
    pub fn new(perceptron: Perceptron) -> Result<Self, String> {
        perceptron.bound_to(&Profile::NAMES, 7).map(Self)
    }

    pub fn sound(&self, grid: &Grid, apex: &Apex, profile: &Profile) -> Sounding {
        let [time, time_sigma, index, index_sigma, radius, radius_sigma, raised_log_odds] =
            self.0.evaluate(&profile.values());
        let normal = |mean: f32, log_sigma: f32| Normal { mean, sigma: log_sigma.clamp(-4.5, 0.5).exp() };
        Sounding {
            vertical_time: normal(apex.time - grid.surface_time() + time, time_sigma),
            log_index: normal(apex.index.ln() + index, index_sigma),
            radius: normal(radius.max(0.02), radius_sigma),
            raised_log_odds,
        }
    }
}
