//! HANOVA: the energy of a column in the window where earlier columns held most.
//! Xu et al. (2002), IEEE Trans. Geosci. Remote Sensing 40(4), equations 7 to 12.
//!
//! Three departures keep the false-alarm rate: the window never sees the column under test, correlated
//! rows count as fewer degrees of freedom, and the null is tracked in place of a calibration stretch.

use std::ops::Range;

use crate::numeric::dot;

/// Windows start and end on blocks of this many rows: one period.
const BLOCK_ROWS: usize = 8;
/// Rows further apart than this are taken as uncorrelated.
const LAGS: usize = 16;
/// The weight of a column in the choice of later windows: as a moving average of order 4.
const WINDOW_WEIGHT: f32 = 0.4;
const NULL_MEMORY_COLUMNS: u32 = 256;
/// Until then every lag is measured on each column, and no alarm is raised.
const SETTLING_COLUMNS: u32 = 8;
/// Bounds a block's energy over the level, so that no sum overflows.
const MAX_RATIO: f32 = 1e12;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    /// Chi-squared with `freedom` degrees on empty ground.
    pub statistic: f32,
    pub freedom: f32,
    /// The rows tested.
    pub window: Range<usize>,
    /// Standard normal on empty ground.
    pub score: f32,
    pub alarm: bool,
}

/// The score of several channels' readings together (equation 11), if their noise is independent.
pub fn pooled_score<'a>(readings: impl IntoIterator<Item = &'a Reading>) -> f32 {
    let (statistic, freedom) =
        readings.into_iter().fold((0.0, 0.0), |sum, one| (sum.0 + one.statistic, sum.1 + one.freedom));
    if freedom > 0.0 { normal_score(statistic / freedom, freedom) } else { 0.0 }
}

/// The score that empty ground passes at this rate. Abramowitz and Stegun 26.2.23, within 0.0005.
pub fn score_threshold(false_alarm_rate: f64) -> f32 {
    let t = (-2.0 * false_alarm_rate.clamp(1e-30, 0.5).ln()).sqrt();
    let above = 2.515_517 + t * (0.802_853 + t * 0.010_328);
    (t - above / (1.0 + t * (1.432_788 + t * (0.189_269 + t * 0.001_308)))) as f32
}

pub struct Hanova {
    threshold: f32,
    windowed: bool,
    /// Each block's energy in the column under test, over the level.
    energy: Box<[f32]>,
    /// The same less its mean on empty ground, averaged over earlier columns.
    excess: Box<[f32]>,
    null: Null,
}

impl Hanova {
    pub fn new(rows: usize, false_alarm_rate: f64) -> Self {
        let blocks = vec![0.0; rows / BLOCK_ROWS].into_boxed_slice();
        Self {
            threshold: score_threshold(false_alarm_rate),
            windowed: true,
            energy: blocks.clone(),
            excess: blocks,
            null: Null::default(),
        }
    }

    /// Plain ANOVA, for comparison: the window is the whole column.
    pub fn unwindowed(self) -> Self {
        Self { windowed: false, ..self }
    }

    /// For columns already over the clutter's level, whose mean square on empty ground is a half. On a busy line,
    /// a null that is free to rise takes the objects for the ground.
    pub fn levelled(mut self) -> Self {
        self.null.is_bounded = true;
        self
    }

    /// `column` is real, with the background removed. Rows past the last whole period are not tested.
    pub fn push(&mut self, column: &[f32]) -> Reading {
        let rows = self.energy.len() * BLOCK_ROWS;
        let Some(column) = column.get(..rows) else { return Reading::default() };
        for (energy, block) in self.energy.iter_mut().zip(column.as_chunks::<BLOCK_ROWS>().0) {
            *energy = block.iter().map(|value| value * value).sum();
        }
        let total: f32 = self.energy.iter().sum();
        if !(total / rows as f32).is_normal() {
            return Reading::default();
        }
        self.null.learn_column(column, total);
        let scale = 1.0 / (self.null.level * BLOCK_ROWS as f32);
        self.energy.iter_mut().for_each(|energy| *energy = (*energy * scale).min(MAX_RATIO));

        let blocks = if self.windowed { richest_window(&self.excess) } else { 0..self.energy.len() };
        for (excess, energy) in self.excess.iter_mut().zip(&self.energy) {
            *excess += WINDOW_WEIGHT * (energy - 1.0 - *excess);
        }
        let window = blocks.start * BLOCK_ROWS..blocks.end * BLOCK_ROWS;
        let freedom = self.null.freedom(window.len());
        let ratio = self.energy[blocks.clone()].iter().sum::<f32>() / blocks.len() as f32;
        let score = self.null.standardise(normal_score(ratio, freedom));
        let alarm = score > self.threshold && self.null.seen > SETTLING_COLUMNS;
        Reading { statistic: freedom * energy_ratio(score, freedom), freedom, window, score, alarm }
    }
}

/// Equation 7 by the two searches of figure 5: forwards for the end, then backwards for the start.
fn richest_window(excess: &[f32]) -> Range<usize> {
    let end = best_length(excess.iter());
    end - best_length(excess[..end].iter().rev())..end
}

/// The length k that maximises (sum of the first k) / sqrt(k); the longest of equals.
fn best_length<'a>(excess: impl Iterator<Item = &'a f32>) -> usize {
    let (mut sum, mut best, mut best_length) = (0.0, f32::NEG_INFINITY, 1);
    for (length, value) in (1..).zip(excess) {
        sum += value;
        let merit = sum * sum.abs() / length as f32;
        if merit >= best {
            (best, best_length) = (merit, length);
        }
    }
    best_length
}

/// Wilson and Hilferty: the cube root of chi-squared over its degrees of freedom is nearly normal.
fn normal_score(energy_ratio: f32, freedom: f32) -> f32 {
    let variance = 2.0 / (9.0 * freedom);
    (energy_ratio.cbrt() - 1.0 + variance) / variance.sqrt()
}

/// The inverse of [`normal_score`].
fn energy_ratio(score: f32, freedom: f32) -> f32 {
    let variance = 2.0 / (9.0 * freedom);
    (1.0 - variance + score * variance.sqrt()).max(0.0).powi(3)
}

/// Empty ground, as learnt so far. Each column's pull is bounded, so that an object moves it little.
#[derive(Default)]
struct Null {
    seen: u32,
    next_lag: usize,
    /// Mean square of a row.
    level: f32,
    /// Between rows 1, 2, ... apart.
    correlation: [f32; LAGS],
    /// Where the scores really lie. Clutter that lasts from column to column draws the window to itself,
    /// and so moves and widens them.
    centre: f32,
    extra_spread: f32,
    is_bounded: bool,
}

impl Null {
    fn learn_column(&mut self, column: &[f32], energy: f32) {
        self.seen = (self.seen + 1).min(NULL_MEMORY_COLUMNS);
        let (weight, power) = (1.0 / self.seen as f32, energy / column.len() as f32);
        let settling = self.seen <= SETTLING_COLUMNS;
        let lags = if settling { 0..LAGS } else { self.next_lag..self.next_lag + 1 };
        self.next_lag = lags.end % LAGS;
        let lag_weight = 1.0 / (self.seen.min(SETTLING_COLUMNS) + self.seen / LAGS as u32) as f32;
        for lag in lags {
            let measured = dot(column, column.get(lag + 1..).unwrap_or_default()) / energy;
            self.correlation[lag] += lag_weight * (measured - self.correlation[lag]);
        }
        let most = if settling { f32::MAX } else { 2.0 * self.level };
        self.level += weight * (power.min(most) - self.level);
        if self.is_bounded {
            // A little over the most that empty, textured ground gives.
            self.level = self.level.min(0.7);
            self.centre = self.centre.min(0.8);
            self.extra_spread = self.extra_spread.min(0.4);
        }
    }

    /// Satterthwaite: rows squared, over the sum of the squared correlations of all pairs of rows.
    fn freedom(&self, rows: usize) -> f32 {
        let rows = rows as f32;
        let pairs = (1..).zip(&self.correlation).map(|(lag, rho)| (rows - lag as f32).max(0.0) * rho * rho);
        rows * rows / (rows + 2.0 * pairs.sum::<f32>())
    }

    fn standardise(&mut self, raw: f32) -> f32 {
        /// The mean of min(|z|, 2) for a standard normal z.
        const CLIPPED_MEAN: f32 = 0.781;
        let spread = 1.0 + self.extra_spread;
        let score = (raw - self.centre) / spread;
        let weight = spread / (self.seen + 4 * SETTLING_COLUMNS) as f32;
        self.centre += weight * score.clamp(-1.5, 1.5);
        self.extra_spread = (self.extra_spread + weight * (score.abs().min(2.0) - CLIPPED_MEAN)).max(0.0);
        score
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::validate::noise::Noise;

    fn false_alarm_rate(mut noise: Noise, rows: usize, asked: f64) -> f64 {
        let (mut hanova, columns) = (Hanova::new(rows, asked), 30_000);
        (0..columns).filter(|_| hanova.push(noise.column()).alarm).count() as f64 / f64::from(columns)
    }

    #[test]
    fn false_alarms_come_at_the_rate_asked_for() {
        for (rows, asked) in [(64, 1e-3), (256, 1e-3), (128, 1e-2)] {
            for (name, noise) in [
                ("white", Noise::white(rows, 1)),
                ("band-limited", Noise::band_limited(rows, 0.0, 2)),
                ("lasting", Noise::band_limited(rows, 0.8, 3)),
            ] {
                let rate = false_alarm_rate(noise, rows, asked);
                assert!(
                    (asked / 3.0..asked * 3.0).contains(&rate),
                    "{name}, {rows} rows: {rate} for {asked}"
                );
            }
        }
    }

    #[test]
    fn a_levelled_null_does_not_get_used_to_objects() {
        let (mut hanova, mut noise) = (Hanova::new(128, 1e-3).levelled(), Noise::band_limited(128, 0.0, 7));
        let mut alarms = [0; 2];
        for index in 0..4000 {
            let is_object = index % 40 >= 10;
            let gain = |row: usize| if is_object && (40..72).contains(&row) { 4.0 } else { 1.0 };
            let column = noise.column();
            let rms = (2.0 * dot(column, column) / 128.0).sqrt();
            let column: Vec<f32> =
                column.iter().enumerate().map(|(row, value)| gain(row) * value / rms).collect();
            alarms[usize::from(is_object)] += usize::from(hanova.push(&column).alarm);
        }
        assert!(alarms[0] < 10 && alarms[1] > 2400, "{alarms:?} of 1000 and 3000");
    }

    #[test]
    fn the_window_closes_on_an_echo_at_any_scale() {
        for scale in [1e-6, 1.0, 3e4] {
            let (mut hanova, mut noise) = (Hanova::new(256, 1e-3), Noise::band_limited(256, 0.0, 4));
            let mut reading = Reading::default();
            for index in 0..104 {
                let echo = |row| if index >= 100 && (96..112).contains(&row) { 6.0 } else { 0.0 };
                let column: Vec<f32> = noise
                    .column()
                    .iter()
                    .enumerate()
                    .map(|(row, value)| scale * (value + echo(row)))
                    .collect();
                reading = hanova.push(&column);
            }
            assert!(reading.alarm);
            assert_eq!(reading.window, 96..112);
            assert!(pooled_score([&reading, &reading]) > 1.3 * reading.score);
        }
    }

    #[test]
    fn silence_and_extremes_give_numbers() {
        for rows in [0, 5, 8, 64] {
            let mut hanova = Hanova::new(rows, 1e-3);
            for value in [0.0, 1e-18, 1e18, f32::MAX, f32::NAN, 1.0, 0.0] {
                let reading = hanova.push(&vec![value; rows]);
                assert!(reading.score.is_finite() && reading.statistic.is_finite() && !reading.alarm);
            }
        }
    }
}
