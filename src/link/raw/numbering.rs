//! Gives raw frames their place in a line, by the radar's counter where it has one.

use super::framer::RawFrame;
use super::layout::{Field, Layout};
use crate::link::decoder::Received;
use crate::model::event::GapCause;
use crate::model::input::{Antenna, Geometry, Input, Scan};

/// A counter has no checksum, so a longer step is believed only once more frames have followed it.
const TRUSTED_STEP: f64 = 16.0;
const WITNESSES: usize = 3;
/// A longer step is a restart, not a loss.
const LONGEST_STEP: f64 = 1e6;
const COMPLAIN_AFTER_FRAMES: u64 = 32;

pub struct Numbering {
    counter: Option<Field>,
    odometer: Option<Field>,
    sample_interval_ns: f64,
    line: Option<Line>,
    /// Frames in a row whose counter has left the line's.
    doubted: Vec<RawFrame>,
    discarded_in_a_row: u64,
    broken: bool,
}

#[derive(Default)]
struct Line {
    samples: usize,
    due: u64,
    counter: Option<f64>,
    odometer: Option<f64>,
    /// In counts, with the wraps undone.
    rolled: f64,
}

fn step(field: Option<Field>, from: Option<f64>, to: Option<f64>) -> Option<f64> {
    Some(field?.number_type.shortest(to? - from?))
}

impl Numbering {
    pub fn new(layout: &Layout, sample_interval_ns: f64) -> Self {
        let Layout { counter, odometer, .. } = *layout;
        Self {
            counter,
            odometer,
            sample_interval_ns,
            line: None,
            doubted: Vec::new(),
            discarded_in_a_row: 0,
            broken: false,
        }
    }

    /// `missed` is the framer's estimate of the frames damaged since the last, for want of a counter.
    pub fn push(&mut self, frame: RawFrame, missed: u64, out: &mut Received) {
        let trusted = |step: f64| (1.0..=TRUSTED_STEP).contains(&step);
        let Some(ahead) = self.step_from_line(&frame).filter(|&ahead| !trusted(ahead)) else {
            self.discard_doubted(out);
            self.discarded_in_a_row = 0;
            return self.accept(frame, missed, out);
        };
        if ahead == 0.0 {
            out.tally.duplicate += 1;
            return self.note_discarded(1, out);
        }
        let last_doubted = self.doubted.last().and_then(|last| last.counter);
        if !step(self.counter, last_doubted, frame.counter).is_some_and(trusted) {
            self.discard_doubted(out);
        }
        self.doubted.push(frame);
        if self.doubted.len() == WITNESSES {
            if !self
                .step_from_line(&self.doubted[0])
                .is_some_and(|ahead| (1.0..=LONGEST_STEP).contains(&ahead))
            {
                self.end_line(out);
            }
            for frame in std::mem::take(&mut self.doubted) {
                self.accept(frame, 0, out);
            }
        }
    }

    pub fn broken(&mut self, out: &mut Received) {
        self.broken = true;
        // Nothing would say how far the cart went meanwhile.
        if self.counter.is_none() && self.odometer.is_none() {
            self.end_line(out);
        }
    }

    pub fn finish(&mut self, damaged_tail: bool, out: &mut Received) {
        if self.line.is_some() && !self.broken && (damaged_tail || !self.doubted.is_empty()) {
            out.lose(None, GapCause::LostFrames);
        }
        self.end_line(out);
    }

    fn step_from_line(&self, frame: &RawFrame) -> Option<f64> {
        step(self.counter, self.line.as_ref()?.counter, frame.counter)
    }

    fn discard_doubted(&mut self, out: &mut Received) {
        let count = std::mem::take(&mut self.doubted).len() as u64;
        out.tally.damaged += count;
        self.note_discarded(count, out);
    }

    fn note_discarded(&mut self, count: u64, out: &mut Received) {
        self.discarded_in_a_row += count;
        if self.discarded_in_a_row > COMPLAIN_AFTER_FRAMES {
            out.complain("the counter does not count; check `layout.counter` and `layout.samples`".into());
        }
    }

    fn end_line(&mut self, out: &mut Received) {
        if self.line.take().is_some() {
            if self.broken {
                out.lose(None, GapCause::LinkDown);
            }
            out.inputs.push(Input::EndLine);
        }
    }

    fn accept(&mut self, frame: RawFrame, missed: u64, out: &mut Received) {
        let (channels, samples) = (frame.traces.len(), frame.traces[0].len());
        if self.line.as_ref().is_some_and(|line| line.samples != samples) {
            self.end_line(out);
        }
        let skipped = match self.step_from_line(&frame) {
            Some(ahead) => (ahead - 1.0) as u64,
            None if self.line.is_some() => missed,
            None => 0,
        };
        let lost = skipped * channels as u64;
        out.tally.lost += lost;
        if std::mem::take(&mut self.broken) && self.line.is_some() && (lost > 0 || self.counter.is_none()) {
            out.lose(self.counter.map(|_| lost), GapCause::LinkDown);
        }
        let line = self.line.get_or_insert_with(|| {
            let antenna =
                Antenna { samples, sample_interval_ns: self.sample_interval_ns, ..Antenna::default() };
            out.start_line(Geometry { trace_spacing_m: None, antennas: vec![antenna; channels] });
            Line { samples, ..Line::default() }
        });
        let odometer = frame.odometer.filter(|counts| counts.is_finite());
        line.rolled += step(self.odometer, line.odometer, odometer).unwrap_or(0.0);
        let odometer_m =
            odometer.and(self.odometer).and_then(|field| field.scale).map(|scale| scale * line.rolled);
        let trace = line.due + skipped;
        (line.due, line.counter, line.odometer) = (trace + 1, frame.counter, odometer.or(line.odometer));
        let scan =
            |(channel, samples)| Input::Scan(Scan { channel, trace, time_us: None, odometer_m, samples });
        out.inputs.extend((0..).zip(frame.traces).map(scan));
    }
}
