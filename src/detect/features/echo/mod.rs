//! What an object's echo says of its make-up. Harkat's thesis, 4.3.

mod along;
mod choi_williams;

use std::ops::RangeInclusive;

use rustfft::num_complex::Complex32;

use crate::detect::shared::column::{magnitude, peak_offset};
use crate::model::event::{Echo, Material};
use crate::physics::LIGHT_M_PER_NS;
use choi_williams::ChoiWilliams;

const ROWS_PER_PERIOD: f32 = 8.0;
/// The row of a stack at which the top echo is expected, and the most rows that are read.
pub const TOP_ROW: usize = 8;
pub const STACK_ROWS: usize = 80;

/// The phase, against the direct wave, of an echo that counts as the same polarity. It is not zero because
/// a cylinder's echo spreads, and the direct wave is an air wave and a ground wave together.
const SAME_PHASE_DEG: f32 = 65.0;
/// The cosine of the phase must pass one of these for a hint. A thin empty pipe turns its echo a further
/// quarter cycle, towards metal's, so metal needs the more proof.
const AIR_ABOVE: f32 = 0.25;
const METAL_BELOW: f32 = -0.6;
/// Of the top echo's power.
const LEAST_BOTTOM_POWER: f32 = 0.15;
/// Air to water, with room for the wall's thickness.
const FILLINGS: RangeInclusive<f64> = 0.7..=100.0;

/// An analytic signal at 8 rows a period, whose phase rises with time.
#[derive(Clone, Copy)]
pub struct Signal<'a> {
    pub re: &'a [f32],
    pub im: &'a [f32],
}

impl Signal<'_> {
    /// Zero outside.
    fn at(&self, row: isize) -> Complex32 {
        let part = |values: &[f32]| usize::try_from(row).ok().and_then(|row| values.get(row).copied());
        Complex32::new(part(self.re).unwrap_or(0.0), part(self.im).unwrap_or(0.0))
    }

    /// The phase at the envelope's peak among `rows`. `None` for silence.
    fn peak_phase(&self, rows: RangeInclusive<isize>) -> Option<f32> {
        let row = rows.max_by(|&a, &b| self.at(a).norm_sqr().total_cmp(&self.at(b).norm_sqr()))?;
        let around = [self.at(row - 1), self.at(row), self.at(row + 1)];
        let turn_per_row = (around[2] * around[0].conj()).arg() / 2.0;
        let [before, at, after] = around.map(magnitude);
        let phase = around[1].arg() + peak_offset(before, at, after) * turn_per_row;
        (around[1].norm_sqr().is_normal() && phase.is_finite()).then_some(phase)
    }
}

pub struct Reader {
    distribution: ChoiWilliams,
    row_ns: f64,
    diameter_m: Option<f64>,
}

impl Reader {
    pub fn new(period_ns: f64, pipe_diameter_m: Option<f64>) -> Self {
        let row_ns = period_ns / f64::from(ROWS_PER_PERIOD);
        Self { distribution: ChoiWilliams::new(), row_ns, diameter_m: pipe_diameter_m }
    }

    /// `stack` is the trace under the apex, with its top echo near [`TOP_ROW`], `apex_ns` after time zero.
    /// The direct wave is the strongest pulse in `direct`.
    pub fn read(&self, stack: Signal, direct: Signal, apex_ns: f64) -> Echo {
        let top = TOP_ROW as isize;
        let phases = stack.peak_phase(top - 3..=top + 3).zip(direct.peak_phase(0..=direct.re.len() as isize));
        let Some((echo_phase, direct_phase)) = phases else { return Echo::default() };
        let agreement = (echo_phase - direct_phase - SAME_PHASE_DEG.to_radians()).cos();
        let bottom_delay_ns = self.bottom_delay_ns(stack, apex_ns);
        Echo {
            polarity: Some(if agreement < 0.0 { -1 } else { 1 }),
            bottom_delay_ns,
            filling_permittivity: bottom_delay_ns
                .and_then(|delay_ns| self.filling(delay_ns))
                .map(|e| e.max(1.0)),
            // An echo is reversed by whatever is slower than the ground, or conducts.
            material: match agreement {
                AIR_ABOVE.. => Material::AirOrPlastic,
                _ if agreement > METAL_BELOW => Material::Unknown,
                _ => Material::MetalOrWater,
            },
        }
    }

    /// The wave crosses the pipe twice: ε = (c t / 2 d)².
    fn filling(&self, delay_ns: f64) -> Option<f64> {
        self.diameter_m.map(|diameter_m| (LIGHT_M_PER_NS * delay_ns / (2.0 * diameter_m)).powi(2))
    }

    fn bottom_delay_ns(&self, stack: Signal, apex_ns: f64) -> Option<f64> {
        let ridge: [f32; STACK_ROWS] =
            std::array::from_fn(|row| self.distribution.ridge(stack, row as isize));
        let is_peak = |&row: &usize| ridge[row] > ridge[row - 1] && ridge[row] >= ridge[row + 1];
        let time_ns = |row: usize| {
            (row as f64 + f64::from(peak_offset(ridge[row - 1], ridge[row], ridge[row + 1]))) * self.row_ns
        };
        let top = (TOP_ROW - 3..=TOP_ROW + 3).filter(is_peak).min_by_key(|row| row.abs_diff(TOP_ROW))?;
        let could_be_bottom = |&row: &usize| {
            let delay_ns = time_ns(row) - time_ns(top);
            // A second bounce, between the object and the surface, comes at twice the apex's time.
            let is_multiple = (delay_ns - apex_ns).abs() < 3.0 * self.row_ns;
            ridge[row] > LEAST_BOTTOM_POWER * ridge[top]
                && !is_multiple
                && self.filling(delay_ns).is_none_or(|filling| FILLINGS.contains(&filling))
        };
        let end = stack.re.len().min(STACK_ROWS).saturating_sub(2);
        let mut later = (top + 4..end).filter(is_peak).filter(could_be_bottom);
        let strongest = later.clone().map(|row| ridge[row]).fold(0.0, f32::max);
        later.find(|&row| ridge[row] >= 0.4 * strongest).map(|row| time_ns(row) - time_ns(top))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Pulses of (row, size, phase in degrees).
    fn pulses(pulses: &[(f32, f32, f32)]) -> (Vec<f32>, Vec<f32>) {
        let pulse = |row: usize, &(centre, size, phase): &(f32, f32, f32)| {
            let periods = (row as f32 - centre) / ROWS_PER_PERIOD;
            let turn = std::f32::consts::TAU * periods + phase.to_radians();
            Complex32::from_polar(size * (-4.0 * periods * periods).exp(), turn)
        };
        let at = |row| pulses.iter().map(|one| pulse(row, one)).sum::<Complex32>();
        (0..STACK_ROWS).map(|row| (at(row).re, at(row).im)).unzip()
    }

    fn read(stack: &[(f32, f32, f32)], direct_size: f32, apex_ns: f64) -> Echo {
        let (stack, direct) = (pulses(stack), pulses(&[(10.4, direct_size, 20.0)]));
        let signals = [&stack, &direct].map(|(re, im)| Signal { re, im });
        Reader::new(2.0, Some(0.1)).read(signals[0], signals[1], apex_ns)
    }

    #[test]
    fn a_water_pipe_gives_its_filling_whichever_way_the_radar_is_wired() {
        // 0.1 m of water, there and back, takes 6 ns: 24 rows.
        for sign in [1.0, -1.0] {
            let echo = read(&[(8.3, sign, -100.0), (32.3, 1.5 * sign, 40.0), (56.3, sign, 0.0)], sign, 15.0);
            assert_eq!((echo.polarity, echo.material), (Some(-1), Material::MetalOrWater));
            assert!((echo.bottom_delay_ns.unwrap() - 6.0).abs() < 0.05);
            assert!((echo.filling_permittivity.unwrap() - 81.0).abs() < 2.0);
        }
    }

    #[test]
    fn a_bounce_from_the_surface_is_no_bottom() {
        let echo = read(&[(8.0, 1.0, 70.0), (28.0, 0.6, 0.0)], 1.0, 5.0);
        assert_eq!((echo.polarity, echo.material), (Some(1), Material::AirOrPlastic));
        assert_eq!(echo.bottom_delay_ns, None);
    }

    #[test]
    fn doubt_and_silence_give_no_hint() {
        assert_eq!(read(&[(8.0, 1.0, 170.0)], 1.0, 5.0).material, Material::Unknown);
        assert_eq!(read(&[], 1.0, 5.0), Echo::default());
        assert_eq!(read(&[(8.0, 1.0, 0.0)], 0.0, 5.0), Echo::default());
    }
}
