//! Strong echoes that are no buried object.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rustfft::num_complex::Complex64;

use super::canvas::{Canvas, any_phase, wander};
use super::medium::Medium;
use super::objects::Scatterer;
use crate::simulate::span::log_uniform;

/// An antenna that rings this strongly against its direct wave is poorly damped, and answers to every jolt.
pub const LOUD_RINGING_DB: f64 = -17.0;

/// Draws one decoy on ground whose clutter has this level.
pub type Decoy = fn(&mut Canvas, &Medium, f64, &mut ChaCha8Rng);

fn any_time(canvas: &Canvas, medium: &Medium, random: &mut ChaCha8Rng) -> f64 {
    medium.surface_time() + 0.4 + random.random::<f64>().powf(1.4) * canvas.last_time
}

pub fn any_place(canvas: &Canvas, random: &mut ChaCha8Rng) -> f64 {
    random.random::<f64>() * canvas.length()
}

/// From 1 within `half_width` of 0 to nothing beyond it, over `edge`.
fn plateau(offset: f64, half_width: f64, edge: f64) -> f64 {
    0.5 + 0.5 * ((half_width - offset.abs()) / edge).tanh()
}

/// A boundary that rolls, dips, fades, steps, and may end. It may be rough, as a pavement's underside is.
pub fn broken_layer(canvas: &mut Canvas, medium: &Medium, level: f64, random: &mut ChaCha8Rng) {
    let (start, centre) = (any_time(canvas, medium, random), any_place(canvas, random));
    let lengths = [(1.2, 6.0), (0.3, 2.5), (0.15, 0.7)].map(|(least, most)| log_uniform(random, least, most));
    let [roll, size, bumps] = lengths.map(|length| wander(random, length));
    let (swing, fading) = (lengths[0] * log_uniform(random, 0.01, 0.3), random.random_range(0.0..0.7));
    let roughness = lengths[2] * log_uniform(random, 0.01, 0.25);
    let dip = random.random_range(-1.0..1.0f64).powi(3) * 1.5;
    let (step_at, step) = (any_place(canvas, random), random.random_range(-1.0..1.0f64).powi(5) * 1.5);
    let half_width = if random.random_bool(0.4) { log_uniform(random, 1.0, 5.0) } else { f64::INFINITY };
    let (edge, mut strength) =
        (log_uniform(random, 0.03, 0.8), (level * log_uniform(random, 1.5, 25.0)).min(0.8));
    let repeat = log_uniform(random, 0.8, 3.0);
    for echo in 0..random.random_range(1..=2) {
        let phase = any_phase(random);
        canvas.draw_all(medium.pulse(start, 0.0), |x| {
            let shape = swing * roll(x) + roughness * bumps(x) + step * ((x - step_at) / 0.15).tanh();
            let time =
                (start + dip * (x - centre) + shape).max(medium.surface_time()) + f64::from(echo) * repeat;
            let size = (fading * size(x).min(1.5)).exp() * plateau(x - centre, half_width, edge);
            (time, phase * strength * size * medium.loss(time))
        });
        strength *= 0.45;
    }
}

/// The sloping side of a trench, both sides, or one limb of something past the line's end.
pub fn trench_wall(canvas: &mut Canvas, medium: &Medium, level: f64, random: &mut ChaCha8Rng) {
    let (start, centre) = (any_time(canvas, medium, random), any_place(canvas, random));
    let (slope, length) = (random.random_range(0.25..1.8) * medium.index, log_uniform(random, 0.4, 2.5));
    let (amplitude, apart) = (
        any_phase(random) * (level * log_uniform(random, 2.0, 14.0)).min(0.5),
        log_uniform(random, 0.4, 2.0),
    );
    let (sides, bend) = ([&[1.0][..], &[-1.0], &[1.0, -1.0]][random.random_range(0..3)], wander(random, 0.8));
    for &side in sides {
        // Each side of a trench deepens towards its middle.
        let middle = centre - side * apart;
        canvas.draw(medium.pulse(start, 0.0), middle, 2.5 * length, |x| {
            let time = start + side * slope * (x - middle) + 0.1 * bend(x);
            let buried = (time - medium.surface_time()).clamp(0.0, 1.0);
            let buried = if sides.len() > 1 {
                buried * (0.5 - 2.0 * side * (x - centre)).clamp(0.0, 1.0)
            } else {
                buried
            };
            (time, amplitude * buried * medium.loss(time) * (-((x - middle) / length).powi(2)).exp())
        });
    }
}

/// A knock, a joint, a cover or a patch of fill: ringing from the surface down, with no limbs.
pub fn knock(canvas: &mut Canvas, medium: &Medium, level: f64, random: &mut ChaCha8Rng) {
    let (centre, half_width) = (any_place(canvas, random), log_uniform(random, 0.03, 1.3));
    let (edge, bow) = (half_width * log_uniform(random, 0.1, 0.8), random.random_range(-0.2..0.08));
    let (beat, fade) = (random.random_range(0.7..2.0), random.random_range(0.55..1.0));
    let (mut time, mut strength) = (medium.direct_time, (level * log_uniform(random, 2.0, 25.0)).min(0.6));
    // Fill is rough, and its first echo may be later and no stronger than the next.
    let (roughness, length) = (random.random::<f64>().powi(2), log_uniform(random, 0.12, 0.6));
    time += roughness * random.random_range(0.0..3.0);
    while time < canvas.last_time {
        let (phase, bumps, size) = (any_phase(random), wander(random, length), wander(random, length));
        canvas.draw(&medium.direct, centre, half_width + 3.0 * edge, |x| {
            let late = bow * ((x - centre) / half_width).powi(2).min(1.5) + 0.12 * roughness * bumps(x);
            let size = (0.6 * roughness * size(x)).exp() * plateau(x - centre, half_width, edge);
            (time + late, phase * strength * medium.loss(time) * size)
        });
        (time, strength) = (time + beat, strength * fade);
    }
}

/// A flat echo that swings in strength at an even pitch, as a ribbed slab or a wheel out of round gives.
pub fn ripple(canvas: &mut Canvas, medium: &Medium, level: f64, random: &mut ChaCha8Rng) {
    let time = medium.surface_time() + log_uniform(random, 0.3, 9.0);
    let (pitch, start) = (log_uniform(random, 0.3, 2.0), random.random::<f64>());
    let mean = [0.0, 1.0, random.random_range(0.0..3.0)][random.random_range(0..3)];
    let amplitude =
        any_phase(random) * log_uniform(random, (2.0 * level).min(0.2), 0.4) * medium.loss(time - 1.0).sqrt();
    canvas.draw_all(medium.pulse(time, 0.0), |x| {
        (time, amplitude * (mean + (TAU * (x / pitch + start)).sin()) / (1.0 + mean))
    });
}

/// The antenna's contact with the ground changes the direct wave and its ringing, smoothly and in steps.
/// `share` is that change against the direct wave.
pub fn coupling(canvas: &mut Canvas, medium: &Medium, share: f64, random: &mut ChaCha8Rng) {
    let length = log_uniform(random, 0.08, 2.0);
    let (smooth, steps) = (wander(random, length), wander(random, 3.0));
    let (stepped, sharpness) = (random.random::<f64>().powi(2) * 2.0, log_uniform(random, 5.0, 100.0));
    let contact = |x: f64| smooth(x) + stepped * (sharpness * steps(x)).tanh();
    let (ringing, fade) = (log_uniform(random, 0.02, 1.0), random.random_range(0.45..0.95));
    let (mut time, mut size) = (medium.direct_time, share);
    for echo in 0.. {
        let (own, phase, other) = (wander(random, length), any_phase(random), any_phase(random));
        // Lossy ground damps the antenna too.
        let damped = size * medium.loss(time - 1.0);
        canvas.draw_all(&medium.direct, |x| (time, damped * (phase * contact(x) + other * 0.5 * own(x))));
        time += random.random_range(0.4..1.1);
        size *= if echo == 1 { ringing } else { fade };
        if time > canvas.last_time || size < 0.003 * share {
            break;
        }
    }
}

/// Bands of ringing along the whole line, which shift a little as the antenna rocks.
pub fn ringing_bands(canvas: &mut Canvas, medium: &Medium, strength: f64, random: &mut ChaCha8Rng) {
    let (length, beat) = (log_uniform(random, 0.2, 2.5), random.random_range(0.75..1.4));
    let (rock, gain) = (wander(random, length), wander(random, length));
    let is_loud = 20.0 * strength.log10() > LOUD_RINGING_DB;
    let (swing, fade) = match is_loud {
        true => (log_uniform(random, 0.02, 0.15), random.random_range(0.85..0.98)),
        false => (log_uniform(random, 0.005, 0.12), random.random_range(0.75..0.98)),
    };
    let (mut time, mut amplitude) = (medium.direct_time + 1.0, any_phase(random) * strength);
    while time < canvas.last_time {
        let late = swing * (0.6 + 0.08 * time.min(12.0));
        canvas
            .draw_all(&medium.direct, |x| (time + late * rock(x), amplitude * (1.0 + 1.5 * swing * gain(x))));
        (time, amplitude) =
            (time + beat, amplitude * Complex64::from_polar(fade, random.random_range(-0.6..0.6)));
    }
    for _ in 0..if is_loud { (0.35 * canvas.length() + random.random::<f64>()) as usize } else { 0 } {
        jolt(canvas, medium, (strength, beat), random);
    }
}

/// A stone or a scrap on the surface makes a poorly damped antenna ring harder. From the direct wave down, its bands
/// then arch one under another, much as a ringing object's echoes do.
fn jolt(canvas: &mut Canvas, medium: &Medium, (strength, beat): (f64, f64), random: &mut ChaCha8Rng) {
    let (centre, width) = (any_place(canvas, random), log_uniform(random, 0.22, 0.6));
    let size = (strength * log_uniform(random, 0.5, 4.0)).min(0.9);
    if random.random_bool(0.6) {
        let scrap = Scatterer::under_ringing(centre, size, beat, medium, random);
        return scrap.draw(canvas, medium, random.random(), any_phase(random), random);
    }
    let (slope, fade) = (random.random_range(-0.2..1.4) / width, random.random_range(0.68..0.92));
    let mut amplitude = any_phase(random) * size;
    let first = medium.direct_time + random.random_range(0.0..1.5);
    let mut time = first;
    while time < canvas.last_time {
        let slope = slope * (0.4 + 0.4 * (time - first)).min(1.0);
        canvas.draw(medium.pulse(0.0, 0.1), centre, 2.5 * width, |x| {
            let late = slope * ((x - centre).hypot(0.15) - 0.15);
            (time + late, amplitude * (-((x - centre) / width).powi(2)).exp())
        });
        (time, amplitude) =
            (time + beat, amplitude * Complex64::from_polar(fade, random.random_range(-0.6..0.6)));
    }
}
