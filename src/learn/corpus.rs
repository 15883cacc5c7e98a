//! Simulated lines, and the windows that the detector cuts from them.

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::example::{Example, HOLD_OUT_EVERY, Label, one_for_each_target};
use crate::detect::pipeline::windows::windows;
use crate::detect::screen::rbf::features::Projector;
use crate::detect::screen::window::Window;
use crate::detect::shared::spaced::Spaced;
use crate::model::settings::Settings;
use crate::simulate::{self, Line, Scene, Span, truth::Buried};

/// A scene drawn wholly from its seed.
const RANDOM: &str = "random";
const EVERY_KIND: [&str; 25] = [
    "sand", RANDOM, RANDOM, RANDOM, "street", RANDOM, RANDOM, RANDOM, "loam", RANDOM, RANDOM, RANDOM, "slab",
    RANDOM, RANDOM, RANDOM, "decoys", RANDOM, RANDOM, RANDOM, "edges", RANDOM, RANDOM, RANDOM, RANDOM,
];
/// Fainter targets are neither sought nor counted as clutter.
const FAINTEST_DB: f64 = 12.0;

pub struct Corpus {
    pub seed: u64,
    /// Built-in scenes, taken in turn. With an odd count, each has held-out lines.
    pub kinds: &'static [&'static str],
    pub lines: usize,
    /// Short lines of `crowded.toml`, whose echoes bounce between objects as only FDTD shows.
    pub full_wave_lines: usize,
    /// The share of lines spoilt as real ones are: coarse, patchy, noisy, or with no distance.
    pub spoilt_share: f64,
    pub keep_patches: bool,
    /// Those of the detector that cuts the windows.
    pub settings: Settings,
}

impl Corpus {
    pub fn for_training(seed: u64, lines: usize) -> Self {
        Self {
            seed,
            kinds: &EVERY_KIND,
            lines,
            full_wave_lines: lines / 100,
            spoilt_share: 0.5,
            keep_patches: false,
            settings: Settings::default(),
        }
    }

    pub fn examples(&self, progress: &ProgressBar) -> Result<Vec<Example>> {
        let count = self.lines + self.full_wave_lines;
        progress.reset();
        progress.set_message("simulating");
        progress.set_length(count as u64);
        let lines = (0..count).into_par_iter().map(|number| self.line(number).inspect(|_| progress.inc(1)));
        Ok(lines.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    fn line(&self, number: usize) -> Result<Vec<Example>> {
        let random = &mut ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(number as u64);
        let is_fast = number < self.lines;
        let name = if is_fast { self.kinds[number % self.kinds.len()] } else { "crowded" };
        let seed = random.random();
        let mut scene = match name {
            RANDOM => simulate::random::scene(seed),
            _ => Scene { seed, ..simulate::built_in(name).context("a training scene is missing")? },
        };
        if name != RANDOM && random.random_bool(0.4) {
            scene.roughen();
        }
        let is_spoilt = is_fast && name != RANDOM && random.random_bool(self.spoilt_share);
        if is_spoilt {
            spoil(&mut scene, random);
        }
        let line = simulate::simulate(&scene)?;
        let spacing_m = line.geometry.trace_spacing_m.filter(|_| !(is_spoilt && random.random_bool(0.1)));
        let mut antenna = line.geometry.antennas[0];
        // Many files do not state it.
        antenna.separation_m = antenna.separation_m.filter(|_| !(is_spoilt && random.random_bool(0.3)));
        let projector = &mut Projector::default();
        let period_samples = scene.radar.period_ns() / antenna.sample_interval_ns;
        let windows = windows(&Spaced::even(antenna, spacing_m, &line.channels[0]), &self.settings);
        let labelled =
            windows.iter().filter_map(|window| Some((window, label(window, &line, period_samples)?)));
        let example = |(window, label): (&Window, Label)| Example {
            is_held_out: number % HOLD_OUT_EVERY == HOLD_OUT_EVERY - 1,
            patch: self.keep_patches.then(|| Box::new(window.patch)),
            ..Example::new(window, label, projector)
        };
        Ok(one_for_each_target(labelled.map(example).collect()))
    }
}

fn spoil(scene: &mut Scene, random: &mut ChaCha8Rng) {
    scene.ground.patchiness = Span::Between(0.2, 1.0);
    scene.ground.texture = Span::Between(0.03, 0.12);
    scene.radar.beam_deg = Some(random.random_range(18.0..60.0));
    scene.radar.trace_spacing_m = Some(scene.radar.trace_spacing_m() * random.random_range(0.8..1.8));
    scene.instrument.ringing = Span::Between(0.05, 0.5);
    scene.instrument.noise_db = Span::Between(-58.0, -38.0);
}

/// `None` for a window that is neither: a faint target, a stone, a later echo or a near miss.
fn label(window: &Window, line: &Line, period_samples: f64) -> Option<Label> {
    let spacing_m = line.truth.length_m / line.traces as f64;
    // In tolerances: along the line, and later than the apex.
    let miss = |buried: &Buried| {
        let along_m = (0.35 * line.truth.wavelength_m).max(buried.radius_m).max(1.2 * spacing_m);
        let along = (window.apex.place.trace - buried.apex_trace).abs() * spacing_m / along_m;
        (along, (window.apex.sample - buried.apex_sample) / (0.7 * period_samples))
    };
    let targets = &line.truth.targets;
    let hit = targets.iter().position(|target| matches!(miss(target), (..=1.0, -1.0..=1.0)));
    if let Some(number) = hit {
        return (targets[number].echo_to_clutter_db >= FAINTEST_DB).then_some(Label::Target(number));
    }
    let is_near = targets.iter().any(|target| matches!(miss(target), (..=1.6, -2.0..)))
        || line.truth.ignore.iter().any(|stone| matches!(miss(stone), (..=1.6, -2.0..=2.0)));
    (!is_near).then_some(Label::Clutter)
}
