//! SEG-Y: 3,200 bytes of text, a binary header, then a 240-byte header before each trace.

mod cards;
mod coordinates;
mod extras;
mod write;

use std::path::Path;

use anyhow::{Context, ensure};

use super::records::{Binary, Kind, Layout, Records, at, little};
use super::{Header, LineFile, positive};
use crate::model::input::{Antenna, Geometry};
use coordinates::Coordinates;
pub use write::Writer;

const TEXT_BYTES: usize = 3200;
const HEADER_BYTES: usize = 3600;
const TRACE_HEADER_BYTES: usize = 240;

/// Offsets in the file's header.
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
const SCALAR: usize = 70;
const SOURCE_XY: usize = 72;
const GROUP_XY: usize = 80;
const COORDINATE_UNIT: usize = 88;
const TRACE_SAMPLES: usize = 114;
const TRACE_INTERVAL: usize = 116;
const MIDPOINT_XY: usize = 180;

pub fn open(path: &Path) -> anyhow::Result<LineFile> {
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
    let either = |in_head, in_trace| {
        [word(&head, in_head, big_endian), word(&first, in_trace, big_endian)]
            .into_iter()
            .find(|&value| value > 0)
    };
    let samples = either(SAMPLES, TRACE_SAMPLES).map_or(0, usize::from);
    let layout = Layout { start, prefix: TRACE_HEADER_BYTES, big_endian, ..Layout::plain(samples, kind) };

    let mut header = Header { format: "SEG-Y".into(), ..Header::default() };
    let records = if let Some(geometry) = cards::read(&head[..TEXT_BYTES], samples) {
        header.geometry = geometry;
        Records::new(file, layout)?.with(extras::read)
    } else {
        let extended_us = f64::from_le_bytes(little(at(&head, EXTENDED_INTERVAL), big_endian));
        let exact_ns = positive(extended_us * 1e3).filter(|ns| revision == 2 && *ns < 100.0);
        // The standard's whole microseconds cannot hold a radar's interval: writers put picoseconds there.
        let whole_ns = either(INTERVAL, TRACE_INTERVAL).map_or(0.0, |ps| f64::from(ps) / 1e3);
        let antenna =
            Antenna { samples, sample_interval_ns: exact_ns.unwrap_or(whole_ns), ..Antenna::default() };
        let feet = word(&head, LENGTH_UNIT, big_endian) == 2;
        let mut coordinates = Coordinates::survey(path, &mut file, layout, feet)?;
        header.geometry = Geometry { trace_spacing_m: coordinates.spacing_m(), antennas: vec![antenna] };
        header.spacing_measured = true;
        header.interval_unit_assumed = exact_ns.is_none();
        Records::new(file, layout)?.with(move |record, scan, items| coordinates.read(record, scan, items))
    };
    header.traces = records.traces.div_ceil(header.geometry.antennas.len() as u64);
    Ok(LineFile { header, body: Box::new(records) })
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
