//! One line's traces as stored, streamed to SEG-Y or NumPy.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};

use anyhow::{Context, bail, ensure};

use crate::formats::{npy, segy};
use crate::model::input::{Input, LineStart, Samples, Scan};
use crate::save::Draft;

#[derive(Clone, Copy)]
pub enum TraceFormat {
    Segy,
    Npy,
}

impl TraceFormat {
    /// From an extension in lower case.
    pub fn named(extension: &str) -> Option<Self> {
        match extension {
            "sgy" | "segy" => Some(Self::Segy),
            "npy" => Some(Self::Npy),
            _ => None,
        }
    }
}

pub struct TraceWriter {
    draft: Draft,
    format: TraceFormat,
    line: LineStart,
    only_channel: Option<u16>,
    /// Started by the first scan, which tells whether the samples are floats.
    body: Option<(Body, bool)>,
}

enum Body {
    Segy(segy::Writer),
    Npy(Planes),
}

impl TraceWriter {
    pub fn new(
        draft: Draft,
        format: TraceFormat,
        mut line: LineStart,
        only_channel: Option<u16>,
    ) -> anyhow::Result<Self> {
        let antennas = &mut line.geometry.antennas;
        if let Some(channel) = only_channel {
            crate::results::picture::check_channel(&line.source, channel, antennas.len())?;
            *antennas = vec![antennas[usize::from(channel)]];
        }
        ensure!(
            antennas.iter().all(|antenna| antenna.samples == antennas[0].samples),
            "the channels of {} differ in their number of samples; export each with --channel",
            line.source
        );
        Ok(Self { draft, format, line, only_channel, body: None })
    }

    pub fn push(&mut self, mut item: Input) -> anyhow::Result<()> {
        let out = &mut self.draft.out;
        if let Input::Scan(scan) = &mut item {
            match self.only_channel {
                Some(channel) if channel != scan.channel => return Ok(()),
                Some(_) => scan.channel = 0,
                None => {}
            }
            let antennas = &self.line.geometry.antennas;
            if antennas
                .get(usize::from(scan.channel))
                .is_none_or(|antenna| antenna.samples != scan.samples.len())
            {
                tracing::warn!("{}: trace {} is damaged, and is left out", self.line.source, scan.trace);
                return Ok(());
            }
            let floats = matches!(scan.samples, Samples::F32(_));
            match (&self.body, self.format) {
                (None, TraceFormat::Segy) => {
                    self.body = Some((Body::Segy(segy::Writer::start(out, &self.line, floats)?), floats))
                }
                (None, TraceFormat::Npy) => {
                    self.body =
                        Some((Body::Npy(Planes::start(out, antennas.len(), antennas[0].samples)?), floats));
                }
                (Some((_, as_floats)), _) if *as_floats != floats => {
                    bail!(
                        "{} mixes whole numbers and floats; export each channel with --channel",
                        self.line.source
                    );
                }
                _ => {}
            }
        }
        match (&mut self.body, item) {
            (Some((Body::Segy(writer), _)), item) => writer.push(out, &item),
            (Some((Body::Npy(planes), _)), Input::Scan(scan)) => planes.push(out, scan),
            _ => Ok(()),
        }
        .context("cannot write the traces")
    }

    /// `None` if the line had no scan.
    pub fn finish(mut self) -> anyhow::Result<Option<Draft>> {
        let out = &mut self.draft.out;
        match self.body {
            Some((Body::Segy(writer), _)) => writer.finish(out),
            Some((Body::Npy(planes), floats)) => planes.finish(out, floats),
            None => return Ok(None),
        }
        .context("cannot write the traces")?;
        Ok(Some(self.draft))
    }
}

/// A NumPy array has its channels first, so all but the first wait in temporary files.
struct Planes {
    waiting: Vec<BufWriter<File>>,
    samples: usize,
    /// Of each channel. A channel that missed a firing gets a row of zeros for it.
    rows: Vec<usize>,
    firings: usize,
    last_trace: Option<u64>,
    bytes: Vec<u8>,
}

impl Planes {
    fn start(out: &mut impl Write, channels: usize, samples: usize) -> anyhow::Result<Self> {
        npy::write_header(out, "", &[])?;
        let waiting =
            (1..channels).map(|_| tempfile::tempfile().map(BufWriter::new)).collect::<Result<_, _>>()?;
        Ok(Self {
            waiting,
            samples,
            rows: vec![0; channels],
            firings: 0,
            last_trace: None,
            bytes: Vec::new(),
        })
    }

    fn push(&mut self, out: &mut BufWriter<File>, scan: Scan) -> anyhow::Result<()> {
        let channel = usize::from(scan.channel);
        if self.last_trace < Some(scan.trace) {
            self.firings += 1;
            self.last_trace = self.last_trace.max(Some(scan.trace));
        }
        let behind = self.last_trace.map_or(0, |last| last - scan.trace) as usize;
        self.bytes.clear();
        match scan.samples {
            Samples::I16(values) => Samples::I32(values.into_iter().map(i32::from).collect()),
            wide => wide,
        }
        .append_bytes(&mut self.bytes);
        self.pad(out, channel, (self.firings - 1).saturating_sub(behind))?;
        self.rows[channel] += 1;
        Ok(channel.checked_sub(1).map_or(out, |index| &mut self.waiting[index]).write_all(&self.bytes)?)
    }

    fn pad(&mut self, out: &mut BufWriter<File>, channel: usize, rows: usize) -> anyhow::Result<()> {
        let missing = rows.saturating_sub(self.rows[channel]);
        if missing > 0 {
            self.rows[channel] = rows;
            let out = channel.checked_sub(1).map_or(out, |index| &mut self.waiting[index]);
            std::io::copy(&mut std::io::repeat(0).take((missing * self.samples * 4) as u64), out)?;
        }
        Ok(())
    }

    fn finish(mut self, out: &mut BufWriter<File>, floats: bool) -> anyhow::Result<()> {
        let (channels, rows) = (self.rows.len(), self.rows.iter().copied().max().unwrap_or(0));
        (0..channels).try_for_each(|channel| self.pad(out, channel, rows))?;
        for plane in self.waiting {
            let mut plane = plane.into_inner()?;
            plane.rewind()?;
            std::io::copy(&mut plane, out)?;
        }
        out.rewind()?;
        let shape = [channels, rows, self.samples];
        Ok(npy::write_header(out, if floats { "<f4" } else { "<i4" }, &shape[usize::from(channels == 1)..])?)
    }
}
