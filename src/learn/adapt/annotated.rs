//! A line as the network sees it, with what its labels say of each place.

use super::convolution::Cells;
use super::network::{Activations, ROWS_A_HEAT_ROW, heat_slot};
use crate::detect::pipeline::picture::Picture;
use crate::detect::propose::input::{CHANNELS, SIZE_CHANNEL};
use crate::detect::propose::network::CELL;
use crate::detect::propose::peaks::logistic;
use crate::learn::lesson::{Lesson, Said};

/// Against the heat that the network already gives, when a label is moved to the likeliest apex.
const ENVELOPE_WEIGHT: f32 = 0.1;

/// What is to be taught at one place, away from an apex.
#[derive(Clone, Copy, PartialEq)]
pub enum Ground {
    /// Nobody has judged it, so the network is held to what it said before.
    Unjudged,
    /// Any output is allowed: it is within a label's tolerance, or on a stone.
    Free,
    Empty,
    Dismissed,
}

pub struct Annotated {
    /// Its rows are a multiple of a cell's.
    pub pixels: Cells,
    /// By column and row of the heat map. Empty if all is unjudged.
    ground: Vec<Ground>,
    /// Each as a column and a row of the picture.
    pub apexes: Vec<[f32; 2]>,
    pub dismissed: Vec<[f32; 2]>,
}

impl Annotated {
    pub fn unjudged(picture: &Picture) -> Self {
        let (own_rows, mut values) = (picture.rows(), Vec::new());
        let (columns, rows) = (picture.pixels.len() / own_rows, own_rows.next_multiple_of(CELL));
        for (number, column) in (1..).zip(picture.pixels.chunks(own_rows)) {
            values.extend_from_slice(column.as_flattened());
            values.resize(number * rows * CHANNELS, 0.0);
        }
        let (ground, apexes, dismissed) = Default::default();
        Self { pixels: Cells { columns, rows, values }, ground, apexes, dismissed }
    }

    /// A label is seldom on the very apex, so each is moved to the likeliest within its tolerance.
    pub fn of(lesson: &Lesson, picture: &Picture, parameters: &[f32]) -> Self {
        let mut own = Self::unjudged(picture);
        let Cells { columns, rows, .. } = own.pixels;
        let (mut padded, heat_rows) = (own.pixels.clone(), rows / ROWS_A_HEAT_ROW);
        padded.columns = columns.next_multiple_of(CELL);
        padded.values.resize(padded.columns * rows * CHANNELS, 0.0);
        let activations = Activations::of(parameters, padded);
        let late = activations.heads()[1];

        // For each target, the places within its tolerance, with their distances from it.
        let mut near = vec![Vec::new(); lesson.truth.targets.len()];
        for (column, row) in (0..columns * heat_rows).map(|at| (at / heat_rows, at % heat_rows)) {
            let at = [column as f32, (row * ROWS_A_HEAT_ROW) as f32 + 0.5];
            own.ground.push(match lesson.said_of(&picture.point(at)) {
                Said::Object { number, mismatch } => {
                    near[number].push((column, row, mismatch as f32));
                    Ground::Free
                }
                Said::Ignored => Ground::Free,
                Said::Dismissed => {
                    own.dismissed.push(at);
                    Ground::Dismissed
                }
                Said::Empty => Ground::Empty,
                Said::Nothing => Ground::Unjudged,
            });
        }
        // The size channel is three times the eighth root of the power, less 3.3.
        let envelope = |&(column, row, _): &(usize, usize, f32)| {
            let size = own.pixels.values[(column * rows + row * ROWS_A_HEAT_ROW) * CHANNELS + SIZE_CHANNEL];
            ((size + 3.3) / 3.0).powi(4)
        };
        let apex = |places: &Vec<(usize, usize, f32)>| {
            let strongest = places.iter().map(envelope).fold(1e-6, f32::max);
            let likelihood = |place: &(usize, usize, f32)| {
                let heat = logistic(late.values[heat_slot(late, place.0, place.1)]);
                (heat + ENVELOPE_WEIGHT * envelope(place) / strongest) * (-place.2 * place.2).exp()
            };
            let &(column, row, _) = places.iter().max_by(|a, b| likelihood(a).total_cmp(&likelihood(b)))?;
            Some([column as f32, (row * ROWS_A_HEAT_ROW) as f32 + 0.5])
        };
        // An echo that is lost in the clutter would teach only the clutter.
        let plain = near.iter().zip(&lesson.truth.targets).filter(|(_, target)| target.is_distinct());
        own.apexes = plain.filter_map(|(places, _)| apex(places)).collect();
        own
    }

    /// At a column and a row of the picture.
    pub fn ground(&self, column: usize, row: usize) -> Ground {
        let at = (column * self.pixels.rows + row) / ROWS_A_HEAT_ROW;
        self.ground.get(at).copied().unwrap_or(Ground::Unjudged)
    }
}
