//! Gathers the matched filter's vectors (Hoarau et al. 2017, section 2.2): three samples from each column along a
//! trial curve, and the same from the ground behind the cart.

use arrayvec::ArrayVec;

use super::anmf::{Anmf, MAX_LENGTH, MAX_SECONDARIES, threshold};
use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::buffer::Plane;
use crate::detect::bscan::taps::MAX_TAPS;
use crate::detect::shared::column::Complex;
use crate::detect::shared::curve::Apex;
use crate::model::settings::Covariance;
use crate::numeric::with_wide_vectors;

const FALSE_ALARM_RATE: f64 = 0.01;

pub struct Matched {
    covariance: Covariance,
    filter: Anmf,
    secondary: Vec<f32>,
}

/// The pulse's peak and its two side lobes, in rows and in height.
const LOBES: [(f32, f32); 3] = [(-3.0, -0.45), (0.0, 1.0), (3.0, -0.45)];

/// The column and the rows of the lobes at each of a fit's taps.
fn lobes(fit: &Fit) -> ArrayVec<(i64, [usize; LOBES.len()]), MAX_TAPS> {
    let offsets = LOBES.map(|(rows, _)| rows / fit.curve.apex.frequency);
    fit.taps().iter().map(|tap| (tap.column, offsets.map(|rows| (tap.row + rows + 0.5) as usize))).collect()
}

/// The real echo at the lobes, turned by `phase`, from `back` columns behind them.
fn gather(
    ground: &Ground,
    lobes: &[(i64, [usize; LOBES.len()])],
    phase: Complex,
    back: i64,
    out: &mut [f32],
) {
    for (&(column, rows), out) in lobes.iter().zip(out.as_chunks_mut().0) {
        let re = ground.buffer.plane(column - back, Plane::SoftRe);
        let im = ground.buffer.plane(column - back, Plane::SoftIm);
        *out = rows.map(|row| re[row] * phase.re + im[row] * phase.im);
    }
}

impl Matched {
    pub fn new(covariance: Covariance) -> Self {
        Self { covariance, filter: Anmf::new(covariance), secondary: vec![0.0; MAX_LENGTH * MAX_SECONDARIES] }
    }

    /// The statistic at its best over three permittivities, and the threshold that clutter seldom passes.
    pub fn test(&mut self, ground: &Ground, fit: &Fit) -> (f32, f32) {
        let (phase, apex, own) = (fit.phase(), fit.curve.apex, lobes(fit));
        let length = fit.taps().len() * LOBES.len();
        // Beyond the guard, the object's own apex is out of every vector.
        let guard = ground.grid.columns_in(fit.curve.aperture() + 1.0 / apex.index) as i64;
        let stride = ground.grid.columns_in(0.3 / apex.index).max(1);
        let room = fit.taps().first().map_or(0, |tap| tap.column - ground.buffer.first);
        let backs = (guard..=room).step_by(stride).zip(self.secondary.chunks_exact_mut(length.max(1)));
        let count =
            backs.take(MAX_SECONDARIES).map(|(back, out)| gather(ground, &own, phase, back, out)).count();
        with_wide_vectors(
            #[inline(always)]
            || self.filter.learn(&self.secondary[..count * length], length),
        );
        let steering: [f32; MAX_LENGTH] = std::array::from_fn(|k| LOBES[k % LOBES.len()].1);
        let statistic = |scale: f32| {
            let trial = fit.moved_to(ground, ground.curve(Apex { index: apex.index * scale, ..apex }));
            let mut test = [0.0; MAX_LENGTH];
            gather(ground, &lobes(&trial), trial.phase(), 0, &mut test);
            self.filter.statistic(&test[..length], &steering[..length])
        };
        let best = [0.95, 1.0, 1.05].map(statistic).into_iter().fold(0.0, f32::max);
        (best, threshold(self.covariance, length, count, FALSE_ALARM_RATE))
    }
}
