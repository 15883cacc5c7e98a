//! HANOVA and the CUSUM over a channel's columns, on the ground's rows with the objects already found taken out.

use super::cusum::Cusum;
use super::hanova::{Hanova, Reading};
use crate::detect::bscan::buffer::{Buffer, Plane};
use crate::detect::shared::grid::Grid;

pub struct ChangeTest {
    pub cusum: Cusum,
    hanova: Hanova,
    first_row: usize,
    contrast: Vec<f32>,
}

impl ChangeTest {
    pub fn new(grid: &Grid, false_alarm_rate: f64) -> Self {
        let first_row = grid.row(grid.surface_time()) as usize;
        Self {
            cusum: Cusum::for_channel(false_alarm_rate),
            hanova: Hanova::new(grid.rows - first_row, false_alarm_rate).levelled(),
            first_row,
            contrast: vec![0.0; grid.rows - first_row],
        }
    }

    /// Tests the buffer's newest column, and notes the result in its head. True while either test is in alarm.
    pub fn push(&mut self, buffer: &mut Buffer) -> (Reading, bool) {
        let newest = buffer.end - 1;
        let [re, level] =
            [Plane::SharpRe, Plane::SharpLevel].map(|plane| &buffer.plane(newest, plane)[self.first_row..]);
        self.contrast.iter_mut().zip(re).zip(level).for_each(|((out, re), level)| *out = re / level);
        let reading = self.hanova.push(&self.contrast);
        let is_changing = self.cusum.push(reading.score) || reading.alarm;
        let head = buffer.head_mut(newest);
        (head.hanova, head.cusum_ratio) = (reading.score, self.cusum.ratio());
        (reading, is_changing)
    }
}
