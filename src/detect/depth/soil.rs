//! The ground's permittivity, pooled from the objects fitted nearby. All figures are of ln(index).

use crate::detect::shared::normal::Normal;

/// The change of ln(index) over one air wavelength along the line.
const DRIFT: f32 = 0.008;
/// Its change for each factor e in travel time, and more between a mesh's pavement and the soil under it.
const DEEPER: f32 = 0.08;
const PAVEMENT: f32 = 0.15;
/// And from one spot to the next.
const LOCAL: f32 = 0.012;
/// How much unknown ground may differ from the assumed: permittivity 4 to 13 at one sigma about 7.
const ASSUMED_SIGMA: f32 = 0.3;
/// No ground has a permittivity outside 2.5 to 81.
const PLAUSIBLE: std::ops::Range<f32> = 0.458..2.2;
/// The chance that the ground has changed outright since the nearest fit, and the air wavelengths over which that
/// chance grows by one.
const CHANGE: (f32, f32) = (0.02, 1500.0);
/// How a line crosses a pipe: the share of crossings, and the mean and sigma of -ln(sine) for each. They stand for
/// square, about 55 degrees and about 35 degrees.
const CROSSINGS: [(f32, f32, f32); 3] = [(0.84, 0.0, 0.0), (0.08, 0.22, 0.08), (0.08, 0.58, 0.18)];
/// Fits that are kept. At most half are of bars, so that a mesh does not crowd out the pipes beneath it.
const KEPT: usize = 16;
/// A fit with a wider sigma than this is mostly a guess. Guesses err alike, so in a pool they count for less than
/// their sigmas say.
const DOUBTFUL_SIGMA: f32 = 0.09;
/// Sigmas by which a fit must differ from the pool to speak for new ground.
const DIFFERS: f32 = 2.45;

/// A point in the ground.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Along the line, in air wavelengths.
    pub along: f64,
    pub time: f32,
    pub is_bar: bool,
}

/// One object's own fit.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub id: u64,
    pub at: Point,
    pub log_index: Normal,
    /// An array has measured the crossing angle, and `log_index` allows for it.
    pub is_square: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub log_index: f32,
    pub sigma: f32,
    /// The shares of the weight that came from the object's own fit and from other objects.
    pub own_share: f32,
    pub pooled_share: f32,
    /// The object's curve is so much faster than the ground that it is more likely crossed at an angle than not.
    pub is_oblique: bool,
    /// The slowest that the ground may be, by any reading of the evidence that is not improbable.
    pub slowest: f32,
}

pub struct Soil {
    samples: Vec<Sample>,
    assumed: Normal,
}

impl Soil {
    pub fn new(assumed_permittivity: f64) -> Self {
        let assumed = Normal { mean: assumed_permittivity.ln() as f32 / 2.0, sigma: ASSUMED_SIGMA };
        Self { samples: Vec::with_capacity(KEPT), assumed }
    }

    /// Lends a fit to others, unless it is implausible or oblique. Two fits running that differ alike from the rest
    /// mean new ground: returns true then.
    pub fn add(&mut self, sample: Sample) -> bool {
        self.samples.retain(|kept| kept.id != sample.id);
        let estimate = self.estimate(sample.at, Some(sample), true);
        if !PLAUSIBLE.contains(&sample.log_index.mean) || estimate.is_oblique && estimate.pooled_share > 0.5 {
            return false;
        }
        // In sigmas; positive is slower.
        let surprise = |from: &[Sample], sample: &Sample| {
            pool(from, sample.at, 0).map_or(0.0, |pool| {
                (sample.log_index.mean - pool.log_index.mean)
                    / sample.log_index.sigma.hypot(pool.log_index.sigma)
            })
        };
        let is_new = self.samples.split_last().is_some_and(|(last, older)| {
            let (first, second) = (surprise(older, last), surprise(older, &sample));
            // A fit astride the change agrees with neither side.
            older.len() > 1 && (first.min(second) > DIFFERS || first.max(second) < -DIFFERS)
        });
        let bars = self.samples.iter().filter(|kept| kept.at.is_bar).count();
        if is_new {
            self.samples.drain(..self.samples.len() - 1);
        } else if sample.at.is_bar && bars >= KEPT / 2 {
            self.samples.remove(self.samples.iter().position(|kept| kept.at.is_bar).unwrap_or(0));
        } else if self.samples.len() == KEPT {
            self.samples.remove(0);
        }
        self.samples.push(sample);
        is_new
    }

    pub fn holds(&self, id: u64) -> bool {
        self.samples.iter().any(|sample| sample.id == id)
    }

    /// For the ground above a point, with the fit of the object there if it has one. Each way of crossing the object is
    /// weighed with the ground being as pooled, and with its having changed.
    pub fn estimate(&self, at: Point, own: Option<Sample>, pools: bool) -> Estimate {
        let pool = pool(if pools { &self.samples } else { &[] }, at, own.map_or(0, |own| own.id));
        let (known, changed) =
            pool.map_or((self.assumed, 1.0), |pool| (pool.log_index.with(self.assumed).0, pool.changed));
        let pooled_share = 1.0 - (known.sigma / self.assumed.sigma).powi(2);
        let Some(own) = own else {
            let Normal { mean: log_index, sigma } = known;
            return Estimate {
                log_index,
                sigma,
                own_share: 0.0,
                pooled_share,
                is_oblique: false,
                slowest: log_index + 2.0 * sigma,
            };
        };
        // Fits that scatter more than their sigmas allow mean patchy ground, or fits worse than they claim.
        let fitted = own.log_index.widened(pool.map_or(0.0, |pool| (0.3 * pool.excess).sqrt()));
        let mut readings: [Reading; 2 * CROSSINGS.len()] = std::array::from_fn(|number| {
            let ((share, slowing, spread), is_oblique) = (CROSSINGS[number / 2], number >= 2);
            let (ground, chance, pooled) =
                [(known, 1.0 - changed, pooled_share), (self.assumed, changed, 0.0)][number % 2];
            let measured = Normal { mean: fitted.mean + slowing, ..fitted }.widened(spread);
            let (log_index, density) = measured.with(ground);
            let plausibility = if PLAUSIBLE.contains(&log_index.mean) { 1.0 } else { 0.05 };
            let weight =
                f32::from(!(is_oblique && own.is_square)) * share * chance * plausibility * (density + 1e-20);
            let own_share = (log_index.sigma / measured.sigma).powi(2);
            Reading { log_index, weight, is_oblique, own_share, pooled_share: (1.0 - own_share) * pooled }
        });
        let total = |readings: &[Reading], of: &dyn Fn(&Reading) -> f32| {
            readings.iter().map(|it| it.weight * of(it)).sum::<f32>()
                / readings.iter().map(|it| it.weight).sum::<f32>()
        };
        let is_oblique = total(&readings, &|it| it.is_oblique.into()) > 0.5;
        // The figures are those of the likelier kind of crossing. The least depth allows for the other kind.
        let likelier = if is_oblique { &readings[2..] } else { &readings[..2] };
        let log_index = total(likelier, &|it| it.log_index.mean);
        let square_error =
            |it: &Reading| it.log_index.sigma.powi(2) + (it.log_index.mean - log_index).powi(2);
        let sigma = total(if is_oblique { &readings } else { likelier }, &square_error).sqrt();
        let (own_share, pooled_share) =
            (total(likelier, &|it| it.own_share), total(likelier, &|it| it.pooled_share));
        let all: f32 = readings.iter().map(|it| it.weight).sum();
        readings.iter_mut().for_each(|it| it.weight /= all);
        let slowest = readings.iter().map(Reading::slowest).fold(log_index + 2.0 * sigma, f32::max);
        Estimate { log_index, sigma, own_share, pooled_share, is_oblique, slowest }
    }
}

/// One way to explain an object's curve.
struct Reading {
    log_index: Normal,
    weight: f32,
    is_oblique: bool,
    own_share: f32,
    pooled_share: f32,
}

impl Reading {
    /// The ln(index) that this reading exceeds with a probability of one in fifty, given its weight out of 1. The
    /// logistic approximation of the normal distribution, with its usual factor 1.7, gives the quantile.
    fn slowest(&self) -> f32 {
        let tail = 0.02 / self.weight;
        if tail < 0.7 {
            self.log_index.mean + self.log_index.sigma * (1.0 / tail - 1.0).ln() / 1.7
        } else {
            f32::MIN
        }
    }
}

/// What other objects say of the ground at a point.
#[derive(Clone, Copy)]
struct Pool {
    log_index: Normal,
    /// The samples' variance beyond what their sigmas explain.
    excess: f32,
    /// The chance that the ground has changed since.
    changed: f32,
}

fn pool(samples: &[Sample], at: Point, except: u64) -> Option<Pool> {
    // Ground drifts along the line as a random walk, and gets wetter or denser with depth.
    let apart = |sample: &Sample| (at.along - sample.at.along).abs() as f32;
    let drift = |sample: &Sample| {
        let deeper = ((at.time.max(0.0) + 1.0) / (sample.at.time.max(0.0) + 1.0)).ln();
        let per_factor = if sample.at.is_bar == at.is_bar { DEEPER } else { PAVEMENT };
        DRIFT.powi(2) * apart(sample) + (per_factor * deeper).powi(2)
    };
    // A mesh's many bars all share their error as a guide to the soil, so they speak only where no pipe does.
    let is_alike = |sample: &Sample| sample.id != except && sample.at.is_bar == at.is_bar;
    let has_alike = samples.iter().any(is_alike);
    let others =
        samples.iter().filter(|sample| if has_alike { is_alike(sample) } else { sample.id != except });
    let nearest = others.clone().map(apart).reduce(f32::min)?;
    let variance = |fit: Normal| fit.sigma.powi(2) * (fit.sigma / DOUBTFUL_SIGMA).powi(2).max(1.0);
    let others: arrayvec::ArrayVec<(f32, f32, f32), KEPT> =
        others.map(|sample| (sample.log_index.mean, variance(sample.log_index), drift(sample))).collect();
    let mean = |trust: &dyn Fn(f32, f32) -> f32| {
        let (sum, weights) = others.iter().fold((0.0, 0.0), |(sum, weights), &(value, variance, drift)| {
            let weight = trust(value, variance + drift) / (variance + drift);
            (sum + weight * value, weights + weight)
        });
        (sum / f32::max(weights, f32::MIN_POSITIVE), weights)
    };
    let (first, all_weight) = mean(&|_, _| 1.0);
    let (mean, weight) = mean(&|value, variance| (3.0 * variance / (value - first).powi(2)).min(1.0));
    let misfit: f32 = others
        .iter()
        .map(|(value, variance, drift)| ((value - mean).powi(2) / (variance + drift)).min(16.0))
        .sum();
    let excess = (misfit - (others.len() - 1) as f32).max(0.0) / all_weight;
    // However many samples there are, the drift from the nearest remains.
    let least_drift = others.iter().map(|other| other.2).fold(f32::INFINITY, f32::min);
    let sigma = (1.0 / weight + 0.5 * least_drift + LOCAL.powi(2) + excess).sqrt();
    Some(Pool {
        log_index: Normal { mean, sigma },
        excess,
        changed: (CHANGE.0 + nearest / CHANGE.1).min(1.0),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(id: u64, time: f32, index: f32) -> Sample {
        let at = Point { along: 3.0 * id as f64, time, is_bar: time < 2.0 };
        Sample { id, at, log_index: Normal { mean: index.ln(), sigma: 0.03 }, is_square: false }
    }

    fn soil_of(time: f32, index: f32, count: u64) -> Soil {
        let mut soil = Soil::new(7.0);
        (1..=count).for_each(|id| assert!(!soil.add(sample(id, time, index))));
        soil
    }

    fn estimate(soil: &Soil, own: Sample) -> Estimate {
        soil.estimate(own.at, Some(own), true)
    }

    #[test]
    fn a_fast_curve_is_an_oblique_pipe_in_the_same_soil_however_often_it_comes() {
        let mut soil = soil_of(6.0, 3.0, 3);
        for id in 4..9 {
            let oblique = sample(id, 6.0, 3.0 * 0.6);
            assert!(!soil.add(oblique) && !soil.holds(id));
            let found = estimate(&soil, oblique);
            assert!(found.is_oblique && (found.log_index.exp() - 3.0).abs() < 0.15, "{found:?}");
        }
    }

    #[test]
    fn two_slow_curves_are_new_ground() {
        let mut soil = soil_of(6.0, 2.2, 4);
        assert!((estimate(&soil, sample(5, 6.0, 3.6)).log_index.exp() - 3.6).abs() < 0.1);
        assert!(!soil.add(sample(5, 6.0, 3.6)) && soil.add(sample(6, 6.0, 3.6)) && !soil.holds(4));
    }

    #[test]
    fn a_mesh_gives_its_own_layer_s_speed_and_not_the_soil_s() {
        let mut soil = soil_of(9.0, 3.4, 1);
        (2..30).for_each(|id| {
            _ = soil
                .add(Sample { at: Point { along: 4.0, ..sample(id, 1.5, 2.4).at }, ..sample(id, 1.5, 2.4) })
        });
        for (time, index) in [(1.5, 2.4), (9.0, 3.4)] {
            let found = soil.estimate(sample(2, time, index).at, None, true);
            assert!((found.log_index.exp() / index - 1.0).abs() < 0.06, "{found:?}");
        }
    }

    #[test]
    fn a_lone_curve_faster_than_any_ground_is_oblique_and_is_not_lent() {
        let (mut soil, own) = (Soil::new(7.0), sample(1, 6.0, 1.4));
        soil.add(own);
        assert!(
            !soil.holds(1) && estimate(&soil, own).is_oblique && estimate(&soil, own).slowest.exp() > 3.0
        );
    }
}
