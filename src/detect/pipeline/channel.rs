//! One channel: its gate, and the chain of stages that the gate feeds.

use super::chain::{Chain, Output};
use super::stages::Stages;
use crate::detect::acquire::firing::Firing;
use crate::detect::acquire::gaps::Spot;
use crate::detect::acquire::gate::Gate;
use crate::detect::acquire::spacer::TraceSink;
use crate::detect::acquire::travel::Step;
use crate::detect::fuse::ids::ChannelIds;
use crate::detect::screen::hanova::Reading;
use crate::detect::screen::pool::Member;
use crate::detect::shared::finding::{Doubt, Finding, Place};
use crate::detect::shared::spaced::Spaced;
use crate::model::event::GapCause;
use crate::model::{input::Antenna, picture::Axis, settings::Settings};

pub struct Channel {
    antenna: Antenna,
    pub gate: Gate,
    chain: Option<Chain<Stages>>,
    ids: ChannelIds,
    pub out: Output,
    /// HANOVA's, for each firing of the last batch that ended a column.
    readings: Vec<Option<Reading>>,
}

/// Hands the gate's traces to a channel's chain.
struct ToChain<'a> {
    antenna: &'a Antenna,
    settings: &'a Settings,
    chain: &'a mut Option<Chain<Stages>>,
    ids: &'a mut ChannelIds,
    out: &'a mut Output,
}

impl ToChain<'_> {
    fn kept(&mut self) -> Option<&mut Spaced> {
        self.out.traces.as_mut()?.last_mut()
    }
}

impl TraceSink for ToChain<'_> {
    fn start(&mut self, step_m: Option<f64>) {
        self.ids.restart(&mut self.out.findings);
        *self.chain = Some(Chain::new(self.antenna, step_m, self.settings));
        if let Some(kept) = &mut self.out.traces {
            kept.push(Spaced { antenna: *self.antenna, spacing_m: step_m, ..Spaced::default() });
        }
    }

    fn push(&mut self, samples: &[f32], place: Place) {
        if let Some(chain) = self.chain {
            chain.push(samples, place, self.out);
        }
        self.kept().into_iter().for_each(|kept| kept.push(samples, place));
    }

    fn interrupt(&mut self) {
        if let Some(chain) = self.chain {
            chain.interrupt(self.out);
        }
        self.kept().into_iter().for_each(|kept| kept.breaks.push(kept.places.len()));
    }

    fn doubt(&mut self, doubt: Doubt) {
        self.out.findings.push(Finding::Doubt(doubt));
    }
}

impl Channel {
    pub fn new(line: u32, channel: u16, antenna: Antenna) -> Self {
        Self {
            antenna,
            gate: Gate::new(line, channel, antenna.sample_interval_ns),
            chain: None,
            ids: ChannelIds::default(),
            out: Output::default(),
            readings: Vec::new(),
        }
    }

    fn gate_and_sink<'a>(&'a mut self, settings: &'a Settings) -> (&'a mut Gate, ToChain<'a>) {
        let Self { antenna, gate, chain, ids, out, .. } = self;
        (gate, ToChain { antenna, settings, chain, ids, out })
    }

    pub fn take_batch(&mut self, batch: &[(Step, Firing)], channel: usize, settings: &Settings) {
        self.readings.clear();
        for (step, firing) in batch {
            let (gate, mut sink) = self.gate_and_sink(settings);
            gate.take(step, &firing.channels[channel], &mut sink);
            self.readings.push(self.out.reading.take());
            if let Some(stages) = self.chain.as_mut().and_then(Chain::screen) {
                stages.tracker.reporter.follow_clipping(self.gate.is_clipping());
            }
        }
    }

    /// `lost` is what went missing after the last firing, and `end` is just past it all.
    pub fn finish(&mut self, lost: Option<(Spot, GapCause)>, end: Spot, settings: &Settings) {
        let (gate, mut sink) = self.gate_and_sink(settings);
        gate.end_stretch(&mut sink);
        self.report_dropped();
        self.gate.finish(lost, end);
    }

    pub fn report_dropped(&mut self) {
        if let Some(dropped) = self.out.dropped.take() {
            self.gate.report_dropped(dropped);
        }
    }

    pub fn findings(&mut self) -> impl Iterator<Item = Finding> {
        self.ids.drain(&mut self.out.findings)
    }

    pub fn axis(&self) -> Option<Axis> {
        self.chain.as_ref()?.axis()
    }

    pub fn retune(&mut self, settings: &Settings) {
        if let Some(stages) = self.chain.as_mut().and_then(|chain| chain.retune(settings)) {
            stages.retune(settings, &mut self.out);
        }
    }

    /// Tells the stages that one of their pipes crosses the line at the angle with this sine.
    pub fn slant(&mut self, id: u64, sine: f64) {
        if let Some((stages, id)) = self.chain.as_mut().and_then(Chain::screen).zip(self.ids.own(id)) {
            stages.tracker.slant(id, sine as f32, &mut self.out.findings);
        }
    }
}

impl Member for Channel {
    fn reading(&mut self, firing: usize) -> &mut Option<Reading> {
        &mut self.readings[firing]
    }

    fn corroborate(&mut self, cusum_ratio: f32) {
        if let Some(stages) = self.chain.as_mut().and_then(Chain::screen) {
            stages.neighbours_ratio = cusum_ratio;
        }
    }
}
