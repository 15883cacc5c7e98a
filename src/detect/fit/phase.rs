//! Least-squares fit of a curve to the phase of the echo along it.
//!
//! Sagnard and Tarel pick peaks and fit their times. The analytic signal's phase is the same time with no
//! picking, and maximising the coherent sum of compressed amplitudes shrugs off a crossing limb.

use std::f32::consts::TAU;

use nalgebra::{Matrix4, Vector4};

use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::limbs::Limbs;
use crate::detect::shared::column::{magnitude, peak_offset};
use crate::detect::shared::curve::{Apex, Curve, LAST_FIT_REACH};

const ROUNDS: usize = 6;

/// What is believed before the fit.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    /// Mean and sigma.
    pub log_index: (f32, f32),
}

impl Ground<'_> {
    /// The start for a flat top: the best of a few widths around `apex`'s, and of places a quarter of a wavelength
    /// either side of it.
    pub fn best_width(&self, apex: Apex) -> Apex {
        let merit = |curve: Curve| {
            let fit = self.follow(curve);
            (
                fit.sum().norm_sqr()
                    / fit.taps().iter().map(|tap| tap.weight * tap.weight).sum::<f32>().max(1.0),
                curve.apex,
            )
        };
        let widths = (-2..=2i8)
            .map(|by| apex.half_width + 0.25 * f32::from(by) / apex.index)
            .filter(|&width| width > 0.0);
        let curves = widths.map(|half_width| self.curve(Apex { half_width, ..apex }));
        let places = |curve: Curve| [-0.25, 0.0, 0.25].map(|by| curve.moved_by(by / apex.index));
        curves.flat_map(places).map(merit).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(apex, |best| best.1)
    }

    /// `None` if too little of the curve lies in the buffer.
    pub fn fit(&self, start: Apex, prior: Prior) -> Option<Fit> {
        let mut fit = self.follow(self.curve(start));
        for round in 0..ROUNDS {
            let mut apex = fit.curve.apex;
            let (step, index_sigma) = self.solve(&fit, prior)?;
            apex.column += f64::from(step[1] / self.grid.step);
            apex.index = (apex.index * step[2].exp())
                .clamp(if self.grid.is_raised() && self.grid.has_distance { 1.05 } else { 0.3 }, 14.0);
            if apex.half_width > 0.0 {
                apex.half_width = (apex.half_width + step[3]).max(0.1 / apex.index);
            }
            let settled = (step[1].abs() + step[3].abs()) * apex.index < 0.02 && step[2].abs() < 0.005;
            let mut climbed = 0.0;
            if round % 2 == 0 || settled {
                (climbed, apex.frequency) = self.climb(&fit);
                apex.time += climbed;
            }
            fit = self.follow(self.curve(apex));
            fit.index_sigma = index_sigma;
            if settled && climbed.abs() < 0.05 {
                break;
            }
        }
        (fit.taps().len() >= 5).then_some(fit)
    }

    /// The last fit, in the plain view. That view keeps the apex, which fixes the speed better, unless flat clutter
    /// spoils it: `first` then stands.
    pub fn refit(&self, first: &Fit, prior: Prior) -> Fit {
        let apex = first.curve.apex;
        let reach = if apex.half_width > 0.0 { 1.0 } else { LAST_FIT_REACH };
        let is_as_good = |last: &Fit| {
            Limbs::of(last).coherence > Limbs::of(first).coherence - 0.03
                && (last.curve.apex.time - apex.time).abs() < 0.3
                && last.curve.apex.is_at(&apex, self.grid)
        };
        Ground { reach, ..*self }.fit(apex, prior).filter(is_as_good).unwrap_or_else(|| first.clone())
    }

    /// One Gauss-Newton step in delay, position, ln(index) and half-width, and the sigma of ln(index).
    fn solve(&self, fit: &Fit, prior: Prior) -> Option<(Vector4<f32>, f32)> {
        const NUDGE: f32 = 0.05;
        let (curve, apex, taps) = (&fit.curve, fit.curve.apex, fit.taps());
        if taps.len() < 5 {
            return None;
        }
        let slower = self.curve(Apex { index: apex.index * NUDGE.exp(), ..curve.apex });
        let wider =
            (apex.half_width > 0.0).then(|| self.curve(Apex { half_width: apex.half_width + NUDGE, ..apex }));
        let back = fit.phase().conj();
        let turn = TAU * apex.frequency;
        let (mut normal, mut gradient) = (Matrix4::<f32>::zeros(), Vector4::<f32>::zeros());
        let (mut weights, mut scatter) = (0.0, 0.0);
        for (k, tap) in taps.iter().enumerate() {
            let (left, right) = (&taps[k.saturating_sub(1)], &taps[(k + 1).min(taps.len() - 1)]);
            let slope = (right.moveout - left.moveout) / (right.offset - left.offset);
            let widening = wider.map_or(0.0, |wider| (wider.moveout(tap.offset) - tap.moveout) / NUDGE);
            let jacobian =
                Vector4::new(1.0, -slope, (slower.moveout(tap.offset) - tap.moveout) / NUDGE, widening);
            let value = tap.soft * back * tap.weight;
            let weight = magnitude(value);
            normal += jacobian * (jacobian * weight).transpose();
            // A later echo has a lower phase at the expected time.
            gradient -= jacobian * (value.im / turn);
            weights += weight;
            scatter += 2.0 * (weight - value.re);
        }
        // Clutter is alike over about half a wavelength, so neighbouring taps are not independent.
        let length = taps[taps.len() - 1].offset - taps[0].offset;
        let independent = (2.0 * length * apex.index).min(taps.len() as f32).max(5.0) - 3.0;
        let variance = (scatter + 0.003 * weights) / (turn * turn * independent);
        if !variance.is_normal() {
            return None;
        }
        let (mut normal, mut gradient) = (normal / variance, gradient / variance);
        let loosely = apex.index * apex.index;
        normal += Matrix4::from_diagonal(&Vector4::new(1.0, loosely, 0.1, 4.0 * loosely));
        let index_sigma = normal.try_inverse()?[(2, 2)].sqrt();
        let (mean, sigma) = prior.log_index;
        normal[(2, 2)] += sigma.powi(-2);
        gradient[2] += (mean - apex.index.ln()) * sigma.powi(-2);
        let step = normal.try_inverse()? * gradient;
        let limits = Vector4::new(1.0, 0.3 / apex.index, 0.2, 0.3 / apex.index);
        let finite = step.iter().all(|value| value.is_finite()) && index_sigma.is_finite();
        finite.then(|| (step.zip_map(&limits, |value, limit| value.clamp(-limit, limit)), index_sigma))
    }

    /// The time to the nearest peak of the stacked echo's envelope, and the echo's frequency there.
    fn climb(&self, fit: &Fit) -> (f32, f32) {
        let stack = self.stack::<9>(fit, -4.0);
        let size = stack.sizes();
        let mut at = 4;
        while (2..7).contains(&at) && size[at - 1].max(size[at + 1]) > size[at] {
            at = if size[at - 1] > size[at + 1] { at - 1 } else { at + 1 };
        }
        let rows = at as f32 - 4.0 + peak_offset(size[at - 1], size[at], size[at + 1]);
        let turn =
            (stack.get(at + 1) * stack.get(at).conj() + stack.get(at) * stack.get(at - 1).conj()).arg();
        (rows / self.grid.rows_per_period, (turn / TAU * self.grid.rows_per_period).clamp(0.5, 2.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::bscan::buffer::{Buffer, Residual};
    use crate::detect::shared::grid::Grid;

    const PRIOR: Prior = Prior { log_index: (1.0, 0.6) };

    fn fitted(start: Apex, echoes: &[Apex]) -> Option<Fit> {
        let (grid, buffer) = (Grid::TEST, Buffer::drawn(echoes));
        Ground { grid: &grid, buffer: &buffer, waves: None, view: Residual::Plain, reach: 1.0 }
            .fit(start, PRIOR)
    }

    #[test]
    fn a_rough_start_finds_the_apex_and_the_speed() {
        for (time, index) in [(2.0, 2.2), (6.0, 3.0), (11.0, 4.0)] {
            let truth = Apex::point(60.3, time, index);
            let apex = fitted(Apex::point(61.5, time + 0.3, 1.1 * index), &[truth]).unwrap().curve.apex;
            assert!((apex.column - 60.3).abs() < 0.1 && (apex.time - time).abs() < 0.03, "{apex:?}");
            assert!((apex.index / index - 1.0).abs() < 0.01, "{apex:?}");
        }
    }

    #[test]
    fn a_crossing_limb_moves_the_speed_little_and_widens_its_sigma() {
        let truth = Apex::point(60.0, 6.0, 3.0);
        let [alone, crossed] = [&[truth][..], &[truth, Apex::point(84.0, 5.0, 3.0)]]
            .map(|echoes| fitted(truth, echoes).unwrap());
        assert!((crossed.curve.apex.index / 3.0 - 1.0).abs() < 0.04, "{:?}", crossed.curve.apex);
        assert!(crossed.index_sigma > 2.0 * alone.index_sigma);
    }

    #[test]
    fn silence_and_an_apex_off_the_line_give_no_fit() {
        let apex = Apex::point(60.0, 6.0, 3.0);
        assert!(fitted(apex, &[]).is_none() && fitted(Apex { column: 400.0, ..apex }, &[apex]).is_none());
    }
}
