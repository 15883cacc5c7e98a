//! An antenna's field at one frequency, in either polarisation.

use std::f64::consts::{PI, TAU};

use rustfft::num_complex::Complex64;

use super::bessel::Bessel;
use crate::physics::{LIGHT_M_PER_NS, half_space::HalfSpace};
use crate::simulate::world::{Polarisation, VACUUM_OHMS, World};

pub struct Waves {
    pub space: HalfSpace,
    pub polarisation: Polarisation,
    /// The ground's, with its loss.
    pub permittivity: Complex64,
}

/// Relative permittivity with conduction, at this wavenumber in air.
pub fn lossy(permittivity: f64, conductivity_s_per_m: f64, air_wavenumber: Complex64) -> Complex64 {
    permittivity - Complex64::I * conductivity_s_per_m * VACUUM_OHMS / air_wavenumber
}

impl Waves {
    pub fn new(world: &World, polarisation: Polarisation, permittivity: f64, frequency: Complex64) -> Self {
        let air_wavenumber = frequency / LIGHT_M_PER_NS;
        let permittivity = lossy(permittivity, world.ground.conductivity_s_per_m, air_wavenumber);
        let ground_wavenumber = air_wavenumber * permittivity.sqrt();
        Self {
            space: HalfSpace { air_wavenumber, ground_wavenumber, height: world.height_m },
            polarisation,
            permittivity,
        }
    }

    /// One plane wave of the field along the pipes' axes: electric or magnetic, by the polarisation.
    /// Both are scaled to agree straight down.
    pub fn plane_wave(&self, vertical: (Complex64, Complex64), depth_m: f64) -> Complex64 {
        let (air, ground) = vertical;
        let along = self.space.plane_wave(vertical, depth_m);
        match self.polarisation {
            Polarisation::Along => along,
            Polarisation::Across => {
                let index_over_wavenumber = self.space.ground_wavenumber / self.space.air_wavenumber.powi(2);
                along * (air + ground) * air * index_over_wavenumber / (self.permittivity * air + ground)
            }
        }
    }

    /// Of the electric field, for a wave that meets the surface squarely from below.
    pub fn surface_reflection(&self) -> Complex64 {
        let index = self.permittivity.sqrt();
        (index - 1.0) / (index + 1.0)
    }

    /// What the receiver hears over empty ground: the wave through the air, and the surface's answer.
    pub fn direct(&self, separation_m: f64, listening_ns: f64) -> Complex64 {
        let HalfSpace { air_wavenumber, height, .. } = self.space;
        let phase = air_wavenumber * separation_m;
        let bessel = Bessel::up_to(1, phase);
        let through_air = match self.polarisation {
            Polarisation::Along => bessel.h(0).0,
            Polarisation::Across => bessel.h(1).0 / phase,
        };
        // The sum repeats the source at this distance, too far to be heard.
        let step = TAU / (3.0 * listening_ns * LIGHT_M_PER_NS + separation_m);
        let count = (air_wavenumber.re.hypot(5.0 / height) / step) as usize;
        let reflected = (0..=count).map(|wave| {
            let horizontal = (wave as f64 + 0.5) * step;
            let (air, ground) = self.space.vertical(horizontal);
            let share = match self.polarisation {
                Polarisation::Along => (air - ground) / ((air + ground) * air),
                Polarisation::Across => {
                    let scaled = self.permittivity * air;
                    air * (ground - scaled) / ((ground + scaled) * air_wavenumber * air_wavenumber)
                }
            };
            share * (-2.0 * Complex64::I * air * height).exp() * (horizontal * separation_m).cos()
        });
        -Complex64::I / 4.0 * (through_air + reflected.sum::<Complex64>() * 2.0 * step / PI)
    }
}
