use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::chain::{Chain, Output};
use super::stages::Stages;
use crate::detect::shared::finding::{Finding, Place};
use crate::model::{input::Antenna, settings::Settings};

fn ricker(periods: f32) -> f32 {
    let square = (std::f32::consts::PI * periods).powi(2);
    (1.0 - 2.0 * square) * (-square).exp()
}

/// Even in the logarithm.
fn scale(from: f64, to: f64) -> impl Strategy<Value = f64> {
    (from.ln()..to.ln()).prop_map(f64::exp)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_geometry_panics_or_gives_a_figure_that_is_no_number(
        (samples, period, traces) in (scale(8.0, 700.0), scale(2.0, 60.0), scale(1.0, 250.0)),
        spacing in prop::option::weighted(0.85, prop_oneof![3 => scale(0.01, 0.3), 1 => scale(1e-4, 100.0)]),
        separation in prop::option::of(scale(1e-3, 20.0)),
        height in prop::option::weighted(0.3, scale(1e-3, 20.0)),
        (noise, gain) in (scale(1e-9, 3.0), scale(1e-30, 1e30)),
        seed: u64,
    ) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (samples, period) = (samples as usize, period as f32);
        // A period is 10/3 ns, so the lengths are in air wavelengths.
        let sample_interval_ns = 1.0 / 0.3 / f64::from(period);
        let antenna = Antenna { samples, sample_interval_ns, separation_m: separation, height_m: height, ..Antenna::default() };
        let (mut channel, mut out) = (Chain::<Stages>::new(&antenna, spacing, &Settings::default()), Output { explain: true, ..Output::default() });
        let direct: f32 = random.random_range(0.0..3.0);
        let echoes: [[f32; 4]; 5] = std::array::from_fn(|_| [traces as f32, 12.0, 0.5, 2.0].map(|most| random.random_range(0.0..most)));
        for trace in 0..traces as usize {
            let value = |sample: usize| {
                let time = sample as f32 / period - direct;
                let echo = |&[at, apex, slope, size]: &[f32; 4]| size * ricker(time - apex.hypot((trace as f32 - at) * slope));
                (ricker(time) + echoes.iter().map(echo).sum::<f32>() + noise as f32 * random.random_range(-1.0..1.0)) * gain as f32
            };
            let samples: Vec<f32> = (0..samples).map(value).collect();
            let trace = trace as f64;
            channel.push(&samples, Place { trace, position_m: spacing.map(|spacing| trace * spacing) }, &mut out);
            if random.random_bool(0.01) {
                channel.interrupt(&mut out);
            }
        }
        channel.interrupt(&mut out);
        for finding in &out.findings {
            let figures = match finding {
                Finding::Alert(alert) | Finding::Possible(alert) => [alert.depth_m, alert.depth_sigma_m, alert.permittivity, alert.confidence, alert.sample],
                Finding::Reach(reach) => [reach.depth_m; 5],
                Finding::Doubt(_) => continue,
                Finding::Examined(examined) => [examined.verdict.confidence.into(); 5],
            };
            prop_assert!(figures.iter().all(|figure| figure.is_finite() && *figure >= 0.0), "{finding:?}");
        }
    }
}
