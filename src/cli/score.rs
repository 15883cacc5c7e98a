//! `score`: a test pit in one command.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::Parser;
use serde_json::json;

use super::output::{StdoutClosed, print_line};
use super::shared::Shared;
use crate::job::{Pass, Wants};
use crate::model::event::{Alert, Event, Possible};
use crate::model::{input::Input, settings::Settings, units::Units};
use crate::score::{Figures, Histories, Outcome, Tally, Target, Truth, find_truths, judge};

/// Replay lines that have truth files, and report hits, misses and errors
#[derive(clap::Args)]
pub struct Args {
    /// NAME.truth.json files, the lines beside them, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
}

/// The `args` of a truth file.
#[derive(Parser)]
#[command(no_binary_name = true)]
struct LineFlags {
    #[command(flatten)]
    shared: Shared,
}

#[derive(Default)]
struct Tallies {
    families: BTreeMap<String, Tally>,
    all: Tally,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let units = shared.config()?.units;
    let mut paths = Vec::new();
    for path in &args.paths {
        let found = find_truths(path)?;
        ensure!(
            !found.is_empty(),
            "{} holds no NAME.truth.json; `downtrack simulate` writes one",
            path.display()
        );
        paths.extend(found);
    }
    let (mut tallies, mut failures) = (Tallies::default(), 0);
    for path in &paths {
        match score_line(path, shared, units, &mut tallies) {
            Err(error) if paths.len() > 1 && !error.is::<StdoutClosed>() => {
                tracing::error!("{error:#}");
                failures += 1;
            }
            other => other?,
        }
    }
    print_totals(&tallies, shared.json)?;
    ensure!(failures == 0, "{failures} of {} lines could not be scored, and are left out", paths.len());
    Ok(())
}

/// `settings` under what the truth file asks for, then under the user's config and flags.
pub(super) fn line_settings(
    truth: &Truth,
    shared: &Shared,
    mut settings: Settings,
) -> anyhow::Result<Settings> {
    let flags = LineFlags::try_parse_from(&truth.args).ok().with_context(|| {
        format!("a truth file's `args` are {:?}; give shared flags, such as --trace-spacing 0.02", truth.args)
    })?;
    settings.radar.antenna_height_m = truth.raised_antenna_m().or(settings.radar.antenna_height_m);
    shared.over(flags.shared.over(settings)?)
}

fn score_line(path: &Path, shared: &Shared, units: Units, tallies: &mut Tallies) -> anyhow::Result<()> {
    let (truth, line) = Truth::read(path)?;
    let Replayed { histories, possible, gaps } =
        replay(&line, |settings| line_settings(&truth, shared, settings))?;
    let outcome = judge(&truth, &histories, &possible);
    let name = line.file_name().unwrap_or_default().to_string_lossy();
    tallies.all.add(&truth, &outcome);
    tallies
        .families
        .entry(truth.family.clone().unwrap_or(name.to_string()))
        .or_default()
        .add(&truth, &outcome);
    if shared.json {
        return print_line(&tagged(json!({"event": "outcome", "file": name, "gaps": gaps}), &outcome)?);
    }
    let gaps = gaps.iter().map(|gap| format!("  {}", gap.words(units)));
    describe(&name, &truth, &outcome, units).into_iter().chain(gaps).try_for_each(|line| print_line(&line))
}

#[derive(Default)]
struct Replayed {
    histories: Histories,
    possible: Vec<Alert>,
    gaps: Vec<Event>,
}

fn replay(
    line: &Path,
    over: impl Fn(Settings) -> anyhow::Result<Settings> + Send + Sync,
) -> anyhow::Result<Replayed> {
    let (settings, mut replayed) = (&over(Settings::default())?, Replayed::default());
    let amend = &|input: Input| input.with_settings(&over).map(Some);
    Pass { settings, amend, wants: Wants::default() }.alone(line, |screened| {
        for event in &screened.events {
            match event {
                Event::Alert(alert) => replayed.histories.entry(alert.id).or_default().push(*alert),
                Event::Possible(echo) => replayed.possible.push(echo.as_alert()),
                Event::Gap(_) => replayed.gaps.push(event.clone()),
                _ => {}
            }
        }
        Ok(())
    })?;
    Ok(replayed)
}

fn describe(name: &str, truth: &Truth, outcome: &Outcome, units: Units) -> Vec<String> {
    let Outcome { hits, misses, extras, shown, idle, .. } = outcome;
    let extra = if truth.is_complete() { "false" } else { "unlabelled" };
    let known = |target: &Target| {
        let parts = [
            target.position_m.map(|position_m| format!("at {}", units.show(position_m))),
            target
                .trace
                .zip(target.sample)
                .map(|(trace, sample)| format!("at trace {trace}, sample {sample}")),
            target.depth_m.map(|depth_m| format!("{} deep", units.show(depth_m))),
            Some(target.kind.clone()).filter(|kind| !kind.is_empty()),
            (!target.is_distinct()).then(|| "faint".to_owned()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    };
    let mut lines =
        vec![format!("{name}: {} of {} found, {} {extra}", hits.len(), truth.targets.len(), extras.len())];
    lines.extend(hits.iter().map(|hit| {
        let error = hit.target.depth_m.map(|depth_m| {
            format!(", off by {:+.3} {}", units.convert(hit.alert.depth_m - depth_m), units.symbol())
        });
        let (label, depth) = (hit.alert.label, units.show(hit.alert.depth_m));
        format!("  hit    {}: {label} says {depth}{}", known(hit.target), error.unwrap_or_default())
    }));
    lines.extend(misses.iter().map(|&target| {
        let is_shown = shown.iter().any(|&other| std::ptr::eq(other, target));
        format!("  missed {}{}", known(target), if is_shown { "; shown as a possible echo" } else { "" })
    }));
    lines.extend(extras.iter().map(|&&alert| format!("  {extra:6} {}", Event::Alert(alert).words(units))));
    lines.extend(
        idle.iter().map(|echo| format!("  idle   {}", Event::Possible(Possible::of(echo)).words(units))),
    );
    lines
}

fn print_totals(tallies: &Tallies, as_json: bool) -> anyhow::Result<()> {
    let mut families = tallies.families.iter().map(|(name, tally)| (name.as_str(), tally));
    if as_json {
        families.try_for_each(|(name, tally)| {
            print_line(&tagged(json!({"event": "family", "family": name}), &tally.figures())?)
        })?;
        return print_line(&tagged(json!({"event": "total"}), &tallies.all.figures())?);
    }
    let rows: Vec<_> =
        families.chain([("all", &tallies.all)]).map(|(name, tally)| (name, tally.figures())).collect();
    for columns in TABLES {
        let titles: String = columns.iter().map(|(title, _)| format!(" {title}")).collect();
        print_line(&format!("\n{:20}{titles}", "family"))?;
        for (name, figures) in &rows {
            let cells = columns.iter().map(|(title, cell)| format!(" {:>1$}", cell(figures), title.len()));
            print_line(&format!("{name:20.20}{}", cells.collect::<String>()))?;
        }
    }
    Ok(())
}

/// A title, and the text under it.
type Column = (&'static str, fn(&Figures) -> String);

const TABLES: [&[Column]; 3] = [
    &[
        ("targets", |it| it.targets.to_string()),
        ("recall", |it| percent(it.recall)),
        ("site-recall", |it| percent(it.site_recall)),
        ("precision", |it| percent(it.precision)),
        ("false/100m", |it| decimal(it.false_per_100m)),
        ("unlabelled", |it| it.unlabelled.to_string()),
        ("faint", |it| it.faint.to_string()),
        ("faint-recall", |it| percent(it.faint_recall)),
    ],
    &[
        ("shown-recall", |it| percent(it.shown_recall)),
        ("shown-precision", |it| percent(it.shown_precision)),
        ("possible/100m", |it| decimal(it.possible_per_100m)),
        ("withdrawn/100m", |it| decimal(it.withdrawn_per_100m)),
        ("first-lag", |it| decimal(it.first_lag)),
        ("confirm-lag", |it| decimal(it.confirm_lag_p90)),
    ],
    &[
        ("depth:median", |it| percent(it.depth_median)),
        ("   p90", |it| percent(it.depth_p90)),
        (" sigma", |it| percent(it.sigma_median)),
        ("within-2-sigma", |it| percent(it.within_2_sigma)),
        ("beyond-3", |it| percent(it.beyond_3_sigma)),
        ("above-min", |it| percent(it.above_min)),
        ("margin", |it| percent(it.min_margin)),
        ("permittivity", |it| percent(it.permittivity_median)),
    ],
];

fn percent(share: Option<f64>) -> String {
    share.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share))
}

fn decimal(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.1}"))
}

/// One JSON object with the fields of both.
fn tagged(tags: serde_json::Value, body: &impl serde::Serialize) -> serde_json::Result<String> {
    #[derive(serde::Serialize)]
    struct Both<T> {
        #[serde(flatten)]
        tags: serde_json::Value,
        #[serde(flatten)]
        body: T,
    }
    serde_json::to_string(&Both { tags, body })
}
