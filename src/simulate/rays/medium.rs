//! What the antenna and the ground do to every ray: the pulse, the beam and the loss.

use rand::RngExt;
use rustfft::FftPlanner;

use super::canvas::{Pulse, Spectrum};
use crate::physics::{LIGHT_M_PER_NS, ray::optical_path};
use crate::simulate::scene::Scene;
use crate::simulate::span::Stream;
use crate::simulate::world::{VACUUM_OHMS, World};

/// The echoes' pulses, as shares of their usual frequency.
const FREQUENCIES: [f64; 6] = [0.62, 0.72, 0.85, 1.0, 1.15, 1.3];
/// An antenna lower than this, in air wavelengths, rests on the ground.
const COUPLED: f64 = 0.06;

/// In periods. A later wave through the ground stands apart, and is no longer taken for the direct one.
const MOST_DIRECT_DELAY: f64 = 0.5;

pub struct Medium {
    pub wavelength_m: f64,
    pub index: f64,
    pub separation: f64,
    /// The gap in which rays refract. Real coupled antennas behave as with a small gap or with none.
    pub height: f64,
    pub is_raised: bool,
    pub direct: Pulse,
    /// When the direct wave comes. In a shielded antenna on the ground it passes through absorber and soil, and so
    /// comes later than it would through air.
    pub direct_time: f64,
    echoes: Vec<Pulse>,
    beam_rad: f64,
    nepers_per_period: f64,
    /// The fall of ln(frequency) over a period: ground absorbs high frequencies first.
    dispersion: f64,
}

impl Medium {
    pub fn draw(scene: &Scene, world: &World) -> Self {
        let random = &mut Stream::Rays(0).open(scene.seed);
        let (wavelength_m, planner) = (world.period_ns * LIGHT_M_PER_NS, &mut FftPlanner::new());
        let (spectrum, period_samples) = (Spectrum::draw(random), world.period_ns / world.sample_interval_ns);
        let (ground, height) = (&world.ground, world.height_m / wavelength_m);
        let frequency = scene.untidy.echo_frequency.draw(random);
        let direct = if random.random_bool(0.5) { spectrum } else { Spectrum::draw(random) };
        let (index, separation) = (ground.permittivity.sqrt(), world.separation_m / wavelength_m);
        let slowest = if height > COUPLED { 1.4 } else { index.min(1.0 + MOST_DIRECT_DELAY / separation) };
        let direct_time = separation * (1.0 + (slowest - 1.0) * random.random::<f64>());
        Self {
            wavelength_m,
            direct_time,
            index,
            separation,
            height: if height > COUPLED || random.random_bool(0.35) { height } else { 0.0 },
            is_raised: height > COUPLED,
            direct: direct.pulse(1.0, period_samples, planner),
            echoes: FREQUENCIES
                .map(|share| spectrum.pulse(share * frequency, period_samples, planner))
                .into(),
            beam_rad: world.beam_deg.unwrap_or(90.0).to_radians(),
            // The attenuation is σ Z₀ / 2n, and a period carries the wave λ / n.
            nepers_per_period: ground.conductivity_s_per_m * VACUUM_OHMS * wavelength_m
                / (2.0 * ground.permittivity),
            dispersion: random.random_range(0.0..0.035),
        }
    }

    pub fn surface_time(&self) -> f64 {
        self.separation.hypot(2.0 * self.height)
    }

    /// The pulse of an echo at `time`, from a reflector that changes ln(frequency) by `colour`.
    pub fn pulse(&self, time: f64, colour: f64) -> &Pulse {
        let wanted = (colour - self.dispersion * time).exp();
        &self.echoes[FREQUENCIES.partition_point(|&share| 1.08 * share < wanted).min(FREQUENCIES.len() - 1)]
    }

    /// What spreading and absorption leave of an echo at `time`.
    pub fn loss(&self, time: f64) -> f64 {
        let below = (time - self.surface_time()).max(0.0);
        (-self.nepers_per_period * below).exp() / (1.0 + below / 3.0).sqrt()
    }

    /// One way, from the antenna to a point `offset` along and `depth` down.
    pub fn leg(&self, offset: f64, depth: f64, index: f64) -> f64 {
        optical_path(offset, self.height, depth, index)
    }

    /// The share of an echo that the beam keeps, `offset` from its apex. `narrowing` is 1 for a pipe.
    pub fn beam(&self, offset: f64, depth: f64, narrowing: f64) -> f64 {
        let tangent = offset / (depth + self.height + 0.3 / self.index);
        (-(narrowing * tangent.atan() / self.beam_rad).powi(2)).exp2() / (1.0 + tangent * tangent).powf(0.35)
    }
}
