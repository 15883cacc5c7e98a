//! Buried objects by rays: each with its own strength, phase, uneven limbs and later echoes.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rustfft::num_complex::Complex64;

use super::canvas::{Canvas, any_phase, wander};
use super::medium::Medium;
use crate::simulate::span::log_uniform;
use crate::simulate::world::Object;

/// A limb that has fallen by this many periods shows that an echo is a hyperbola.
const PLAIN_MOVEOUT: f64 = 0.35;

/// An object in air wavelengths.
#[derive(Clone, Copy)]
pub struct Scatterer {
    x: f64,
    axis_depth: f64,
    radius: f64,
    half_width: f64,
    index: f64,
    /// Of the angle at which a pipe crosses the line.
    sine: f64,
    narrowing: f64,
    strength: f64,
    rings: usize,
    /// The delay between its later echoes, and what each keeps of the last, where the antenna sets them.
    resonance: Option<(f64, f64)>,
}

impl Scatterer {
    pub fn new(object: &Object, medium: &Medium) -> Self {
        let size = object.radius_m / medium.wavelength_m;
        let (radius, half_width) = if object.kind.is_flat() { (0.0, size) } else { (size, 0.0) };
        Self {
            x: object.position_m / medium.wavelength_m,
            axis_depth: object.depth_m / medium.wavelength_m + radius,
            radius,
            half_width,
            index: object.cover_permittivity.sqrt(),
            sine: if object.kind.is_pipe() { object.bearing_deg.to_radians().sin() } else { 1.0 },
            // A compact object spreads its echo in two directions, so its limbs fade sooner than a pipe's.
            narrowing: if object.kind.is_pipe() { 1.0 } else { 1.4 },
            strength: 10f64.powf(object.echo_db / 20.0),
            rings: object.rings,
            resonance: None,
        }
    }

    /// A stone or a scrap in the topsoil, whose echo a poorly damped antenna repeats every `beat` periods. It is drawn
    /// as an object is, so that only its long ringing among loud bands tells it from one.
    pub fn under_ringing(x: f64, strength: f64, beat: f64, medium: &Medium, random: &mut ChaCha8Rng) -> Self {
        let radius = log_uniform(random, 0.03, 0.4) / medium.index;
        Self {
            x,
            axis_depth: random.random_range(0.0..0.8) / medium.index + radius,
            radius,
            half_width: 0.0,
            index: medium.index * log_uniform(random, 0.6, 1.1),
            sine: 1.0,
            narrowing: log_uniform(random, 0.8, 1.6),
            strength,
            rings: 12,
            resonance: Some((beat, random.random_range(0.68..0.93))),
        }
    }

    /// A step or a hollow in the surface under a raised antenna: a faint flat top with nothing below it.
    pub fn bump(x: f64, medium: &Medium, random: &mut ChaCha8Rng) -> Self {
        Self {
            x,
            axis_depth: random.random_range(0.0..0.12) / medium.index,
            radius: 0.0,
            half_width: log_uniform(random, 0.1, 0.8),
            index: medium.index,
            sine: 1.0,
            narrowing: log_uniform(random, 1.0, 2.2),
            strength: log_uniform(random, 0.02, 0.14),
            rings: 0,
            resonance: None,
        }
    }

    /// Another part of the same object, beside and below its top: a second duct, a collar or a bed of concrete.
    pub fn part(&self, random: &mut ChaCha8Rng) -> Self {
        let along = random.random_range(-0.7..0.7f64);
        let below = 0.08 + 0.35 * along.abs() + random.random_range(0.0..0.7);
        Self {
            x: self.x + along / (self.index * self.sine),
            axis_depth: self.axis_depth + below / self.index,
            strength: self.strength * random.random_range(0.3..0.95),
            narrowing: self.narrowing * log_uniform(random, 0.8, 1.5),
            rings: self.rings.min(1),
            ..*self
        }
    }

    fn offset(&self, x: f64) -> f64 {
        // A flat top's echo bends a little before its edge.
        let (apart, rounding) = ((x - self.x).abs() * self.sine, 0.25 * self.half_width.min(0.6));
        let past = apart - 0.85 * self.half_width;
        (past + past.hypot(rounding)) / 2.0 * (x - self.x).signum()
    }

    /// From a dipole at `shift` from the antenna's centre to the object's surface.
    fn leg(&self, medium: &Medium, x: f64, shift: f64) -> f64 {
        medium.leg(self.offset(x) + shift, self.axis_depth, self.index) - self.index * self.radius
    }

    fn time(&self, medium: &Medium, x: f64) -> f64 {
        self.leg(medium, x, -medium.separation / 2.0) + self.leg(medium, x, medium.separation / 2.0)
    }

    /// Of the first echo's apex.
    pub fn amplitude(&self, medium: &Medium) -> f64 {
        self.strength * medium.loss(self.time(medium, self.x))
    }

    /// What the limbs keep of the apex's amplitude where they are `PLAIN_MOVEOUT` late.
    pub fn limb_share(&self, medium: &Medium) -> f64 {
        let apex_time = self.time(medium, self.x);
        let mut places = (0..80).map(|step| self.x + 0.02 * 1.1f64.powi(step));
        let x = places.find(|&x| self.time(medium, x) > apex_time + PLAIN_MOVEOUT).unwrap_or(self.x);
        let loss = medium.loss(self.time(medium, x)) / medium.loss(apex_time).max(f64::MIN_POSITIVE);
        medium.beam(self.offset(x), self.axis_depth, self.narrowing) * loss
    }

    fn reach(&self, canvas: &Canvas) -> f64 {
        self.half_width + self.radius + (canvas.last_time + 2.0) / (1.5 * self.sine)
    }

    /// `unevenness`, from 0 to 1, bends and dims the limbs as patchy ground does.
    pub fn draw(
        &self,
        canvas: &mut Canvas,
        medium: &Medium,
        unevenness: f64,
        phase: Complex64,
        random: &mut ChaCha8Rng,
    ) {
        let apex_time = self.time(medium, self.x);
        let [bend, dim] = [(0.25, 1.0), (0.2, 0.8)].map(|(least, most)| {
            let length = log_uniform(random, least, most);
            let field = wander(random, length);
            let at_apex = field(self.x);
            move |x: f64| unevenness * (field(x) - at_apex)
        });
        let (lean, turn) = (unevenness * random.random_range(-1.0..1.0), random.random_range(-0.9..0.9));
        let narrowing = self.narrowing * log_uniform(random, 0.85, 1.2);
        let own_pulse = medium.pulse(apex_time, random.random_range(-0.3..0.2));
        let pulse = if random.random_bool(0.2) { &medium.direct } else { own_pulse };
        let limb = |x: f64, narrowing: f64| {
            let (offset, time) = (self.offset(x), self.time(medium, x) + 0.08 * bend(x));
            let side = offset / offset.hypot(self.axis_depth + 0.3 / self.index);
            let size = medium.beam(offset, self.axis_depth, narrowing) * (0.25 * dim(x) + lean * side).exp();
            (time, Complex64::from_polar(self.strength * size * medium.loss(time), turn * side * side))
        };
        let reach = self.reach(canvas);
        canvas.draw(pulse, self.x, reach, |x| (limb(x, narrowing).0, limb(x, narrowing).1 * phase));

        // The object's inside, or the antenna, repeats the echo. A pipe's bottom may outdo its top.
        let delay = 0.7 * 4.6f64.powf(random.random::<f64>().powf(1.4));
        // An object radiates what it holds, so its ringing dies sooner than a poorly damped antenna's.
        let fade = random.random_range(0.3..0.72f64).powf(delay.sqrt());
        let (delay, fade) = self.resonance.unwrap_or((delay, fade));
        let mut size = if random.random_bool(0.15) { random.random_range(1.0..2.2) } else { fade };
        let (ring_narrowing, flattening) =
            (narrowing * log_uniform(random, 0.75, 1.7), random.random::<f64>().powi(4));
        let ring_pulse = if random.random_bool(0.4) { pulse } else { medium.pulse(apex_time, -0.2) };
        for ring in 1..=self.rings {
            let (late, amplitude) = (ring as f64 * delay, any_phase(random) * size);
            canvas.draw(ring_pulse, self.x, reach, |x| {
                let (time, value) = limb(x, ring_narrowing * (1.0 + flattening));
                (time + late - 0.7 * flattening * (time - apex_time), value * amplitude)
            });
            size *= fade;
        }
        // The bounce between the object and the surface.
        let bounce =
            any_phase(random) * (random.random_range(0.1..0.8) * self.amplitude(medium).sqrt()).min(0.35);
        let later = (apex_time - medium.separation).max(0.5);
        canvas.draw(pulse, self.x, reach, |x| {
            let (time, value) = limb(x, 1.2 * narrowing);
            (time + later - 0.25 * (time - apex_time).min(1.0), value * bounce)
        });
    }

    /// The echo that goes down to one object, across to its neighbour and up.
    pub fn draw_interbed(&self, other: &Self, canvas: &mut Canvas, medium: &Medium, share: Complex64) {
        let apart = (other.x - self.x).hypot(other.axis_depth - self.axis_depth);
        let across = self.index * (apart - self.radius - other.radius).max(0.0);
        if across > 6.0 || self.half_width + other.half_width > 0.0 {
            return;
        }
        let strength = share * self.strength.min(other.strength) / (1.0 + across).sqrt();
        let pulse = medium.pulse(self.time(medium, self.x), 0.0);
        canvas.draw(pulse, self.x.midpoint(other.x), self.reach(canvas), |x| {
            let time = self.leg(medium, x, 0.0) + across + other.leg(medium, x, 0.0);
            let beams = [self, other].map(|end| medium.beam(end.offset(x), end.axis_depth, 1.0));
            (time, strength * (beams[0] * beams[1]).sqrt() * medium.loss(time))
        });
    }
}
