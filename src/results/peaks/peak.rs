//! One peak of a migrated line, as it is measured and as it is kept.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::focus::SPEEDS;

/// A power is kept as a byte: so many steps to an octave, from 2 to this power.
const STEPS_PER_OCTAVE: f32 = 12.0;
const LEAST_OCTAVE: f32 = -3.0;
/// A weight lies within ±3, and is kept in so many steps to a unit.
const STEPS_PER_WEIGHT: f32 = 40.0;
/// Likewise a level, up to 4.
const STEPS_PER_LEVEL: f32 = 64.0;

static POWERS: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| (byte as f32 / STEPS_PER_OCTAVE + LEAST_OCTAVE).exp2()));

/// The fields mean what [`Peak`]'s methods do.
#[derive(Clone, Copy)]
pub struct Measured {
    pub position_m: f64,
    pub time_ns: f64,
    pub trace: f64,
    pub power: [f32; SPEEDS],
    pub weight: [f32; SPEEDS],
    pub level: f32,
}

impl Measured {
    pub fn strength(&self) -> f32 {
        self.power.into_iter().fold(0.0, f32::max)
    }
}

/// A day's survey holds half a million, so each is packed into 36 bytes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Peak {
    position_m: f32,
    time_ns: f32,
    trace: f32,
    /// From 1 on its line, the strongest first. It depends on no other line.
    pub number: u32,
    power: [u8; SPEEDS],
    weight: [i8; SPEEDS],
    strength: u8,
    level: u8,
}

impl Peak {
    pub(super) fn of(measured: &Measured, number: u32) -> Self {
        let byte = |power: f32| ((power.log2() - LEAST_OCTAVE) * STEPS_PER_OCTAVE).round() as u8;
        Self {
            position_m: measured.position_m as f32,
            time_ns: measured.time_ns as f32,
            trace: measured.trace as f32,
            number,
            power: measured.power.map(byte),
            weight: measured.weight.map(|weight| (weight * STEPS_PER_WEIGHT).round() as i8),
            strength: byte(measured.strength()),
            level: (measured.level * STEPS_PER_LEVEL).round() as u8,
        }
    }

    pub fn position_m(&self) -> f64 {
        self.position_m.into()
    }

    pub fn time_ns(&self) -> f64 {
        self.time_ns.into()
    }

    /// In the input as stored.
    pub fn trace(&self) -> f64 {
        self.trace.into()
    }

    /// At one speed, over the clutter's median.
    pub fn power(&self, speed: usize) -> f32 {
        POWERS[usize::from(self.power[speed])]
    }

    /// Its greatest power.
    pub fn strength(&self) -> f32 {
        POWERS[usize::from(self.strength)]
    }

    /// At each speed, ln(the density of a pipe's peaks at this rarity over that of clutter's), for an air wavelength
    /// and a period.
    pub fn weights(&self) -> [f32; SPEEDS] {
        self.weight.map(|steps| f32::from(steps) * STEPS_PER_WEIGHT.recip())
    }

    /// The level echo that goes on to one side of it, over the echo at its apex. It is about 1 at a layer's edge.
    pub fn level(&self) -> f32 {
        f32::from(self.level) / STEPS_PER_LEVEL
    }
}
