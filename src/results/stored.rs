//! A line's results as bytes, for the cache. Only the build that wrote them reads them.

use std::io::{Read, Write};
use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::envelope::Envelope;
use super::line::LineResult;
use super::peaks::Peaks;
use super::radargram::Radargram;
use super::target::{Opinion, Target};
use super::track::Track;
use crate::model::event::{Alert, Event, Gap, Layer, Line, Mark, Reach};
use crate::model::{settings::Settings, soil::Soil};

/// So that a damaged length cannot ask for all the memory.
const MAX_BYTES: usize = 256 << 20;

#[derive(Serialize, Deserialize)]
#[serde(remote = "Target")]
struct TargetFields {
    alert: Alert,
    is_echo: bool,
    opinion: Opinion,
    mesh: Option<u32>,
    depth_is_known: bool,
    trace_spacing_m: Option<f64>,
    first: (u16, u64, f64),
    was_measured: bool,
    is_retracted: bool,
}

#[derive(Serialize, Deserialize)]
struct StoredTarget(#[serde(with = "TargetFields")] Target);

#[derive(Serialize, Deserialize)]
struct Stored {
    record: Line,
    /// As JSON, or `None` if they are those of the line before.
    settings: Option<String>,
    soil: Option<Soil>,
    targets: Vec<StoredTarget>,
    gaps: Vec<Gap>,
    reaches: Vec<Reach>,
    marks: Vec<Mark>,
    layers: Vec<Layer>,
    track: Track,
    radargram: Option<(Radargram, Peaks, Envelope)>,
}

fn config() -> impl bincode::config::Config {
    bincode::config::standard().with_limit::<MAX_BYTES>()
}

/// `None` marks the end. `before` are the settings of the line before.
pub fn write(line: Option<&LineResult>, before: Option<&Arc<Settings>>, out: &mut impl Write) -> Result<()> {
    let made =
        |it: &Arc<Radargram>| ((**it).clone(), (**it.peaks()).clone(), (**it.coarse_envelope()).clone());
    let stored = line.map(|line| Stored {
        record: line.record.clone(),
        settings: serde_json::to_string(&*line.settings).ok().filter(|_| before != Some(&line.settings)),
        soil: line.soil,
        targets: line.targets.all().cloned().map(StoredTarget).collect(),
        gaps: line.gaps.clone(),
        reaches: line.reaches.clone(),
        marks: line.marks.clone(),
        layers: line.layers.values().cloned().collect(),
        track: line.track.clone(),
        radargram: line.radargram.as_ref().map(made),
    });
    let bytes = bincode::serde::encode_to_vec(stored, config())?;
    let head = [bytes.len() as u32, crc32fast::hash(&bytes)].map(u32::to_le_bytes);
    Ok([head.as_flattened(), &bytes].iter().try_for_each(|part| out.write_all(part))?)
}

/// The inverse of [`write`]. Damage is an error.
pub fn read(before: Option<&Arc<Settings>>, input: &mut impl Read) -> Result<Option<LineResult>> {
    let (mut head, mut bytes) = ([[0; 4]; 2], Vec::new());
    input.read_exact(head.as_flattened_mut())?;
    let [length, checksum] = head.map(u32::from_le_bytes);
    input.take(u64::from(length).min(MAX_BYTES as u64)).read_to_end(&mut bytes)?;
    anyhow::ensure!(crc32fast::hash(&bytes) == checksum, "its checksum is wrong");
    let Some(stored) = bincode::serde::decode_from_slice::<Option<Stored>, _>(&bytes, config())?.0 else {
        return Ok(None);
    };
    let Stored { record, settings, soil, targets, gaps, reaches, marks, layers, track, radargram } = stored;
    let mut line = LineResult { soil, gaps, reaches, marks, track, ..LineResult::default() };
    line.settings = match settings {
        Some(text) => Arc::new(serde_json::from_str(&text)?),
        None => before.cloned().unwrap_or_default(),
    };
    [Event::Line(record)]
        .into_iter()
        .chain(layers.into_iter().map(Event::Layer))
        .for_each(|it| line.note(&it));
    targets.into_iter().for_each(|StoredTarget(target)| line.targets.insert(target));
    line.radargram = radargram.map(|(radargram, peaks, coarse)| Arc::new(radargram.with_made(peaks, coarse)));
    Ok(Some(line))
}
