//! A randomly changed part of a line, and the gradient of the network's loss on it.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::annotated::{Annotated, Ground};
use super::convolution::Cells;
use super::network::{Activations, HEAT_OUTPUTS, ROWS_A_HEAT_ROW, heat_slot};
use crate::detect::propose::input::{CHANNELS, COMPLEX_CHANNELS};
use crate::detect::propose::kernel::LANES;
use crate::detect::propose::network::CELL;
use crate::detect::propose::peaks::logistic;

/// Four air wavelengths by eighteen periods, about all that one output depends on.
const COLUMNS: usize = 96;
const MOST_ROWS: usize = 72;
/// The share of patches that are cut around a label, if their line has any.
const LABELLED_SHARE: f64 = 0.8;
const MIRRORED_SHARE: f64 = 0.4;
const MOST_LOG_STRETCH: f32 = 0.2;
/// Apexes are few, so the loss at one counts this much more.
const PEAK_WEIGHT: f32 = 3.0;
/// The wanted heat falls as a Gaussian from an apex. This is its sigma in rows of the heat map.
const ROW_SIGMA: f32 = 0.95;
/// Under this, the wanted heat is not an apex's own.
const LEAST_HEAT: f32 = 0.05;
/// Of the squared change in what the network says of an object's curve, against the loss on the heat.
const DESCRIPTION_WEIGHT: f32 = 0.5;

pub struct Patch<'a> {
    line: &'a Annotated,
    input: Cells,
    /// The line's column at the patch's first, and its columns for each of the patch's. A mirrored patch steps back.
    left: f32,
    step: f32,
    top: usize,
}

impl<'a> Patch<'a> {
    pub fn draw(line: &'a Annotated, random: &mut ChaCha8Rng) -> Self {
        let Cells { columns, rows: all_rows, ref values } = line.pixels;
        let rows = all_rows.min(MOST_ROWS);
        let is_clutter = !line.dismissed.is_empty() && (line.apexes.is_empty() || random.random_bool(0.4));
        let label = if is_clutter { &line.dismissed } else { &line.apexes }.choose(random);
        let [column, row] =
            label.copied().filter(|_| random.random_bool(LABELLED_SHARE)).unwrap_or_else(|| {
                [random.random_range(0.0..columns as f32), all_rows as f32 * random.random::<f32>().powi(2)]
            });
        let stretch = (MOST_LOG_STRETCH * random.random_range(-1.0..1.0_f32)).exp();
        let (width, spare) = (stretch * COLUMNS as f32, columns as f32 - stretch * COLUMNS as f32);
        let first = (column - width * random.random_range(0.3..0.7)).clamp(spare.min(0.0), spare.max(0.0))
            + random.random_range(-2.0..2.0);
        let (left, step) =
            if random.random_bool(MIRRORED_SHARE) { (first + width, -stretch) } else { (first, stretch) };
        // A row or two more, so that an apex falls on each row of a cell in turn.
        let top =
            ((row - 0.6 * rows as f32).max(0.0) as usize).min(all_rows - rows) + random.random_range(0..3);

        // With a random phase the network must go by the curve, as the shipped one does.
        let (sine, cosine) = random.random_range(0.0..std::f32::consts::TAU).sin_cos();
        let mut input = Cells { columns: COLUMNS, rows, values: vec![0.0; COLUMNS * rows * CHANNELS] };
        for (own, out) in input.values.chunks_mut(rows * CHANNELS).enumerate() {
            let at = left + step * own as f32;
            if !(0.0..columns as f32 - 1.0).contains(&at) {
                continue;
            }
            for (column, share) in [(at as usize, 1.0 - at.fract()), (at as usize + 1, at.fract())] {
                let read =
                    &values[(column * all_rows + top) * CHANNELS..][..(all_rows - top).min(rows) * CHANNELS];
                crate::numeric::add_scaled(&mut out[..read.len()], share, read);
            }
            for pixel in out.chunks_mut(CHANNELS) {
                for real in COMPLEX_CHANNELS {
                    let (re, im) = (pixel[real], pixel[real + 1]);
                    (pixel[real], pixel[real + 1]) = (re * cosine - im * sine, re * sine + im * cosine);
                }
            }
        }
        Self { line, input, left, step, top }
    }

    /// At a column and a row of the patch's heat map: what the labels say, and the heat of the nearest apex.
    fn label(&self, column: usize, row: usize, apexes: &[[f32; 2]]) -> (Ground, f32) {
        let (at, own_row) = (self.left + self.step * column as f32, self.top + row * ROWS_A_HEAT_ROW);
        if !(0.0..self.line.pixels.columns as f32 - 1.0).contains(&at) || own_row >= self.line.pixels.rows {
            return (Ground::Unjudged, 0.0);
        }
        let heat = |&[apex_column, apex_row]: &[f32; 2]| {
            // An apex is placed to a share of its curve's width, which grows with the root of its time.
            let along = (at - apex_column) / (0.8 + 0.3 * apex_row.max(4.0).sqrt());
            let down = (own_row as f32 + 0.5 - apex_row) / (ROWS_A_HEAT_ROW as f32 * ROW_SIGMA);
            if down.abs() < 4.0 { (-(along * along + down * down) / 2.0).exp() } else { 0.0 }
        };
        (self.line.ground(at.round() as usize, own_row), apexes.iter().map(heat).fold(0.0, f32::max))
    }

    /// The loss is the cross-entropy of the heat against the labels, and where they are silent against the parent's
    /// heat. What the network says of each object's curve is held to what the parent says.
    pub fn gradient(self, [parameters, parent]: [&[f32]; 2], first_layer: usize) -> Vec<f32> {
        let middle = self.left + self.step * COLUMNS as f32 / 2.0;
        let is_near = |apex: &&[f32; 2]| (apex[0] - middle).abs() < COLUMNS as f32;
        let apexes: Vec<_> = self.line.apexes.iter().filter(is_near).copied().collect();
        let heat_rows = self.input.rows / ROWS_A_HEAT_ROW;
        let places = || (0..COLUMNS * heat_rows).map(|at| (at / heat_rows, at % heat_rows));
        let labels: Vec<_> = places().map(|(column, row)| self.label(column, row, &apexes)).collect();
        let [now, before] = [parameters, parent].map(|weights| Activations::of(weights, self.input.clone()));
        let of_head = |(now, before): (&Cells, &Cells)| {
            let (mut slopes, mut cell_heat) =
                (vec![0.0; now.values.len()], vec![0.0; now.values.len() / LANES]);
            for ((column, row), &(ground, heat)) in places().zip(&labels) {
                let slot = heat_slot(now, column, row);
                let (wanted, weight) = match ground {
                    _ if heat > LEAST_HEAT => (heat, 1.0 + PEAK_WEIGHT * heat),
                    Ground::Free => (0.0, 0.0),
                    Ground::Empty => (0.0, 1.0),
                    Ground::Dismissed => (0.0, 2.0),
                    Ground::Unjudged => (logistic(before.values[slot]), 1.0),
                };
                slopes[slot] = weight * (logistic(now.values[slot]) - wanted);
                cell_heat[slot / LANES] = wanted.max(cell_heat[slot / LANES]);
            }
            for slot in (0..slopes.len()).filter(|slot| slot % LANES >= HEAT_OUTPUTS) {
                let change = (now.values[slot] - before.values[slot]).clamp(-1.0, 1.0);
                slopes[slot] = DESCRIPTION_WEIGHT * cell_heat[slot / LANES] * change;
            }
            slopes
        };
        now.gradient(
            parameters,
            now.heads().into_iter().zip(before.heads()).map(of_head).collect(),
            first_layer,
        )
    }
}

const _: () = assert!(COLUMNS.is_multiple_of(CELL) && MOST_ROWS.is_multiple_of(CELL));
