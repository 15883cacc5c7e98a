//! Truth files: `NAME.truth.json` says what is buried under a line.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use crate::model::event::Alert;

const SUFFIX: &str = ".truth.json";
/// Over the clutter. A weaker echo is faint, and counted apart.
const DISTINCT_DB: f64 = 12.0;
/// A lower antenna is ground-coupled, and the detector is not told its height.
const AIR_LAUNCHED_M: f64 = 0.05;

#[derive(Clone, Default, Deserialize)]
pub struct Truth {
    file: Option<PathBuf>,
    pub family: Option<String>,
    /// Flags that the line needs.
    #[serde(default)]
    pub args: Vec<String>,
    pub targets: Vec<Target>,
    complete: Option<bool>,
    #[serde(default)]
    pub length_m: f64,
    /// In the ground.
    #[serde(default)]
    pub wavelength_m: f64,
    #[serde(default)]
    pub antenna_height_m: f64,
    trace_tolerance: Option<f64>,
    sample_tolerance: Option<f64>,
    /// Stones: an alert on one is neither hit nor false alarm.
    #[serde(default)]
    ignore: Vec<Target>,
    /// A band of real but unlabelled objects.
    #[serde(default)]
    ignore_samples: (f64, f64),
    /// The echoes that an operator has dismissed.
    #[serde(skip)]
    dismissed: Vec<Target>,
}

/// Placed by `trace` and `sample`, or else by `position_m` and `depth_m`.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Target {
    pub position_m: Option<f64>,
    pub depth_m: Option<f64>,
    pub trace: Option<f64>,
    pub sample: Option<f64>,
    #[serde(default)]
    radius_m: f64,
    #[serde(default)]
    pub kind: String,
    /// Such as a bar or a pipe: each class of each family counts once in `site_recall`.
    pub class: Option<String>,
    /// In place of the line's.
    trace_tolerance: Option<f64>,
    sample_tolerance: Option<f64>,
    pub permittivity: Option<f64>,
    echo_to_clutter_db: Option<f64>,
}

impl Target {
    /// An apex in the input as stored, within so many traces and samples.
    pub fn at_apex(trace: f64, sample: f64, [traces, samples]: [f64; 2]) -> Self {
        let (trace_tolerance, sample_tolerance) = (Some(traces), Some(samples));
        Self {
            trace: Some(trace),
            sample: Some(sample),
            trace_tolerance,
            sample_tolerance,
            ..Self::default()
        }
    }

    pub fn at_depth(position_m: f64, depth_m: f64, permittivity: f64) -> Self {
        let (position_m, depth_m, permittivity) = (Some(position_m), Some(depth_m), Some(permittivity));
        Self { position_m, depth_m, permittivity, ..Self::default() }
    }

    pub fn is_distinct(&self) -> bool {
        self.echo_to_clutter_db.is_none_or(|level_db| level_db >= DISTINCT_DB)
    }
}

impl Truth {
    /// What an operator has judged. It says nothing of the rest of the line.
    pub fn judged(targets: Vec<Target>, dismissed: Vec<Target>) -> Self {
        Self { targets, dismissed, complete: Some(false), ..Self::default() }
    }

    /// Leaves out the targets that are well beyond these ends.
    pub fn keep_between(&mut self, traces: [f64; 2], positions_m: Option<[f64; 2]>) {
        let is_on_line = |target: &Target| {
            let trace = target.trace.unwrap_or(0.0).max(traces[0]).min(traces[1]);
            let position_m =
                positions_m.zip(target.position_m).map(|([from_m, to_m], at_m)| at_m.max(from_m).min(to_m));
            self.is_beside(trace, position_m, target)
        };
        self.targets = self.targets.iter().filter(|target| is_on_line(target)).cloned().collect();
    }

    /// An alert on a faint target is from now on neither a hit nor a false alarm.
    pub fn keep_distinct(&mut self) {
        self.ignore.extend(self.targets.extract_if(.., |target| !target.is_distinct()));
    }

    /// With the path of its line.
    pub fn read(path: &Path) -> anyhow::Result<(Self, PathBuf)> {
        let truth: Self = serde_json::from_str(&crate::text::read(path)?)
            .with_context(|| format!("{} is not a truth file", path.display()))?;
        for (number, target) in (1..).zip(truth.targets.iter().chain(&truth.ignore)) {
            let placed = match target.sample {
                Some(_) => truth.tolerances(target).and(target.trace),
                None => target.position_m.and(target.depth_m),
            };
            ensure!(
                placed.is_some(),
                "{}: target {number} has no place; give it `position_m` and `depth_m`, or `trace` and `sample` \
                 with the line's `trace_tolerance` and `sample_tolerance`",
                path.display()
            );
        }
        let beside = || path.file_name().unwrap_or_default().to_string_lossy().replace(SUFFIX, ".rd3").into();
        let line = path.with_file_name(truth.file.clone().unwrap_or_else(beside));
        Ok((truth, line))
    }

    /// Every object under the line is listed, so any other alert is false.
    pub fn is_complete(&self) -> bool {
        self.complete.unwrap_or(true)
    }

    pub fn raised_antenna_m(&self) -> Option<f64> {
        Some(self.antenna_height_m).filter(|&height_m| height_m > AIR_LAUNCHED_M)
    }

    /// In traces and in samples.
    fn tolerances(&self, target: &Target) -> Option<(f64, f64)> {
        target.trace_tolerance.or(self.trace_tolerance).zip(target.sample_tolerance.or(self.sample_tolerance))
    }

    /// The distance along the line, in tolerances.
    fn along(&self, trace: f64, position_m: Option<f64>, target: &Target) -> Option<f64> {
        if target.sample.is_some() {
            return Some((trace - target.trace?).abs() / self.tolerances(target)?.0);
        }
        let tolerance_m = (0.15 * target.depth_m?).max(target.radius_m).max(self.wavelength_m / 2.0);
        Some((position_m? - target.position_m?).abs() / tolerance_m)
    }

    /// Whether an alert at this place along the line would match at some depth.
    pub fn is_beside(&self, trace: f64, position_m: Option<f64>, target: &Target) -> bool {
        self.along(trace, position_m, target).is_some_and(|along| along <= 1.0)
    }

    /// Distance in tolerances: at most 1 is a match.
    pub fn mismatch(&self, alert: &Alert, target: &Target) -> f64 {
        let by_sample = |sample: f64| Some((alert.sample - sample).abs() / self.tolerances(target)?.1);
        let by_depth = || {
            let depth_m = target.depth_m?;
            Some((alert.depth_m - depth_m).abs() / (0.4 * depth_m).max(self.wavelength_m / 2.0))
        };
        let along = self.along(alert.trace as f64, alert.position_m, target);
        along
            .zip(target.sample.map_or_else(by_depth, by_sample))
            .map_or(f64::INFINITY, |(one, other)| one.max(other))
    }

    pub fn dismisses(&self, alert: &Alert) -> bool {
        self.dismissed.iter().any(|echo| self.mismatch(alert, echo) <= 1.0)
    }

    pub fn ignores(&self, alert: &Alert) -> bool {
        (self.ignore_samples.0..self.ignore_samples.1).contains(&alert.sample)
            || self.ignore.iter().any(|stone| self.mismatch(alert, stone) <= 1.0)
    }
}

/// The truth files at or under `path`, in order of name. A line stands for the truth file beside it.
pub fn find_truths(path: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let is_truth = |path: &Path| path.to_string_lossy().to_lowercase().ends_with(SUFFIX);
    if !path.is_dir() {
        let is_json = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        ensure!(path.exists(), "{} does not exist; check the path", path.display());
        return Ok(vec![if is_json { path.into() } else { path.with_extension(&SUFFIX[1..]) }]);
    }
    let mut found = Vec::new();
    for entry in path.read_dir().with_context(|| format!("cannot list {}", path.display()))? {
        let entry = entry?;
        if entry.file_type()?.is_dir() || is_truth(&entry.path()) {
            found.extend(find_truths(&entry.path())?);
        }
    }
    found.sort();
    Ok(found)
}
