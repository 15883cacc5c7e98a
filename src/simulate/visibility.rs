//! How plainly a person would see an object in the picture. Training asks the network for the plain objects only:
//! one that is taught to find a faint spot with no limbs also finds every puddle.

use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use super::world::{Object, World};

/// The clutter is measured within this many air wavelengths of an object.
const NEAR: f64 = 2.5;
/// Limbs that are this much fainter than the apex are as easy to see, because they are long and they slope.
const LIMB_ALLOWANCE_DB: f64 = 4.0;
/// Limbs are seen against the clutter this many periods below the apex. Just under the direct wave, that is far quieter.
const LIMB_DELAY: f64 = 0.7;
/// Later echoes draw the eye to a faint top, and add this much to it at most.
const MOST_FROM_LATER_DB: f64 = 5.0;
/// Later echoes are sought for this many periods after the top's.
const LATER_PERIODS: u8 = 4;
/// An echo and its clutter are read within this many periods of its time.
const HALF_WINDOW: f64 = 0.7;

/// Levels over the clutter nearby, in decibels.
#[derive(Clone, Copy, Debug, Default)]
pub struct Visibility {
    /// Of the top, by its apex and its limbs.
    pub top_db: f64,
    /// Of the strongest echo in the next few periods.
    pub later_db: f64,
}

/// An object's echo, without the clutter.
pub struct Echo {
    /// The trace over its apex.
    pub trace: Vec<f32>,
    /// The peak of the top's echo, where `trace` holds other objects' echoes too.
    pub top: Option<f32>,
    /// What the limbs keep of the apex's amplitude, where they have plainly begun to fall.
    pub limb_share: f64,
}

/// A line with nothing buried.
pub struct Clutter {
    /// Each trace less the mean trace.
    residuals: Vec<f32>,
    /// The part of that which changes within a quarter of an air wavelength. Limbs stand out from flat clutter even
    /// where the apex does not.
    rough: Vec<f32>,
    samples: usize,
    step_m: f64,
    wavelength_m: f64,
}

impl Clutter {
    pub fn new(world: &World, wavelength_m: f64, empty: &[f32]) -> Self {
        let (samples, traces) = (world.samples, empty.len() / world.samples);
        let mut mean = vec![0.0; samples];
        empty
            .chunks(samples)
            .for_each(|trace| crate::numeric::add_scaled(&mut mean, 1.0 / traces as f32, trace));
        let step_m = world.length_m() / traces as f64;
        let lag = (0.25 * wavelength_m / step_m).round().max(1.0) as usize * samples;
        let changes = empty.iter().zip(empty.iter().skip(lag)).map(|(one, later)| one - later);
        Self {
            residuals: empty.iter().zip(mean.iter().cycle()).map(|(value, mean)| value - mean).collect(),
            rough: changes.map(|change| change * FRAC_1_SQRT_2).collect(),
            samples,
            step_m,
            wavelength_m,
        }
    }

    /// The top echo's peak over the whole line's deviation at that time, in decibels.
    pub fn echo_to_clutter_db(&self, world: &World, object: &Object, echo: &Echo) -> f64 {
        let peak = echo.top_peak(&echo_samples(world, object, 0.0));
        self.ratio_db(peak, &self.residuals, 0..usize::MAX, clutter_samples(world, object, 0.0))
    }

    pub fn visibility(&self, world: &World, object: &Object, echo: &Echo) -> Visibility {
        let trace = |by: f64| ((object.position_m + by * self.wavelength_m) / self.step_m) as usize;
        let level_db = |peak: f32, periods: f64| {
            let [plain_db, rough_db] =
                [(&self.residuals, 0.0), (&self.rough, LIMB_DELAY)].map(|(values, delay)| {
                    let near = clutter_samples(world, object, periods + delay);
                    self.ratio_db(peak, values, trace(-NEAR)..trace(NEAR) + 1, near)
                });
            if object.kind.is_flat() || object.pitch_m.is_some() {
                return plain_db;
            }
            let limbs_db = rough_db + 20.0 * echo.limb_share.log10();
            plain_db.max(limbs_db).min(limbs_db + LIMB_ALLOWANCE_DB)
        };
        let top_db = level_db(echo.top_peak(&echo_samples(world, object, 0.0)), 0.0);
        let later = |periods: f64| level_db(echo.peak(&echo_samples(world, object, periods)), periods);
        let later_db = (1..=LATER_PERIODS).map(f64::from).map(later).fold(f64::MIN, f64::max);
        Visibility { top_db: top_db + (0.5 * (later_db - top_db)).clamp(0.0, MOST_FROM_LATER_DB), later_db }
    }

    fn ratio_db(&self, peak: f32, values: &[f32], traces: Range<usize>, near: Range<usize>) -> f64 {
        let chosen = values.chunks(self.samples).take(traces.end).skip(traces.start);
        let (sum, count) = (chosen.flat_map(|trace| &trace[near.clone()]))
            .fold((0.0, 0.0), |(sum, count): (f32, f32), value| (sum + value * value, count + 1.0));
        20.0 * f64::from(peak.max(1e-9) / (sum / count.max(1.0)).sqrt().max(1e-5)).log10()
    }
}

impl Echo {
    fn peak(&self, near: &Range<usize>) -> f32 {
        super::instrument::peak(&self.trace[near.clone()])
    }

    fn top_peak(&self, near: &Range<usize>) -> f32 {
        self.top.unwrap_or_else(|| self.peak(near))
    }
}

/// The samples of an echo that comes so many periods after the top's.
fn echo_samples(world: &World, object: &Object, periods: f64) -> Range<usize> {
    let period = world.period_ns / world.sample_interval_ns;
    let within = |by: f64| ((world.apex_sample(object) + by * period) as usize).min(world.samples);
    within(periods - HALF_WINDOW)..within(periods + HALF_WINDOW)
}

/// The same, moved up where it would pass the trace's end. An empty window would read as ground with no clutter.
fn clutter_samples(world: &World, object: &Object, periods: f64) -> Range<usize> {
    let period = world.period_ns / world.sample_interval_ns;
    let last = (world.samples as f64 - world.apex_sample(object)) / period - HALF_WINDOW;
    echo_samples(world, object, periods.min(last))
}

#[cfg(test)]
mod tests {
    use crate::simulate::{Scene, simulate};

    #[test]
    fn an_echo_is_no_plainer_for_lying_near_the_end_of_the_trace() {
        let visibility = |samples: usize| {
            let scene = format!(
                "engine = 'rays'\nlength_m = 6
                radar = {{ frequency_mhz = 400, samples = {samples}, window_ns = {} }}
                ground = {{ permittivity = 9, stones_per_m = 0 }}
                instrument = {{ time_zero_periods = 1, noise_db = -40 }}
                targets = [{{ kind = 'metal', position_m = 3, depth_m = 1, radius_m = 0.05, echo_db = -10, rings = 2 }}]",
                samples as f64 / 5.0
            );
            simulate(&toml::from_str::<Scene>(&scene).unwrap()).unwrap().truth.targets[0].visibility
        };
        let whole = visibility(250);
        for samples in (130..170).step_by(5) {
            let cut = visibility(samples);
            assert!(cut.later_db < whole.later_db + 3.0, "{samples}: {cut:?} {whole:?}");
        }
    }
}
