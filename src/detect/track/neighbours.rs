//! The soil around a pick, from the alerts that stand on its line.

use super::Reporter;
use crate::detect::depth::soil::{Point, Sample};
use crate::detect::shared::normal::Normal;
use crate::model::event::{Alert, PermittivitySource, State};

/// Gives the reporter the soil that the objects nearest to `here_m` measured. Columns count from `origin_m`.
pub fn add_soil(reporter: &mut Reporter, neighbours: &[Alert], origin_m: Option<f64>, here_m: Option<f64>) {
    const NEAREST: usize = 8;
    let Some((origin_m, here_m)) = origin_m.zip(here_m) else { return };
    let is_fitted = |alert: &&Alert| {
        alert.state == State::Confirmed && alert.permittivity_source == PermittivitySource::Fit
    };
    let mut fitted: Vec<_> =
        neighbours.iter().filter(is_fitted).filter_map(|alert| Some((alert.position_m?, alert))).collect();
    fitted.sort_by(|one, other| (one.0 - here_m).abs().total_cmp(&(other.0 - here_m).abs()));
    for &(position_m, alert) in fitted.iter().take(NEAREST).rev() {
        let along = (position_m - origin_m) / reporter.scales.metres(1.0);
        let time = (alert.time_ns / reporter.scales.period_ns) as f32;
        // A depth's relative error is at least that of the index behind it.
        let sigma = (alert.depth_sigma_m / alert.depth_m.max(alert.depth_sigma_m)).max(0.01) as f32;
        reporter.lend(Sample {
            id: alert.id,
            at: Point { along, time, is_bar: alert.mesh_spacing_m.is_some() },
            log_index: Normal { mean: alert.permittivity.ln() as f32 / 2.0, sigma },
            is_square: true,
        });
    }
}
