//! SEG-Y: 3,200 bytes of text, a binary header, then a 240-byte header before each trace.

mod angles;
mod cards;
mod coordinates;
mod delays;
mod distances;
mod extras;
mod foreign;
mod write;

use std::path::Path;

use anyhow::{Context, ensure};

use super::records::{Binary, Kind, Layout, Records, at, check_size, little};
use super::{Header, LineFile, proceq, stated::Stated};
use crate::model::input::Samples;
pub use write::Writer;

const TEXT_BYTES: usize = 3200;
const HEADER_BYTES: usize = 3600;
const TRACE_HEADER_BYTES: usize = 240;
/// How many traces' headers are looked at before the line is read.
const SURVEYED: u64 = 1000;

/// Offsets in the file's header.
const TRACES_PER_RECORD: usize = 3212;
const INTERVAL: usize = 3216;
const SAMPLES: usize = 3220;
const SAMPLE_FORMAT: usize = 3224;
const LENGTH_UNIT: usize = 3254;
const EXTENDED_INTERVAL: usize = 3272;
const REVISION: usize = 3500;
const EXTRA_TEXTS: usize = 3504;

/// Offsets in a trace's header.
const RECORD_NUMBER: usize = 8;
const CHANNEL: usize = 12;
/// From transmitter to receiver.
const SEPARATION: usize = 36;
const SCALAR: usize = 70;
const SOURCE_XY: usize = 72;
const GROUP_XY: usize = 80;
const COORDINATE_UNIT: usize = 88;
const TRACE_SAMPLES: usize = 114;
const TRACE_INTERVAL: usize = 116;
const MIDPOINT_XY: usize = 180;

pub fn open(path: &Path) -> anyhow::Result<LineFile> {
    let (head, traces) = read_head(path)?;
    let Some(geometry) = cards::read(&head[..TEXT_BYTES], traces.layout.samples) else {
        let mut file = foreign::open(path, &head, traces)?;
        proceq::complete(path, &mut file.header);
        return Ok(file);
    };
    let records = Records::new(traces.file, traces.layout)?.with(extras::read);
    let traces = records.traces.div_ceil(geometry.antennas.len() as u64);
    let header = Header { format: "SEG-Y".into(), geometry, traces, ..Header::default() };
    Ok(LineFile { header, body: Box::new(records) })
}

/// Our own files hold only the distance along the line.
pub fn place(path: &Path) -> Option<Stated> {
    let (head, traces) = read_head(path).ok()?;
    cards::read(&head[..TEXT_BYTES], traces.layout.samples)
        .is_none()
        .then(|| foreign::place(&head, traces))?
}

fn read_head(path: &Path) -> anyhow::Result<(Vec<u8>, Traces)> {
    let mut file = Binary::open(path)?;
    let head = file.bytes(0, HEADER_BYTES)?;
    ensure!(
        head.len() == HEADER_BYTES,
        "it ends within the 3,600 bytes of a SEG-Y header; copy the file again"
    );
    // No field gives the byte order, but a format code makes sense in only one.
    let (big_endian, kind) = [true, false]
        .into_iter()
        .find_map(|big_endian| Some((big_endian, kind(word(&head, SAMPLE_FORMAT, big_endian))?)))
        .context(
            "its sample format code is not 1, 2, 3, 5, 6, 8, 10, 11 or 16; is it damaged, or another format?",
        )?;
    let revision = head[REVISION].max(head[REVISION + 1]);
    let counted = (word(&head, EXTRA_TEXTS, big_endian) as i16).max(0) as u64;
    let start_after = |texts: u64| HEADER_BYTES as u64 + texts * TEXT_BYTES as u64;
    // Before revision 1 that field was free for any use.
    let start = start_after(if revision == 0 && start_after(counted) >= file.length { 0 } else { counted });
    let first = file.bytes(start, TRACE_HEADER_BYTES)?;
    let counts = [word(&head, SAMPLES, big_endian), word(&first, TRACE_SAMPLES, big_endian)];
    let samples = counts.into_iter().find(|&count| count > 0).map_or(0, usize::from);
    check_size(samples, 1)?;
    let layout = Layout { start, prefix: TRACE_HEADER_BYTES, big_endian, ..Layout::plain(samples, kind) };
    Ok((head, Traces { file, layout }))
}

/// The headers of a file's traces, in any order.
struct Traces {
    file: Binary,
    layout: Layout,
}

impl Traces {
    /// Over all channels.
    fn count(&self) -> u64 {
        self.file.length.saturating_sub(self.layout.start) / self.layout.record_bytes() as u64
    }

    fn header(&mut self, index: u64) -> anyhow::Result<Vec<u8>> {
        self.file.bytes(self.layout.start + index * self.layout.record_bytes() as u64, TRACE_HEADER_BYTES)
    }

    fn samples(&mut self, index: u64) -> anyhow::Result<Samples> {
        let Layout { start, prefix, samples, kind, big_endian, .. } = self.layout;
        let offset = start + index * self.layout.record_bytes() as u64 + prefix as u64;
        Ok(kind.decode(&self.file.bytes(offset, samples * kind.bytes())?, big_endian))
    }

    /// Of the first channel, from the line's start.
    fn first_headers(&mut self) -> anyhow::Result<Vec<Vec<u8>>> {
        self.headers_every(1)
    }

    /// Of the first channel, over the whole line.
    fn spread_headers(&mut self) -> anyhow::Result<Vec<Vec<u8>>> {
        self.headers_every(self.count().div_ceil(SURVEYED * self.layout.channels as u64).max(1) as usize)
    }

    fn headers_every(&mut self, scans: usize) -> anyhow::Result<Vec<Vec<u8>>> {
        let indices = (0..self.count()).step_by(scans * self.layout.channels).take(SURVEYED as usize);
        indices.map(|index| self.header(index)).collect()
    }
}

/// A scalar field multiplies if it is positive, and divides if it is negative.
fn scale(scalar: u16) -> f64 {
    let scalar = f64::from(scalar as i16);
    if scalar < 0.0 { -1.0 / scalar } else { scalar.max(1.0) }
}

fn whole(bytes: &[u8], offset: usize, big_endian: bool) -> i32 {
    i32::from_le_bytes(little(at(bytes, offset), big_endian))
}

fn word(bytes: &[u8], offset: usize, big_endian: bool) -> u16 {
    u16::from_le_bytes(little(at(bytes, offset), big_endian))
}

fn kind(code: u16) -> Option<Kind> {
    Some(match code {
        1 => Kind::Ibm,
        2 => Kind::I32,
        3 => Kind::I16,
        5 => Kind::F32,
        6 => Kind::F64,
        8 => Kind::I8,
        10 => Kind::U32,
        11 => Kind::U16,
        16 => Kind::U8,
        _ => return None,
    })
}

fn put(bytes: &mut [u8], offset: usize, value: &[u8]) {
    bytes[offset..][..value.len()].copy_from_slice(value);
}

/// Whether downtrack wrote this file.
pub fn is_ours(path: &Path) -> bool {
    let head = Binary::open(path).and_then(|mut file| file.bytes(0, TEXT_BYTES));
    head.is_ok_and(|head| head.len() == TEXT_BYTES && cards::read(&head, 1).is_some())
}
