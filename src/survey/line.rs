//! One line of a survey file: its start, its scans with the sidecar's fixes among them, and its end.

use std::collections::VecDeque;
use std::iter::Peekable;

use anyhow::ensure;
use tracing::warn;

use super::{offsets, spacing::SpacingCheck};
use crate::formats::{Body, Fixes, Header, LineFile};
use crate::model::event::GapCause;
use crate::model::gnss;
use crate::model::input::{Fix, Geometry, Input, LineStart, Loss};
use crate::model::settings::{Radar, Settings};

pub struct Line {
    pub header: Header,
    source: String,
    /// `None` once it has ended.
    body: Option<Box<dyn Body>>,
    fixes: Peekable<Fixes>,
    /// `None` once it is done, or if the spacing is not the file's.
    spacing_check: Option<SpacingCheck>,
    /// Of fixes whose file gives none, from the accuracy that the user states.
    quality: Option<u8>,
    last_channel: u16,
    trace: u64,
    read: Vec<Input>,
    ready: VecDeque<anyhow::Result<Input>>,
}

impl Line {
    pub fn new(source: String, file: LineFile, settings: &Settings) -> anyhow::Result<Self> {
        let LineFile { header, body } = offsets::apply(&source, file, settings);
        let radar = &settings.radar;
        let geometry = settle(&source, header.geometry.clone(), radar)?;
        header.check_positions();
        let traces = header.traces;
        let fixes: Fixes = Box::new(header.fixes().filter(move |&(trace, _)| trace < traces));
        let stated_m = geometry.trace_spacing_m.filter(|_| radar.trace_spacing_m.is_none());
        Ok(Self {
            spacing_check: stated_m.map(|spacing_m| SpacingCheck::new(spacing_m, geometry.antennas[0])),
            quality: settings
                .cart
                .gnss_accuracy_m
                .filter(|_| header.has_unrated_fixes())
                .map(gnss::quality_of),
            last_channel: geometry.antennas.len() as u16 - 1,
            ready: [Ok(Input::Line(LineStart { source: source.clone(), started: None, geometry }))].into(),
            header,
            source,
            trace: 0,
            body: Some(body),
            fixes: fixes.peekable(),
            read: Vec::new(),
        })
    }

    /// How much has been read, 0 to 1.
    pub fn fraction(&self) -> f64 {
        (self.trace as f64 / self.header.traces as f64).min(1.0)
    }

    pub fn skip_to(&mut self, trace: u64) -> anyhow::Result<()> {
        self.body.as_mut().map_or(Ok(()), |body| body.skip_to(trace))
    }

    fn queue_read_items(&mut self) {
        let mut read = std::mem::take(&mut self.read);
        for item in read.drain(..) {
            let Input::Scan(scan) = &item else {
                self.ready.push_back(Ok(if let Input::Fix(fix) = item { self.rated(fix) } else { item }));
                continue;
            };
            let (trace, is_last) = (scan.trace, scan.channel == self.last_channel);
            if scan.channel == 0 {
                self.spacing_check.take_if(|check| check.add(&self.source, scan));
            }
            // The firing before may have lacked its last channel.
            if trace > self.trace {
                self.queue_fixes();
            }
            self.trace = trace;
            self.ready.push_back(Ok(item));
            if is_last {
                self.queue_fixes();
            }
        }
        self.read = read;
    }

    /// A fix belongs to the scan before it, so one whose trace was lost is dropped.
    fn queue_fixes(&mut self) {
        while let Some((at, fix)) = self.fixes.next_if(|&(at, _)| at <= self.trace) {
            let fix = self.rated(fix);
            self.ready.extend((at == self.trace).then_some(Ok(fix)));
        }
    }

    fn rated(&self, fix: Fix) -> Input {
        Input::Fix(Fix { quality: self.quality.unwrap_or(fix.quality), ..fix })
    }
}

impl Iterator for Line {
    type Item = anyhow::Result<Input>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            match self.body.as_mut()?.read(&mut self.read) {
                Ok(true) => self.queue_read_items(),
                end => {
                    self.body = None;
                    let rest = Input::Loss(Loss { scans: None, cause: GapCause::Damaged });
                    self.ready.extend(end.is_err().then_some(Ok(rest)));
                    self.ready.push_back(Ok(Input::EndLine));
                    let failure =
                        end.err().map(|error| error.context(format!("cannot read all of {}", self.source)));
                    self.ready.extend(failure.map(Err));
                }
            }
        }
        self.ready.pop_front()
    }
}

/// The file's geometry under the settings' overrides, less what no radar could have.
fn settle(source: &str, geometry: Geometry, radar: &Radar) -> anyhow::Result<Geometry> {
    let likely = |name: &str, value_m: Option<f64>, least_m: f64| {
        let value_m = value_m?;
        let possible = (least_m..=100.0).contains(&value_m);
        if !possible {
            warn!("{source}: its {name} of {value_m:?} m cannot be right, and is left unknown");
        }
        possible.then_some(value_m)
    };
    let mut geometry = geometry.under(radar);
    geometry.trace_spacing_m = likely("trace spacing", geometry.trace_spacing_m, 1e-5);
    for antenna in &mut geometry.antennas {
        antenna.separation_m = likely("antenna separation", antenna.separation_m, 0.0);
        antenna.height_m = likely("antenna height", antenna.height_m, 0.0);
        let interval_ns = antenna.sample_interval_ns;
        ensure!(interval_ns != 0.0, "it does not give the time between samples; add --sample-interval NS");
        ensure!(
            (1e-4..=1e3).contains(&interval_ns),
            "{interval_ns:?} ns between samples cannot be right for a radar; give the true --sample-interval NS"
        );
    }
    Ok(geometry)
}
