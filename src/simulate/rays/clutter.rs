//! The background of real ground: grain, bedding and rubble, in shares that each line draws afresh.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rustfft::num_complex::Complex64;

use super::canvas::{Canvas, any_phase, wander};
use super::medium::Medium;
use crate::simulate::span::log_uniform;

/// Reflectors in each period of grain or bedding: enough for them to overlap.
const HORIZONS_PER_PERIOD: f64 = 1.7;

/// `level` is the envelope's RMS against the direct wave, before the ground's loss.
pub fn draw(canvas: &mut Canvas, medium: &Medium, level: f64, random: &mut ChaCha8Rng) {
    // Most real clutter is bedded.
    let shares = [0.7, 1.6, 0.7].map(|most: f64| most * random.random::<f64>().powi(3));
    let total = shares.iter().sum::<f64>().max(1e-9);
    let (by_depth, by_place) = (wander(random, 4.0), wander(random, 1.8));
    let (layering, patchiness) = (random.random_range(0.0..0.6), random.random_range(0.0..0.7));
    // Roots, frost and digging disturb the ground near its surface most. In nepers a period, over the first six.
    let settling = random.random_range(-0.7..0.5f64).max(0.0);
    for (share, part) in shares.into_iter().zip([grain, bedding, rubble]) {
        let level = level * (share / total).sqrt();
        let strength = |x: f64, time: f64| {
            level
                * medium.loss(time)
                * (layering * by_depth(time) + patchiness * by_place(x + 0.2 * time)).exp()
                * (settling * (2.0 - time.min(6.0))).exp()
        };
        if share > 0.03 * total {
            part(canvas, medium, &strength, random);
        }
    }
}

type Strength<'a> = &'a dyn Fn(f64, f64) -> f64;

fn horizons(canvas: &Canvas, medium: &Medium, margin: f64, random: &mut ChaCha8Rng) -> Vec<f64> {
    let first = medium.surface_time() - margin;
    let count = ((canvas.last_time + 1.0 + margin - first) * HORIZONS_PER_PERIOD) as usize;
    (0..count).map(|k| first + (k as f64 + random.random::<f64>()) / HORIZONS_PER_PERIOD).collect()
}

/// Speckle with no direction.
fn grain(canvas: &mut Canvas, medium: &Medium, strength: Strength, random: &mut ChaCha8Rng) {
    let length = log_uniform(random, 0.12, 0.7);
    for time in horizons(canvas, medium, 0.0, random) {
        let (re, im) = (wander(random, length), wander(random, length));
        canvas.draw_all(medium.pulse(time, 0.0), |x| {
            (time, Complex64::new(re(x), im(x)) * 0.6 * strength(x, time))
        });
    }
}

/// Parallel beds that roll, and under a random boundary a second set at another dip, as in a dune.
fn bedding(canvas: &mut Canvas, medium: &Medium, strength: Strength, random: &mut ChaCha8Rng) {
    let (boundary, boundary_time) = (wander(random, 5.0), random.random_range(0.0..1.5) * canvas.last_time);
    for side in [-1.0, 1.0] {
        let (roll_length, length) = (log_uniform(random, 1.0, 5.0), log_uniform(random, 0.4, 3.0));
        let (roll, swing) = (wander(random, roll_length), roll_length * log_uniform(random, 0.01, 0.3));
        let dip = if random.random_bool(0.3) { random.random_range(-2.5..2.5) } else { 0.0 };
        let middle = canvas.length() / 2.0;
        for start in horizons(canvas, medium, f64::abs(dip) * middle.min(10.0) + swing, random) {
            let (size, phase) = (wander(random, length), any_phase(random));
            canvas.draw_all(medium.pulse(start.max(0.0), 0.0), |x| {
                let time = start + dip * (x - middle) + swing * roll(x + 0.07 * start);
                if !(medium.surface_time()..1e3).contains(&time) {
                    return (-1e3, Complex64::ZERO);
                }
                let inside = (0.5 + side * (time - boundary_time - 2.0 * boundary(x))).clamp(0.0, 1.0);
                (time, phase * size(x) * 0.85 * inside * strength(x, time))
            });
        }
    }
}

/// Many small diffractions, none of which stands out from the rest.
fn rubble(canvas: &mut Canvas, medium: &Medium, strength: Strength, random: &mut ChaCha8Rng) {
    let density = log_uniform(random, 0.9, 2.5);
    for _ in 0..(density * (canvas.length() + 2.0) * canvas.last_time) as usize {
        let centre = random.random_range(-1.0..canvas.length() + 1.0);
        let apex_time = medium.surface_time() + random.random::<f64>() * canvas.last_time;
        let index = medium.index * log_uniform(random, 0.8, 1.2);
        let (depth, tilt) = (apex_time / (2.0 * index), random.random_range(-0.5..0.5));
        let size = random.random_range(0.3..1.0) * 1.7 / (density * (0.4 + depth)).sqrt();
        let amplitude = any_phase(random) * size.min(1.7) * strength(centre, apex_time);
        canvas.draw(medium.pulse(apex_time, 0.1), centre, 0.5 + 1.1 * depth.min(2.5), |x| {
            let offset = x - centre;
            let fade = 1.0 - (offset / (0.5 + 1.1 * depth.min(2.5))).powi(2);
            let time = 2.0 * index * (offset * offset + depth * depth).sqrt();
            (time, amplitude * fade * medium.beam(offset - tilt * depth, depth, 1.2))
        });
    }
}
