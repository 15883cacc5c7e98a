//! Text with a scan on each row. Like a NumPy array, it says nothing of its geometry.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use anyhow::ensure;

use super::records::{check_size, damaged, scan};
use super::{Body, Header, LineFile, paths};
use crate::model::input::{Antenna, Geometry, Input, Samples};
use crate::text;

pub fn open(path: &Path) -> anyhow::Result<LineFile> {
    let (mut samples, mut rows, mut good, mut whole_numbers) = (0, 0, 0, true);
    for line in text::lines(path)? {
        let line = line?;
        let values = row(&line);
        if is_remark(&line) || (rows == 0 && values.is_none()) {
            continue;
        }
        rows += 1;
        let Some(values) = values else { continue };
        if rows == 1 {
            samples = values.len();
        }
        good += u64::from(values.len() == samples);
        whole_numbers &= values.iter().all(|&value| f64::from(value as i32) == value);
    }
    ensure!(samples > 1, "it holds no rows of numbers; a text matrix has one scan on each row");
    ensure!(
        2 * good >= rows,
        "only {good} of its {rows} rows have {samples} numbers as the first does; make them alike"
    );
    check_size(samples, 1)?;
    let open = || anyhow::Ok(Rows { lines: text::lines(path)?, samples, whole_numbers, next: 0 });
    check_orientation(path, open()?);
    Ok(LineFile { header: header("text matrix", samples, 1, rows), body: Box::new(open()?) })
}

pub fn header(format: &str, samples: usize, channels: usize, traces: u64) -> Header {
    let antennas = vec![Antenna { samples, ..Antenna::default() }; channels];
    Header {
        format: format.into(),
        geometry: Geometry { trace_spacing_m: None, antennas },
        traces,
        ..Header::default()
    }
}

/// Warns if the scans seem to be columns. Every scan has the same direct wave, so the mean of the scans
/// varies far more than the mean of each scan does.
pub fn check_orientation(path: &Path, mut body: impl Body) {
    const ROWS: usize = 256;
    let (mut items, mut values) = (Vec::new(), Vec::new());
    let (mut row_means, mut column_sums) = (Vec::new(), Vec::<f64>::new());
    while row_means.len() < ROWS && body.read(&mut items).unwrap_or(false) {
        for item in items.drain(..) {
            let Input::Scan(scan) = item else { continue };
            if scan.channel == 0 {
                scan.samples.to_f32(&mut values);
                column_sums.resize(values.len(), 0.0);
                column_sums.iter_mut().zip(&values).for_each(|(sum, &value)| *sum += f64::from(value));
                row_means
                    .push(values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64);
            }
        }
    }
    let variance = |values: &[f64]| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64
    };
    let rows = row_means.len() as f64;
    if rows >= 16.0 && variance(&row_means) > 25.0 * variance(&column_sums) / (rows * rows) {
        tracing::warn!(
            "{} seems to have a scan in each column, but is read with a scan on each row; transpose it",
            paths::name(path)
        );
    }
}

fn is_remark(line: &str) -> bool {
    line.trim().is_empty() || line.trim_start().starts_with(['#', '%'])
}

/// A comma parts the numbers unless semicolons or spaces do; then it is a decimal comma.
fn row(line: &str) -> Option<Vec<f64>> {
    let line = line.trim().trim_end_matches([',', ';']);
    let fields: Vec<_> = if line.contains(';') {
        line.split(';').collect()
    } else if line.starts_with('"') {
        line.split("\",").collect()
    } else if line.contains(char::is_whitespace) && !line.contains(", ") && !line.contains(",\t") {
        line.split_whitespace().collect()
    } else {
        line.split(',').collect()
    };
    let fields = fields.into_iter().map(|field| field.trim().trim_matches('"'));
    fields.map(|field| field.parse().ok().or_else(|| text::number(field))).collect()
}

struct Rows {
    lines: text::Lines<BufReader<File>>,
    samples: usize,
    whole_numbers: bool,
    next: u64,
}

impl Body for Rows {
    fn read(&mut self, items: &mut Vec<Input>) -> anyhow::Result<bool> {
        let Some(line) = self.lines.next().transpose()? else { return Ok(false) };
        let values = row(&line).filter(|values| values.len() == self.samples);
        // Before the first scan, words are headings.
        if is_remark(&line) || (self.next == 0 && values.is_none()) {
            return Ok(true);
        }
        items.push(values.map_or(damaged(1), |values| {
            let samples = if self.whole_numbers {
                Samples::I32(values.iter().map(|&value| value as i32).collect())
            } else {
                Samples::F32(values.iter().map(|&value| value as f32).collect())
            };
            Input::Scan(scan(0, self.next, samples))
        }));
        self.next += 1;
        Ok(true)
    }
}
