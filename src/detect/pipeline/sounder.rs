//! Conditions a line, and has each given apex measured once the columns hold its curve.

use super::chain::{Chain, Output, Screen};
use crate::detect::bscan::along::Ground;
use crate::detect::bscan::buffer::{Buffer, Head};
use crate::detect::condition::Conditioner;
use crate::detect::depth::DepthModel;
use crate::detect::examine::given::Given;
use crate::detect::models::Models;
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::{Curve, MAX_LIMB_COLUMNS};
use crate::detect::shared::finding::Place;
use crate::detect::shared::scales::Scales;
use crate::detect::shared::wave::WaveTable;
use crate::detect::track::Reporter;
use crate::model::event::Alert;
use crate::model::input::Antenna;
use crate::model::settings::Settings;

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
            model: Models::of(settings.detector.model.as_deref()).depth.clone(),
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
    fn is_due(&self, given: Given) -> bool {
        let scales = &self.reporter.scales;
        let (grid, apex) = (&scales.grid, given.apex(scales, &self.buffer));
        apex.column + f64::from(Curve::last_reach(grid, apex) / grid.step) < self.buffer.end as f64
    }

    fn sound(&self, given: Given) -> Alert {
        let sharp = Ground::sharp(&self.reporter.scales.grid, &self.buffer, self.waves.as_ref());
        given.alert(&sharp, self.conditioner.background(), &self.model, &self.reporter)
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
        let is_due = |number: &mut usize| newest_trace.is_infinite() || sounder.is_due(given[*number]);
        for number in waiting.extract_if(..passed, is_due) {
            alerts[number] = Some(sounder.sound(given[number]));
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
