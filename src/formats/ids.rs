//! IDS DT: records of one length, each starting with a four-byte code.

use std::path::Path;

use anyhow::{Context, ensure};

use super::records::{Binary, Kind, Layout, Records, at};
use super::{Header, LineFile, positive};
use crate::model::input::{Antenna, Geometry, Input, Scan};
use crate::text;

const CODE_BYTES: usize = 4;
const MAX_HEADER_RECORDS: usize = 4096;

pub fn open(path: &Path) -> anyhow::Result<LineFile> {
    let mut file = Binary::open(path)?;
    let first = file.bytes(0, 6)?;
    let record_bytes = usize::from(u16::from_le_bytes(at(&first, 4)));
    ensure!(
        first.starts_with(b"V") && record_bytes > CODE_BYTES,
        "it does not start with the V record of an IDS file; is it damaged, or another format?"
    );
    let (mut start, mut main, mut separation_m) = (0, None, None);
    for _ in 0..MAX_HEADER_RECORDS {
        let record = file.bytes(start, record_bytes)?;
        match record.as_slice() {
            [] | [b'R', ..] => break,
            [b'H', ..] => main = Some(record),
            // Transmitter x, y, angle and frequency, then the receiver's.
            [b'A', b'T', b'R', ..] => {
                let apart_m = |offset| Some(number(&record, offset)? - number(&record, offset + 53)?);
                separation_m = apart_m(4).zip(apart_m(20)).map(|(x_m, y_m)| x_m.hypot(y_m));
            }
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
        if record[0] == b'R' {
            items.push(Input::Scan(Scan { trace, ..scan }));
            trace += 1;
        } else if !record[0].is_ascii_uppercase() {
            // Not a record of another kind, so it was most likely a trace.
            items.push(super::records::damaged(1));
            trace += 1;
        }
    });
    let field = |index: usize| number(&main, 48 + 16 * index).and_then(positive);
    let antenna = Antenna {
        samples,
        sample_interval_ns: field(3).map_or(0.0, |window_s| window_s * 1e9 / samples as f64),
        separation_m,
        nominal_mhz: field(4),
        ..Antenna::default()
    };
    let wheel = at(&main, 36) != [0; 4];
    let header = Header {
        format: "IDS DT".into(),
        geometry: Geometry { trace_spacing_m: field(8).filter(|_| wheel), antennas: vec![antenna] },
        traces: records.traces,
        ..Header::default()
    };
    Ok(LineFile { header, body: Box::new(records) })
}

/// A number written as 16 letters.
fn number(record: &[u8], offset: usize) -> Option<f64> {
    text::number(String::from_utf8_lossy(&at::<16>(record, offset)).trim_matches('\0'))
}
