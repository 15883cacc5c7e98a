//! The migrated view of the pictures, for the display.

use super::migrate::migrate;
use super::radargram::{Image, Strip, Tone};
use crate::model::picture::Columns;
use crate::physics::ray::Rays;

/// One channel's columns, evenly spaced in metres apart from gaps, with their residual migrated.
pub fn migrated(columns: &Columns, permittivity: f64) -> Columns {
    let tone = Tone::RESIDUAL;
    let strips: Vec<_> = columns
        .iter()
        .map(|column| Strip {
            x: column.head.position_m.unwrap_or(0.0),
            trace: column.head.trace,
            shades: column.residual.iter().map(|&value| tone.shade(value)).collect(),
        })
        .collect();
    let step =
        strips.windows(2).map(|pair| pair[1].x - pair[0].x).filter(|&step| step > 0.0).reduce(f64::min);
    let Some((step, axis)) = step.zip(columns.iter().next().map(|column| column.head.axis)) else {
        return columns.clone();
    };
    let rays = Rays { separation_m: axis.separation_m, height_m: axis.height_m, permittivity };
    let mut out = Columns::default();
    for (column, strip) in columns.iter().zip(migrate(&Image { axis, step, strips }, tone, &rays, 1).strips) {
        out.push(
            *column.head,
            column.raw.iter().copied(),
            strip.shades.into_iter().map(|shade| tone.value(shade)),
        );
    }
    out
}
