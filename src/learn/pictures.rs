//! Random lines as the network sees them, with their objects: what `tools/network` trains on.

use std::io::Write;

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use crate::detect::pipeline::picture::Picture;
use crate::detect::propose::input::{COLUMNS_PER_WAVELENGTH, LARGEST};
use crate::detect::shared::curve::RADIUS;
use crate::model::input::Antenna;
use crate::simulate::scene::{Kind, Method};
use crate::simulate::truth::Buried;
use crate::simulate::{self, Line};

/// A random line, with its header as wrong or as silent as real ones are.
pub struct RandomLine {
    pub line: Line,
    pub antenna: Antenna,
    pub spacing_m: Option<f64>,
    /// The true spacing at an even pace.
    pub usual_spacing_m: f64,
    pub period_samples: f64,
    pub is_wave: bool,
    /// Its curves are those of a real antenna or of a line source, crossed at a known and even pace.
    pub has_true_curves: bool,
    pub values: Vec<f32>,
}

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

impl RandomLine {
    pub fn draw(seed: u64) -> Result<Self> {
        let scene = simulate::random::scene(seed);
        let mut line = simulate::simulate(&scene)?;
        let (mut antenna, random) = (line.geometry.antennas[0], &mut ChaCha8Rng::seed_from_u64(!seed));
        let per_wavelength = scene.radar.air_wavelength_m() / scene.radar.trace_spacing_m();
        let [start, end] = [(); 2]
            .map(|()| ((random.random_range(0.0..0.5) * per_wavelength) as usize).min(line.traces / 8));
        cut_ends(&mut line, start, end);
        antenna.separation_m.take_if(|_| random.random_bool(0.35));
        antenna.height_m.take_if(|_| random.random_bool(0.1));
        // A wheel slips, and a line saved as a matrix may come with a guessed spacing.
        // Bars then seem nearer each other than they are, but never so near that they could not be told apart.
        let least_pitch = line.truth.targets.iter().filter_map(|target| target.pitch_m).reduce(f64::min);
        let least_error = least_pitch
            .map_or(-0.7, |pitch_m| (0.25 * scene.radar.air_wavelength_m() / pitch_m).ln().clamp(-1.15, 0.0));
        let is_wrong = random.random_bool(if least_pitch.is_some() { 0.4 } else { 0.12 });
        let error = if is_wrong { random.random_range(least_error..0.3) } else { 0.0 };
        let spacing_m = line.geometry.trace_spacing_m.map(|spacing_m| spacing_m * f64::exp(error));
        let values = line.channels[0].iter().map(|&value| value.into()).collect();
        let period_samples = scene.radar.period_ns() / antenna.sample_interval_ns;
        let (usual_spacing_m, is_wave) = (scene.radar.trace_spacing_m(), scene.engine != Method::Rays);
        let is_mixed = is_wave && scene.radar.beam_deg.is_some_and(|beam_deg| beam_deg < 90.0);
        let has_true_curves = scene.radar.wheel && scene.untidy.uneven_pace.ends().1 == 0.0 && !is_mixed;
        Ok(Self {
            line,
            antenna,
            spacing_m,
            usual_spacing_m,
            period_samples,
            is_wave,
            has_true_curves,
            values,
        })
    }

    pub fn traces(&self) -> impl Iterator<Item = &[f32]> {
        self.values.chunks(self.antenna.samples)
    }
}

/// Drops traces from both ends, so that some objects lie just off the line and show one limb.
fn cut_ends(line: &mut Line, start: usize, end: usize) {
    let (kept, samples) = (line.traces - start - end, line.geometry.antennas[0].samples);
    line.channels[0] = line.channels[0][start * samples..][..kept * samples].to_vec();
    line.traces = kept;
    for objects in [&mut line.truth.targets, &mut line.truth.ignore] {
        objects.iter_mut().for_each(|object| object.apex_trace -= start as f64);
        objects.retain(|object| (-0.5..kept as f64 - 0.5).contains(&object.apex_trace));
    }
}

/// Writes a line of JSON, then the picture's values as signed bytes, column by column. A line that the detector
/// would not screen writes nothing.
pub fn write(seed: u64, out: &mut impl Write) -> Result<()> {
    let drawn = RandomLine::draw(seed)?;
    let Some(picture) = Picture::of(&drawn.antenna, drawn.spacing_m, drawn.traces()) else { return Ok(()) };
    let (truth, rows) = (&drawn.line.truth, picture.rows());
    let columns = picture.pixels.len() / rows;
    let traces_per_column = drawn.line.traces as f64 / columns as f64;
    let label = |buried: &Buried| {
        let (column, row) = picture.locate(buried.apex_trace, buried.apex_sample);
        let column_m = drawn.usual_spacing_m * buried.pace * traces_per_column;
        let stretch = column_m * f64::from(COLUMNS_PER_WAVELENGTH) / picture.scales.metres(1.0);
        let (usual_m, is_flat) = (f64::from(RADIUS) * truth.wavelength_m, buried.kind.is_flat());
        let flattening =
            (buried.depth_m + usual_m) / (buried.depth_m + if is_flat { usual_m } else { buried.radius_m });
        let sine = buried.bearing_deg.unwrap_or(90.0).to_radians().sin();
        Label {
            column,
            row,
            log_index: ((buried.permittivity * flattening).sqrt() * sine * stretch).ln(),
            half_width: if is_flat {
                buried.radius_m / column_m / f64::from(COLUMNS_PER_WAVELENGTH)
            } else {
                0.0
            },
            pitch: buried.pitch_m.map(|pitch_m| pitch_m / column_m),
            visibility_db: buried.visibility.top_db,
            later_db: buried.visibility.later_db,
            kind: buried.kind,
        }
    };
    let objects = truth.targets.iter().chain(&truth.ignore).map(label).collect();
    writeln!(out, "{}", serde_json::to_string(&Header { rows, columns, is_wave: drawn.is_wave, objects })?)?;
    let byte = |value: &f32| (value * (127.0 / LARGEST)).round() as i8 as u8;
    Ok(out.write_all(&picture.pixels.as_flattened().iter().map(byte).collect::<Vec<_>>())?)
}
