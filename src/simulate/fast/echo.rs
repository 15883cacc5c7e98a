//! One object's echo at every offset from it, in uniform ground of the permittivity above it.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use rustfft::num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use super::band::{Band, narrow};
use super::cylinder;
use super::waves::Waves;
use crate::physics::LIGHT_M_PER_NS;
use crate::simulate::ground::ramp;
use crate::simulate::instrument::cubic_weights;
use crate::simulate::scene::Kind;
use crate::simulate::world::{Object, Polarisation, World};

const STEPS_PER_WAVELENGTH: f64 = 10.0;

pub struct Echo {
    step_m: f64,
    /// The band's responses at each step from the apex.
    responses: Vec<Complex32>,
    bins: usize,
}

/// A periodic row of offsets, over which plane waves are summed by FFT.
struct Row {
    fft: Arc<dyn Fft<f64>>,
    step_m: f64,
    separation_m: f64,
}

/// A plane wave from the transmitter as it reaches the object.
struct Arrival {
    bin: usize,
    amplitude: Complex64,
    /// The sine and cosine of its angle from the vertical.
    direction: (Complex64, Complex64),
}

impl Echo {
    pub fn new(
        world: &World,
        band: &Band,
        object: &Object,
        polarisation: Polarisation,
        planner: &mut FftPlanner<f64>,
    ) -> Self {
        let half_path_m = world.listening_ns() * LIGHT_M_PER_NS / 2.0;
        let index = object.cover_permittivity.sqrt();
        let step_m = LIGHT_M_PER_NS * world.period_ns / index / STEPS_PER_WAVELENGTH;
        // Limbs leave the window here; those of a raised antenna run through the air.
        let reach_m = half_path_m.min(1.2 * half_path_m / index + 5.0 * world.height_m) + object.radius_m;
        let steps = (reach_m / step_m) as usize + 4;
        let fft = planner.plan_fft_forward((4 * steps).next_multiple_of(128));
        let row = Row { fft, step_m, separation_m: world.separation_m };
        let mut responses = vec![Complex32::ZERO; steps * band.len()];
        for (bin, &frequency) in band.frequencies.iter().enumerate() {
            let waves = Waves::new(world, polarisation, object.cover_permittivity, frequency);
            let scatter = if object.kind.is_flat() { flat } else { round };
            for (step, value) in scatter(object, &waves, &row, steps).into_iter().enumerate() {
                let fade = (5.0 * (steps - 1 - step) as f64 / steps as f64).min(1.0);
                responses[step * band.len() + bin] = narrow(value * fade);
            }
        }
        Self { step_m, responses, bins: band.len() }
    }

    pub fn reach_m(&self) -> f64 {
        (self.responses.len() / self.bins - 3) as f64 * self.step_m
    }

    pub fn add(&self, offset_m: f64, gain: f32, response: &mut [Complex32]) {
        if offset_m.abs() >= self.reach_m() {
            return;
        }
        let at = offset_m.abs() / self.step_m;
        for (tap, weight) in cubic_weights(at.fract() as f32).into_iter().enumerate() {
            let row = &self.responses[(at as usize + tap).abs_diff(1) * self.bins..];
            for (sum, value) in response.iter_mut().zip(row) {
                *sum += value * (weight * gain);
            }
        }
    }
}

impl Row {
    fn arrivals(&self, waves: &Waves, depth_m: f64, orders: usize) -> Vec<Arrival> {
        let size = self.fft.len();
        let period_m = size as f64 * self.step_m;
        let wavenumber = waves.space.ground_wavenumber;
        let highest = wavenumber.re.hypot((6 + orders) as f64 / (depth_m + waves.space.height));
        let mut arrivals = Vec::new();
        for wave in 0..=(highest * period_m / TAU) as usize {
            let horizontal = wave as f64 * TAU / period_m;
            let vertical = waves.space.vertical(horizontal);
            let amplitude = waves.plane_wave(vertical, depth_m) / period_m;
            let shift = Complex64::cis(-horizontal * self.separation_m / 2.0);
            let (sine, cosine) = (horizontal / wavenumber, vertical.1 / wavenumber);
            arrivals.push(Arrival {
                bin: wave % size,
                amplitude: amplitude * shift,
                direction: (sine, cosine),
            });
            if wave > 0 {
                let bin = (size - wave % size) % size;
                arrivals.push(Arrival {
                    bin,
                    amplitude: amplitude * shift.conj(),
                    direction: (-sine, cosine),
                });
            }
        }
        arrivals
    }

    /// The transmitter's field at each offset from the antenna's centre. The receiver's is its mirror image.
    fn field(&self, waves: impl Iterator<Item = (usize, Complex64)>) -> Vec<Complex64> {
        let mut field = vec![Complex64::ZERO; self.fft.len()];
        waves.for_each(|(bin, amplitude)| field[bin] += amplitude);
        self.fft.process(&mut field);
        field
    }
}

fn mirrored(field: &[Complex64], step: usize) -> Complex64 {
    field[(field.len() - step) % field.len()]
}

/// Adds the first two bounces off the surface. `facing` is what the object sends back to itself by a mirror there.
fn multiples(waves: &Waves, facing: Complex64) -> Complex64 {
    let bounce = waves.surface_reflection() * facing;
    let bounce = bounce / (bounce.norm() / 0.7).max(1.0);
    1.0 + bounce + bounce * bounce
}

/// 4i Σ (-1)ⁿ Tₙ Fₙ(transmitter) F₋ₙ(receiver), where Fₙ is a field's harmonic n about the axis.
fn round(object: &Object, waves: &Waves, row: &Row, steps: usize) -> Vec<Complex64> {
    let coefficients = cylinder::coefficients(object, waves);
    let axis_m = object.depth_m + object.radius_m;
    let arrivals = row.arrivals(waves, axis_m, coefficients.len());
    let strongest = coefficients.iter().fold(0.0, |strongest: f64, value| strongest.max(value.l1_norm()));
    let orders =
        coefficients.iter().rposition(|value| value.l1_norm() > 3e-3 * strongest).map_or(0, |at| at + 1);
    // A magnetic field is reflected with the opposite sign to the electric one that is received.
    let sign = if waves.polarisation == Polarisation::Along { 1.0 } else { -1.0 };
    let (mut echo, mut backward) = (vec![Complex64::ZERO; steps], Complex64::ZERO);
    for (turn, first) in [(-Complex64::I, 0), (Complex64::I, 1)] {
        let mut amplitudes: Vec<_> = arrivals.iter().map(|arrival| arrival.amplitude).collect();
        for (order, coefficient) in coefficients[..orders].iter().enumerate() {
            if order >= first {
                let weight = sign * (-1f64).powi(order as i32) * coefficient;
                let field =
                    row.field(arrivals.iter().map(|arrival| arrival.bin).zip(amplitudes.iter().copied()));
                for (step, sum) in echo.iter_mut().enumerate() {
                    *sum += weight * field[step] * mirrored(&field, step);
                }
                backward += weight;
            }
            for (amplitude, Arrival { direction: (sine, cosine), .. }) in amplitudes.iter_mut().zip(&arrivals)
            {
                *amplitude *= cosine + turn * sine;
            }
        }
    }
    let phase = 2.0 * waves.space.ground_wavenumber * axis_m;
    let from_image = (2.0 / (PI * phase)).sqrt() * (-Complex64::I * (phase - PI / 4.0)).exp();
    let scale = 4.0 * Complex64::I * multiples(waves, backward * from_image);
    echo.into_iter().map(|value| value * scale).collect()
}

/// Kirchhoff's integral over the top face, which reflects as an endless slab of the object would.
fn flat(object: &Object, waves: &Waves, row: &Row, steps: usize) -> Vec<Complex64> {
    let wavenumber = waves.space.ground_wavenumber;
    let reflection = if object.kind == Kind::MineMetal {
        -Complex64::ONE
    } else {
        let inside = waves.space.air_wavenumber * object.own_permittivity.sqrt();
        let face = (wavenumber - inside) / (wavenumber + inside);
        let across = (-2.0 * Complex64::I * inside * object.thickness_m).exp();
        face * (1.0 - across) / (1.0 - face * face * across)
    };
    let arrivals = row.arrivals(waves, object.depth_m, 0);
    let field = row.field(arrivals.iter().map(|arrival| (arrival.bin, arrival.amplitude)));
    let slope =
        row.field(arrivals.iter().map(|arrival| (arrival.bin, arrival.amplitude * arrival.direction.1)));
    let half = (object.radius_m / row.step_m) as usize + 1;
    let point = |step| field[step] * mirrored(&slope, step) + slope[step] * mirrored(&field, step);
    let points: Vec<_> = (0..steps + half).map(point).collect();
    // Each bounce loses what spreads past the face's edges.
    let caught = (object.radius_m * (wavenumber.re / (PI * (object.depth_m + row.step_m))).sqrt()).min(1.0);
    let facing = reflection * 0.7 * caught * (-2.0 * Complex64::I * wavenumber * object.depth_m).exp();
    let scale = Complex64::I * wavenumber * reflection * row.step_m * multiples(waves, facing);
    let cover = |part: usize| ramp(object.radius_m - part.abs_diff(half) as f64 * row.step_m, row.step_m);
    let over_face = |step: usize| -> Complex64 {
        (0..=2 * half).map(|part| points[(step + part).abs_diff(half)] * cover(part)).sum()
    };
    (0..steps).map(|step| scale * over_face(step)).collect()
}
