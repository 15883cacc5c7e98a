//! A whole line as the network sees it, for training.

use super::chain::{Chain, Output, Screen};
use crate::detect::condition::Conditioner;
use crate::detect::propose::input::{Input, Pixel, ROW_STRIDE};
use crate::detect::shared::column::Column;
use crate::detect::shared::finding::Place;
use crate::detect::shared::scales::Scales;
use crate::model::input::Antenna;
use crate::model::settings::Settings;

pub struct Picture {
    /// Column by column.
    pub pixels: Vec<Pixel>,
    pub scales: Scales,
    conditioner: Conditioner,
    input: Input,
    /// For each column of the B-scan: its stored trace, and the rows by which alignment moved it up.
    heads: Vec<(f64, f32)>,
}

impl Screen for Picture {
    fn new(scales: Scales, held: &[Column], settings: &Settings) -> Self {
        let (conditioner, _) = Conditioner::new(&scales.grid, held, &settings.detector);
        let input = Input::new(&scales.grid, conditioner.background());
        Self { pixels: Vec::new(), scales, conditioner, input, heads: Vec::new() }
    }

    fn push(&mut self, column: &mut Column, place: Place, _: &mut Output) {
        self.heads.push((place.trace, self.conditioner.push(column)));
        self.input.push(self.conditioner.column(), |pixels| self.pixels.extend_from_slice(pixels));
    }

    fn interrupt(&mut self, _: &mut Output) {}
}

impl Picture {
    /// `None` if the line is too short or too faint to screen.
    pub fn of<'a>(
        antenna: &Antenna,
        spacing_m: Option<f64>,
        traces: impl IntoIterator<Item = &'a [f32]>,
    ) -> Option<Self> {
        let mut chain = Chain::<Self>::new(antenna, spacing_m, &Settings::default());
        chain.screen_line(traces, &mut Output::default());
        chain.into_screen()
    }

    pub fn rows(&self) -> usize {
        self.input.rows()
    }

    /// The column and row of a point in the line as stored.
    pub fn locate(&self, trace: f64, sample: f64) -> (f64, f64) {
        let before = self.heads.partition_point(|head| head.0 <= trace).clamp(1, self.heads.len() - 1) - 1;
        let ((first, delay_rows), (second, _)) = (self.heads[before], self.heads[before + 1]);
        let row = self.scales.row(sample) - delay_rows;
        (
            (before as f64 + (trace - first) / (second - first)) / self.input.stride,
            f64::from(row) / ROW_STRIDE as f64,
        )
    }
}
