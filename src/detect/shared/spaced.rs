//! One channel's evenly spaced traces, kept so that training can screen them again and again.

use super::finding::Place;
use crate::model::input::Antenna;

/// Of one line: about 800 m at the usual spacing. The traces after these are not kept.
const MAX_SAMPLES: usize = 16 << 20;

#[derive(Clone, Default)]
pub struct Spaced {
    pub antenna: Antenna,
    pub spacing_m: Option<f64>,
    /// The traces, one after another.
    pub samples: Vec<f32>,
    pub places: Vec<Place>,
    /// How many traces had come at the end of each unbroken stretch.
    pub breaks: Vec<usize>,
}

/// A place in a line as stored.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub place: Place,
    pub sample: f64,
    /// Two-way, from time zero.
    pub time_ns: f64,
}

impl Spaced {
    pub fn push(&mut self, samples: &[f32], place: Place) {
        if self.samples.len() < MAX_SAMPLES {
            self.samples.extend_from_slice(samples);
            self.places.push(place);
        }
    }

    /// A whole line with no gap.
    pub fn even(antenna: Antenna, spacing_m: Option<f64>, samples: &[i16]) -> Self {
        let place = |trace: usize| Place {
            trace: trace as f64,
            position_m: spacing_m.map(|spacing_m| trace as f64 * spacing_m),
        };
        let places = (0..samples.len() / antenna.samples.max(1)).map(place).collect();
        let samples = samples.iter().map(|&sample| sample.into()).collect();
        Self { antenna, spacing_m, samples, places, breaks: Vec::new() }
    }
}
