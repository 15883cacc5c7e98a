//! MALÅ RD3 and RD7, and ImpulseRadar IPRB: bare traces, with a text header of much the same keys.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use tracing::warn;

use super::keys::{Keys, named_mhz};
use super::records::{Binary, Kind, Layout, Records};
use super::stated::Stated;
use super::{Header, LineFile, Offset, paths, profile};
use crate::model::input::{Antenna, Geometry};
use crate::model::limits::OFFSET;
use crate::text;

pub fn open_rd(path: &Path) -> anyhow::Result<LineFile> {
    let header = paths::header(path, "rad")?;
    let keys = Keys::read(&header)?;
    let wheel = match keys.number("DISTANCE FLAG")? {
        Some(flag) => flag != 0.0,
        None => keys.positive("TIME FLAG")?.is_none(),
    };
    let (format, kind) =
        if paths::extension(path) == "rd7" { ("MALÅ RD7", Kind::I32) } else { ("MALÅ RD3", Kind::I16) };
    // A MIRA array keeps a trace of each channel in turn, and lists the channels' places.
    let offsets = offsets(&header, &keys, "CH_X_OFFSETS", "CH_Y_OFFSETS");
    let channels = keys.positive("NUMBER_OF_CH")?.unwrap_or(1.0);
    ensure!(
        channels == offsets.len().max(1) as f64,
        "{}: NUMBER_OF_CH is {channels}, but CH_X_OFFSETS places {} channels; make them agree",
        paths::name(&header),
        offsets.len()
    );
    open(path, header, &keys, (format, kind), wheel, offsets)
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
    // CHANNELS counts the profile's files: each holds one channel.
    let offsets = offsets(&header, &keys, "CH_X_OFFSET", "CH_Y_OFFSET").into_iter().take(1).collect();
    open(path, header, &keys, ("ImpulseRadar IPRB", kind), wheel, offsets)
}

pub fn place(header: &Path) -> Option<Stated> {
    let keys = header.is_file().then(|| Keys::read(header).ok())??;
    let start_m = keys.plain("START POSITION")?;
    // Some radars leave the stop at 0, so the line's own length must bear out that it counts down.
    let length_m =
        keys.plain("LAST TRACE").zip(keys.plain("DISTANCE INTERVAL")).map(|(n, step_m)| n * step_m);
    let counts_down =
        |(stop_m, length_m): (f64, f64)| ((start_m - stop_m) / length_m.abs() - 1.0).abs() < 0.1;
    Stated::along(
        start_m,
        start_m > 0.0 && keys.plain("STOP POSITION").zip(length_m).is_some_and(counts_down),
    )
}

/// Both makers measure from the GNSS antenna, X to the right and Y ahead.
fn offsets(header: &Path, keys: &Keys, x_key: &str, y_key: &str) -> Vec<Offset> {
    let lengths_m = |key: &str| -> Vec<f64> {
        let length_m = |word| {
            text::number(word).filter(|&length_m| OFFSET.allows(length_m)).unwrap_or_else(|| {
                warn!("{}: {key} cannot be {word:?}; 0 is used", paths::name(header));
                0.0
            })
        };
        keys.text(key)
            .unwrap_or_default()
            .split_whitespace()
            .filter(|&word| word != "m")
            .map(length_m)
            .collect()
    };
    let (right_m, ahead_m) = (lengths_m(x_key), lengths_m(y_key));
    let at = |lengths_m: &[f64], channel: usize| lengths_m.get(channel).copied().unwrap_or(0.0);
    let offset = |channel| Offset { ahead_m: at(&ahead_m, channel), left_m: 0.0 - at(&right_m, channel) };
    (0..right_m.len().max(ahead_m.len())).map(offset).collect()
}

fn open(
    path: &Path,
    header: PathBuf,
    keys: &Keys,
    (format, kind): (&str, Kind),
    wheel: bool,
    offsets: Vec<Offset>,
) -> anyhow::Result<LineFile> {
    let samples = keys.count("SAMPLES")?;
    let channels = offsets.len().max(1);
    let records = Records::new(Binary::open(path)?, Layout { channels, ..Layout::plain(samples, kind) })?;
    keys.check_traces("LAST TRACE", records.traces * channels as u64);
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
        geometry: Geometry { trace_spacing_m, antennas: vec![antenna; channels] },
        traces: records.traces,
        antenna_name: name.map(String::from),
        files: vec![header],
        positions: paths::sibling(path, "cor").into_iter().chain(profile::shared_positions(path)).collect(),
        offsets,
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
