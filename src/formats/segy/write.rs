//! Writes one line as big-endian SEG-Y, a trace at a time.

use std::io::{Seek, SeekFrom, Write};

use super::{
    COORDINATE_UNIT, GROUP_XY, HEADER_BYTES, INTERVAL, LENGTH_UNIT, SAMPLE_FORMAT, SAMPLES, SCALAR,
    SOURCE_XY, TRACE_HEADER_BYTES, TRACE_INTERVAL, TRACE_SAMPLES, TRACES_PER_RECORD, cards, extras, put,
};
use crate::model::input::{Fix, Geometry, Input, LineStart, Samples, Scan};

const TRACE_KIND: usize = 28;
/// Programs that want a cube take the channel as its in-line, and the scan as its cross-line.
const IN_LINE: usize = 188;

pub struct Writer {
    geometry: Geometry,
    /// The latest trace, held back for the fix or mark that may follow it.
    held: Vec<u8>,
    written: u64,
    first_odometer_m: Option<f64>,
    last_fix: Option<(u64, Fix)>,
}

impl Writer {
    /// All scans must be as long as the first antenna says, and either all floats or all whole numbers.
    pub fn start(out: &mut impl Write, line: &LineStart, floats: bool) -> anyhow::Result<Self> {
        let mut head = cards::write(&line.source, &line.geometry)?;
        head.resize(HEADER_BYTES, 0);
        let antennas = &line.geometry.antennas;
        put(&mut head, TRACES_PER_RECORD, &(antennas.len() as u16).to_be_bytes());
        put(&mut head, INTERVAL, &picoseconds(antennas[0].sample_interval_ns));
        put(&mut head, SAMPLES, &(antennas[0].samples as u16).to_be_bytes());
        put(&mut head, SAMPLE_FORMAT, &[0, if floats { 5 } else { 2 }]);
        put(&mut head, LENGTH_UNIT, &[0, 1]);
        out.write_all(&head)?;
        let geometry = line.geometry.clone();
        Ok(Self { geometry, held: Vec::new(), written: 0, first_odometer_m: None, last_fix: None })
    }

    pub fn push(&mut self, out: &mut (impl Write + Seek), item: &Input) -> anyhow::Result<()> {
        if let Input::Scan(scan) = item {
            self.release(out)?;
            self.hold(scan);
        }
        let is_estimate = matches!(item, Input::Fix(fix) if !(fix.is_measured() && fix.is_on_earth()));
        if !self.held.is_empty() && !is_estimate {
            extras::write(&mut self.held, item);
            if let Input::Fix(fix) = item {
                self.locate(out, *fix)?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self, out: &mut impl Write) -> anyhow::Result<()> {
        self.release(out)
    }

    fn release(&mut self, out: &mut impl Write) -> anyhow::Result<()> {
        out.write_all(&self.held)?;
        self.written += u64::from(!self.held.is_empty());
        Ok(())
    }

    fn hold(&mut self, scan: &Scan) {
        let antenna = self.geometry.antennas[usize::from(scan.channel)];
        self.first_odometer_m = self.first_odometer_m.or(scan.odometer_m);
        let rolled_m = scan.odometer_m.zip(self.first_odometer_m).map(|(now_m, first_m)| now_m - first_m);
        let along_m =
            rolled_m.or(self.geometry.trace_spacing_m.map(|spacing_m| spacing_m * scan.trace as f64));
        let place = match self.last_fix {
            Some((_, fix)) => angles(fix.lat, fix.lon),
            None => coordinates([along_m.unwrap_or(0.0), antenna.cross_track_m.unwrap_or(0.0)], 10_000, 1),
        };
        let header = &mut self.held;
        header.clear();
        header.resize(TRACE_HEADER_BYTES, 0);
        let number = (self.written as u32).wrapping_add(1).to_be_bytes();
        put(header, 0, &[number, number].concat());
        put(header, TRACE_KIND, &[0, 1]);
        put(header, SCALAR, &place);
        put(header, TRACE_SAMPLES, &(antenna.samples as u16).to_be_bytes());
        put(header, TRACE_INTERVAL, &picoseconds(antenna.sample_interval_ns));
        let lines =
            [u32::from(scan.channel), scan.trace as u32].map(|index| index.wrapping_add(1).to_be_bytes());
        put(header, IN_LINE, lines.as_flattened());
        match &scan.samples {
            Samples::I16(values) => {
                header.extend(values.iter().flat_map(|&value| i32::from(value).to_be_bytes()))
            }
            Samples::I32(values) => header.extend(values.iter().flat_map(|value| value.to_be_bytes())),
            Samples::F32(values) => header.extend(values.iter().flat_map(|value| value.to_be_bytes())),
        }
    }

    /// Gives the held trace this position, and goes back to spread those since the last fix on the way to it.
    fn locate(&mut self, out: &mut (impl Write + Seek), fix: Fix) -> anyhow::Result<()> {
        put(&mut self.held, SCALAR, &angles(fix.lat, fix.lon));
        let (from, before) = self.last_fix.replace((self.written, fix)).unwrap_or((0, fix));
        for index in from..self.written {
            let share = (index - from) as f64 / (self.written - from) as f64;
            let between = |before: f64, after: f64| before + share * (after - before);
            out.seek(SeekFrom::Start((HEADER_BYTES + SCALAR) as u64 + index * self.held.len() as u64))?;
            out.write_all(&angles(between(before.lat, fix.lat), between(before.lon, fix.lon)))?;
        }
        out.seek(SeekFrom::End(0))?;
        Ok(())
    }
}

fn picoseconds(interval_ns: f64) -> [u8; 2] {
    ((interval_ns * 1e3).round() as i16).max(1).to_be_bytes()
}

fn angles(lat: f64, lon: f64) -> [u8; 20] {
    coordinates([lon * 3600.0, lat * 3600.0], 1000, 2)
}

/// The header's bytes from the coordinate scalar to the coordinate unit.
fn coordinates(point: [f64; 2], divisor: i16, unit: u16) -> [u8; 20] {
    let point = point.map(|value| ((value * f64::from(divisor)).round() as i32).to_be_bytes());
    let mut bytes = [0; 20];
    put(&mut bytes, 0, &(-divisor).to_be_bytes());
    put(&mut bytes, SOURCE_XY - SCALAR, point.as_flattened());
    put(&mut bytes, GROUP_XY - SCALAR, point.as_flattened());
    put(&mut bytes, COORDINATE_UNIT - SCALAR, &unit.to_be_bytes());
    bytes
}
