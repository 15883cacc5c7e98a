//! GSSI DZT: a 1,024-byte header for each channel, then a trace of each channel in turn.

use std::path::Path;

use anyhow::{bail, ensure};

use super::keys::named_mhz;
use super::records::{Binary, Kind, Layout, Records, at, check_size};
use super::{Header, LineFile, dzx, paths, positive};
use crate::model::input::{Action, Antenna, Geometry, Input};

const HEADER_BYTES: usize = 1024;
/// The offset of the date and time at which the line was begun.
pub const CREATED: usize = 32;

/// Antennas that are named by their model.
const MODELS_MHZ: [(&str, f64); 9] = [
    ("3207", 100.0),
    ("5106", 200.0),
    ("50270", 270.0),
    ("5103", 400.0),
    ("50400", 400.0),
    ("3101", 900.0),
    ("51600", 1600.0),
    ("SS MINI", 1600.0),
    ("4105NR", 2000.0),
];

pub fn open(path: &Path) -> anyhow::Result<LineFile> {
    let mut file = Binary::open(path)?;
    let first = file.bytes(0, HEADER_BYTES)?;
    ensure!(
        first.len() == HEADER_BYTES,
        "it ends within the 1,024 bytes of a DZT header; copy the file again"
    );
    let word = |offset| usize::from(u16::from_le_bytes(at(&first, offset)));
    let (samples, channels) = (word(4), word(52).max(1));
    let kind = match word(6) {
        8 => Kind::U8,
        16 => Kind::U16,
        32 => Kind::I32,
        bits => bail!("it claims {bits} bits a sample, not 8, 16 or 32; is it damaged, or another format?"),
    };
    check_size(samples, channels)?;
    let blocks = if word(2) < HEADER_BYTES { word(2).max(channels) } else { channels };

    let mut antennas: Vec<Antenna> = Vec::new();
    for channel in 0..channels {
        let own = file.bytes((channel * HEADER_BYTES) as u64, HEADER_BYTES)?;
        let range_ns = positive(float(&own, 26)).unwrap_or(float(&first, 26));
        let name = antenna_name(&own);
        let model = MODELS_MHZ.iter().find(|(model, _)| name.starts_with(model));
        antennas.push(Antenna {
            samples,
            sample_interval_ns: range_ns / samples as f64,
            nominal_mhz: named_mhz(&name).or(model.map(|&(_, mhz)| mhz)),
            ..Antenna::default()
        });
    }

    let layout = Layout { start: (blocks * HEADER_BYTES) as u64, channels, ..Layout::plain(samples, kind) };
    let mut marks = Marks::default();
    let mut marked = false;
    let xml = paths::sibling(path, "dzx");
    let mut named = xml.as_deref().map(dzx::marks).unwrap_or_default();
    let records = Records::new(file, layout)?.with(move |record, scan, items| {
        if scan.channel == 0 {
            marked = marks.is_mark(record, kind.bytes());
        }
        let last = usize::from(scan.channel) + 1 == channels;
        // A mark that is both in the trace and in the DZX is one mark.
        let note = last.then(|| named.remove(&scan.trace).or(marked.then_some(None))).flatten();
        items.push(Input::Scan(scan));
        items.extend(note.map(|note| Input::Action(Action::Mark { note })));
    });
    let header = Header {
        format: "GSSI DZT".into(),
        geometry: Geometry { trace_spacing_m: positive(1.0 / float(&first, 14)), antennas },
        traces: records.traces,
        antenna_name: Some(antenna_name(&first)).filter(|name| !name.is_empty()),
        files: Vec::from_iter(xml),
        positions: paths::siblings(path, &["dzg"]),
        ..Header::default()
    };
    Ok(LineFile { header, body: Box::new(records) })
}

fn float(header: &[u8], offset: usize) -> f64 {
    f32::from_le_bytes(at(header, offset)).into()
}

fn antenna_name(header: &[u8]) -> String {
    let letters = at::<14>(header, 98).into_iter().take_while(|&byte| byte != 0).map(char::from);
    letters.filter(|letter| !letter.is_control()).collect::<String>().trim().to_owned()
}

/// Sample 1 rests at one value and leaves it for a mark. Some software overwrites it with signal, which
/// seldom rests.
#[derive(Default)]
struct Marks {
    scans: u64,
    resting: u64,
    was_resting: bool,
}

impl Marks {
    fn is_mark(&mut self, record: &[u8], width: usize) -> bool {
        let sample = |index: usize| {
            let bytes = record.iter().skip(index * width).take(width);
            bytes.rev().fold(0, |word, &byte| word << 8 | u32::from(byte))
        };
        let rests = matches!((width, sample(1)), (_, 0) | (1, 0x80 | 0xF0) | (2, 0x8000 | 0xF000));
        // With little history to go by, the scan counter in sample 0 shows that these two are not signal.
        let all_ones = u32::MAX >> (32 - 8 * width);
        let counts = u64::from(sample(0)).wrapping_sub(self.scans) <= 1 || sample(0) == all_ones;
        let is_flag = match self.scans {
            0 => counts && sample(1).trailing_zeros() as usize >= 8 * (width - 1),
            scans => (counts || scans >= 4) && self.was_resting && 4 * self.resting >= 3 * (scans - 1),
        };
        self.scans += 1;
        self.resting += u64::from(rests);
        self.was_resting = rests;
        !rests && is_flag && sample(1) != sample(2)
    }
}
