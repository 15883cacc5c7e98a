use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::builder::RangedU64ValueParser;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{lessons, output::print_line, shared::Shared};
use crate::learn::report::{Confusion, HeldOut, Trained};
use crate::learn::{self, Plan, corpus::Corpus, lesson::Lesson};
use crate::save::Draft;

/// Design and train the prescreener, from the simulator and from your own ground
#[derive(clap::Args)]
#[command(
    after_help = "With no PATH, it learns from the simulator alone. It changes only the prescreener: `downtrack learn` fits the whole detector."
)]
pub struct Args {
    /// Lines with NAME.truth.json beside them, lines with reviewed alerts, or folders of either
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The model file to write
    #[arg(long, value_name = "FILE", default_value = "prescreener.json")]
    out: PathBuf,
    /// The same seed and input give the same model
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Simulated lines to learn from; 0 for yours alone [default: 312]
    #[arg(long, value_name = "N", value_parser = between(0, 2000))]
    lines: Option<usize>,
    /// Rounds of the genetic search [default: 12]
    #[arg(long, value_name = "N", value_parser = between(1, 1000))]
    generations: Option<usize>,
    /// Networks trained in each round [default: 30]
    #[arg(long, value_name = "N", value_parser = between(2, 1000))]
    population: Option<usize>,
    /// The most neurons [default: 10]
    #[arg(long, value_name = "N", value_parser = between(2, 25))]
    neurons: Option<usize>,
    /// The most input features [default: 16]
    #[arg(long, value_name = "N", value_parser = between(2, 60))]
    inputs: Option<usize>,
    /// A small search on a few lines, in seconds
    #[arg(long)]
    quick: bool,
}

fn between(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    (least..=most).into()
}

pub fn run(args: Args, shared: &Shared) -> Result<()> {
    let model = shared.config()?.settings.detector.model;
    let (lessons, inputs) = lessons::read(&args.paths, shared)?;
    let mut examples: Vec<_> = lessons.iter().flat_map(Lesson::examples).collect();
    learn::hold_out(&mut examples);
    if !args.paths.is_empty() {
        ensure!(
            !lessons.is_empty(),
            "there are no labels; give a line with NAME.truth.json beside it, or lines with reviewed alerts"
        );
        let (windows, targets) =
            (examples.len(), examples.iter().filter(|example| example.is_target()).count());
        let objects: usize = lessons.iter().map(|lesson| lesson.truth.targets.len()).sum();
        tracing::info!("{targets} windows on targets, {} on clutter", windows - targets);
        if targets < objects {
            let missed = objects - targets;
            tracing::warn!(
                "the detector proposes nothing at {missed} of the targets; `downtrack learn` can teach it those"
            );
        }
    }
    let mut draft = Draft::new(&args.out, &inputs)?;

    let style = ProgressStyle::with_template("{msg:10} {wide_bar} {pos}/{len}, {eta} left")?;
    let progress = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    let mut corpus = Corpus::for_training(args.seed, args.lines.unwrap_or(if args.quick { 26 } else { 312 }));
    corpus.settings.detector.model = model;
    tracing::info!("simulating {} lines", corpus.lines + corpus.full_wave_lines);
    examples.extend(corpus.examples(&progress)?);

    let usual = Plan::new(args.seed, args.quick);
    let plan = Plan {
        generations: args.generations.unwrap_or(usual.generations),
        population: args.population.unwrap_or(usual.population),
        most_neurons: args.neurons.unwrap_or(usual.most_neurons),
        most_inputs: args.inputs.unwrap_or(usual.most_inputs),
        ..usual
    };
    let (networks, windows) = (plan.generations * plan.population, examples.len());
    progress.suspend(|| tracing::info!("searching {networks} networks, with {windows} windows"));
    let trained = learn::design(&examples, &plan, &progress)?;
    drop(progress);

    serde_json::to_writer_pretty(&mut draft.out, &trained)?;
    writeln!(draft.out)?;
    draft.commit()?;
    print_line(&if shared.json { serde_json::to_string(&trained)? } else { describe(&trained, &args.out) })
}

fn describe(trained: &Trained, out: &Path) -> String {
    let Trained { model, training } = trained;
    let mut lines = vec!["Pareto front   inputs neurons   train FP   FN   test FP   FN".to_owned()];
    lines.extend(training.pareto_front.iter().map(|design| {
        let (mark, train, test) = (if design.chosen { "  chosen" } else { "" }, design.train, design.test);
        format!(
            "{mark:14} {:6} {:7} {:10} {:4} {:9} {:4}",
            design.inputs,
            design.neurons,
            train.false_positives,
            train.false_negatives,
            test.false_positives,
            test.false_negatives
        )
    }));
    lines.push(format!("\nInputs: {}", model.inputs.join(", ")));
    lines.push(held_out("Held-out windows", &training.held_out, model.threshold));
    lines.extend(training.own_held_out.iter().map(|own| held_out("Yours among them", own, model.threshold)));
    lines.push(format!("\nWrote {0}. Use it with --model {0}.", out.display()));
    lines.join("\n")
}

fn held_out(title: &str, held_out: &HeldOut, threshold: f32) -> String {
    let row = |name: String, counts: Confusion| {
        let Confusion { true_positives, false_negatives, false_positives, true_negatives } = counts;
        let accuracy = 100.0 * counts.balanced_accuracy();
        format!(
            "{name:22} {true_positives:11} {false_negatives:5} {false_positives:13} {true_negatives:8} {accuracy:16.1}%"
        )
    };
    format!(
        "\n{title:22} target:kept  lost  clutter:kept  dropped balanced accuracy\n{}\n{}",
        row("  at 0.5".into(), held_out.at_boundary),
        row(format!("  at threshold {threshold:.3}"), held_out.at_threshold),
    )
}
