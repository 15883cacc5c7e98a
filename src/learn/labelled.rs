//! Windows from a user's own ground: lines with truth files, and recordings with reviewed alerts.

use std::path::Path;

use anyhow::{Result, ensure};

use super::example::{Example, HOLD_OUT_EVERY, Label, one_for_each_target};
use crate::detect::screen::rbf::features::Projector;
use crate::detect::screen::window::Window;
use crate::job::{Pass, Wants};
use crate::model::event::{Alert, Line, State};
use crate::model::input::Input;
use crate::model::place::{Place, nearest};
use crate::model::settings::{Settings, Stage};
use crate::physics::ray::Rays;
use crate::results::{Book, Status};
use crate::score::{Histories, Target, Truth, judge};

/// Lays the config and the flags over a file's own settings.
pub type Over<'a> = &'a (dyn Fn(Settings) -> Result<Settings> + Send + Sync);

/// Only a complete truth file makes the other windows clutter.
pub fn from_truth(truth: &Truth, file: &Path, over: Over) -> Result<Vec<Example>> {
    let assumed = over(Settings::default())?.ground;
    let assumed = assumed.permittivity.unwrap_or(assumed.assumed_permittivity);
    let all = cut(file, over, |line, channel, window| {
        let antenna = line.geometry.antennas.get(usize::from(channel))?;
        let position_m = line.geometry.trace_spacing_m.map(|spacing_m| spacing_m * window.trace);
        let apart = |target: &Target| match target.trace {
            Some(trace) => (trace - window.trace).abs(),
            None => target.position_m.zip(position_m).map_or(f64::MAX, |(one, other)| (one - other).abs()),
        };
        let nearest = truth.targets.iter().min_by(|a, b| apart(a).total_cmp(&apart(b)));
        let rays = Rays {
            separation_m: antenna.separation_m.unwrap_or(0.0),
            height_m: truth.raised_antenna_m().unwrap_or(0.0),
            permittivity: nearest.and_then(|target| target.permittivity).unwrap_or(assumed),
        };
        let alert = Alert {
            state: State::Confirmed,
            position_m,
            depth_m: rays.depth_m(window.time_ns),
            trace: window.trace.round() as u64,
            sample: window.sample,
            ..Alert::default()
        };
        // A target's later echoes are hyperbolas too, and must not be taught as clutter.
        let raised = nearest.map(|target| Alert {
            depth_m: alert.depth_m.min(target.depth_m.unwrap_or(f64::MAX)),
            sample: alert.sample.min(target.sample.unwrap_or(f64::MAX)),
            ..alert
        });
        scored(truth, alert)
            .filter(|&label| label != Label::Clutter || scored(truth, raised.unwrap_or(alert)) == Some(label))
    })?;
    ensure!(
        truth.targets.is_empty() || all.iter().any(Example::is_target),
        "no window lies on any of its {} targets; check their places, and the trace spacing",
        truth.targets.len()
    );
    Ok(all)
}

/// What `score` would make of this alert.
fn scored(truth: &Truth, alert: Alert) -> Option<Label> {
    let histories = Histories::from([(alert.id, vec![alert])]);
    let outcome = judge(truth, &histories, &[]);
    match outcome.hits.first() {
        Some(hit) => {
            truth.targets.iter().position(|target| std::ptr::eq(target, hit.target)).map(Label::Target)
        }
        None => (truth.is_complete() && !outcome.extras.is_empty()).then_some(Label::Clutter),
    }
}

/// Accepted targets and picks are targets, and dismissed ones are clutter. Nothing is assumed of the rest. `book` is
/// what stands on the recording's lines.
pub fn from_reviews(recording: &Path, book: &Book, over: Over) -> Result<Vec<Example>> {
    let targets = book.lines().flat_map(|line| line.targets.iter());
    let reviewed: Vec<_> =
        targets.filter(|it| matches!(it.status(), Status::Accepted | Status::Dismissed)).collect();
    ensure!(
        !reviewed.is_empty(),
        "no alert in it was accepted or dismissed; review some on the display, or put a truth file beside it"
    );
    cut(recording, over, |line, channel, window| {
        let (trace, sample) = (window.trace.round() as u64, window.sample);
        let place = Place {
            line: line.line,
            channel,
            trace,
            sample,
            time_ns: Some(window.time_ns),
            ..Place::default()
        };
        let number = nearest(&place, 1.0, reviewed.iter().map(|target| target.place()).enumerate())?;
        Some(if reviewed[number].status() == Status::Accepted {
            Label::Target(number)
        } else {
            Label::Clutter
        })
    })
}

fn cut(
    file: &Path,
    over: Over,
    label: impl Fn(&Line, u16, &Window) -> Option<Label>,
) -> Result<Vec<Example>> {
    let ungated = |settings| {
        let mut settings = over(settings)?;
        settings.detector.disable.push(Stage::Rbf);
        anyhow::Ok(settings)
    };
    let (settings, amend) =
        (&ungated(Settings::default())?, &|input: Input| input.with_settings(ungated).map(Some));
    let (mut examples, mut projector, mut book) = (Vec::new(), Projector::default(), Book::default());
    Pass { settings, amend, wants: Wants { windows: true, ..Wants::default() } }.alone(file, |screened| {
        screened.add_to(&mut book, None);
        for (line, channel, window) in &screened.windows {
            let Some(label) = book.line(*line).and_then(|line| label(&line.record, *channel, window)) else {
                continue;
            };
            let turn = if let Label::Target(number) = label { number } else { examples.len() };
            let is_held_out = turn % HOLD_OUT_EVERY == HOLD_OUT_EVERY - 1;
            examples.push(Example {
                is_held_out,
                is_own: true,
                ..Example::new(window, label, &mut projector)
            });
        }
        Ok(())
    })?;
    Ok(one_for_each_target(examples))
}
