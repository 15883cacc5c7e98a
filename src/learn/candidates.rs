//! The candidates that the detector examines on random lines, with the truth: what the verdict and the depth
//! model are fitted to.

use std::io::Write;

use anyhow::Result;
use serde::Serialize;

use super::line::{Object, RandomLine};
use crate::detect::pipeline::windows::findings;
use crate::detect::shared::features::{Features, Profile};
use crate::detect::shared::finding::{Examined, Finding, Reason, Sounded};
use crate::model::settings::Settings;
use crate::physics::LIGHT_M_PER_NS;

/// A top fainter than this over the clutter may go unseen, and an alert on a later echo is then no fault.
const FAINT_DB: f64 = 4.0;

#[derive(Serialize)]
struct Screened<'a> {
    seed: u64,
    air_wavelengths: f64,
    targets: &'a [Object],
    candidates: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    /// The number of the target whose top is here.
    target: Option<usize>,
    /// It is the first candidate that could confirm that target.
    is_object: bool,
    /// The probability that the detector gave it, as a check on the verdict that is fitted to these rows.
    confidence: f32,
    /// In the order of their names.
    features: Vec<f32>,
    depth: Option<DepthRow>,
}

/// What the depth model should say of a profile: its corrections to the fit, and the rest outright.
#[derive(Serialize)]
struct DepthRow {
    features: Vec<f32>,
    time: f64,
    log_index: f64,
    /// Of a pipe, in ground wavelengths.
    radius: Option<f64>,
    is_raised: bool,
    /// Drawn by the wave engine.
    is_wave: bool,
}

impl RandomLine {
    /// How far a point of the stored line lies from an object's apex: along the line in tolerances, and later in periods.
    pub fn miss(&self, trace: f64, sample: f64, buried: &Object) -> (f64, f64) {
        let tolerance_m = (0.5 * self.wavelength_m).max(0.12 * buried.depth_m).max(buried.radius_m);
        let tolerance_m = tolerance_m.min(buried.pitch_m.map_or(f64::INFINITY, |pitch_m| 0.4 * pitch_m));
        let tolerance = (tolerance_m / (self.usual_spacing_m * buried.pace)).max(1.2);
        ((trace - buried.apex_trace).abs() / tolerance, (sample - buried.apex_sample) / self.period_samples)
    }

    /// The number of the target whose top is at this point.
    pub fn target_at(&self, trace: f64, sample: f64) -> Option<usize> {
        let distance = |buried: &Object| {
            let (along, later) = self.miss(trace, sample, buried);
            along.max(later.abs())
        };
        let distances = self.targets.iter().map(distance).enumerate();
        distances
            .filter(|&(_, distance)| distance <= 1.0)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|best| best.0)
    }

    fn depth_row(&self, trace: f64, sounded: Sounded) -> Option<DepthRow> {
        let Sounded { profile, sample, delay, index: fitted, period_ns } = sounded;
        let buried = self.targets[self.target_at(trace, sample)?];
        let (index, air_wavelength_m) = (buried.permittivity.sqrt(), period_ns * LIGHT_M_PER_NS);
        let stretch = self.spacing_m.map_or(1.0, |given_m| self.usual_spacing_m / given_m);
        Some(DepthRow {
            features: profile.values().into(),
            time: 2.0 * index * buried.depth_m / air_wavelength_m - f64::from(delay),
            log_index: (index * buried.sine * stretch / f64::from(fitted)).ln(),
            radius: buried.kind.is_pipe().then_some(buried.radius_m * index / air_wavelength_m),
            is_raised: self.height_m > 0.1 * air_wavelength_m,
            is_wave: self.is_wave,
        })
    }

    /// Whether an alert at a point that is no target's top would be neither right nor wrong.
    pub fn is_excused(&self, trace: f64, sample: f64) -> bool {
        let hides_top = |buried: &&Object| buried.top_db < FAINT_DB;
        self.stones.iter().any(|stone| matches!(self.miss(trace, sample, stone), (..=1.2, -1.2..=1.5)))
            || self
                .targets
                .iter()
                .filter(hides_top)
                .any(|it| matches!(self.miss(trace, sample, it), (..=1.0, 0.0..=6.0)))
    }
}

/// Writes a line of JSON with the names of the verdict's and the depth model's features.
pub fn write_names(out: &mut impl Write) -> Result<()> {
    let names =
        serde_json::json!({"verdict": Features::NAMES.as_slice(), "depth": Profile::NAMES.as_slice()});
    Ok(writeln!(out, "{names}")?)
}

/// Writes a line of JSON with the line's targets and candidates.
pub fn write(drawn: &RandomLine, settings: &Settings, out: &mut impl Write) -> Result<()> {
    let (mut is_found, mut candidates) = (vec![false; drawn.targets.len()], Vec::new());
    for finding in findings(&drawn.spaced(), settings) {
        let Finding::Examined(Examined { place, sample, features, verdict, sounded }) = finding else {
            continue;
        };
        let target = drawn.target_at(place.trace, sample);
        if matches!(verdict.reason, Reason::SameAs(_) | Reason::Dropped)
            || target.is_none() && drawn.is_excused(place.trace, sample)
        {
            continue;
        }
        // A second alert on one object is a false alarm.
        let is_object = target.is_some_and(|target| !is_found[target]);
        target.into_iter().for_each(|target| is_found[target] |= verdict.reason == Reason::Confident);
        candidates.push(Row {
            target,
            is_object,
            confidence: verdict.confidence,
            features: features.values().into(),
            depth: sounded.filter(|_| drawn.has_true_curves).and_then(|it| drawn.depth_row(place.trace, it)),
        });
    }
    let air_wavelengths = drawn.traces as f64 * drawn.usual_spacing_m / drawn.air_wavelength_m;
    let screened = Screened { seed: drawn.seed, air_wavelengths, targets: &drawn.targets, candidates };
    Ok(writeln!(out, "{}", serde_json::to_string(&screened)?)?)
}
