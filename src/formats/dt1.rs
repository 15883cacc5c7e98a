//! Sensors & Software DT1, with its HD header.

use std::path::Path;

use anyhow::bail;
use tracing::warn;

use super::keys::Keys;
use super::records::{Binary, Kind, Layout, Records, at};
use super::stated::Stated;
use super::{Header, LineFile, paths, positions};
use crate::model::event::GapCause;
use crate::model::input::{Action, Antenna, Geometry, Input, Loss, Scan};
use crate::model::units::metres_per;

const TRACE_HEADER_BYTES: usize = 128;
/// Offsets in a trace's header. The comment's bytes hold other things unless the flag is 1.
const COMMENT_FLAG: usize = 96;
const COMMENT: usize = 100;
/// Repeated traces that stand for more ground than this are a gap. One alone never is.
const MAX_REPEATED_M: f64 = 0.05;

pub fn open(path: &Path) -> anyhow::Result<LineFile> {
    let header = paths::header(path, "hd")?;
    let keys = Keys::read(&header)?;
    check_mode(&keys)?;
    let samples = keys.count("NUMBER OF PTS/TRC")?;
    let mut file = Binary::open(path)?;
    let first = file.bytes(0, TRACE_HEADER_BYTES)?;
    let field = |offset| f32::from_le_bytes(at(&first, offset));
    // Some radars keep other things in that field, so only a count that the file bears out contradicts.
    let fits = |count: f32| {
        let record_bytes = TRACE_HEADER_BYTES as f64 + f64::from(count * field(20));
        count >= 1.0 && count.fract() == 0.0 && file.length as f64 % record_bytes == 0.0
    };
    if fits(field(8)) && !fits(samples as f32) {
        bail!(
            "its traces say {:?} samples and {} says {samples}; do the two files belong together?",
            field(8),
            paths::name(&header)
        );
    }
    // Only the trace's own header tells the sample type. Early radars leave it 0.
    let kind = match field(20) {
        0.0 | 2.0 => Kind::I16,
        4.0 => Kind::F32,
        bytes => bail!("it claims {bytes:?} bytes a sample, not 2 or 4; is it damaged, or another format?"),
    };
    let records = Records::new(file, Layout { prefix: TRACE_HEADER_BYTES, ..Layout::plain(samples, kind) })?;
    keys.check_traces("NUMBER OF TRACES", records.traces);

    let unit_m = metres_per(unit(&keys));
    if unit_m.is_none() {
        let (header, unit) = (paths::name(&header), unit(&keys));
        warn!("{header}: POSITION UNITS is {unit:?}, not m or ft; its lengths are not used");
    }
    let length_m =
        |key| anyhow::Ok(keys.number(key)?.zip(unit_m).map(|(length, unit_m)| length.abs() * unit_m));
    let antenna = Antenna {
        samples,
        sample_interval_ns: keys.positive("TOTAL TIME WINDOW")?.unwrap_or(0.0) / samples as f64,
        separation_m: length_m("ANTENNA SEPARATION")?,
        nominal_mhz: keys.positive("NOMINAL FREQUENCY")?,
        ..Antenna::default()
    };
    let trace_spacing_m = length_m("STEP SIZE USED")?.and_then(super::positive);
    let mut comments = Comments::new(trace_spacing_m);
    let records = records.with(move |record, scan, items| comments.read(record, scan, items));
    // A GPS file holds the same sentences as the GP2 beside it, but does not say where the receiver was.
    let mounting = paths::sibling(path, "gp2").map(|gp2| positions::read_mounting(&gp2)).unwrap_or_default();
    let header = Header {
        format: "Sensors & Software DT1".into(),
        geometry: Geometry { trace_spacing_m, antennas: vec![antenna] },
        traces: records.traces,
        files: vec![header],
        positions: paths::siblings(path, &["gps", "gp2"]),
        offsets: vec![mounting.radar],
        mounting,
        ..Header::default()
    };
    Ok(LineFile { header, body: Box::new(records) })
}

fn unit(keys: &Keys) -> &str {
    keys.text("POSITION UNITS").unwrap_or("m")
}

pub fn place(path: &Path) -> Option<Stated> {
    let keys = Keys::read(&paths::sibling(path, "hd").filter(|header| header.is_file())?).ok()?;
    let (start, step) = (keys.plain("STARTING POSITION")?, keys.plain("STEP SIZE USED"));
    let is_backwards =
        step.is_some_and(|step| step < 0.0) || keys.plain("FINAL POSITION").is_some_and(|end| end < start);
    Stated::along(start * metres_per(unit(&keys))?, is_backwards)
}

/// Refuses a sounding or a transmission survey, in which flat layers draw the hyperbolas of objects.
fn check_mode(keys: &Keys) -> anyhow::Result<()> {
    let mode = keys.text("SURVEY MODE").unwrap_or_default();
    if ["CMP", "WARR", "TRANSILL", "ZOP", "MOG"].iter().any(|word| mode.to_uppercase().contains(word)) {
        bail!(
            "its SURVEY MODE is {mode:?}: the antennas did not move together along a line, so it cannot \
             be screened for objects; only a reflection profile can"
        );
    }
    Ok(())
}

/// A trace's comment is the operator's mark, or the radar's `skip`: the cart outran it, and it filled in
/// with copies of a trace. The original is labelled too.
struct Comments {
    allowed_repeats: usize,
    repeats: usize,
    last_samples: Vec<u8>,
}

impl Comments {
    fn new(spacing_m: Option<f64>) -> Self {
        let allowed_repeats = spacing_m.map_or(1, |spacing_m| (MAX_REPEATED_M / spacing_m) as usize).max(1);
        Self { allowed_repeats, repeats: 0, last_samples: Vec::new() }
    }

    fn read(&mut self, record: &[u8], scan: Scan, items: &mut Vec<Input>) {
        let (header, samples) = record.split_at(TRACE_HEADER_BYTES);
        let has_comment = f32::from_le_bytes(at(header, COMMENT_FLAG)) == 1.0;
        let bytes = header[COMMENT..].iter().take_while(|&&byte| has_comment && byte != 0);
        let comment = crate::text::decode(bytes.copied().collect());
        let (skips, words): (Vec<_>, Vec<_>) =
            comment.split_whitespace().partition(|word| word.eq_ignore_ascii_case("skip"));
        let is_skip = !skips.is_empty();

        self.repeats = if is_skip && samples == self.last_samples { self.repeats + 1 } else { 0 };
        samples.clone_into(&mut self.last_samples);
        items.push(if self.repeats > self.allowed_repeats {
            Input::Loss(Loss { scans: Some(1), cause: GapCause::TooFast })
        } else {
            Input::Scan(scan)
        });
        if has_comment && !(is_skip && words.is_empty()) {
            let note = Some(comment.trim().to_owned()).filter(|note| !note.is_empty());
            items.push(Input::Action(Action::Mark { note }));
        }
    }
}
