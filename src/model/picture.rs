//! The conditioned radargram, as the detector sees it, for the display and the exports.

/// The scales of one channel's columns. Measured from the data when a line starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Axis {
    pub rows: usize,
    /// Two-way time of row 0, from time zero.
    pub first_row_ns: f64,
    pub row_ns: f64,
    /// Time zero, from the stored trace's first sample.
    pub time_zero_ns: f64,
    pub period_ns: f64,
    /// `None` when no distance is known.
    pub column_m: Option<f64>,
    pub separation_m: f64,
    /// 0 for a ground-coupled antenna.
    pub height_m: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ColumnHead {
    pub line: u32,
    pub channel: u16,
    pub position_m: Option<f64>,
    /// In the input as stored.
    pub trace: f64,
    pub axis: Axis,
    /// The ground's, as now believed: it sets the depth axis.
    pub permittivity: f64,
    /// The CUSUM over its threshold: 1 or more is an alarm.
    pub cusum_ratio: f32,
}

pub struct Column<'a> {
    pub head: &'a ColumnHead,
    /// Band-passed, with the direct wave's peak near 1.
    pub raw: &'a [f32],
    /// Less the background, over the clutter's level at each row: empty ground is near 1 RMS.
    pub residual: &'a [f32],
}

/// Columns in the order made. Cleared and refilled, it keeps its memory.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    heads: Vec<ColumnHead>,
    raw: Vec<f32>,
    residual: Vec<f32>,
}

impl Columns {
    /// Rows that `raw` or `residual` lacks are zero.
    pub fn push(
        &mut self,
        head: ColumnHead,
        raw: impl Iterator<Item = f32>,
        residual: impl Iterator<Item = f32>,
    ) {
        self.heads.push(head);
        let length = self.raw.len() + head.axis.rows;
        self.raw.extend(raw.take(head.axis.rows));
        self.residual.extend(residual.take(head.axis.rows));
        self.raw.resize(length, 0.0);
        self.residual.resize(length, 0.0);
    }

    /// Moves all of `other` here, and lets `relabel` name each column's line and channel.
    pub fn append(&mut self, other: &mut Self, relabel: impl Fn(&mut ColumnHead)) {
        other.heads.iter_mut().for_each(relabel);
        self.extend(other);
        other.clear();
    }

    pub fn heads_mut(&mut self) -> &mut [ColumnHead] {
        &mut self.heads
    }

    pub fn extend(&mut self, other: &Self) {
        self.heads.extend_from_slice(&other.heads);
        self.raw.extend_from_slice(&other.raw);
        self.residual.extend_from_slice(&other.residual);
    }

    pub fn clear(&mut self) {
        self.heads.clear();
        self.raw.clear();
        self.residual.clear();
    }

    pub fn iter(&self) -> impl Iterator<Item = Column<'_>> {
        self.heads.iter().scan(0, |start, head| {
            let rows = *start..*start + head.axis.rows;
            *start = rows.end;
            Some(Column { head, raw: &self.raw[rows.clone()], residual: &self.residual[rows] })
        })
    }
}
