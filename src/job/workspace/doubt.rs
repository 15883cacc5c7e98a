//! Checks a typed depth or a dragged curve. A slip of the finger or of the unit would put other depths wrong too.

use std::ops::RangeInclusive;

use anyhow::{bail, ensure};

use crate::job::apply::CHECKED_SHARE;
use crate::model::event::{Alert, PermittivitySource};
use crate::model::{limits::PERMITTIVITY, units::Units};

/// From dry sand to water.
const USUAL_PERMITTIVITY: RangeInclusive<f64> = 2.5..=81.0;
/// The factor by which the implied permittivity may differ from a measured one: a quarter of the depth.
const MEASURED_FACTOR: f64 = 1.6;
/// And from an assumed one: twice the depth, or half.
const ASSUMED_FACTOR: f64 = 4.0;
/// No depth is shown more finely than to twice this.
const FINEST_ROUNDING_M: f64 = 0.0005;

/// A refusal that the operator can overrule with `"force": true`.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Doubt(pub(super) String);

/// Whether this is the alert's own depth, as people read it.
pub fn is_shown(alert: &Alert, depth_m: f64, units: Units) -> bool {
    let apart_m = (alert.depth_m - depth_m).abs();
    apart_m <= FINEST_ROUNDING_M + 1e-9
        || units.show(alert.depth_m) == units.show(depth_m) && apart_m <= CHECKED_SHARE * depth_m
}

/// The permittivity that puts the alert at this depth. The error is for the operator to read.
pub fn implied(alert: &Alert, depth_m: f64, force: bool, units: Units) -> anyhow::Result<f64> {
    const REMEDY: &str = "Check the figure and its unit.";
    let depth = units.show(depth_m);
    let Some(permittivity) = alert.permittivity_at_depth(depth_m) else {
        let [deepest, shallowest] = <[f64; 2]>::from(PERMITTIVITY.bounds())
            .map(|permittivity| units.show(alert.under(permittivity).depth_m));
        let implied = match alert.implied_permittivity(depth_m) {
            permittivity if depth_m > 0.0 => format!(", which implies a permittivity of {permittivity:.1}"),
            _ => String::new(),
        };
        bail!(
            "No ground puts this echo at {depth}{implied}: it lies between {shallowest} and {deepest}. {REMEDY}"
        );
    };
    if let Some(doubt) = doubt(alert, permittivity) {
        ensure!(
            force,
            Doubt(format!(
                "A depth of {depth} implies a permittivity of {permittivity:.1}, {doubt}. {REMEDY}"
            ))
        );
    }
    Ok(permittivity)
}

pub fn check_curve(alert: &Alert, permittivity: f64, force: bool, units: Units) -> anyhow::Result<()> {
    if let Some(doubt) = doubt(alert, permittivity) {
        let [from, to] =
            [alert.depth_m, alert.under(permittivity).depth_m].map(|depth_m| units.show(depth_m));
        let words = format!(
            "That curve moves {} from {from} to {to}: it implies a permittivity of {permittivity:.1}",
            alert.label
        );
        ensure!(force, Doubt(format!("{words}, {doubt}.")));
    }
    Ok(())
}

/// Why this permittivity is unlikely for the ground above the alert.
fn doubt(alert: &Alert, permittivity: f64) -> Option<String> {
    let (factor, origin) = match alert.permittivity_source {
        PermittivitySource::Assumed => (ASSUMED_FACTOR, "assumed"),
        PermittivitySource::Operator => (MEASURED_FACTOR, "set earlier"),
        _ => (MEASURED_FACTOR, "measured"),
    };
    let (least, most) = USUAL_PERMITTIVITY.into_inner();
    let is_near = (1.0 / factor..=factor).contains(&(permittivity / alert.permittivity));
    match USUAL_PERMITTIVITY.contains(&permittivity) {
        false => Some(format!("but ground has {least} to {most}")),
        true => (!is_near).then(|| format!("far from the {:.1} {origin} here", alert.permittivity)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_doubtful_depth_needs_force_and_an_impossible_one_is_refused_even_so() {
        let assumed = Alert { depth_m: 1.0, permittivity: 9.0, ..Alert::default() };
        let fitted = Alert { permittivity_source: PermittivitySource::Fit, ..assumed };
        let check = |alert, depth_m, force| implied(alert, depth_m, force, Units::M);
        assert_eq!(check(&fitted, 1.0, false).unwrap(), 9.0);
        assert!(check(&assumed, 1.5, false).is_ok());
        for (alert, depth_m, words) in
            [(&fitted, 1.5, "of 4.0, far from the 9.0"), (&assumed, 1.95, "of 2.4, but")]
        {
            let doubt = check(alert, depth_m, false).unwrap_err();
            assert!(doubt.is::<Doubt>() && doubt.to_string().contains(words), "{doubt}");
            assert!(check(alert, depth_m, true).is_ok());
        }
        for depth_m in [0.1, 100.0, 0.0, -1.0] {
            assert!(!check(&fitted, depth_m, true).unwrap_err().is::<Doubt>());
        }
    }
}
