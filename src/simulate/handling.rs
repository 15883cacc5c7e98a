//! What the operator's pace and an unsteady time zero do to a line. Both move the targets' apexes.

use rand::RngExt;

use super::instrument::delay;
use super::scene::Scene;
use super::span::{Noise, Stream, log_uniform};
use super::world::World;

pub struct Handling {
    /// For each stored trace, where it was taken, in the engine's evenly spaced traces.
    places: Vec<f64>,
    /// For each stored trace, how late its time zero is.
    delays_samples: Vec<f64>,
    samples: usize,
}

impl Handling {
    pub fn draw(scene: &Scene, world: &World) -> Self {
        let random = &mut Stream::Rays(5).open(scene.seed);
        let (noise, per_wavelength) =
            (Noise(random.random()), scene.radar.air_wavelength_m() / world.trace_spacing_m);
        let unevenness = scene.untidy.uneven_pace.draw(random);
        // At its most uneven, the pace falls to a near halt.
        let next = |&place: &f64| {
            Some(place + (1.0 + 0.5 * unevenness * noise.at(place / per_wavelength / 2.5, 0.5)).max(0.06))
        };
        let mut places: Vec<f64> = std::iter::successors(Some(0.0), next)
            .take_while(|&place| place <= (world.traces - 1) as f64)
            .collect();
        let swing =
            scene.untidy.time_zero_wander_periods.draw(random) * world.period_ns / world.sample_interval_ns;
        let (length, jumps) = (log_uniform(random, 0.3, 3.0) * per_wavelength, random.random_bool(0.3));
        // With no wheel, the radar is often switched on before the cart is pushed.
        if !scene.radar.wheel && random.random_bool(0.4 * unevenness) {
            let standing = (log_uniform(random, 0.5, 4.0) * per_wavelength) as usize;
            places.splice(0..0, std::iter::repeat_n(0.0, standing.min(places.len() / 2)));
        }
        let late = |place: &f64| {
            let drift = noise.at(place / length, 9.5);
            swing * if jumps { drift.round() } else { drift }
        };
        Self { delays_samples: places.iter().map(late).collect(), places, samples: world.samples }
    }

    pub fn traces(&self) -> usize {
        self.places.len()
    }

    /// Where a point of the engine's traces lies in the stored ones.
    pub fn stored(&self, trace: f64, sample: f64) -> (f64, f64) {
        let before = self.before(trace);
        (
            before as f64 + (trace - self.places[before]) / self.pace(trace),
            sample + self.delays_samples[before],
        )
    }

    /// The engine's traces from one stored trace to the next, at a point of the engine's.
    pub fn pace(&self, trace: f64) -> f64 {
        let before = self.before(trace.max(0.0));
        self.places.get(before + 1).map_or(1.0, |next| next - self.places[before])
    }

    fn before(&self, trace: f64) -> usize {
        self.places.partition_point(|&place| place <= trace).saturating_sub(1)
    }

    pub fn apply(&self, even: &[f32]) -> Vec<f32> {
        let (mut stored, mut blend) = (vec![0.0; self.traces() * self.samples], vec![0.0; self.samples]);
        for ((out, place), &late) in
            stored.chunks_mut(self.samples).zip(&self.places).zip(&self.delays_samples)
        {
            let (before, share) = (&even[*place as usize * self.samples..], place.fract() as f32);
            let after = before.get(self.samples..2 * self.samples).unwrap_or(before);
            for ((blend, before), after) in blend.iter_mut().zip(before).zip(after) {
                *blend = before + share * (after - before);
            }
            if late == 0.0 { out.copy_from_slice(&blend) } else { delay(&blend, late, out) }
        }
        stored
    }
}
