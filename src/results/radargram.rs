//! One channel's columns, kept as bytes and thinned as the line grows, so that memory stays bounded.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::envelope::Envelope;
pub use super::image::{Image, Strip, Tone};
use super::peaks::Peaks;
use crate::model::picture::{Axis, Column, ColumnHead};

/// Of a site's radargrams. Beyond this, a workspace that stays open [reduces](Radargram::reduced) them.
pub const MAX_WHOLE_BYTES: usize = 6 << 20;
const MAX_COLUMNS: usize = 4200;
const MAX_ROWS: usize = 1024;

/// The columns and rows in a cell of the envelope that stands for a line of a large site.
const COARSE: [usize; 2] = [4, 3];

/// What is made from its columns is left out of a stored one.
#[derive(Clone, Serialize, Deserialize)]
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
    #[serde(skip)]
    peaks: OnceLock<Arc<Peaks>>,
    #[serde(skip)]
    coarse: OnceLock<Arc<Envelope>>,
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
            coarse: OnceLock::new(),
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
        (self.peaks, self.coarse) = Default::default();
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

    /// For the slices of a large site. It is migrated once, at the line's own permittivity.
    pub fn coarse_envelope(&self) -> &Arc<Envelope> {
        self.coarse
            .get_or_init(|| Arc::new(Envelope::of(&self.image(), self.tone, self.permittivity, COARSE)))
    }

    /// With these, which were made from the same columns before.
    pub fn with_made(self, peaks: Peaks, coarse: Envelope) -> Self {
        Self { peaks: Arc::new(peaks).into(), coarse: Arc::new(coarse).into(), ..self }
    }

    /// Without its columns, in about a tenth of the memory. It still serves the search and the slices.
    pub fn reduced(&self) -> Self {
        let (peaks, coarse) = (self.peaks().clone().into(), self.coarse_envelope().clone().into());
        Self { bins: BTreeMap::new(), peaks, coarse, ..*self }
    }

    pub fn is_reduced(&self) -> bool {
        self.bins.is_empty() && self.coarse.get().is_some()
    }

    pub fn image(&self) -> Image {
        let strips: Vec<_> = self.bins.values().cloned().collect();
        let mut steps: Vec<_> = strips.windows(2).map(|pair| pair[1].x - pair[0].x).collect();
        steps.sort_by(f64::total_cmp);
        let bin = self.axis.column_m.unwrap_or(1.0) * 2f64.powi(self.halvings as i32);
        Image { axis: self.axis, step: steps.get(steps.len() / 2).map_or(bin, |step| step.max(bin)), strips }
    }
}
