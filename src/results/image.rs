//! A radargram's columns as shades, in their order along the line.

use serde::{Deserialize, Serialize};

use crate::model::picture::Axis;

/// Values become shades by asinh: in proportion up to the knee, by their logarithm up to the limit.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Tone {
    knee: f32,
    limit: f32,
}

impl Tone {
    /// Over the clutter's level.
    pub const RESIDUAL: Self = Self { knee: 2.5, limit: 24.0 };
    /// Over the direct wave's peak.
    pub(super) const RAW: Self = Self { knee: 0.01, limit: 1.0 };

    pub fn shade(self, value: f32) -> i8 {
        // asinh x = ln(x + sqrt(x² + 1)). The library's own is several times slower, for digits that a byte does not hold.
        let asinh = |size: f32| (size + (size * size + 1.0).sqrt()).ln();
        (127.0 * asinh((value / self.knee).abs()) / asinh(self.limit / self.knee) + 0.5).copysign(value) as i8
    }

    /// [`Self::value`], from a table.
    pub fn values(self) -> impl Fn(i8) -> f32 {
        let table: [f32; 256] = std::array::from_fn(|byte| self.value(byte as u8 as i8));
        move |shade| table[usize::from(shade as u8)]
    }

    pub fn value(self, shade: i8) -> f32 {
        self.knee * (f32::from(shade) / 127.0 * (self.limit / self.knee).asinh()).sinh()
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Strip {
    pub x: f64,
    /// In the input as stored.
    pub trace: f64,
    pub shades: Vec<i8>,
}

/// Columns in order, ready to be drawn.
pub struct Image {
    pub axis: Axis,
    /// The usual distance between them.
    pub step: f64,
    pub strips: Vec<Strip>,
}

impl Image {
    /// From -1 to 1, between the columns and rows around it. `None` where there are none.
    pub fn shade(&self, x: f64, time_ns: f64) -> Option<f32> {
        let row = (time_ns - self.axis.first_row_ns) / self.axis.row_ns;
        let of = |strip: &Strip| {
            let at = |row: usize| strip.shades.get(row).map(|&shade| f32::from(shade) / 127.0);
            let above = at(row as usize)?;
            Some(above + row.fract() as f32 * (at(row as usize + 1).unwrap_or(above) - above))
        };
        let next = self.strips.partition_point(|strip| strip.x < x);
        let (before, after) = (self.strips.get(next.wrapping_sub(1)), self.strips.get(next));
        match before.zip(after) {
            Some((before, after)) if after.x - before.x <= 2.5 * self.step => {
                let share = ((x - before.x) / (after.x - before.x)) as f32;
                Some(of(before)? * (1.0 - share) + of(after)? * share)
            }
            _ => of(before.into_iter().chain(after).find(|strip| (strip.x - x).abs() <= self.step)?),
        }
    }
}
