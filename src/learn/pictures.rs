//! Random lines as the network sees them, with their objects: what `tools/network` trains on.

use std::io::Write;

use anyhow::Result;
use serde::Serialize;

use super::line::{Object, RandomLine};
use crate::detect::pipeline::picture::Picture;
use crate::detect::propose::input::{COLUMNS_PER_WAVELENGTH, LARGEST};
use crate::detect::shared::curve::RADIUS;
use crate::model::settings::Settings;
use crate::simulate::scene::Kind;

#[derive(Serialize)]
struct Header {
    rows: usize,
    columns: usize,
    is_wave: bool,
    objects: Vec<Label>,
}

#[derive(Serialize)]
struct Label {
    column: f64,
    row: f64,
    /// Of the ground in which a thin pipe, crossed squarely, would draw this curve.
    log_index: f64,
    /// Of a flat top, in air wavelengths.
    half_width: f64,
    /// Of a row of bars, in columns.
    pitch: Option<f64>,
    visibility_db: f64,
    later_db: f64,
    kind: Kind,
}

/// Writes a line of JSON, then the picture's values as signed bytes, column by column. A line that the detector
/// would not screen writes nothing.
pub fn write(drawn: &RandomLine, out: &mut impl Write) -> Result<()> {
    let Some(picture) = Picture::of(&drawn.spaced(), &Settings::default()) else { return Ok(()) };
    let rows = picture.rows();
    let columns = picture.pixels.len() / rows;
    let traces_per_column = drawn.traces as f64 / columns as f64;
    let label = |buried: &Object| {
        let (column, row) = picture.locate(buried.apex_trace, buried.apex_sample);
        let column_m = drawn.usual_spacing_m * buried.pace * traces_per_column;
        let stretch = column_m * f64::from(COLUMNS_PER_WAVELENGTH) / picture.scales.metres(1.0);
        let (usual_m, is_flat) = (f64::from(RADIUS) * drawn.wavelength_m, buried.kind.is_flat());
        let flattening =
            (buried.depth_m + usual_m) / (buried.depth_m + if is_flat { usual_m } else { buried.radius_m });
        Label {
            column,
            row,
            log_index: ((buried.permittivity * flattening).sqrt() * buried.sine * stretch).ln(),
            half_width: if is_flat {
                buried.radius_m / column_m / f64::from(COLUMNS_PER_WAVELENGTH)
            } else {
                0.0
            },
            pitch: buried.pitch_m.map(|pitch_m| pitch_m / column_m),
            visibility_db: buried.top_db,
            later_db: buried.later_db,
            kind: buried.kind,
        }
    };
    let objects = drawn.targets.iter().chain(&drawn.stones).map(label).collect();
    writeln!(out, "{}", serde_json::to_string(&Header { rows, columns, is_wave: drawn.is_wave, objects })?)?;
    let byte = |value: &f32| (value * (127.0 / LARGEST)).round() as i8 as u8;
    Ok(out.write_all(&picture.pixels.as_flattened().iter().map(byte).collect::<Vec<_>>())?)
}
