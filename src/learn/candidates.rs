//! The candidates that the detector examines on random lines, with the truth: what the verdict and the depth
//! model are fitted to.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Result;
use serde::Serialize;

use super::pictures::RandomLine;
use crate::detect::pipeline::windows::findings;
use crate::detect::shared::features::{Features, Profile};
use crate::detect::shared::finding::{Examined, Finding, Reason, Sounded};
use crate::physics::LIGHT_M_PER_NS;
use crate::simulate::truth::Buried;

/// A top fainter than this over the clutter may go unseen, and an alert on a later echo is then no fault.
const FAINT_DB: f64 = 4.0;

#[derive(Serialize)]
struct Row {
    seed: u64,
    is_object: bool,
    /// Of the target here, over the clutter.
    level_db: Option<f64>,
    /// The target here is one of a row of bars.
    is_bar: bool,
    features: BTreeMap<&'static str, f32>,
    depth: Option<DepthRow>,
}

/// What the depth model should say of a profile: its corrections to the fit, and the rest outright.
#[derive(Serialize)]
struct DepthRow {
    features: BTreeMap<&'static str, f32>,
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
    pub fn miss(&self, trace: f64, sample: f64, buried: &Buried) -> (f64, f64) {
        let truth = &self.line.truth;
        let tolerance_m = (0.5 * truth.wavelength_m).max(0.12 * buried.depth_m).max(buried.radius_m);
        let tolerance_m = tolerance_m.min(buried.pitch_m.map_or(f64::INFINITY, |pitch_m| 0.4 * pitch_m));
        let tolerance = (tolerance_m / (self.usual_spacing_m * buried.pace)).max(1.2);
        ((trace - buried.apex_trace).abs() / tolerance, (sample - buried.apex_sample) / self.period_samples)
    }

    /// The number of the target whose top is at this point.
    pub fn target_at(&self, trace: f64, sample: f64) -> Option<usize> {
        let distance = |buried: &Buried| {
            let (along, later) = self.miss(trace, sample, buried);
            along.max(later.abs())
        };
        let distances = self.line.truth.targets.iter().map(distance).enumerate();
        distances
            .filter(|&(_, distance)| distance <= 1.0)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|best| best.0)
    }

    fn depth_row(&self, trace: f64, sounded: Sounded) -> Option<DepthRow> {
        let (truth, Sounded { profile, sample, delay, index: fitted, period_ns }) =
            (&self.line.truth, sounded);
        let buried = truth.targets[self.target_at(trace, sample)?];
        let (index, air_wavelength_m) = (buried.permittivity.sqrt(), period_ns * LIGHT_M_PER_NS);
        let stretch = self
            .line
            .geometry
            .trace_spacing_m
            .zip(self.spacing_m)
            .map_or(1.0, |(true_m, given_m)| true_m / given_m);
        let sine = buried.bearing_deg.unwrap_or(90.0).to_radians().sin();
        Some(DepthRow {
            features: Profile::NAMES.into_iter().zip(profile.values()).collect(),
            time: 2.0 * index * buried.depth_m / air_wavelength_m - f64::from(delay),
            log_index: (index * sine * stretch / f64::from(fitted)).ln(),
            radius: buried.kind.is_pipe().then_some(buried.radius_m * index / air_wavelength_m),
            is_raised: truth.antenna_height_m > 0.1 * air_wavelength_m,
            is_wave: self.is_wave,
        })
    }

    /// Whether an alert at a point that is no target's top would be neither right nor wrong.
    pub fn is_excused(&self, trace: f64, sample: f64) -> bool {
        let truth = &self.line.truth;
        let hides_top = |buried: &&Buried| buried.visibility.top_db < FAINT_DB;
        truth.ignore.iter().any(|stone| matches!(self.miss(trace, sample, stone), (..=1.2, -1.2..=1.5)))
            || truth
                .targets
                .iter()
                .filter(hides_top)
                .any(|it| matches!(self.miss(trace, sample, it), (..=1.0, 0.0..=6.0)))
    }
}

/// Writes a line of JSON for each candidate.
pub fn write(seed: u64, out: &mut impl Write) -> Result<()> {
    let drawn = RandomLine::draw(seed)?;
    let mut is_found = vec![false; drawn.line.truth.targets.len()];
    for finding in findings(&drawn.antenna, drawn.spacing_m, drawn.traces()) {
        let Finding::Examined(Examined { place, sample, features, verdict, sounded }) = finding else {
            continue;
        };
        let target = drawn.target_at(place.trace, sample);
        if matches!(verdict.reason, Reason::SameAs(_))
            || target.is_none() && drawn.is_excused(place.trace, sample)
        {
            continue;
        }
        // A second alert on one object is a false alarm.
        let is_object = target.is_some_and(|target| !is_found[target]);
        target.into_iter().for_each(|target| is_found[target] |= verdict.reason == Reason::Confident);
        let features = Features::NAMES.into_iter().zip(features.values()).collect();
        let depth = sounded
            .filter(|_| drawn.has_true_curves)
            .and_then(|sounded| drawn.depth_row(place.trace, sounded));
        let buried = target.map(|target| &drawn.line.truth.targets[target]);
        let (level_db, is_bar) =
            (buried.map(|it| it.visibility.top_db), buried.is_some_and(|it| it.pitch_m.is_some()));
        let row = Row { seed, is_object, level_db, is_bar, features, depth };
        writeln!(out, "{}", serde_json::to_string(&row)?)?;
    }
    Ok(())
}
