//! Sensors & Software DT1, with its HD header.

use std::path::Path;

use anyhow::bail;
use tracing::warn;

use super::keys::Keys;
use super::records::{Binary, Kind, Layout, Records, at};
use super::{Header, LineFile, paths};
use crate::model::input::{Antenna, Geometry};
use crate::model::units::METRES_PER_FOOT;

const TRACE_HEADER_BYTES: usize = 128;

pub fn open(path: &Path) -> anyhow::Result<LineFile> {
    let header = paths::header(path, "hd")?;
    let keys = Keys::read(&header)?;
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

    let unit_m = match keys.text("POSITION UNITS").unwrap_or("m").to_lowercase().as_str() {
        "m" | "metre" | "metres" | "meter" | "meters" => Some(1.0),
        "ft" | "foot" | "feet" => Some(METRES_PER_FOOT),
        "cm" => Some(0.01),
        "in" | "inch" | "inches" => Some(METRES_PER_FOOT / 12.0),
        other => {
            warn!(
                "{}: POSITION UNITS is {other:?}, not m or ft; its lengths are not used",
                paths::name(&header)
            );
            None
        }
    };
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
    let header = Header {
        format: "Sensors & Software DT1".into(),
        geometry: Geometry { trace_spacing_m, antennas: vec![antenna] },
        traces: records.traces,
        files: vec![header],
        positions: paths::siblings(path, &["gps", "gp2"]),
        ..Header::default()
    };
    Ok(LineFile { header, body: Box::new(records) })
}
