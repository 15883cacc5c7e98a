//! What fills a trace at each depth. Noise changes wholly from one column to the next, echoes from the ground change
//! over half a wavelength, and ringing repeats itself down the trace.

use crate::detect::shared::column::{Column, Complex, magnitude};
use crate::detect::shared::grid::Grid;

/// A profile has a band every so many rows, which is half a period.
pub const BAND_ROWS: usize = 4;
/// Half a wavelength in most ground, in air wavelengths.
const FAR: f32 = 0.2;
/// Bands 1.5 and 3 periods apart are unrelated in the ground's echoes, as a pulse is shorter.
const REPEAT_BANDS: [usize; 2] = [3, 6];
/// The RMS of a Rayleigh envelope over its geometric mean.
const RMS_OVER_MEAN_DB: f32 = 2.5;

/// Levels are against the direct wave.
#[derive(Clone, Copy, Default)]
pub struct Band {
    /// Of what differs between neighbouring columns.
    pub noise_db: f32,
    /// Of what differs between columns half a wavelength apart.
    pub echoes_db: f32,
    /// Of all that the background leaves.
    pub clutter_db: f32,
    /// The turn in phase from this band's echoes to those of each of `REPEAT_BANDS` below.
    turns: [Complex; 2],
}

/// Measures the bands once in every half wavelength.
pub struct Sampler {
    /// The last columns, a value for each band, as a ring.
    past: Vec<Vec<Complex>>,
    seen: usize,
    lag: usize,
    far: Vec<Complex>,
    bands: Vec<Band>,
}

/// The running mean of a sampler's bands. It is a mean of decibels, so that objects count for little in it.
pub struct Profile {
    pub bands: Vec<Band>,
    samples: f32,
    most_samples: f32,
}

impl Sampler {
    pub fn new(grid: &Grid) -> Self {
        let (lag, bands) = (grid.columns_in(FAR).clamp(2, 24), grid.rows / BAND_ROWS);
        Self {
            past: vec![vec![Complex::ZERO; bands]; 2 * lag + 1],
            seen: 0,
            lag,
            far: vec![Complex::ZERO; bands],
            bands: vec![Band::default(); bands],
        }
    }

    /// An empty profile that remembers `memory` air wavelengths.
    pub fn profile(&self, grid: &Grid, memory: f32) -> Profile {
        let most_samples = (memory / (self.lag as f32 * grid.step)).max(8.0);
        Profile { bands: self.bands.clone(), samples: 0.0, most_samples }
    }

    /// Takes an aligned column, and the same less its background.
    pub fn push(&mut self, column: &Column, residual: &Column) -> Option<&[Band]> {
        let (newest, ring) = (self.seen, self.past.len());
        for (band, value) in self.past[newest % ring].iter_mut().enumerate() {
            *value = column.get(band * BAND_ROWS);
        }
        self.seen += 1;
        if self.seen < ring || !newest.is_multiple_of(self.lag) {
            return None;
        }
        let level_db = |value: Complex| 10.0 * (value.norm_sqr() + 1e-12).log10() + RMS_OVER_MEAN_DB;
        let [near, far] = [1, self.lag].map(|lag| [0, 1, 2].map(|k| &self.past[(newest - k * lag) % ring]));
        for (at, band) in self.bands.iter_mut().enumerate() {
            // The second difference along the line, scaled to pass white noise unchanged.
            let [near, far] = [near, far].map(|[a, b, c]| (a[at] - 2.0 * b[at] + c[at]) / 6f32.sqrt());
            (band.noise_db, band.echoes_db) = (level_db(near), level_db(far));
            band.clutter_db = level_db(residual.get(at * BAND_ROWS));
            self.far[at] = far / (magnitude(far) + 1e-12);
        }
        for (at, band) in self.bands.iter_mut().enumerate() {
            // The last bands have nothing below them, and are compared with those above.
            let other = |apart: usize| self.far.get(at + apart).or(self.far.get(at.wrapping_sub(apart)));
            band.turns =
                REPEAT_BANDS.map(|apart| other(apart).map_or(Complex::ZERO, |it| it * self.far[at].conj()));
        }
        Some(&self.bands)
    }

    /// The next column does not adjoin the last.
    pub fn interrupt(&mut self) {
        self.seen = 0;
    }
}

impl Profile {
    pub fn add(&mut self, sample: &[Band]) {
        self.samples = (self.samples + 1.0).min(self.most_samples);
        let weight = 1.0 / self.samples;
        for (mean, band) in self.bands.iter_mut().zip(sample) {
            mean.noise_db += weight * (band.noise_db - mean.noise_db);
            mean.echoes_db += weight * (band.echoes_db - mean.echoes_db);
            mean.clutter_db += weight * (band.clutter_db - mean.clutter_db);
            mean.turns = [0, 1].map(|k| mean.turns[k] + weight * (band.turns[k] - mean.turns[k]));
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.bands.copy_from_slice(&other.bands);
        self.samples = other.samples;
    }

    pub fn is_empty(&self) -> bool {
        self.samples == 0.0
    }

    /// From 0 to 1: how far a band's echoes repeat down the trace, beyond what so few samples would by chance.
    pub fn repetition(&self, band: usize) -> f32 {
        let [first, second] = self.bands[band].turns.map(|turn| turn.norm_sqr());
        (first.max(second) - 2.0 / self.samples).max(0.0).sqrt()
    }
}
