//! The simulated lines of a fit: those that keep a model to what it knew, and fresh ones that check it afterwards.

use anyhow::{Context, Result};
use rayon::prelude::*;

use super::annotated::Annotated;
use super::judges::Judges;
use super::last_layer::Row;
use crate::detect::pipeline::picture::Picture;
use crate::detect::pipeline::windows::{findings, windows};
use crate::detect::shared::finding::Finding;
use crate::detect::shared::spaced::Spaced;
use crate::learn::lesson::Lesson;
use crate::learn::line::RandomLine;
use crate::model::settings::Settings;
use crate::score::Truth;
use crate::simulate::{self, Scene, scene::Method};

/// Far from the seeds of the shipped models' training and of the tests.
const FIRST_SEED: u64 = 1 << 40;
const PLAIN_SCENES: [&str; 4] = ["sand", "street", "loam", "slab"];

#[derive(Default)]
pub struct Remembered {
    pub pictures: Vec<Annotated>,
    pub windows: Vec<Row>,
    pub candidates: Vec<Row>,
}

fn seeds(seed: u64) -> impl Iterator<Item = u64> {
    (0..).map(move |number| (seed << 20).wrapping_add(FIRST_SEED + number))
}

/// Random lines, with what the parent makes of them.
pub fn remembered(count: usize, seed: u64, (judges, parent): (&Judges, Option<&str>)) -> Result<Remembered> {
    let mut settings = Settings::default();
    settings.detector.model = parent.map(str::to_owned);
    // The ray engine is the fastest by far, and draws the widest range of ground.
    let seeds: Vec<_> = seeds(seed)
        .filter(|&seed| simulate::random::scene(seed).engine == Method::Rays)
        .take(count)
        .collect();
    let of_line = |&seed: &u64| {
        let traces = RandomLine::draw(seed)?.spaced();
        let examined = findings(&traces, &settings).into_iter().filter_map(|finding| match finding {
            Finding::Examined(candidate) => Some(candidate),
            _ => None,
        });
        Ok(Remembered {
            pictures: Picture::of(&traces, &settings).iter().map(Annotated::unjudged).collect(),
            windows: judges.held_windows(&windows(&traces, &settings)),
            candidates: judges.held_candidates(&examined.collect::<Vec<_>>()),
        })
    };
    let mut all = Remembered::default();
    for line in seeds.par_iter().map(of_line).collect::<Result<Vec<_>>>()? {
        all.pictures.extend(line.pictures);
        all.windows.extend(line.windows);
        all.candidates.extend(line.candidates);
    }
    Ok(all)
}

/// Lines over plain pipes and bars.
pub fn plain(count: usize, seed: u64) -> Result<Vec<Lesson>> {
    let lesson = |(number, seed): (usize, u64)| {
        let scene =
            simulate::built_in(PLAIN_SCENES[number % PLAIN_SCENES.len()]).context("a scene is missing")?;
        let line = simulate::simulate(&Scene { seed, ..scene })?;
        let mut truth: Truth = serde_json::from_value(serde_json::to_value(&line.truth)?)?;
        truth.keep_distinct();
        let traces =
            Spaced::even(line.geometry.antennas[0], line.geometry.trace_spacing_m, &line.channels[0]);
        Ok(Lesson::new(number, traces, &Settings::default(), truth))
    };
    seeds(seed).take(count).enumerate().collect::<Vec<_>>().into_par_iter().map(lesson).collect()
}
