//! Passes one channel's sound traces on, evenly spaced, in unbroken stretches.

use super::even::{Even, Knot};
use super::gaps::Spot;
use super::withheld::Withheld;
use crate::detect::shared::finding::{Doubt, Place};

/// In air wavelengths: the longest hole that is interpolated. Past it, a new stretch begins.
const BRIDGED: f64 = 1.0 / 3.0;
/// Where no distance is known.
const BRIDGED_TRACES: f64 = 8.0;

/// In air wavelengths, and in traces where no distance is known: the longest change of the direct wave that is taken
/// for a shallow object's doing.
const SHALLOW_OBJECT: (f64, f64) = (1.0, 40.0);

/// What screens a channel's even traces.
pub trait TraceSink {
    /// The traces from here on are unlike those before, and `step_m` apart.
    fn start(&mut self, step_m: Option<f64>);
    fn push(&mut self, samples: &[f32], place: Place);
    /// An unbroken stretch has ended.
    fn interrupt(&mut self);
    fn doubt(&mut self, doubt: Doubt);
}

pub struct Spacer {
    even: Even,
    /// `None` where no distance is known: each trace is then a step.
    pub step_m: Option<f64>,
    /// In air.
    pub wavelength_m: f64,
    /// Traces taken at rest, which are no steps.
    pub rested_traces: u64,
    withheld: Withheld,
}

impl Spacer {
    pub fn new(step_m: Option<f64>, wavelength_m: f64, rested_traces: u64) -> Self {
        Self { even: Even::default(), step_m, wavelength_m, rested_traces, withheld: Withheld::default() }
    }

    /// Screens the withheld traces first.
    pub fn push(&mut self, samples: &[f32], spot: Spot, out: &mut impl TraceSink) {
        self.release(out);
        let at_steps = self.steps(spot);
        self.even.push(samples, spot.trace, at_steps, &mut feeder(self.step_m, out));
    }

    fn release(&mut self, out: &mut impl TraceSink) {
        let mut feed = feeder(self.step_m, out);
        self.withheld.release(|samples, trace, at_steps| self.even.push(samples, trace, at_steps, &mut feed));
    }

    pub fn withhold(&mut self, samples: &[f32], spot: Spot) {
        let longest =
            self.step_m.map_or(SHALLOW_OBJECT.1, |step_m| SHALLOW_OBJECT.0 * self.wavelength_m / step_m);
        self.withheld.keep(samples, spot.trace, self.steps(spot), longest);
    }

    pub fn end_stretch(&mut self, out: &mut impl TraceSink) {
        self.release(out);
        self.even.end(&mut feeder(self.step_m, out));
        out.interrupt();
    }

    fn steps(&self, spot: Spot) -> f64 {
        let counted = spot.trace.saturating_sub(self.rested_traces) as f64;
        spot.position_m.zip(self.step_m).map_or(counted, |(position_m, step_m)| position_m / step_m)
    }

    pub fn is_left_behind(&self, spot: Spot) -> bool {
        let bridged =
            self.step_m.map_or(BRIDGED_TRACES, |step_m| (BRIDGED * self.wavelength_m / step_m).max(3.5));
        let is_bridged =
            self.withheld.last_steps().is_some_and(|last| (self.steps(spot) - last).abs() <= bridged);
        !is_bridged && self.even.is_left_behind(self.steps(spot), bridged)
    }
}

fn feeder(step_m: Option<f64>, out: &mut impl TraceSink) -> impl FnMut(&Knot) {
    move |knot| {
        out.push(
            &knot.samples,
            Place { trace: knot.trace, position_m: step_m.map(|step_m| knot.cell * step_m) },
        )
    }
}
