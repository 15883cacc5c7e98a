//! IDS DT: records of one length, each starting with a four-byte code.

use std::path::Path;

use anyhow::{Context, ensure};

use super::records::{Binary, Kind, Layout, Records, at, damaged};
use super::stated::Stated;
use super::{Header, LineFile, paths, positive};
use crate::model::input::{Action, Antenna, Geometry, Input, Scan};
use crate::text;

const CODE_BYTES: usize = 4;
const MAX_HEADER_RECORDS: usize = 4096;
/// A transmitter or a receiver: x, y and angle in 16 letters each, then MHz in 5.
const ELEMENT_BYTES: usize = 53;

/// Among the numbers of the H record. The radar's own spacing is followed by the wheel's step and by the
/// size of a picture's cell, which are often, but not always, the same.
const WINDOW_S: usize = 3;
const SPACING_M: usize = 6;

pub fn open(path: &Path) -> anyhow::Result<LineFile> {
    let mut file = Binary::open(path)?;
    let first = file.bytes(0, 6)?;
    let record_bytes = usize::from(u16::from_le_bytes(at(&first, 4)));
    ensure!(
        first.starts_with(b"V") && record_bytes > CODE_BYTES,
        "it does not start with the V record of an IDS file; is it damaged, or another format?"
    );
    let (mut start, mut main, mut antennas) = (0, None, AntennaRecords::default());
    for _ in 0..MAX_HEADER_RECORDS {
        let record = file.bytes(start, record_bytes)?;
        match record.as_slice() {
            [] | [b'R', ..] => break,
            [b'H', ..] => main = Some(record),
            [b'A', b'C', ..] => antennas.choice = record,
            [b'A', b'T', b'R', ..] => antennas.pair = record,
            [b'A', b'T', b'X', ..] => antennas.transmitters = record,
            [b'A', b'R', b'X', ..] => antennas.receivers = record,
            _ => {}
        }
        start += record_bytes as u64;
    }
    let main = main.context("it has no H record to describe its traces; copy the file again")?;
    let samples = u32::from_le_bytes(at(&main, 20)) as usize;
    let suffix = (record_bytes - CODE_BYTES).checked_sub(samples.saturating_mul(2)).with_context(|| {
        format!("it claims {samples} samples in records of {record_bytes} bytes; is it damaged?")
    })?;

    let layout = Layout { start, prefix: CODE_BYTES, suffix, ..Layout::plain(samples, Kind::I16) };
    let mut trace = 0;
    let records = Records::new(file, layout)?.with(move |record, scan, items| {
        match at(record, 0) {
            // The radar's tag for a sweep that is not valid.
            [b'R', 1, 6, 0] => items.push(damaged(1)),
            [b'R', tag, ..] => {
                items.push(Input::Scan(Scan { trace, ..scan }));
                // The operator has two buttons. Tag 7 only says that a GNSS fix came.
                items.extend(matches!(tag, 8 | 9).then_some(Input::Action(Action::Mark { note: None })));
            }
            [b'A'..=b'Z', ..] => return,
            // Not a record of another kind, so it was most likely a trace.
            _ => items.push(damaged(1)),
        }
        trace += 1;
    });
    let field = |index: usize| number::<16>(&main, 48 + 16 * index).and_then(positive);
    let antenna = Antenna {
        samples,
        sample_interval_ns: field(WINDOW_S).map_or(0.0, |window_s| window_s * 1e9 / samples as f64),
        ..antennas.in_use()
    };
    let wheel = at(&main, 36) != [0; 4];
    let header = Header {
        format: "IDS DT".into(),
        geometry: Geometry { trace_spacing_m: field(SPACING_M).filter(|_| wheel), antennas: vec![antenna] },
        traces: records.traces,
        positions: paths::siblings(path, &["gec"]),
        ..Header::default()
    };
    Ok(LineFile { header, body: Box::new(records) })
}

/// The AM record has a letter, then the x and y of the line's start.
pub fn place(path: &Path) -> Option<Stated> {
    let mut file = Binary::open(path).ok()?;
    let record_bytes = usize::from(u16::from_le_bytes(at(&file.bytes(0, 6).ok()?, 4)));
    let records = (0..MAX_HEADER_RECORDS).map_while(|index| {
        let record = file.bytes((index * record_bytes) as u64, record_bytes).ok()?;
        record.first().is_some_and(|&code| code != b'R').then_some(record)
    });
    let start = { records }.find(|record| record.starts_with(b"AM"))?;
    let [x_m, y_m] = [1, 17].map(|offset| {
        number::<16>(&start, CODE_BYTES + offset)
            .filter(|&at_m| crate::model::limits::GRID_OFFSET.allows(at_m))
    });
    Some(Stated::Start([x_m?, y_m?]))
}

/// A file has either `pair` (ATR), or the lists ATX and ARX with `choice` (AC). The others are empty.
#[derive(Default)]
struct AntennaRecords {
    pair: Vec<u8>,
    transmitters: Vec<u8>,
    receivers: Vec<u8>,
    choice: Vec<u8>,
}

impl AntennaRecords {
    /// The separation and the label.
    fn in_use(&self) -> Antenna {
        let chosen = |offset| usize::from(u16::from_le_bytes(at(&self.choice, offset))).saturating_sub(1);
        let elements = if self.pair.is_empty() {
            [(&self.transmitters, chosen(8)), (&self.receivers, chosen(16))]
        } else {
            [(&self.pair, 0), (&self.pair, 1)]
        };
        let [transmitter, receiver] = elements
            .map(|(record, index)| record.get(CODE_BYTES + index * ELEMENT_BYTES..).unwrap_or_default());
        let apart_m = |offset| Some(number::<16>(transmitter, offset)? - number::<16>(receiver, offset)?);
        Antenna {
            separation_m: apart_m(0).zip(apart_m(16)).map(|(x_m, y_m)| x_m.hypot(y_m)),
            nominal_mhz: number::<5>(transmitter, 48).and_then(positive),
            ..Antenna::default()
        }
    }
}

/// A number written as `N` letters.
fn number<const N: usize>(record: &[u8], offset: usize) -> Option<f64> {
    text::number(String::from_utf8_lossy(&at::<N>(record, offset)).trim_matches('\0'))
}
