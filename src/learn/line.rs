//! A random line as training stores it: its traces, a header as wrong or as silent as real ones are, and its truth.

use std::io::{BufRead, Write};

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::detect::shared::spaced::Spaced;
use crate::model::input::Antenna;
use crate::simulate::scene::{Kind, Method};
use crate::simulate::{self, truth::Buried};

#[derive(Serialize, Deserialize)]
pub struct RandomLine {
    pub seed: u64,
    pub antenna: Antenna,
    pub spacing_m: Option<f64>,
    /// The true spacing at an even pace.
    pub usual_spacing_m: f64,
    pub period_samples: f64,
    /// In the ground.
    pub wavelength_m: f64,
    pub air_wavelength_m: f64,
    /// The true one.
    pub height_m: f64,
    pub is_wave: bool,
    /// Its curves are those of a real antenna or of a line source, crossed at a known and even pace.
    pub has_true_curves: bool,
    pub targets: Vec<Object>,
    /// An alert on one is neither right nor wrong.
    pub stones: Vec<Object>,
    pub traces: usize,
    #[serde(skip)]
    samples: Vec<i16>,
}

/// What training needs of a [`Buried`].
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Object {
    pub kind: Kind,
    pub depth_m: f64,
    pub radius_m: f64,
    pub permittivity: f64,
    /// Of the angle at which it crosses the line.
    pub sine: f64,
    pub pitch_m: Option<f64>,
    pub top_db: f64,
    pub later_db: f64,
    pub pace: f64,
    pub apex_trace: f64,
    pub apex_sample: f64,
}

impl Object {
    fn of(buried: &Buried, first_trace: usize) -> Self {
        let Buried { kind, depth_m, radius_m, permittivity, pitch_m, pace, apex_sample, .. } = *buried;
        // JSON has no infinity.
        let [top_db, later_db] =
            [buried.visibility.top_db, buried.visibility.later_db].map(|db| db.max(-200.0));
        let sine = buried.bearing_deg.unwrap_or(90.0).to_radians().sin();
        let apex_trace = buried.apex_trace - first_trace as f64;
        Self {
            kind,
            depth_m,
            radius_m,
            permittivity,
            sine,
            pitch_m,
            top_db,
            later_db,
            pace,
            apex_trace,
            apex_sample,
        }
    }
}

impl RandomLine {
    pub fn draw(seed: u64) -> Result<Self> {
        let scene = simulate::random::scene(seed);
        let line = simulate::simulate(&scene)?;
        let (mut antenna, random) = (line.geometry.antennas[0], &mut ChaCha8Rng::seed_from_u64(!seed));
        let (air_wavelength_m, usual_spacing_m) =
            (scene.radar.air_wavelength_m(), scene.radar.trace_spacing_m());
        // Traces are dropped from both ends, so that some objects lie just off the line and show one limb.
        let [start, end] = [(); 2].map(|()| {
            ((random.random_range(0.0..0.5) * air_wavelength_m / usual_spacing_m) as usize)
                .min(line.traces / 8)
        });
        let traces = line.traces - start - end;
        let [targets, stones] = [&line.truth.targets, &line.truth.ignore].map(|all| {
            let objects = all.iter().map(|buried| Object::of(buried, start));
            objects
                .filter(|object| (-0.5..traces as f64 - 0.5).contains(&object.apex_trace))
                .collect::<Vec<_>>()
        });
        antenna.separation_m.take_if(|_| random.random_bool(0.35));
        antenna.height_m.take_if(|_| random.random_bool(0.1));
        // A wheel slips, and a line saved as a matrix may come with a guessed spacing.
        // Bars then seem nearer each other than they are, but never so near that they could not be told apart.
        let least_pitch = targets.iter().filter_map(|target| target.pitch_m).reduce(f64::min);
        let least_error =
            least_pitch.map_or(-0.7, |pitch_m| (0.25 * air_wavelength_m / pitch_m).ln().clamp(-1.15, 0.0));
        let is_wrong = random.random_bool(if least_pitch.is_some() { 0.4 } else { 0.12 });
        let error = if is_wrong { random.random_range(least_error..0.3) } else { 0.0 };
        let is_wave = scene.engine != Method::Rays;
        let is_mixed = is_wave && scene.radar.beam_deg.is_some_and(|beam_deg| beam_deg < 90.0);
        Ok(Self {
            seed,
            antenna,
            spacing_m: line.geometry.trace_spacing_m.map(|spacing_m| spacing_m * f64::exp(error)),
            usual_spacing_m,
            period_samples: scene.radar.period_ns() / antenna.sample_interval_ns,
            wavelength_m: line.truth.wavelength_m,
            air_wavelength_m,
            height_m: line.truth.antenna_height_m,
            is_wave,
            has_true_curves: scene.radar.wheel && scene.untidy.uneven_pace.ends().1 == 0.0 && !is_mixed,
            targets,
            stones,
            traces,
            samples: line.channels[0][start * antenna.samples..][..traces * antenna.samples].to_vec(),
        })
    }

    pub fn spaced(&self) -> Spaced {
        Spaced::even(self.antenna, self.spacing_m, &self.samples)
    }

    /// A line of JSON, and then the samples in this machine's byte order.
    pub fn write(&self, out: &mut impl Write) -> Result<()> {
        writeln!(out, "{}", serde_json::to_string(self)?)?;
        Ok(out.write_all(bytemuck::cast_slice(&self.samples))?)
    }

    /// `None` at the input's end.
    pub fn read(input: &mut impl BufRead) -> Result<Option<Self>> {
        let mut header = String::new();
        if input.read_line(&mut header)? == 0 {
            return Ok(None);
        }
        let mut line: Self = serde_json::from_str(&header)?;
        let count = line.traces.saturating_mul(line.antenna.samples);
        anyhow::ensure!(count < 1 << 28, "it has too many samples");
        line.samples = vec![0; count];
        input.read_exact(bytemuck::cast_slice_mut(&mut line.samples))?;
        Ok(Some(line))
    }
}
