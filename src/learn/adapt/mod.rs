//! Fits the detector's models to the user's own lines, and proves by cross-validation that they are then better.

mod annotated;
mod convolution;
mod descent;
mod judges;
mod last_layer;
mod network;
mod outcome;
mod patch;
mod proof;
mod simulated;

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Error, Result, ensure};
use rayon::prelude::*;

use self::annotated::Annotated;
use self::descent::Descent;
use self::judges::{Judges, fit_prescreener, fit_verdict};
use self::last_layer::Row;
pub use self::outcome::Outcome;
use self::proof::{Counts, Gain};
use self::simulated::Remembered;
use super::lesson::{Lesson, Marks};
use crate::detect::models::Bundle;
use crate::detect::pipeline::picture::Picture;
use crate::detect::shared::finding::Examined;

/// With fewer, no gain could be told from chance.
const LEAST_OBJECTS: usize = 6;
const LEAST_LINES: usize = FOLDS;
const FOLDS: usize = 3;
pub const STEPS: std::ops::RangeInclusive<usize> = 20..=10_000;
pub const USUAL_STEPS: usize = 200;
/// A model is written if F1 rises by so much, and chance would give that rise no more often than this.
const LEAST_GAIN: f64 = 0.03;
const MOST_CHANCE: f64 = 0.07;
/// Of the plain simulated objects, it may lose this share.
const MOST_LOST: f64 = 0.03;
const PLAIN_LINES: usize = 24;

/// How much of the network is fitted.
struct Depth {
    words: &'static str,
    first_layer: usize,
    rate: f32,
}

/// In the order in which they are tried.
const DEPTHS: [Depth; 2] =
    [Depth { words: "last", first_layer: 6, rate: 2e-3 }, Depth { words: "all", first_layer: 0, rate: 1e-3 }];

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// The text of the model to start from, or `None` for the shipped one.
    pub parent: Option<&'a str>,
    /// What the lines are, for the model's name.
    pub source: &'a str,
    pub seed: u64,
    pub steps: usize,
    /// Is told the share of the work that is done.
    pub progress: &'a (dyn Fn(f64) + Sync),
}

/// A lesson, with all that the parent makes of it.
struct Studied<'a> {
    lesson: &'a Lesson,
    fold: usize,
    picture: Picture,
    annotated: Annotated,
    marks: Marks,
    examined: Vec<Examined>,
    windows: Vec<Row>,
}

/// The cross-validation of one depth.
struct Trial {
    depth: &'static Depth,
    /// For each line, with the models that had not seen it.
    marks: Vec<Marks>,
    candidates: Vec<Vec<Row>>,
    gain: Gain,
}

struct Work<'a> {
    options: Options<'a>,
    parent: Bundle,
    parameters: Vec<f32>,
    judges: Judges,
    lines: Vec<Studied<'a>>,
    remembered: Remembered,
    steps_done: AtomicUsize,
}

/// An error says how many more labels are needed.
fn check_labels<'a>(lessons: impl Iterator<Item = &'a Lesson> + Clone) -> Result<()> {
    let objects: usize = lessons.clone().map(|lesson| lesson.truth.targets.len()).sum();
    let lines: BTreeSet<_> = lessons.filter(|it| !it.truth.targets.is_empty()).map(|it| it.line).collect();
    let [more_objects, more_lines] =
        [LEAST_OBJECTS.saturating_sub(objects), LEAST_LINES.saturating_sub(lines.len())];
    let place = if more_lines > 0 { format!(", on at least {more_lines} more lines") } else { String::new() };
    ensure!(
        more_objects + more_lines == 0,
        "there are too few labels: {objects} objects on {} lines, and learning needs {LEAST_OBJECTS} on {LEAST_LINES}; \
         accept or pick {} more{place}",
        lines.len(),
        more_objects.max(more_lines)
    );
    Ok(())
}

/// Each lesson's fold. Neighbouring lines are much alike, so a fold is a run of them. Each has its share of the lines
/// with objects.
fn folds(lessons: &[Lesson]) -> Vec<usize> {
    let lines: BTreeSet<_> =
        lessons.iter().filter(|it| !it.truth.targets.is_empty()).map(|it| it.line).collect();
    lessons.iter().map(|it| (FOLDS * lines.range(..it.line).count() / lines.len()).min(FOLDS - 1)).collect()
}

pub fn adapt(lessons: &[Lesson], options: Options) -> Result<Outcome> {
    check_labels(lessons.iter())?;
    let work = Work::new(lessons, options)?;
    let before: Vec<_> = work.lines.iter().map(|line| line.marks.clone()).collect();
    let trials = DEPTHS.iter().map(|depth| work.trial(depth, &before));
    // A deeper fit forgets more, so it must earn its place.
    let best = trials.reduce(|best, deeper| if deeper.gain.f1 > best.gain.f1 + 0.01 { deeper } else { best });
    let best = best.ok_or_else(|| Error::msg("no fit was tried"))?;
    let mut outcome = Outcome {
        lines: lessons.iter().map(|lesson| lesson.line).collect::<BTreeSet<_>>().len(),
        layers: best.depth.words,
        before: Counts::of(&before),
        after: Counts::of(&best.marks),
        plain_before: None,
        plain_after: None,
        refusal: None,
        model: None,
    };
    if best.gain.f1 < LEAST_GAIN || best.gain.chance > MOST_CHANCE {
        let cause =
            if best.gain.f1 < LEAST_GAIN { "is no better" } else { "is better by no more than chance" };
        outcome.refusal =
            Some(format!("the result {cause}; review more lines, and pick what was missed on them"));
        return Ok(outcome);
    }
    let mut models = work.fit(best.depth, None);
    fit_verdict(&mut models, (best.candidates.iter().flatten().collect(), &work.remembered.candidates));
    let name = format!("learnt from {} lines of {}", outcome.lines, options.source);
    let model = models
        .learnt(name, serde_json::json!({"seed": options.seed, "steps": options.steps, "proof": outcome}));

    let plain = simulated::plain(PLAIN_LINES, options.seed)?;
    let [before, after] = [options.parent, Some(&model)]
        .map(|model| Counts::of(&plain.par_iter().map(|lesson| lesson.screen(model).0).collect::<Vec<_>>()));
    (outcome.plain_before, outcome.plain_after) = (Some(before), Some(after));
    if after.recall() < before.recall() - MOST_LOST {
        outcome.refusal = Some("the result misses plain pipes; check that no real pipe was dismissed".into());
    } else {
        outcome.model = Some(model);
    }
    Ok(outcome)
}

impl<'a> Work<'a> {
    fn new(lessons: &'a [Lesson], options: Options<'a>) -> Result<Self> {
        let parent = Bundle::of(options.parent).map_err(Error::msg)?;
        let (parameters, judges) =
            (parent.parameters().map_err(Error::msg)?, Judges::of(&parent).map_err(Error::msg)?);
        let study = |(lesson, fold): (&'a Lesson, usize)| {
            let picture = Picture::of(&lesson.traces, &lesson.settings(None))?;
            let (marks, examined) = lesson.screen(options.parent);
            let (annotated, windows) =
                (Annotated::of(lesson, &picture, &parameters), judges.own_windows(lesson, options.parent));
            Some(Studied { lesson, fold, picture, annotated, marks, examined, windows })
        };
        let lines: Vec<_> = lessons.par_iter().zip(folds(lessons)).filter_map(study).collect();
        // A line that is too short to screen teaches nothing.
        check_labels(lines.iter().map(|line| line.lesson))?;
        let remembered =
            simulated::remembered(options.steps.min(USUAL_STEPS), options.seed, (&judges, options.parent))?;
        Ok(Self { options, parent, parameters, judges, lines, remembered, steps_done: AtomicUsize::new(0) })
    }

    /// The network and the prescreener, fitted to the lines of all folds but one.
    fn fit(&self, depth: &Depth, held_out: Option<usize>) -> Bundle {
        let Options { seed, steps, progress, .. } = self.options;
        let lines = || self.lines.iter().filter(|line| Some(line.fold) != held_out);
        let (parent, simulated) = (&self.parameters[..], &self.remembered.pictures[..]);
        let descent =
            Descent { parent, simulated, first_layer: depth.first_layer, rate: depth.rate, steps, seed };
        let step_done = || {
            let done = self.steps_done.fetch_add(1, Ordering::Relaxed);
            progress(done as f64 / (steps * (DEPTHS.len() * FOLDS + 1)) as f64);
        };
        let mut models = self.parent.clone();
        models.set_parameters(
            &descent.fit(&lines().map(|line| &line.annotated).collect::<Vec<_>>(), step_done),
        );
        fit_prescreener(
            &mut models,
            (lines().flat_map(|line| &line.windows).collect(), &self.remembered.windows),
        );
        models
    }

    /// A network is too sure of the lines that it has seen, so the verdict learns from each line's candidates under
    /// the network that has not.
    fn trial(&self, depth: &'static Depth, before: &[Marks]) -> Trial {
        let mut folds: Vec<_> = (0..FOLDS).map(|fold| self.fit(depth, Some(fold))).collect();
        let screen = |folds: &[Bundle]| {
            let texts: Vec<_> = folds.iter().map(|models| models.learnt(String::new(), ().into())).collect();
            self.lines.par_iter().map(|line| line.lesson.screen(Some(&texts[line.fold]))).collect::<Vec<_>>()
        };
        let rows = |(line, (_, examined)): (&Studied, (Marks, Vec<Examined>))| {
            self.judges.own_candidates(line.lesson, &line.picture, [&examined, &line.examined])
        };
        let candidates: Vec<_> = self.lines.iter().zip(screen(&folds)).map(rows).collect();
        for (fold, models) in folds.iter_mut().enumerate() {
            let others = self.lines.iter().zip(&candidates).filter(|(line, _)| line.fold != fold);
            fit_verdict(models, (others.flat_map(|(_, rows)| rows).collect(), &self.remembered.candidates));
        }
        let marks: Vec<_> = screen(&folds).into_iter().map(|(marks, _)| marks).collect();
        Trial { depth, gain: Gain::of(before, &marks), marks, candidates }
    }
}
