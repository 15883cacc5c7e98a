//! MALÅ RD3 and RD7, and ImpulseRadar IPRB: bare traces, with a text header of much the same keys.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use tracing::warn;

use super::keys::{Keys, named_mhz};
use super::records::{Binary, Kind, Layout, Records};
use super::{Header, LineFile, paths};
use crate::model::input::{Antenna, Geometry};

pub fn open_rd(path: &Path) -> anyhow::Result<LineFile> {
    let header = paths::header(path, "rad")?;
    let keys = Keys::read(&header)?;
    let wheel = match keys.number("DISTANCE FLAG")? {
        Some(flag) => flag != 0.0,
        None => keys.positive("TIME FLAG")?.is_none(),
    };
    let (format, kind) =
        if paths::extension(path) == "rd7" { ("MALÅ RD7", Kind::I32) } else { ("MALÅ RD3", Kind::I16) };
    open(path, header, &keys, format, kind, wheel)
}

pub fn open_iprb(path: &Path) -> anyhow::Result<LineFile> {
    let header = paths::header(path, "iprh")?;
    let keys = Keys::read(&header)?;
    let kind = match keys.count("DATA VERSION")? {
        16 => Kind::I16,
        32 => Kind::I32,
        bits => {
            bail!("{}: DATA VERSION is {bits}; it must be 16 or 32, the bits a sample", paths::name(&header))
        }
    };
    let wheel = keys.text("TRIG SOURCE").is_none_or(|source| source.to_lowercase().contains("wheel"));
    open(path, header, &keys, "ImpulseRadar IPRB", kind, wheel)
}

fn open(
    path: &Path,
    header: PathBuf,
    keys: &Keys,
    format: &str,
    kind: Kind,
    wheel: bool,
) -> anyhow::Result<LineFile> {
    let samples = keys.count("SAMPLES")?;
    let records = Records::new(Binary::open(path)?, Layout::plain(samples, kind))?;
    keys.check_traces("LAST TRACE", records.traces);
    // FREQUENCY is the sampling rate. It wins, as some radars write twice the true window.
    let by_rate_ns = keys.positive("FREQUENCY")?.map(|mhz| 1e3 / mhz);
    let by_window_ns = keys.positive("TIMEWINDOW")?.map(|window_ns| window_ns / samples as f64);
    if let Some((rate, window)) = by_rate_ns.zip(by_window_ns).filter(|(a, b)| (a / b - 1.0).abs() > 0.02) {
        warn!(
            "{}: FREQUENCY gives {rate:.4} ns a sample and TIMEWINDOW {window:.4} ns; the first is used \
             unless you give --sample-interval",
            paths::name(&header)
        );
    }
    let name = keys.text("ANTENNAS").or(keys.text("ANTENNA"));
    let antenna = Antenna {
        samples,
        sample_interval_ns: by_rate_ns.or(by_window_ns).unwrap_or(0.0),
        separation_m: keys.number("ANTENNA SEPARATION")?,
        nominal_mhz: name.and_then(named_mhz),
        ..Antenna::default()
    };
    let trace_spacing_m = if wheel { keys.positive("DISTANCE INTERVAL")? } else { None };
    let header = Header {
        format: format.into(),
        geometry: Geometry { trace_spacing_m, antennas: vec![antenna] },
        traces: records.traces,
        antenna_name: name.map(String::from),
        files: vec![header],
        positions: paths::siblings(path, &["cor"]),
        ..Header::default()
    };
    Ok(LineFile { header, body: Box::new(records) })
}

/// Appends a trace to an RD3 file.
pub fn write_rd3(out: &mut impl Write, samples: &[i16]) -> std::io::Result<()> {
    samples.iter().try_for_each(|sample| out.write_all(&sample.to_le_bytes()))
}

/// Writes the RAD header for the first antenna of `geometry`.
pub fn write_rad(out: &mut impl Write, geometry: &Geometry, traces: u64) -> anyhow::Result<()> {
    let antenna = geometry.antennas.first().context("there is no antenna to describe")?;
    let wheel = geometry.trace_spacing_m.is_some();
    let lines = [
        ("SAMPLES", Some(antenna.samples.to_string())),
        ("FREQUENCY", Some((1e3 / antenna.sample_interval_ns).to_string())),
        // Other programs refuse a header without these two.
        ("FREQUENCY STEPS", Some("1".into())),
        ("TIME INTERVAL", Some("0".into())),
        ("DISTANCE FLAG", Some(u8::from(wheel).to_string())),
        ("TIME FLAG", Some(u8::from(!wheel).to_string())),
        ("DISTANCE INTERVAL", Some(geometry.trace_spacing_m.unwrap_or(0.0).to_string())),
        ("ANTENNAS", antenna.nominal_mhz.map(|mhz| format!("{mhz} MHz"))),
        ("ANTENNA SEPARATION", antenna.separation_m.map(|separation_m| separation_m.to_string())),
        ("TIMEWINDOW", Some((antenna.sample_interval_ns * antenna.samples as f64).to_string())),
        ("LAST TRACE", Some(traces.to_string())),
    ];
    for (key, value) in lines {
        if let Some(value) = value {
            write!(out, "{key}:{value}\r\n")?;
        }
    }
    Ok(())
}
