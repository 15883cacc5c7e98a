//! Lengths for people who dig, rounded to the safe side.

use crate::model::units::Units;

/// Millimetres matter in concrete.
fn decimals(length_m: f64, units: Units) -> usize {
    if length_m < 0.2 && units == Units::M { 3 } else { units.decimals() }
}

/// Such as `0.87 ± 0.04 m`. The error is rounded up, so that it never reads as 0.
pub fn with_error(length_m: f64, sigma_m: f64, units: Units) -> String {
    let decimals = decimals(length_m, units);
    let scale = 10f64.powi(decimals as i32);
    let sigma = (units.convert(sigma_m) * scale).ceil() / scale;
    format!("{:.decimals$} ± {sigma:.decimals$} {}", units.convert(length_m), units.symbol())
}

/// Rounded down, so that a least depth never reads deeper than it is.
pub fn at_least(length_m: f64, units: Units) -> String {
    let decimals = decimals(length_m, units);
    let scale = 10f64.powi(decimals as i32);
    // The margin keeps 0.58, which is stored as 0.57999..., from reading 0.57.
    format!("{:.decimals$} {}", (units.convert(length_m) * scale + 1e-6).floor() / scale, units.symbol())
}

/// Rounded up, so that an accuracy never reads better than it is.
pub fn at_most(length_m: f64, units: Units) -> String {
    let scale = 10f64.powi(units.decimals() as i32);
    format!(
        "{:.*} {}",
        units.decimals(),
        (units.convert(length_m) * scale - 1e-6).ceil() / scale,
        units.symbol()
    )
}

pub fn plain(length_m: f64, units: Units) -> String {
    format!("{:.*} {}", decimals(length_m, units), units.convert(length_m), units.symbol())
}

/// Such as `0.71 – 0.84 m`, or one length if the least and the greatest read alike.
pub fn range(lengths_m: impl Iterator<Item = f64> + Clone, units: Units) -> Option<String> {
    let (least_m, most_m) = (lengths_m.clone().reduce(f64::min)?, lengths_m.reduce(f64::max)?);
    let [least, most] =
        [least_m, most_m].map(|length_m| format!("{:.*}", decimals(most_m, units), units.convert(length_m)));
    Some(if least == most {
        format!("{most} {}", units.symbol())
    } else {
        format!("{least} – {most} {}", units.symbol())
    })
}
