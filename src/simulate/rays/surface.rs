//! The first wavelength of ground, where most false alarms come from: a rough topsoil, and a bumpy ride.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rustfft::num_complex::Complex64;

use super::canvas::{Canvas, any_phase, wander};
use super::decoys::any_place;
use super::medium::Medium;
use super::objects::Scatterer;
use crate::simulate::span::log_uniform;

/// From about 0.3 to 2 along the line: smooth stretches alternate with rough ones.
fn patches(random: &mut ChaCha8Rng) -> impl Fn(f64) -> f64 + use<> {
    let (length, contrast) = (log_uniform(random, 1.5, 8.0), random.random_range(0.0..0.6));
    let field = wander(random, length);
    move |x| (contrast * ((2.0 * field(x)).tanh() - 0.3)).exp()
}

/// Gravel, roots, clods and a rough surface: diffractions as strong as a bar's, but with no order in their places,
/// strengths or phases. `level` is about their envelope's RMS against the direct wave.
pub fn topsoil(canvas: &mut Canvas, medium: &Medium, level: f64, random: &mut ChaCha8Rng) {
    let (density, thickness) = (log_uniform(random, 4.5, 14.0), log_uniform(random, 0.3, 3.0));
    let (reach, patches) = (log_uniform(random, 0.25, 1.0), patches(random));
    // The ground's contrasts have either sign, and in a thin layer little else tells their echoes apart.
    let (common, spread) = (any_phase(random), random.random::<f64>());
    let ring = any_phase(random) * random.random_range(0.0..0.45);
    let (ring_delay, first) = (random.random_range(0.7..1.6), random.random_range(0.0..0.8));
    let size = level * 1.3 / (density * reach).sqrt() * thickness.max(1.0).powf(0.35);
    for _ in 0..(density * (canvas.length() + 2.0)) as usize {
        let centre = random.random_range(-1.0..canvas.length() + 1.0);
        let late = first + thickness * random.random::<f64>().powf(1.5);
        let (index, tilt) = (medium.index * log_uniform(random, 0.65, 1.3), random.random_range(-0.4..0.4));
        let depth = (late + 0.2) / (2.0 * index);
        let square_depth =
            depth * depth + medium.separation * medium.separation / 4.0 + medium.height * medium.height;
        let path = |offset: f64| 2.0 * index * (offset * offset + square_depth).sqrt();
        let phase = common * Complex64::cis(spread * random.random_range(-1.6..1.6));
        let amplitude =
            phase * random.sample::<f64, _>(StandardNormal).clamp(-1.5, 1.5) * size * patches(centre);
        let (reach, apex_path) = (reach + 0.5 * depth, path(0.0));
        for (delay, amplitude) in [(0.0, amplitude), (ring_delay, amplitude * ring)] {
            canvas.draw(medium.pulse(late, 0.0), centre, reach, |x| {
                let (offset, share) = (x - centre, (x - centre) / reach);
                let time = medium.surface_time() + late + delay + path(offset) - apex_path;
                (time, amplitude * (1.0 - share * share).powi(2) * (1.0 + 2.0 * tilt * share))
            });
        }
    }
}

/// The wave through the ground comes later where the soil is wetter, and each bump that the antenna rides over moves
/// it and its ringing together. So a strong band waves up and down, and each crest looks like an apex.
pub fn ground_wave(canvas: &mut Canvas, medium: &Medium, strength: f64, random: &mut ChaCha8Rng) {
    let lengths =
        [(0.15, 0.9), (1.2, 6.0), (0.15, 1.2)].map(|(least, most)| log_uniform(random, least, most));
    let [bumps, drift, gain] = lengths.map(|length| wander(random, length));
    // Bumps change the ground's coupling by a little, and so the trace by no more than a quarter of the direct wave.
    let swing = log_uniform(random, 0.02, 0.25).min(0.035 / strength);
    let slow_swing = log_uniform(random, 0.03, 0.6);
    let (patches, fading) = (patches(random), random.random_range(0.0..0.5));
    let (beat, fade) = (random.random_range(0.7..1.4), random.random_range(0.15..0.7));
    let (mut time, mut amplitude) =
        (medium.surface_time() + log_uniform(random, 0.4, 2.2), any_phase(random) * strength);
    let (first, growth) = (time, random.random_range(0.0..0.35));
    while time < canvas.last_time && amplitude.norm() > 0.02 * strength {
        // Ringing crosses the gap under the antenna once more with each repeat.
        let swing = swing * (1.0 + growth * (time - first).min(5.0));
        canvas.draw_all(medium.pulse(0.0, -0.15), |x| {
            let late = swing * patches(x) * bumps(x) + slow_swing * drift(x);
            ((time + late).max(medium.surface_time() + 0.2), amplitude * (fading * gain(x)).exp())
        });
        (time, amplitude) =
            (time + beat, amplitude * Complex64::from_polar(fade, random.random_range(-1.0..1.0)));
    }
}

/// A puddle, a footprint or a clod changes the ground wave over a short stretch. Its strength owes nothing to the
/// ground's clutter, and it hardly has limbs. Under a raised antenna it changes the surface's echo instead.
pub fn litter(canvas: &mut Canvas, medium: &Medium, _: f64, random: &mut ChaCha8Rng) {
    let centre = any_place(canvas, random);
    if medium.is_raised {
        let bump = Scatterer::bump(centre, medium, random);
        return bump.draw(canvas, medium, random.random(), any_phase(random), random);
    }
    let width = log_uniform(random, 0.12, 0.6);
    let (slope, fade) = (random.random_range(-0.12..0.2) / width, random.random_range(0.1..0.5));
    let (mut time, beat) =
        (medium.direct_time + random.random_range(0.1..1.2), random.random_range(0.75..1.3));
    let mut amplitude = any_phase(random) * log_uniform(random, 0.1, 0.55);
    while time < canvas.last_time && amplitude.norm() > 0.005 {
        canvas.draw(medium.pulse(0.0, 0.0), centre, 2.5 * width, |x| {
            let late = slope * ((x - centre).hypot(0.15) - 0.15);
            (time + late, amplitude * (-((x - centre) / width).powi(2)).exp())
        });
        (time, amplitude) =
            (time + beat, amplitude * Complex64::from_polar(fade, random.random_range(-0.8..0.8)));
    }
}
