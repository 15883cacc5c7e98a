//! Makes columns from evenly spaced traces.
//!
//! A line's start has no past. So its first traces are held to measure the pulse, and its first columns to estimate
//! the background; then they are passed on like the rest.

use super::background::hides_flat_top;
use super::intake::Intake;
use crate::detect::shared::column::Column;
use crate::detect::shared::finding::Place;
use crate::detect::shared::grid::LONGEST;
use crate::detect::shared::scales::Scales;
use crate::model::input::Antenna;
use crate::model::settings::Detection;

/// Traces whose median gives a first measure of the pulse, and so of the wavelength.
const FIRST_TRACES: usize = 15;
/// An object at the line's start spoils that measure. So it is taken again over this many air wavelengths, or traces.
const MEASURED: (f32, usize) = (2.6, 400);
/// Ground held at a line's start, in air wavelengths. One apex fills less than half of it.
const HELD_WAVELENGTHS: f32 = 3.0;
/// The same for a flat top: if one shows, or under a raised antenna, which looks for faint ones.
const HELD_FOR_FLAT_TOP: f32 = 2.0 * LONGEST;
/// The fewest columns that can be screened.
const MIN_COLUMNS: usize = 8;

pub trait ColumnSink {
    /// Comes once, before any column. `held` are the first columns, which are then pushed like the rest.
    fn start(&mut self, scales: Scales, held: &[Column]);
    fn push(&mut self, column: &mut Column, place: Place);
    /// The traces from `first` to `last` show no pulse, or are too few to screen.
    fn drop_traces(&mut self, first: Place, last: Place);
}

pub struct ColumnMaker {
    antenna: Antenna,
    spacing_m: Option<f64>,
    settings: Detection,
    traces: Vec<f32>,
    trace_places: Vec<Place>,
    /// How many traces are held before the pulse is measured for good.
    traces_wanted: Option<usize>,
    intake: Option<(Intake, Column)>,
    columns: Vec<Column>,
    column_places: Vec<Place>,
    /// The first and last of the traces that are held, as they are or in columns.
    held: Option<(Place, Place)>,
    has_started: bool,
}

impl ColumnMaker {
    pub fn new(antenna: &Antenna, spacing_m: Option<f64>, settings: &Detection) -> Self {
        Self {
            antenna: *antenna,
            spacing_m,
            settings: settings.clone(),
            traces: Vec::new(),
            trace_places: Vec::new(),
            traces_wanted: None,
            intake: None,
            columns: Vec::new(),
            column_places: Vec::new(),
            held: None,
            has_started: false,
        }
    }

    /// `samples` are finite and as many as the antenna says; traces come one spacing apart.
    pub fn push(&mut self, samples: &[f32], place: Place, out: &mut impl ColumnSink) {
        if !self.has_started {
            self.held.get_or_insert((place, place)).1 = place;
        }
        let Some((intake, column)) = &mut self.intake else {
            self.traces.extend_from_slice(samples);
            self.trace_places.push(place);
            if self.trace_places.len() == FIRST_TRACES {
                let first = Intake::measure(&self.traces, &self.antenna, self.spacing_m, &self.settings);
                self.traces_wanted = first.map(|intake| intake.traces_in(MEASURED.0).min(MEASURED.1));
            }
            if self.trace_places.len() >= self.traces_wanted.unwrap_or(0).max(FIRST_TRACES) {
                self.measure(out);
            }
            return;
        };
        let Some(place) = intake.push(samples, place, column) else { return };
        if self.has_started {
            return out.push(column, place);
        }
        self.columns.push(column.clone());
        self.column_places.push(place);
        let grid = &intake.scales.grid;
        let has_held = |length: f32| self.columns.len() == grid.columns_in(length).clamp(24, 256);
        let is_enough = || !grid.is_raised() && !hides_flat_top(grid, &self.columns);
        if has_held(HELD_FOR_FLAT_TOP) || has_held(HELD_WAVELENGTHS) && is_enough() {
            self.start(out);
        }
    }

    fn measure(&mut self, out: &mut impl ColumnSink) {
        let (traces, places) = (std::mem::take(&mut self.traces), std::mem::take(&mut self.trace_places));
        let measure = |traces| Intake::measure(traces, &self.antenna, self.spacing_m, &self.settings);
        let first = &traces[..traces.len().min(FIRST_TRACES * self.antenna.samples)];
        self.traces_wanted = None;
        let Some(intake) = measure(&traces).or_else(|| measure(first)) else {
            return self.drop_held(out);
        };
        let column = Column::zeros(intake.scales.grid.rows);
        self.intake = Some((intake, column));
        for (samples, place) in traces.chunks_exact(self.antenna.samples).zip(places) {
            self.push(samples, place, out);
        }
    }

    fn start(&mut self, out: &mut impl ColumnSink) {
        let (mut columns, places) =
            (std::mem::take(&mut self.columns), std::mem::take(&mut self.column_places));
        let Some((intake, _)) = self.intake.as_ref().filter(|_| columns.len() >= MIN_COLUMNS) else {
            return self.drop_held(out);
        };
        self.has_started = true;
        out.start(intake.scales, &columns);
        columns.iter_mut().zip(places).for_each(|(column, place)| out.push(column, place));
    }

    fn drop_held(&mut self, out: &mut impl ColumnSink) {
        if let Some((first, last)) = self.held.take() {
            out.drop_traces(first, last);
        }
    }

    /// Passes on what is held. After a gap it goes on with the same scales.
    pub fn interrupt(&mut self, out: &mut impl ColumnSink) {
        if self.intake.is_none() && !self.trace_places.is_empty() {
            self.measure(out);
        }
        if !self.has_started {
            self.start(out);
        }
        if let Some((intake, _)) = &mut self.intake {
            intake.interrupt();
        }
    }

    /// Known once the first traces have been measured.
    pub fn scales(&self) -> Option<&Scales> {
        self.intake.as_ref().map(|(intake, _)| &intake.scales)
    }
}
