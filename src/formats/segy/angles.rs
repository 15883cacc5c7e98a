//! GNSS fixes from other writers' trace headers.

use super::coordinates::{Coordinates, Field, Point};
use super::{whole, word};
use crate::formats::records::{at, little};
use crate::formats::{fix_at, nmea::from_degrees_minutes};
use crate::model::input::Fix;

/// Offsets in a trace's header: two fields of Prism2's, and two of RadExplorer's, which are little-endian.
const GNSS_QUALITY: usize = 90;
const EXACT_ANGLES: usize = 182;
const HAS_FIX: usize = 226;
const MICRODEGREES: usize = 228;

#[derive(Clone, Copy)]
enum Form {
    Scaled {
        field: Field,
        unit_deg: f64,
    },
    /// As `dddmmss`, once scaled.
    Sexagesimal {
        field: Field,
        scale: f64,
    },
    /// Floats, as `dddmm.mmmm`. Some files leave the quality at 0 throughout.
    Minutes {
        field: Field,
        has_quality: bool,
    },
    RadExplorer,
}

pub struct Angles {
    form: Form,
    last: Option<Point>,
}

impl Angles {
    /// `None` if the headers hold no angles.
    pub fn survey(headers: &[Vec<u8>], &Coordinates { angles, scale, .. }: &Coordinates) -> Option<Self> {
        let form = match angles {
            Some((field, 2)) if field.floats => {
                let qualities = || headers.iter().map(|header| whole(header, GNSS_QUALITY, field.big_endian));
                let has_quality =
                    qualities().any(|it| it != 0) && qualities().all(|it| (0..=9).contains(&it));
                Form::Minutes { field, has_quality }
            }
            Some((field, 2)) => Form::Scaled { field, unit_deg: scale / 3600.0 },
            Some((field, 3)) => Form::Scaled { field, unit_deg: scale },
            Some((field, 4)) => Form::Sexagesimal { field, scale },
            _ => has_radexplorer_fixes(headers).then_some(Form::RadExplorer)?,
        };
        Some(Self { form, last: None })
    }

    pub fn has_quality(&self) -> bool {
        matches!(self.form, Form::Minutes { has_quality: true, .. })
    }

    /// The next trace's fix, if that is a new one.
    pub fn read(&mut self, header: &[u8]) -> Option<Fix> {
        let convert = |point: Point, degrees: &dyn Fn(f64) -> Option<f64>| {
            Some([degrees(point[0])?, degrees(point[1])?])
        };
        let (here, quality) = match self.form {
            Form::Scaled { field, unit_deg } => (field.point(header).map(|angle| angle * unit_deg), 1),
            Form::Sexagesimal { field, scale } => {
                let degrees = |angle: f64| from_degrees_minutes(from_degrees_minutes(angle * scale)?);
                (convert(field.point(header), &degrees)?, 1)
            }
            Form::Minutes { field, has_quality } => {
                let exact = [0, 8].map(|offset| {
                    f64::from_le_bytes(little(at(header, EXACT_ANGLES + offset), field.big_endian))
                });
                // A float resolves only about a metre. Other writers have other things in the exact fields.
                let rough = field.point(header);
                let agrees =
                    exact != [0.0; 2] && [0, 1].iter().all(|&axis| (exact[axis] - rough[axis]).abs() < 1.0);
                let quality = if has_quality { whole(header, GNSS_QUALITY, field.big_endian) } else { 1 };
                (convert(if agrees { exact } else { rough }, &from_degrees_minutes)?, quality)
            }
            Form::RadExplorer => (radexplorer_fix(header)?, 1),
        };
        let quality = u8::try_from(quality).ok().filter(|&quality| quality > 0)?;
        let is_new = self.last.replace(here) != Some(here);
        fix_at(here[1], here[0], None).filter(|_| is_new).map(|fix| Fix { quality, ..fix })
    }
}

fn radexplorer_fix(header: &[u8]) -> Option<Point> {
    let degrees = [0, 4].map(|offset| f64::from(whole(header, MICRODEGREES + offset, false)) / 1e6);
    (word(header, HAS_FIX, false) == 1).then_some(degrees)
}

/// The text header need not name the program, so the fields must look like a track: one that moves, and stays
/// within a degree.
fn has_radexplorer_fixes(headers: &[Vec<u8>]) -> bool {
    let mut fixes: Vec<_> = headers.iter().filter_map(|header| radexplorer_fix(header)).collect();
    fixes.retain(|&[lon, lat]| fix_at(lat, lon, None).is_some() && lat.abs().min(lon.abs()) > 0.0);
    fixes.dedup();
    let near = |fix: &&Point| (fix[0] - fixes[0][0]).hypot(fix[1] - fixes[0][1]) < 1.0;
    headers.iter().all(|header| word(header, HAS_FIX, false) <= 1)
        && fixes.len() > 1
        && 2 * fixes.iter().filter(near).count() > fixes.len()
}
