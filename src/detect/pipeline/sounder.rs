//! Measures the depth at apexes that were found by other means, such as `separate`, with the detector's own fit and
//! depth model. No network or verdict runs.

use super::chain::{Chain, Output, Screen};
use crate::detect::bscan::along::Ground;
use crate::detect::bscan::buffer::{Buffer, Head};
use crate::detect::condition::Conditioner;
use crate::detect::depth::{self, DepthModel, Hints};
use crate::detect::models::Models;
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::{Apex, Curve, MAX_LIMB_COLUMNS};
use crate::detect::shared::finding::Place;
use crate::detect::shared::scales::Scales;
use crate::detect::shared::wave::WaveTable;
use crate::detect::track::{Measurement, Reporter};
use crate::model::event::{Alert, State};
use crate::model::input::Antenna;
use crate::model::settings::Settings;

/// An apex in the input as stored, and a rough permittivity for its curve.
#[derive(Clone, Copy)]
pub struct Given {
    pub trace: f64,
    pub sample: f64,
    pub permittivity: f64,
}

struct Sounder {
    conditioner: Conditioner,
    buffer: Buffer,
    waves: Option<WaveTable>,
    model: DepthModel,
    reporter: Reporter,
}

impl Screen for Sounder {
    fn new(scales: Scales, held: &[Column], settings: &Settings) -> Self {
        let grid = &scales.grid;
        let (conditioner, residuals) = Conditioner::new(grid, held, &settings.detector);
        Self {
            conditioner,
            buffer: Buffer::new(grid, MAX_LIMB_COLUMNS as i64, &residuals),
            waves: grid.has_distance.then(|| WaveTable::new(grid.height)),
            model: Models::of(&settings.detector).depth.clone(),
            reporter: Reporter::new(scales, settings),
        }
    }

    fn push(&mut self, column: &mut Column, place: Place, _: &mut Output) {
        let head = Head { place, delay_rows: self.conditioner.push(column), ..Head::default() };
        self.buffer.push(head, &self.conditioner.residual, self.conditioner.level());
        self.buffer.sharpen_newest();
    }

    fn interrupt(&mut self, _: &mut Output) {}
}

impl Sounder {
    fn apex(&self, given: Given) -> Apex {
        let (scales, buffer) = (&self.reporter.scales, &self.buffer);
        let [first, last] = [buffer.first, buffer.end - 1].map(|column| buffer.head(column).place.trace);
        let share = (given.trace - first) / (last - first).max(1.0);
        let column = buffer.first as f64 + share * (buffer.end - 1 - buffer.first) as f64;
        let row = scales.row(given.sample);
        let time =
            scales.grid.time(row - buffer.head(column as i64).delay_rows).max(scales.grid.surface_time());
        Apex::point(column, time, (given.permittivity.sqrt() as f32).clamp(1.05, 10.0))
    }

    fn is_due(&self, apex: Apex) -> bool {
        let grid = &self.reporter.scales.grid;
        apex.column + f64::from(Curve::last_reach(grid, apex) / grid.step) < self.buffer.end as f64
    }

    fn sound(&self, start: Apex) -> Alert {
        let grid = &self.reporter.scales.grid;
        let sharp = Ground::sharp(grid, &self.buffer, self.waves.as_ref());
        let hints = Hints { background: Some(self.conditioner.background()), ..Hints::default() };
        let measured = depth::measure(&sharp, &sharp.fit_given(start), hints, &self.model);
        let measurement =
            Measurement { sounding: Some(measured.sounding), ..Measurement::new(measured.top, &self.buffer) };
        self.reporter.alert(0, State::Confirmed, &measurement, measurement.soil_sample(0, grid))
    }
}

/// An alert for each of `given`, in their order, each from its own curve alone. `traces` are evenly spaced. There are
/// none if the line is too short or too faint to screen.
pub fn sound<'a>(
    (antenna, spacing_m, settings): (&Antenna, Option<f64>, &Settings),
    traces: impl IntoIterator<Item = &'a [f32]>,
    given: &[Given],
) -> Vec<Option<Alert>> {
    let (mut channel, mut out) = (Chain::<Sounder>::new(antenna, spacing_m, settings), Output::default());
    let mut alerts = vec![None; given.len()];
    let mut waiting: Vec<usize> = (0..given.len()).collect();
    waiting.sort_by(|&a, &b| given[a].trace.total_cmp(&given[b].trace));
    let mut sound_due = |sounder: Option<&mut Sounder>, newest_trace: f64| {
        let Some(sounder) = sounder else { return };
        let passed = waiting.partition_point(|&number| given[number].trace <= newest_trace);
        let is_due =
            |number: &mut usize| newest_trace.is_infinite() || sounder.is_due(sounder.apex(given[*number]));
        for number in waiting.extract_if(..passed, is_due) {
            alerts[number] = Some(sounder.sound(sounder.apex(given[number])));
        }
    };
    for (trace, samples) in (0..).map(f64::from).zip(traces) {
        channel.push(
            samples,
            Place { trace, position_m: spacing_m.map(|spacing_m| trace * spacing_m) },
            &mut out,
        );
        sound_due(channel.screen(), trace);
    }
    channel.interrupt(&mut out);
    sound_due(channel.screen(), f64::INFINITY);
    alerts
}
