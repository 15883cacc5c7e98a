//! Several files of one line, read as the channels of one survey.

use std::collections::VecDeque;
use std::path::PathBuf;

use anyhow::{Context, ensure};

use super::{Survey, find, line::Line};
use crate::formats::{self, Body, LineFile, Offset, paths};
use crate::model::input::{Input, MAX_CHANNELS};
use crate::model::settings::Settings;

/// The files' channels in the order given. Marks come from the first file.
pub fn open_array(files: &[PathBuf], settings: &Settings) -> anyhow::Result<Survey> {
    let open = |path: &PathBuf| {
        let file = find::data_file(path).and_then(|path| formats::open(&path));
        file.with_context(|| format!("{} as a channel of an array", path.display()))
    };
    let (first, others) = files.split_first().context("an array needs its files")?;
    let LineFile { mut header, body } = open(first)?;
    let mut members = vec![Member::new(body, 0, header.geometry.antennas.len())];
    for path in others {
        let LineFile { header: own, body } = open(path)?;
        if !own.offsets.is_empty() || !header.offsets.is_empty() {
            let channels = header.geometry.antennas.len();
            header.offsets.resize(channels, Offset::default());
            header.offsets.extend(own.offsets);
            header.offsets.resize(channels + own.geometry.antennas.len(), Offset::default());
        }
        let (ours, theirs) = (header.geometry.trace_spacing_m, own.geometry.trace_spacing_m);
        ensure!(
            settings.radar.trace_spacing_m.is_some()
                || ours.zip(theirs).is_none_or(|(a, b)| (a / b - 1.0).abs() < 1e-3),
            "{} and {} differ in trace spacing, so they are not one line; read each alone, or give --trace-spacing",
            first.display(),
            path.display()
        );
        if own.traces != header.traces {
            tracing::warn!(
                "{} has {} traces, not {}; the channels are aligned at their starts",
                path.display(),
                own.traces,
                header.traces
            );
        }
        members.push(Member::new(body, header.geometry.antennas.len(), own.geometry.antennas.len()));
        header.geometry.trace_spacing_m = ours.or(theirs);
        header.geometry.antennas.extend(own.geometry.antennas);
        let shared = own.traces.min(header.traces - header.unshared_traces);
        header.traces = header.traces.max(own.traces);
        header.unshared_traces = header.traces - shared;
        header.files.extend(own.files);
        let is_new = |sidecar: &PathBuf| !header.positions.contains(sidecar);
        header.positions.extend(Vec::from_iter(own.positions.into_iter().filter(is_new)));
        ensure!(
            header.geometry.antennas.len() <= MAX_CHANNELS,
            "these files hold over {MAX_CHANNELS} channels, the most that an array can have; name fewer"
        );
    }
    let source = source(files);
    let file = LineFile { header, body: Box::new(Members(members)) };
    Ok(Survey::of_line(Line::new(source.clone(), file, settings).context(source)?))
}

/// What the `line` record calls the line of these files.
pub fn source(files: &[PathBuf]) -> String {
    files.iter().map(|path| paths::name(path)).collect::<Vec<_>>().join(" + ")
}

struct Member {
    body: Box<dyn Body>,
    first_channel: u16,
    channels: usize,
    ready: VecDeque<Input>,
}

impl Member {
    fn new(body: Box<dyn Body>, first_channel: usize, channels: usize) -> Self {
        Self { body, first_channel: first_channel as u16, channels, ready: VecDeque::new() }
    }

    /// Adds this file's part of the next firing to `items`.
    fn firing(&mut self, items: &mut Vec<Input>) -> anyhow::Result<()> {
        let mut scans = 0;
        while scans < self.channels {
            let Some(item) = self.ready.pop_front() else {
                let mut read = Vec::new();
                if !self.body.read(&mut read)? {
                    break;
                }
                self.ready = read.into();
                continue;
            };
            match item {
                Input::Scan(mut scan) => {
                    scan.channel = scan.channel.saturating_add(self.first_channel);
                    items.push(Input::Scan(scan));
                    scans += 1;
                }
                Input::Loss(_) => {
                    items.push(item);
                    break;
                }
                other => items.extend((self.first_channel == 0).then_some(other)),
            }
        }
        // What follows the last scan belongs to this firing too.
        while let Some(item) =
            self.ready.pop_front_if(|item| matches!(item, Input::Fix(_) | Input::Action(_)))
        {
            items.extend((self.first_channel == 0).then_some(item));
        }
        Ok(())
    }
}

struct Members(Vec<Member>);

impl Body for Members {
    fn read(&mut self, items: &mut Vec<Input>) -> anyhow::Result<bool> {
        let before = items.len();
        self.0.iter_mut().try_for_each(|member| member.firing(items))?;
        Ok(items.len() > before)
    }

    fn skip_to(&mut self, trace: u64) -> anyhow::Result<()> {
        self.0.iter_mut().try_for_each(|member| member.body.skip_to(trace))
    }
}
