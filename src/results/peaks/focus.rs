//! One line migrated at each of several speeds, as the power of its envelope over that of the clutter.
//!
//! A pipe crossed at an angle α in ground of refractive index n draws the curve t² = t₀² + (2 m x / c)², with the
//! apparent index m = n sin α. Lengths here are in air wavelengths and times in periods, so that c = 1.

use rustfft::{FftPlanner, num_complex::Complex32};
use wide::f32x8;

use crate::physics::LIGHT_M_PER_NS;
use crate::results::image::{Image, Tone};

/// The apparent indices run from that of dry sand crossed at 25° to that of wet clay crossed squarely.
pub const SPEEDS: usize = 9;
const LEAST_INDEX: f64 = 0.9;
/// A curve halfway between two speeds is then out by a third of a period at the ends of its limbs.
pub const INDEX_RATIO: f64 = 1.25;
/// Limbs are summed until they are this many periods late, or reach about 35° from straight down.
const MOST_DELAY: f64 = 1.5;
/// An envelope changes little within a quarter of a period.
const ROWS_PER_PERIOD: f64 = 4.0;
/// Echoes over this many times the clutter are compressed, so that one bright limb cannot pass for a whole curve.
const LIMIT: f32 = 3.0;
/// This share of the power of the limbs' difference is taken off that of their sum, as a pipe has two like limbs.
const ONE_LIMB: f32 = 0.5;
/// These bound the work on one line. A longer one is taken at a coarser step.
const MAX_COLUMNS: f64 = 8400.0;
const MAX_SIDE_COLUMNS: usize = 160;
const LANES: usize = 8;

/// The apparent index of a speed, which may lie between two.
pub fn index_of(speed: f64) -> f64 {
    LEAST_INDEX * INDEX_RATIO.powf(speed)
}

pub struct Focused {
    pub from_m: f64,
    pub step_m: f64,
    pub row_ns: f64,
    pub columns: usize,
    pub rows: usize,
    /// By row, then by column. Clutter has a median of 1 at each row and speed.
    pub power: Vec<[f32; SPEEDS]>,
    section: Section,
    stride: usize,
}

/// The analytic signal at even steps, by row and then by column, with zeros in gaps and beyond both ends.
struct Section {
    parts: [Vec<f32>; 2],
    width: usize,
    /// The columns that hold a trace.
    held: Vec<usize>,
}

fn median(values: &mut [f32]) -> f32 {
    *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1
}

impl Section {
    fn of(image: &Image, tone: Tone, columns: usize, step_m: f64) -> Self {
        let (rows, width) = (image.axis.rows, columns + 2 * MAX_SIDE_COLUMNS + LANES);
        // Padded, so that the trace's end does not wrap round to its start.
        let (size, mut planner) = ((rows + 16).next_power_of_two(), FftPlanner::new());
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let values = tone.values();
        let (mut signal, mut parts) =
            (vec![Complex32::ZERO; size], [(); 2].map(|()| vec![0.0; rows * width]));
        let mut held = Vec::new();
        for column in 0..columns {
            let x = image.strips[0].x + column as f64 * step_m;
            let next = image.strips.partition_point(|strip| strip.x < x - 0.5 * step_m);
            let Some(strip) = image.strips.get(next).filter(|strip| strip.x <= x + 1.5 * step_m) else {
                continue;
            };
            signal.fill(Complex32::ZERO);
            for (value, &shade) in signal.iter_mut().zip(&strip.shades) {
                value.re = values(shade);
            }
            forward.process(&mut signal);
            signal[size / 2..].fill(Complex32::ZERO);
            inverse.process(&mut signal);
            for (row, value) in signal[..rows].iter().enumerate() {
                let value = value * (2.0 / size as f32);
                let value = value / (1.0 + value.norm_sqr().sqrt() / LIMIT).sqrt();
                let at = row * width + MAX_SIDE_COLUMNS + column;
                (parts[0][at], parts[1][at]) = (value.re, value.im);
            }
            held.push(column);
        }
        Self { parts, width, held }
    }

    /// For each column, the power of the sum of both limbs over `taps`, and that of their difference. A tap is a row,
    /// an offset to both sides and a weight.
    fn sum(&self, taps: &[(usize, usize, f32)], [sums, differences]: &mut [Vec<f32>; 2]) {
        let lanes = |part: &[f32], at: usize| f32x8::from(*part[at..].first_chunk().unwrap_or(&[0.0; LANES]));
        let [re, im] = &self.parts;
        for column in (0..sums.len()).step_by(LANES) {
            let [mut left_re, mut left_im, mut right_re, mut right_im] = [f32x8::ZERO; 4];
            for &(row, offset, weight) in taps {
                let (at, weight) = (row * self.width + MAX_SIDE_COLUMNS + column, f32x8::splat(weight));
                left_re += weight * lanes(re, at - offset);
                left_im += weight * lanes(im, at - offset);
                right_re += weight * lanes(re, at + offset);
                right_im += weight * lanes(im, at + offset);
            }
            let power = |re: f32x8, im: f32x8| (re * re + im * im).to_array();
            sums[column..][..LANES].copy_from_slice(&power(left_re + right_re, left_im + right_im));
            differences[column..][..LANES].copy_from_slice(&power(left_re - right_re, left_im - right_im));
        }
    }
}

impl Focused {
    /// `None` for a line with no distance, or too short to hold a curve.
    pub fn of(image: &Image, tone: Tone) -> Option<Self> {
        let axis = image.axis;
        let (from_m, to_m) = (image.strips.first()?.x, image.strips.last()?.x);
        let stride = (axis.period_ns / axis.row_ns / ROWS_PER_PERIOD).round().max(1.0) as usize;
        if axis.column_m.is_none()
            || image.strips.len() < 2 * LANES
            || axis.rows < 4 * stride
            || to_m <= from_m
        {
            return None;
        }
        let step_m = image.step.max((to_m - from_m) / MAX_COLUMNS);
        let (columns, rows) = (((to_m - from_m) / step_m).round() as usize + 1, axis.rows / stride);
        let section = Section::of(image, tone, columns, step_m);
        let (step, row_periods) = (step_m / (axis.period_ns * LIGHT_M_PER_NS), axis.row_ns / axis.period_ns);
        let mut power = vec![[0.0; SPEEDS]; rows * columns];
        let (mut sums, mut levels) =
            ([(); 2].map(|()| vec![0.0; columns.next_multiple_of(LANES)]), vec![[0.0; SPEEDS]; rows]);
        let (mut taps, mut sample) = (Vec::new(), Vec::new());
        for (row, speed) in (0..rows).flat_map(|row| (0..SPEEDS).map(move |speed| (row, speed))) {
            let apex = (axis.first_row_ns / axis.period_ns + (row * stride) as f64 * row_periods).max(0.5);
            let (most, slope) = (MOST_DELAY.min(0.22 * apex + 0.3), 2.0 * index_of(speed as f64) * step);
            let side = ((most * (2.0 * apex + most)).sqrt() / slope).min(MAX_SIDE_COLUMNS as f64);
            // A flat curve needs only every second or third column.
            let skip = (0.2 / slope).max(1.0) as usize;
            taps.clear();
            taps.extend((0..=side as usize).step_by(skip).filter_map(|offset| {
                let delay = (apex * apex + (slope * offset as f64).powi(2)).sqrt() - apex;
                let own = row * stride + (delay / row_periods).round() as usize;
                let taper = 1.0 - (offset as f64 / (side + 1.0)).powi(2);
                (own < axis.rows).then_some((own, offset, if offset == 0 { 0.5 } else { taper as f32 }))
            }));
            section.sum(&taps, &mut sums);
            let [both, odd] = &sums;
            for &column in &section.held {
                power[row * columns + column][speed] = (both[column] - ONE_LIMB * odd[column]).max(0.0);
            }
            sample.clear();
            sample.extend(section.held.iter().step_by(2).map(|&column| both[column]));
            levels[row][speed] = median(&mut sample);
        }
        for (row, power) in power.chunks_mut(columns).enumerate() {
            // Over a period, as the median of one short row is itself noisy.
            let near = &levels[row.saturating_sub(2)..(row + 3).min(rows)];
            let scales: [f32; SPEEDS] = std::array::from_fn(|speed| {
                near.len() as f32 / near.iter().map(|level| level[speed]).sum::<f32>().max(1e-6)
            });
            for cell in power {
                *cell = std::array::from_fn(|speed| cell[speed] * scales[speed]);
            }
        }
        let row_ns = axis.row_ns * stride as f64;
        Some(Self { from_m, step_m, row_ns, columns, rows, power, section, stride })
    }

    /// How much line was screened.
    pub fn length_m(&self) -> f64 {
        self.section.held.len() as f64 * self.step_m
    }

    /// The size of the mean echo along a row, between two columns' offsets from this one, before migration.
    pub fn level_echo(&self, row: usize, column: usize, offsets: std::ops::RangeInclusive<isize>) -> f32 {
        let Section { parts, width, .. } = &self.section;
        let at = |offset: isize| {
            let side = MAX_SIDE_COLUMNS as isize;
            row * self.stride * width + (column as isize + side + offset.clamp(-side, side)) as usize
        };
        let span = at(*offsets.start())..=at(*offsets.end());
        let [re, im] = parts.each_ref().map(|part| part[span.clone()].iter().sum::<f32>());
        re.hypot(im) / span.count() as f32
    }
}
