//! Which fields of other writers' trace headers hold a place, and as what kind of number.

use anyhow::ensure;

use super::{COORDINATE_UNIT, GROUP_XY, MIDPOINT_XY, SCALAR, SEPARATION, SOURCE_XY, scale, whole, word};

pub type Point = [f64; 2];

/// How a trace's header stores a point.
#[derive(Clone, Copy)]
pub struct Field {
    offset: usize,
    /// Some writers put floats where the standard has integers.
    pub floats: bool,
    pub big_endian: bool,
}

impl Field {
    pub fn point(self, header: &[u8]) -> Point {
        let words = [self.offset, self.offset + 4].map(|offset| whole(header, offset, self.big_endian));
        words.map(|word| if self.floats { f32::from_bits(word as u32).into() } else { word.into() })
    }

    pub fn points(self, headers: &[Vec<u8>]) -> Vec<Point> {
        headers.iter().map(|header| self.point(header)).collect()
    }
}

pub struct Coordinates {
    /// With the standard's code for the unit: 2 arc seconds, 3 degrees, 4 degrees, minutes and seconds.
    pub angles: Option<(Field, u16)>,
    pub lengths: Option<Field>,
    pub scale: f64,
}

impl Coordinates {
    pub fn survey(headers: &[Vec<u8>], big_endian: bool, is_prism2: bool) -> anyhow::Result<Self> {
        let scalar = headers.first().map_or(0, |header| word(header, SCALAR, big_endian));
        // A receiver may have had no fix yet at the first trace.
        let unit =
            headers.iter().map(|header| word(header, COORDINATE_UNIT, big_endian)).find(|&unit| unit > 1);
        let within = |value: f64, least: f64, most: f64| value == 0.0 || (least..most).contains(&value.abs());
        // An integer's bits make an absurd float, unless it is near 10^9. Only ten-thousandths of an arc second
        // are that large in both X and Y, and no distance along a line is.
        let is_float = |&&[x, y]: &&Point| match unit {
            _ if is_prism2 => within(x, 1e-9, 1e9) && within(y, 1e-9, 1e9),
            Some(2) if y != 0.0 => scalar as i16 != -10_000 && within(x, 1e-2, 18e3) && within(y, 1e-2, 9e3),
            _ => y == 0.0 && within(x, 1e-4, 1e5),
        };
        let field = |offset| {
            let as_floats = Field { offset, floats: true, big_endian };
            let mut points = as_floats.points(headers);
            points.retain(|point| *point != [0.0; 2]);
            Field { floats: 2 * points.iter().filter(is_float).count() > points.len(), ..as_floats }
        };
        let [source, midpoint, group] = [SOURCE_XY, MIDPOINT_XY, GROUP_XY].map(field);
        // Prism2 has other things in the midpoint's place.
        let fields = [Some(source), (!is_prism2).then_some(midpoint), Some(group)].into_iter().flatten();
        let moving = fields.filter(|field| field.points(headers).windows(2).any(|pair| pair[0] != pair[1]));
        let moving: Vec<_> = moving.collect();
        let has_y = |field: &Field| field.points(headers).iter().any(|point| point[1] != 0.0);
        let wheel = moving.iter().copied().find(|field| unit.is_some() && !has_y(field));
        ensure!(
            wheel.is_some() || !is_sounding(headers, source, group),
            "its antennas move apart from trace to trace, as in a CMP or WARR sounding, so it cannot be \
             screened for objects; only a profile can"
        );
        Ok(Self {
            angles: unit.map(|unit| (moving.iter().copied().find(has_y).unwrap_or(source), unit)),
            lengths: if unit.is_some() { wheel } else { moving.first().copied() },
            scale: scale(scalar),
        })
    }
}

/// In a CMP sounding the antennas move in opposite directions. In a WARR sounding one stands still, which
/// looks like a field left empty, so the stated separation must grow too.
fn is_sounding(headers: &[Vec<u8>], source: Field, group: Field) -> bool {
    let [first, .., last] = headers else { return false };
    let travel = |field: Field| [0, 1].map(|axis| field.point(last)[axis] - field.point(first)[axis]);
    let (one, other) = (travel(source), travel(group));
    let separation = |header: &Vec<u8>| whole(header, SEPARATION, source.big_endian).unsigned_abs();
    let widens = headers.is_sorted_by_key(separation) && separation(first) < separation(last);
    one[0] * other[0] + one[1] * other[1] < 0.0 || (widens && one == [0.0; 2] && other != [0.0; 2])
}
