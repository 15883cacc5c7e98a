//! Algorithm 1, with a noise term N so that the weight can follow the noise level σ:
//!
//! minimise μ ‖L‖∗ + λ ‖S‖₁ + ½ ‖N‖², such that Y = P C + L + N and S = C.
//!
//! Multipliers are held divided by their ρ. In the padding N costs nothing, so anything may lie there.

use rustfft::num_complex::Complex32;

use super::dictionary::Shape;
use super::low_rank::{LowRank, norm};
use super::plane::{Fourier, Grid};
use crate::detect::column::{magnitude, quantile};

pub const ITERATIONS: usize = 90;
/// λ / μ: the paper's ε, at the value that it gives its most crowded line.
const EPSILON: f32 = 0.4;
const RHO_Y: f32 = 0.5;
/// ρs / ρy, over an atom's mean power gain at the dictionary's strongest frequency.
const RHO_RATIO: f32 = 0.5;
const RELAXATION: f32 = 1.6;
/// A coefficient of this many λ has its threshold halved, so that strong echoes keep their size.
const REWEIGHTING: f32 = 3.0;
/// σ starts at the whole picture's level and falls towards the residual's, by at most this factor each
/// time that it is measured. Strong echoes are thus placed first.
const SIGMA_FALL: f32 = 0.72;
const ITERATIONS_PER_SIGMA: usize = 5;

pub struct Coding {
    /// P S, padded.
    pub targets: Vec<Complex32>,
    /// Σ |S| over the shapes, in units of λ; padded.
    pub activity: Vec<f32>,
    /// Y - L, unpadded.
    pub echoes: Vec<Complex32>,
}

/// One shape's share of P, S and the multiplier of S = C.
struct Map {
    gain: Vec<Complex32>,
    sparse: Vec<Complex32>,
    multiplier: Vec<Complex32>,
}

struct Coder {
    grid: Grid,
    fourier: Fourier,
    maps: Vec<Map>,
    /// P Pᴴ, at each frequency and wavenumber.
    power: Vec<f32>,
    rho_ratio: f32,
}

/// `picture` is unpadded. λ is `weight` σ.
pub fn solve(picture: &[Complex32], grid: &Grid, weight: f32, step_done: &dyn Fn()) -> Coding {
    let (mut coder, mut low_rank) = (Coder::new(grid), LowRank::new(grid.rows));
    let (mut coded, mut multiplier) = (grid.zeros(), vec![Complex32::ZERO; picture.len()]);
    let less =
        |clutter: Vec<Complex32>| -> Vec<_> { picture.iter().zip(clutter).map(|(y, l)| y - l).collect() };
    let mut echoes = less(low_rank.threshold(picture, f32::MAX));
    // The floor keeps rounding errors from being coded when there is nothing but clutter.
    let least_sigma = 1e-5 * norm(picture) / (picture.len() as f32).sqrt() + 1e-12;
    let mut sigma = least_sigma.max(norm(&echoes) / (picture.len() as f32).sqrt());
    for iteration in 1..=ITERATIONS {
        let lambda = weight * sigma;
        let cells = || grid.inside().enumerate();
        let uncoded: Vec<_> = cells().map(|(at, cell)| picture[at] - coded[cell] - multiplier[at]).collect();
        let clutter = low_rank.threshold(&uncoded, lambda / EPSILON * (1.0 + 1.0 / RHO_Y));
        // What the atoms are to give: Y - L - N, less the multiplier.
        let mut wanted = coded.clone();
        cells().for_each(|(at, cell)| wanted[cell] += (uncoded[at] - clutter[at]) / (1.0 + RHO_Y));
        coded = coder.step(wanted.clone(), lambda);
        cells().for_each(|(at, cell)| multiplier[at] = coded[cell] - wanted[cell]);
        if iteration % ITERATIONS_PER_SIGMA == 0 {
            echoes = less(clutter);
            let targets = coder.targets();
            let mut misfits: Vec<f32> =
                cells().map(|(at, cell)| magnitude(echoes[at] - targets[cell])).collect();
            // The median of a Rayleigh variable is √(ln 2) of its RMS.
            let measured = quantile(&mut misfits, 0.5) / std::f32::consts::LN_2.sqrt();
            sigma = measured.max(SIGMA_FALL * sigma).max(least_sigma);
        }
        step_done();
    }
    let activity = |cell: usize| coder.maps.iter().map(|map| magnitude(map.sparse[cell])).sum::<f32>();
    let activity = (0..coded.len()).map(|cell| activity(cell) / (weight * sigma)).collect();
    Coding { targets: coder.targets(), activity, echoes }
}

impl Coder {
    fn new(grid: &Grid) -> Self {
        let map =
            |shape: Shape| Map { gain: shape.spectrum(grid), sparse: grid.zeros(), multiplier: grid.zeros() };
        let maps: Vec<Map> = Shape::all().into_iter().map(map).collect();
        let power_at = |bin: usize| maps.iter().map(|map| map.gain[bin].norm_sqr()).sum();
        let power: Vec<f32> = (0..grid.padded_columns * grid.padded_rows).map(power_at).collect();
        let rho_ratio = RHO_RATIO * power.iter().copied().fold(0.0, f32::max) / maps.len() as f32;
        Self { grid: *grid, fourier: Fourier::new(grid), maps, power, rho_ratio }
    }

    /// The spectrum of P times the maps that `coefficient` makes from S and its multiplier.
    fn synthesise(&mut self, coefficient: impl Fn(Complex32, Complex32) -> Complex32) -> Vec<Complex32> {
        let (mut sum, mut work) = (self.grid.zeros(), Vec::new());
        for map in &self.maps {
            work.clear();
            work.extend(map.sparse.iter().zip(&map.multiplier).map(|(&s, &u)| coefficient(s, u)));
            self.fourier.forward(&mut work);
            for ((sum, gain), value) in sum.iter_mut().zip(&map.gain).zip(&work) {
                *sum += gain * value;
            }
        }
        sum
    }

    fn targets(&mut self) -> Vec<Complex32> {
        let mut targets = self.synthesise(|sparse, _| sparse);
        self.fourier.inverse(&mut targets);
        targets
    }

    /// Updates C (equation 13), S (equation 16) and their multiplier. Returns P C.
    fn step(&mut self, mut wanted: Vec<Complex32>, lambda: f32) -> Vec<Complex32> {
        // By Sherman and Morrison, C = V + Pᴴ (wanted - P V) / (ρs / ρy + P Pᴴ), with V = S less the multiplier.
        let mut coded = self.synthesise(|sparse, multiplier| sparse - multiplier);
        self.fourier.forward(&mut wanted);
        let mut shortfall = wanted;
        for ((shortfall, coded), power) in shortfall.iter_mut().zip(&mut coded).zip(&self.power) {
            *shortfall = (*shortfall - *coded) / (self.rho_ratio + power);
            *coded += *shortfall * power;
        }
        let (threshold, knee) = (lambda / (RHO_Y * self.rho_ratio), REWEIGHTING * lambda);
        let mut work = Vec::new();
        for map in &mut self.maps {
            work.clear();
            work.extend(map.gain.iter().zip(&shortfall).map(|(gain, shortfall)| gain.conj() * shortfall));
            self.fourier.inverse(&mut work);
            for ((sparse, multiplier), change) in map.sparse.iter_mut().zip(&mut map.multiplier).zip(&work) {
                let dense = *sparse + *multiplier + (change - *multiplier) * RELAXATION;
                let cut = threshold * knee / ((knee + magnitude(*sparse)) * (magnitude(dense) + 1e-20));
                *sparse = dense * (1.0 - cut).max(0.0);
                *multiplier = dense - *sparse;
            }
        }
        self.fourier.inverse(&mut coded);
        coded
    }
}
