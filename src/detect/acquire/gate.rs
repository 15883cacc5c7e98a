//! Judges one channel's traces, passes on those worth screening, and accounts for the rest.

use super::firing::Trace;
use super::gaps::{Gaps, Spot};
use super::health::{Monitor, Soundness};
use super::restore::Restorer;
use super::spacer::{Spacer, TraceSink};
use super::trace_stats::TraceStats;
use super::travel::Step;
use crate::detect::shared::finding::{Doubt, Place};
use crate::model::event::{AntennaState, GapCause};
use crate::physics::LIGHT_M_PER_NS;

/// In air wavelengths. A longer step leaves under two traces to a wavelength in the ground.
const TOO_FAST: f64 = 1.0 / 6.0;
/// The same for a wheel's spacing. It is a little more, so that a spacing chosen by that rule never fails it by the
/// error in the measured wavelength.
const TOO_COARSE: f64 = 1.0 / 5.0;
/// In air wavelengths: the spacing given to the traces of a time-triggered radar.
const RESAMPLED_STEP: f64 = 1.0 / 28.0;

pub struct Gate {
    sample_interval_ns: f64,
    pub gaps: Gaps,
    pub too_fast: bool,
    /// The wheel's spacing is too coarse for the antenna, at any pace.
    is_coarse: bool,
    /// Counts the unbroken stretches.
    pub stretch: u32,
    restorer: Restorer,
    /// Memory for a restored trace.
    restored: Trace,
    monitor: Monitor,
    spacer: Option<Spacer>,
    unsure: Option<Spot>,
    unsure_samples: Vec<f32>,
    /// The announced fault is one that would mislead the later stages.
    is_withholding: bool,
    has_doubted_direct_wave: bool,
}

impl Gate {
    pub fn new(line: u32, channel: u16, sample_interval_ns: f64) -> Self {
        Self {
            sample_interval_ns,
            gaps: Gaps::new(line, channel),
            too_fast: false,
            is_coarse: false,
            stretch: 0,
            restorer: Restorer::default(),
            restored: Trace::default(),
            monitor: Monitor::default(),
            spacer: None,
            unsure: None,
            unsure_samples: Vec::new(),
            is_withholding: false,
            has_doubted_direct_wave: false,
        }
    }

    pub fn take(&mut self, step: &Step, trace: &Trace, out: &mut impl TraceSink) {
        let Some(stats) = trace.stats.ok().filter(|_| !step.paused) else {
            self.pass(step, trace, out);
            return;
        };
        let mut restored = std::mem::take(&mut self.restored);
        let is_restored = self.restorer.restore(trace, stats, self.monitor.pulse(), &mut restored);
        let screened = if is_restored { &restored } else { trace };
        if self.pass(step, screened, out) {
            self.restorer.learn(trace, stats, &screened.samples);
        }
        self.restored = restored;
    }

    /// True if the trace is sound.
    fn pass(&mut self, step: &Step, trace: &Trace, out: &mut impl TraceSink) -> bool {
        let spot = step.spot;
        if let Some((from, cause)) = step.skipped {
            self.gaps.mark(from, Some(cause));
        }
        self.follow_cart(step, out);
        let (is_screened, cause) = match trace.stats {
            _ if step.paused => (false, Some(GapCause::Paused)),
            Ok(stats) => self.judge(step, trace, stats, out),
            Err(GapCause::TooShort) => (false, Some(GapCause::TooShort)),
            Err(cause) => {
                self.gaps.observe(spot, None);
                (false, Some(cause))
            }
        };
        let cause = cause.or(step.is_at_rest.then_some(GapCause::Paused));
        if cause.is_none() && self.too_fast {
            let position_m = if step.skipped.is_some() { spot.position_m } else { step.previous_m };
            self.gaps.mark(Spot { position_m, ..spot }, Some(GapCause::TooFast));
        } else {
            self.gaps.mark(spot, cause.or(self.is_coarse.then_some(GapCause::TooFast)));
        }
        let is_new = !(step.is_at_rest || self.monitor.is_repeating());
        if let Some(spacer) = self.spacer.as_mut().filter(|_| is_screened && is_new) {
            spacer.push(&trace.samples, spot, out);
        }
        is_screened
    }

    fn follow_cart(&mut self, step: &Step, out: &mut impl TraceSink) {
        let Some(spacer) = &mut self.spacer else { return };
        spacer.rested_traces = step.rested_traces;
        let slack = if self.too_fast { 0.8 } else { 1.0 };
        let limit_m = (slack * TOO_FAST * spacer.wavelength_m).max(1.5 * step.spacing_m.unwrap_or(0.0));
        self.too_fast = step.stride_m.is_some_and(|stride_m| stride_m > limit_m);
        if spacer.step_m.is_some() != step.spot.position_m.is_some() {
            self.restart(step, out);
        } else if spacer.is_left_behind(step.spot) {
            spacer.end_stretch(out);
            self.stretch += 1;
        }
    }

    /// Whether to screen the trace, and whether its ground is a gap: it may be both.
    fn judge(
        &mut self,
        step: &Step,
        trace: &Trace,
        stats: TraceStats,
        out: &mut impl TraceSink,
    ) -> (bool, Option<GapCause>) {
        let step_m = self.spacer.as_ref().and_then(|spacer| spacer.step_m);
        let steps = step.stride_m.zip(step_m).map(|(stride_m, step_m)| (stride_m / step_m) as f32);
        let steps = if step.is_at_rest { Some(0.0) } else { steps };
        let soundness = self.monitor.judge(&trace.shape, stats, trace.peers, steps);
        let (state, is_faulty) = match soundness {
            Soundness::Sound | Soundness::Began | Soundness::Returned => (AntennaState::Ok, false),
            Soundness::Doubtful(state) => (state, false),
            Soundness::Faulty(state) | Soundness::Unsure(state) => (state, true),
        };
        self.gaps.observe(step.spot, Some(state));
        match soundness {
            Soundness::Unsure(_) => {
                self.unsure = Some(step.spot);
                self.unsure_samples.clone_from(&trace.samples);
            }
            Soundness::Began => self.begin(step, out),
            Soundness::Returned => self.restart(step, out),
            _ => {}
        }
        if self.monitor.lacks_direct_wave && !std::mem::replace(&mut self.has_doubted_direct_wave, true) {
            out.doubt(Doubt::NoDirectWave);
        }
        let announced = self.gaps.antenna.gap_cause();
        // Until the recovery is announced, a trace that passes may have done so by chance.
        self.is_withholding =
            is_faulty || (self.is_withholding && announced.is_some() && state == AntennaState::Ok);
        let may_be_object = matches!(state, AntennaState::Ok | AntennaState::Lifted | AntennaState::Clipped);
        if let Some(spacer) = self.spacer.as_mut().filter(|_| self.is_withholding && may_be_object) {
            spacer.withhold(&trace.samples, step.spot);
        }
        (!self.is_withholding, if is_faulty { state.gap_cause() } else { announced })
    }

    fn begin(&mut self, step: &Step, out: &mut impl TraceSink) {
        self.restart(step, out);
        let is_alike = |first: &Spot| first.position_m.is_some() == step.spot.position_m.is_some();
        let first = self.unsure.take().filter(|first| is_alike(first) && step.spot.trace - first.trace <= 3);
        let Some((first, spacer)) = first.zip(self.spacer.as_mut()) else { return };
        if self.gaps.antenna != AntennaState::Ok || step.stride_m.is_some_and(|m| m > spacer.wavelength_m) {
            return;
        }
        let cause = self.gaps.withdraw(first);
        spacer.push(&self.unsure_samples, first, out);
        if self.is_coarse {
            return self.gaps.mark(first, Some(GapCause::TooFast));
        }
        if first.trace + 1 < step.spot.trace {
            self.gaps.mark(Spot { trace: first.trace + 1, ..first }, cause);
        }
    }

    fn restart(&mut self, step: &Step, out: &mut impl TraceSink) {
        self.end_stretch(out);
        self.stretch += 1;
        let Some((period, _)) = self.monitor.pulse() else { return };
        let wavelength_m = f64::from(period) * self.sample_interval_ns * LIGHT_M_PER_NS;
        let step_m = step.spot.position_m.map(|_| step.spacing_m.unwrap_or(RESAMPLED_STEP * wavelength_m));
        out.start(step_m);
        let most_m = TOO_COARSE * wavelength_m;
        let coarse = step.spacing_m.filter(|&spacing_m| spacing_m > most_m);
        self.is_coarse = coarse.is_some();
        if let Some(spacing_m) = coarse {
            out.doubt(Doubt::CoarseSpacing { spacing_m, most_m });
        }
        self.spacer = Some(Spacer::new(step_m, wavelength_m, step.rested_traces));
    }

    pub fn end_stretch(&mut self, out: &mut impl TraceSink) {
        if let Some(spacer) = &mut self.spacer {
            spacer.end_stretch(out);
        }
    }

    /// Closes the account of gaps. `lost` is what went missing after the last firing, and `end` is just past it all.
    pub fn finish(&mut self, lost: Option<(Spot, GapCause)>, end: Spot) {
        if let Some(spot) = self.unsure {
            self.gaps.mark_too_short(spot);
        }
        if let Some((from, cause)) = lost {
            self.gaps.mark(from, Some(cause));
        }
        self.gaps.mark(end, None);
    }

    /// The traces from `first` to `last` were passed on, but could not be screened.
    pub fn report_dropped(&mut self, (first, last): (Place, Place)) {
        let spot = |place: Place, trace: f64| Spot { trace: trace as u64, position_m: place.position_m };
        self.gaps.add(spot(first, first.trace), spot(last, last.trace.ceil() + 1.0), GapCause::TooShort);
    }

    pub fn is_clipping(&self) -> bool {
        self.restorer.is_clipping()
    }

    /// In air.
    pub fn wavelength_m(&self) -> Option<f64> {
        self.spacer.as_ref().map(|spacer| spacer.wavelength_m)
    }
}
