//! Distance or GNSS positions from the coordinates in other writers' trace headers.

use std::path::Path;

use super::{COORDINATE_UNIT, GROUP_XY, MIDPOINT_XY, SCALAR, SOURCE_XY, TRACE_HEADER_BYTES, word};
use crate::formats::records::{Binary, Layout, at, little};
use crate::formats::{fix_at, paths};
use crate::model::input::{Input, Scan};
use crate::model::units::METRES_PER_FOOT;

/// The traces whose coordinates are looked at.
const SURVEYED: u64 = 1000;
/// No radar takes its traces farther apart.
const MAX_STEP_M: f64 = 20.0;

type Point = [f64; 2];

#[derive(Clone, Copy)]
enum Meaning {
    Nothing,
    Even { spacing_m: f64 },
    Uneven { unit_m: f64 },
    Angles { unit_deg: f64 },
}

pub struct Coordinates {
    meaning: Meaning,
    offset: usize,
    big_endian: bool,
    last: Option<Point>,
    rolled: f64,
}

impl Coordinates {
    pub fn survey(path: &Path, file: &mut Binary, layout: Layout, feet: bool) -> anyhow::Result<Self> {
        let Layout { start, big_endian, .. } = layout;
        let record_bytes = layout.record_bytes() as u64;
        let count = (file.length.saturating_sub(start) / record_bytes).min(SURVEYED);
        let headers = (0..count).map(|index| file.bytes(start + index * record_bytes, TRACE_HEADER_BYTES));
        let headers = headers.collect::<anyhow::Result<Vec<_>>>()?;
        let points =
            |offset| headers.iter().map(|header| point(header, offset, big_endian)).collect::<Vec<_>>();
        let moves = |offset: &usize| points(*offset).windows(2).any(|pair| pair[0] != pair[1]);
        let offset = [SOURCE_XY, MIDPOINT_XY, GROUP_XY].into_iter().find(moves).unwrap_or(SOURCE_XY);

        let field = |offset| headers.first().map_or(0, |header| word(header, offset, big_endian));
        let scalar = f64::from(field(SCALAR) as i16);
        let scale = if scalar < 0.0 { -1.0 / scalar } else { scalar.max(1.0) };
        let meaning = match field(COORDINATE_UNIT) {
            2 => Meaning::Angles { unit_deg: scale / 3600.0 },
            3 => Meaning::Angles { unit_deg: scale },
            0 | 1 => lengths(path, &points(offset), scale, if feet { METRES_PER_FOOT } else { 1.0 }),
            _ => Meaning::Nothing,
        };
        Ok(Self { meaning, offset, big_endian, last: None, rolled: 0.0 })
    }

    pub fn spacing_m(&self) -> Option<f64> {
        if let Meaning::Even { spacing_m } = self.meaning { Some(spacing_m) } else { None }
    }

    pub fn read(&mut self, record: &[u8], mut scan: Scan, items: &mut Vec<Input>) {
        let here = point(record, self.offset, self.big_endian);
        let last = self.last.replace(here);
        let mut fix = None;
        match self.meaning {
            Meaning::Uneven { unit_m } => {
                // A jump is a missing coordinate, not a move.
                let step = last.map_or(0.0, |last| apart(last, here));
                self.rolled += if step * unit_m <= MAX_STEP_M { step } else { 0.0 };
                scan.odometer_m = Some(self.rolled * unit_m);
            }
            Meaning::Angles { unit_deg } if last != Some(here) => {
                fix = fix_at(here[1] * unit_deg, here[0] * unit_deg, None);
            }
            _ => {}
        }
        items.push(Input::Scan(scan));
        items.extend(fix.map(Input::Fix));
    }
}

fn lengths(path: &Path, points: &[Point], mut scale: f64, length_unit_m: f64) -> Meaning {
    // Over several traces at once, so that rounded coordinates do not lengthen the path.
    let stride = points.len().saturating_sub(1).clamp(1, 16);
    let chords: Vec<_> =
        points.windows(stride + 1).step_by(stride).map(|run| apart(run[0], run[stride])).collect();
    let step = chords.iter().sum::<f64>() / (chords.len().max(1) * stride) as f64;
    if scale > 1.0 && step * scale * length_unit_m > MAX_STEP_M {
        tracing::warn!(
            "{}: its coordinate scalar of {scale} would put the traces far apart, so it is taken to divide",
            paths::name(path)
        );
        scale = 1.0 / scale;
    }
    let unit_m = scale * length_unit_m;
    if step == 0.0 || step * unit_m > MAX_STEP_M {
        Meaning::Nothing
    } else if points.windows(2).all(|pair| (apart(pair[0], pair[1]) - step).abs() <= (0.1 * step).max(1.5)) {
        Meaning::Even { spacing_m: step * unit_m }
    } else {
        Meaning::Uneven { unit_m }
    }
}

fn point(header: &[u8], offset: usize, big_endian: bool) -> Point {
    [offset, offset + 4].map(|offset| i32::from_le_bytes(little(at(header, offset), big_endian)).into())
}

fn apart(one: Point, other: Point) -> f64 {
    (one[0] - other[0]).hypot(one[1] - other[1])
}
