//! One channel's columns, kept as bytes and thinned as the line grows, so that memory stays bounded.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

pub use super::image::{Image, Strip, Tone};
use super::peaks::Peaks;
use crate::model::picture::{Axis, Column, ColumnHead};

const MAX_COLUMNS: usize = 4200;
const MAX_ROWS: usize = 1024;

#[derive(Clone)]
pub struct Radargram {
    pub axis: Axis,
    /// The last that the detector believed.
    pub permittivity: f64,
    pub tone: Tone,
    raw: bool,
    /// In metres if the axis has a column's width, else in traces.
    origin: f64,
    /// Each bin is 2 to this power columns wide.
    pub halvings: u32,
    bins: BTreeMap<i64, Strip>,
    peaks: OnceLock<Arc<Peaks>>,
}

impl Radargram {
    /// Of the columns as they were band-passed if `raw`, or else less their background.
    pub fn new(head: &ColumnHead, raw: bool) -> Self {
        let stride = head.axis.rows.div_ceil(MAX_ROWS).max(1);
        let axis = Axis {
            rows: head.axis.rows.div_ceil(stride),
            row_ns: head.axis.row_ns * stride as f64,
            ..head.axis
        };
        Self {
            axis,
            permittivity: head.permittivity,
            tone: if raw { Tone::RAW } else { Tone::RESIDUAL },
            raw,
            origin: head.position_m.unwrap_or(0.0),
            halvings: 0,
            bins: BTreeMap::new(),
            peaks: OnceLock::new(),
        }
    }

    pub fn push(&mut self, column: &Column) {
        let head = column.head;
        let Some(x) = (if self.axis.column_m.is_some() { head.position_m } else { Some(head.trace) }) else {
            return;
        };
        let values = if self.raw { column.raw } else { column.residual };
        let shades = (0..self.axis.rows).map(|row| {
            let time_ns = self.axis.first_row_ns + row as f64 * self.axis.row_ns;
            let own_row = ((time_ns - head.axis.first_row_ns) / head.axis.row_ns).round();
            values.get(own_row as usize).map_or(0, |&value| self.tone.shade(value))
        });
        let strip = Strip { x, trace: head.trace, shades: shades.collect() };
        self.peaks.take();
        self.permittivity = head.permittivity;
        let index = ((x - self.origin) / self.axis.column_m.unwrap_or(1.0)).round() as i64;
        self.keep_stronger(index >> self.halvings, strip);
        while self.bins.len() > MAX_COLUMNS {
            self.halvings += 1;
            std::mem::take(&mut self.bins)
                .into_iter()
                .for_each(|(bin, strip)| self.keep_stronger(bin >> 1, strip));
        }
    }

    /// So that thinning does not hide an echo.
    fn keep_stronger(&mut self, bin: i64, strip: Strip) {
        let power = |strip: &Strip| strip.shades.iter().map(|&shade| i32::from(shade).pow(2)).sum::<i32>();
        if self.bins.get(&bin).is_none_or(|held| power(held) <= power(&strip)) {
            self.bins.insert(bin, strip);
        }
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        self.bins.len() * (self.axis.rows + size_of::<Strip>())
    }

    /// Its evidence for the search across lines. The first call migrates it.
    pub fn peaks(&self) -> &Arc<Peaks> {
        self.peaks.get_or_init(|| Arc::new(Peaks::of(&self.image(), self.tone, self.permittivity)))
    }

    pub fn image(&self) -> Image {
        let strips: Vec<_> = self.bins.values().cloned().collect();
        let mut steps: Vec<_> = strips.windows(2).map(|pair| pair[1].x - pair[0].x).collect();
        steps.sort_by(f64::total_cmp);
        let bin = self.axis.column_m.unwrap_or(1.0) * 2f64.powi(self.halvings as i32);
        Image { axis: self.axis, step: steps.get(steps.len() / 2).map_or(bin, |step| step.max(bin)), strips }
    }
}
