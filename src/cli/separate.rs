use std::io::Write;
use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::Context;
use serde_json::json;

use super::{Usage, output::print_line, shared::Shared};
use crate::formats::npy;
use crate::save::{self, Draft};
use crate::separate::{self, Section};
use crate::survey;

/// Split a line into clutter and hyperbolas: a second look at crowded ground
#[derive(clap::Args)]
pub struct Args {
    /// A survey file or recording
    file: PathBuf,
    /// Folder for clutter.npy, targets.npy, atoms.csv and parts.png
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Sparsity weight, in measured noise levels: more gives fewer hyperbolas
    #[arg(long, value_name = "W", default_value_t = separate::DEFAULT_WEIGHT)]
    weight: f32,
    /// Which line of a recording, from 1
    #[arg(long, value_name = "N", default_value_t = 1)]
    line: usize,
    /// Which channel, from 0
    #[arg(long, value_name = "N", default_value_t = 0)]
    channel: u16,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    if !(0.1..=100.0).contains(&args.weight) {
        return Err(Usage(format!("--weight is {}; give a number from 0.1 to 100", args.weight)).into());
    }
    let config = shared.config()?;
    let survey = survey::open(&args.file, &config.settings)?;
    let inputs = survey.files.clone();
    let section = Section::read(survey, args.line, args.channel, &config.settings)
        .with_context(|| args.file.display().to_string())?;
    let out = &args.out;
    std::fs::create_dir_all(out).with_context(|| format!("cannot make the folder {}", out.display()))?;
    let paths = ["clutter.npy", "targets.npy", "atoms.csv", "parts.png"].map(|name| out.join(name));
    paths.iter().try_for_each(|path| save::check(path, &inputs))?;

    let done = Mutex::new(0.0);
    let parts = separate::separate(&section, args.weight, &|share| log_progress(&done, share));

    // All four are written before any replaces an earlier run's.
    let [clutter, targets, atoms, picture] = paths.map(|path| Draft::new(&path, &inputs));
    let [mut clutter, mut targets, mut atoms, mut picture] = [clutter?, targets?, atoms?, picture?];
    let shape = [section.traces(), section.samples];
    npy::write_f32(&mut clutter.out, &shape, parts.clutter.iter().copied())?;
    npy::write_f32(&mut targets.out, &shape, parts.targets.iter().copied())?;
    separate::write_csv(&mut atoms.out, &parts.atoms)?;
    picture.out.write_all(&separate::draw(&section, &parts, config.units)?)?;
    [clutter, targets, atoms, picture].into_iter().try_for_each(Draft::commit)?;

    let (count, folder) = (parts.atoms.len(), out.display().to_string());
    print_line(&if shared.json {
        json!({"traces": shape[0], "samples": shape[1], "atoms": count, "out": folder}).to_string()
    } else {
        format!("{count} hyperbolas in {} scans; the parts are in {folder}", shape[0])
    })
}

/// A line at each tenth, which serves a log file as well as a terminal.
fn log_progress(done: &Mutex<f64>, share: f64) {
    let Ok(mut done) = done.lock() else { return };
    let tenths = |done: f64| (done * 10.0 + 1e-6) as u32;
    if tenths(*done + share) > tenths(*done) {
        tracing::info!("separating: {} %", 10 * tenths(*done + share));
    }
    *done += share;
}
