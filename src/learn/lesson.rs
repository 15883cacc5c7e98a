//! One channel of a line, with what is known to lie under it.

use super::example::{Example, Label, one_for_each_target};
use crate::detect::pipeline::windows::{findings, windows};
use crate::detect::screen::rbf::features::Projector;
use crate::detect::shared::finding::{Examined, Finding};
use crate::detect::shared::spaced::{Point, Spaced};
use crate::model::event::{Alert, State};
use crate::model::settings::Settings;
use crate::physics::ray::Rays;
use crate::score::{Histories, Target, Truth, judge};

pub struct Lesson {
    /// The channels of one line share it, and are held out together.
    pub line: usize,
    pub traces: Spaced,
    /// With no model.
    settings: Settings,
    pub truth: Truth,
}

/// What the labels say of one point.
#[derive(Clone, Copy, PartialEq)]
pub enum Said {
    /// It is `mismatch` tolerances from the target with this number.
    Object {
        number: usize,
        mismatch: f64,
    },
    Dismissed,
    /// Every object of the line is listed, and none is here.
    Empty,
    /// An alert here is neither right nor wrong.
    Ignored,
    Nothing,
}

/// How a model did on one line.
#[derive(Clone, Debug)]
pub struct Marks {
    /// For each target.
    pub found: Vec<bool>,
    pub false_alarms: usize,
    pub unjudged: usize,
}

impl Lesson {
    /// Labels that lie off these traces are left out.
    pub fn new(line: usize, traces: Spaced, settings: &Settings, mut truth: Truth) -> Self {
        let (first, last) = (traces.places.first().copied(), traces.places.last().copied());
        let ends = first.zip(last).unwrap_or_default();
        truth.keep_between(
            [ends.0.trace, ends.1.trace],
            ends.0.position_m.zip(ends.1.position_m).map(Into::into),
        );
        let mut settings = settings.clone();
        settings.detector.model = None;
        Self { line, traces, settings, truth }
    }

    /// `model` is the text of a model file, or `None` for the shipped models.
    pub fn settings(&self, model: Option<&str>) -> Settings {
        let mut settings = self.settings.clone();
        settings.detector.model = model.map(str::to_owned);
        settings
    }

    /// An alert at this point. Its depth is for the ground of `near`, if that states its permittivity.
    fn alert(&self, point: &Point, near: Option<&Target>) -> Alert {
        let ground = &self.settings.ground;
        let rays = Rays {
            separation_m: self.traces.antenna.separation_m.unwrap_or(0.0),
            height_m: self.truth.raised_antenna_m().unwrap_or(0.0),
            permittivity: (near.and_then(|target| target.permittivity).or(ground.permittivity))
                .unwrap_or(ground.assumed_permittivity),
        };
        Alert {
            state: State::Confirmed,
            position_m: point.place.position_m,
            depth_m: near
                .and_then(|target| target.sample)
                .map_or_else(|| rays.depth_m(point.time_ns), |_| 0.0),
            trace: point.place.trace.round() as u64,
            sample: point.sample,
            ..Alert::default()
        }
    }

    /// The targets that may be near enough along the line, with their numbers.
    fn beside(&self, point: &Point) -> impl Iterator<Item = (usize, &Target)> {
        let place = point.place;
        let is_beside = move |target: &Target| self.truth.is_beside(place.trace, place.position_m, target);
        self.truth.targets.iter().enumerate().filter(move |(_, target)| is_beside(target))
    }

    pub fn said_of(&self, point: &Point) -> Said {
        let truth = &self.truth;
        let apart = |(number, target)| (number, truth.mismatch(&self.alert(point, Some(target)), target));
        let nearest = self.beside(point).map(apart).min_by(|one, other| one.1.total_cmp(&other.1));
        if let Some((number, mismatch)) = nearest.filter(|nearest| nearest.1 <= 1.0) {
            return Said::Object { number, mismatch };
        }
        match self.alert(point, None) {
            alert if truth.ignores(&alert) => Said::Ignored,
            alert if truth.dismisses(&alert) => Said::Dismissed,
            _ if truth.is_complete() => Said::Empty,
            _ => Said::Nothing,
        }
    }

    /// How a model does, and each candidate that it examined.
    pub fn screen(&self, model: Option<&str>) -> (Marks, Vec<Examined>) {
        let (mut histories, mut examined) = (Histories::new(), Vec::new());
        for finding in findings(&self.traces, &self.settings(model)) {
            match finding {
                Finding::Alert(alert) => histories.entry(alert.id).or_default().push(alert),
                Finding::Examined(candidate) => examined.push(candidate),
                _ => {}
            }
        }
        let outcome = judge(&self.truth, &histories, &[]);
        let is_found = |target: &Target| outcome.hits.iter().any(|hit| std::ptr::eq(hit.target, target));
        let is_false = |alert: &&&Alert| self.truth.is_complete() || self.truth.dismisses(alert);
        let false_alarms = outcome.extras.iter().filter(is_false).count();
        let found = self.truth.targets.iter().map(is_found).collect();
        (Marks { found, false_alarms, unjudged: outcome.extras.len() - false_alarms }, examined)
    }

    /// The prescreener's windows that the labels speak of.
    pub fn examples(&self) -> Vec<Example> {
        let mut projector = Projector::default();
        let windows = windows(&self.traces, &self.settings).into_iter();
        let examples = windows.filter_map(|window| {
            let label = match self.said_of(&window.apex) {
                Said::Object { number, .. } => Label::Target(number),
                // A target's later echoes are hyperbolas too, and must not be taught as clutter.
                Said::Empty if self.beside(&window.apex).next().is_some() => return None,
                Said::Empty | Said::Dismissed => Label::Clutter,
                Said::Ignored | Said::Nothing => return None,
            };
            Some(Example { is_own: true, ..Example::new(&window, label, &mut projector) })
        });
        one_for_each_target(examples.collect())
    }
}
