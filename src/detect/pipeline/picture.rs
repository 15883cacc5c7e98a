//! A whole line as the network sees it, for training.

use super::chain::{Chain, Output, Screen};
use crate::detect::condition::Conditioner;
use crate::detect::propose::input::{Input, Pixel, ROW_STRIDE};
use crate::detect::shared::column::Column;
use crate::detect::shared::finding::Place;
use crate::detect::shared::scales::Scales;
use crate::detect::shared::spaced::{Point, Spaced};
use crate::model::settings::Settings;

pub struct Picture {
    /// Column by column.
    pub pixels: Vec<Pixel>,
    pub scales: Scales,
    conditioner: Conditioner,
    input: Input,
    /// For each column of the B-scan: its place, and the rows by which alignment moved it up.
    heads: Vec<(Place, f32)>,
}

impl Screen for Picture {
    fn new(scales: Scales, held: &[Column], settings: &Settings) -> Self {
        let (conditioner, _) = Conditioner::new(&scales.grid, held, &settings.detector);
        let input = Input::new(&scales.grid, conditioner.background());
        Self { pixels: Vec::new(), scales, conditioner, input, heads: Vec::new() }
    }

    fn push(&mut self, column: &mut Column, place: Place, _: &mut Output) {
        self.heads.push((place, self.conditioner.push(column)));
        self.input.push(self.conditioner.column(), |pixels| self.pixels.extend_from_slice(pixels));
    }

    fn interrupt(&mut self, _: &mut Output) {}
}

impl Picture {
    /// `None` if the line is too short or too faint to screen.
    pub fn of(line: &Spaced, settings: &Settings) -> Option<Self> {
        let picture = Chain::<Self>::over(line, settings, &mut Output::default()).into_screen();
        picture.filter(|picture| picture.heads.len() > 1)
    }

    pub fn rows(&self) -> usize {
        self.input.rows()
    }

    /// The column and row of a point in the line as stored.
    pub fn locate(&self, trace: f64, sample: f64) -> (f64, f64) {
        let before =
            self.heads.partition_point(|head| head.0.trace <= trace).clamp(1, self.heads.len() - 1) - 1;
        let ((first, delay_rows), (second, _)) = (self.heads[before], self.heads[before + 1]);
        let row = self.scales.row(sample) - delay_rows;
        (
            (before as f64 + (trace - first.trace) / (second.trace - first.trace)) / self.input.stride,
            f64::from(row) / ROW_STRIDE as f64,
        )
    }

    /// The inverse of [`Self::locate`], to the nearest column of the B-scan.
    pub fn point(&self, [column, row]: [f32; 2]) -> Point {
        let own = (f64::from(column) * self.input.stride).round() as usize;
        let ((place, delay_rows), row) = (self.heads[own.min(self.heads.len() - 1)], row * ROW_STRIDE as f32);
        let time_ns = f64::from(self.scales.grid.time(row)) * self.scales.period_ns;
        Point { place, sample: self.scales.sample(row + delay_rows), time_ns }
    }
}
