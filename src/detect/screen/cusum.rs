//! The repeated sequential test on HANOVA's scores. Xu et al. (2002), equations 15 and 17.
//!
//! The paper takes each observation as its own mean under "object", so its sum climbs on empty ground.
//! Here "object" is a fixed least effect, and the sum falls by half that effect's square a column.

/// In standard deviations of the score.
const LEAST_EFFECT: f32 = 2.0;
/// A log-likelihood ratio. Independent scores pass it less than once in e^threshold columns.
const THRESHOLD: f32 = 8.0;

/// The threshold that empty ground passes at no more than this rate for each column (Lorden's bound, e^-threshold).
pub fn threshold(false_alarm_rate: f64) -> f32 {
    (-false_alarm_rate.ln() as f32).clamp(0.5, 70.0)
}

#[derive(Clone, Copy, Debug)]
pub struct Cusum {
    least_effect: f32,
    threshold: f32,
    cap: f32,
    level: f32,
}

impl Default for Cusum {
    fn default() -> Self {
        Self::new(LEAST_EFFECT, THRESHOLD, 3.0 * THRESHOLD)
    }
}

impl Cusum {
    /// As each channel runs it. A limb is faint at its far end, and the alarm only opens the search for one, so the least
    /// effect is small. An alarm outlasts its object by 16 columns at most.
    pub fn for_channel(false_alarm_rate: f64) -> Self {
        let threshold = threshold(false_alarm_rate);
        Self::new(1.0, threshold, threshold + 8.0)
    }

    /// The level stops at `cap`, so an alarm ends about 2 (cap - threshold) / least_effect² columns after
    /// the object, however strong it was.
    fn new(least_effect: f32, threshold: f32, cap: f32) -> Self {
        Self { least_effect, threshold, cap, level: 0.0 }
    }

    /// Takes a score that is standard normal on empty ground. True while the level is over the threshold.
    pub fn push(&mut self, score: f32) -> bool {
        let log_likelihood_ratio = self.least_effect * (score - self.least_effect / 2.0);
        self.level = f32::max(self.level + log_likelihood_ratio, 0.0).min(self.cap);
        self.ratio() >= 1.0
    }

    pub fn level(&self) -> f32 {
        self.level
    }

    /// The level over the threshold: 1 or more is an alarm.
    pub fn ratio(&self) -> f32 {
        self.level / self.threshold
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::screen::hanova::Hanova;
    use crate::validate::noise::Noise;

    #[test]
    fn it_drifts_down_on_empty_ground() {
        for mut noise in [Noise::white(128, 5), Noise::band_limited(128, 0.0, 6)] {
            let (mut hanova, mut cusum) = (Hanova::new(128, 1e-3), Cusum::default());
            cusum.push(1e6);
            let levels: Vec<f32> = (0..10_000)
                .map(|_| {
                    cusum.push(hanova.push(noise.column()).score);
                    cusum.level()
                })
                .collect();
            assert!(levels[..30].contains(&0.0), "it never fell back");
            assert!(levels.iter().filter(|&&level| level == 0.0).count() > 7_000);
            assert!(levels[30..].iter().filter(|&&level| level >= THRESHOLD).count() < 10);
        }
    }

    #[test]
    fn weak_scores_add_up_to_an_alarm() {
        let mut cusum = Cusum::default();
        assert_eq!((0..10).position(|_| cusum.push(2.0)), Some(3));
    }
}
