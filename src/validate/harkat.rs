//! Harkat, chapter 5: how well the network sorts the windows of scenes that it has not seen.
//!
//! The windows are also saved, for `tools/harkat_peers.py` to try a library SVM and CNN on.

use std::path::Path;

use anyhow::Result;
use indicatif::ProgressBar;

use super::{Curve, Plot, Report, Style};
use crate::detect::screen::rbf::features::{self, CUMULANTS, SIDE};
use crate::detect::screen::window::EXTRA_NAMES;
use crate::formats::npy::write_f32;
use crate::learn::{Example, Plan, corpus::Corpus, design, report::Trained};
use crate::save;

/// Not the shipped model's.
const SEED: u64 = 5;
/// The thesis sorts the hyperbolas of pipes and bars from all else.
const PIPE_SCENES: [&str; 5] = ["sand", "street", "loam", "slab", "decoys"];
const LEAST_ACCURACY: f64 = 0.95;
/// The quick run learns from a tenth of the lines, with a far smaller search.
const LEAST_QUICK_ACCURACY: f64 = 0.85;
const MOST_NEURONS: usize = 25;

pub fn run(out: &Path, quick: bool) -> Result<Report> {
    let lines = if quick { 20 } else { 200 };
    let corpus = Corpus {
        seed: SEED,
        kinds: &PIPE_SCENES,
        lines,
        full_wave_lines: 0,
        spoilt_share: 0.0,
        keep_patches: true,
        settings: Default::default(),
    };
    let progress = ProgressBar::no_length();
    let mut examples = corpus.examples(&progress)?;
    let plan = Plan::new(SEED, quick);
    let with_extras = design(&examples, &plan, &progress)?;
    save_windows(out, &examples, &with_extras)?;
    examples.iter_mut().for_each(|example| example.features.truncate(CUMULANTS));
    let cumulants = design(&examples, &plan, &progress)?;
    progress.finish_and_clear();

    let mut report = Report::default();
    let published = "89.0 % and 95.3 %, with 9 and 8 neurons";
    let (accuracy, neurons, words) = describe(&with_extras);
    let is_met =
        accuracy >= if quick { LEAST_QUICK_ACCURACY } else { LEAST_ACCURACY } && neurons <= MOST_NEURONS;
    report.must(
        "Patch accuracy on unseen scenes, from cumulants and limb features",
        published,
        words,
        is_met,
    );
    report.note("The same from cumulants alone, as in the thesis", published, describe(&cumulants).2);
    report.plots.push(Plot {
        title: "Fewest errors on the Pareto front".into(),
        x_label: "complexity: (inputs + 1) × neurons",
        y_label: "training and test windows wrong",
        style: Style::Lines,
        curves: vec![front("cumulants alone", &cumulants), front("with limb features", &with_extras)],
    });
    Ok(report)
}

/// The held-out accuracy, the number of neurons, and both in words.
fn describe(trained: &Trained) -> (f64, usize, String) {
    let (accuracy, neurons) =
        (trained.training.held_out.at_boundary.balanced_accuracy(), trained.model.network.neurons.len());
    let words =
        format!("{:.1} % with {neurons} neurons on {} inputs", 100.0 * accuracy, trained.model.inputs.len());
    (accuracy, neurons, words)
}

fn front(name: &str, trained: &Trained) -> Curve {
    let points = trained.training.pareto_front.iter().scan(usize::MAX, |fewest, design| {
        *fewest = (design.train.errors() + design.test.errors()).min(*fewest);
        Some((design.complexity as f64, *fewest as f64))
    });
    Curve::new(name, points)
}

fn save_windows(out: &Path, examples: &[Example], trained: &Trained) -> Result<()> {
    let write = |name: &str, shape: &[usize], values: &mut dyn Iterator<Item = f32>| {
        save::whole(&out.join(format!("harkat_{name}.npy")), &[], |file| Ok(write_f32(file, shape, values)?))
    };
    let names = features::names(&EXTRA_NAMES);
    let (count, each) = (examples.len(), || examples.iter());
    write("features", &[count, names.len()], &mut each().flat_map(|it| &it.features).copied())?;
    write(
        "patches",
        &[count, SIDE, SIDE],
        &mut each().flat_map(|it| it.patch.as_deref()).flatten().copied(),
    )?;
    write("labels", &[count, 2], &mut each().flat_map(|it| [it.is_target(), it.is_held_out]).map(f32::from))?;
    let chosen = names.iter().map(|name| f32::from(trained.model.inputs.contains(name)));
    write("chosen", &[names.len()], &mut { chosen })
}
