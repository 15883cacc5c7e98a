//! The physical proposer: slides the [matched filter](super::semblance) along the line, and queues its peaks.
//!
//! It looks twice. The first look follows the cart as closely as the longest limb allows, wherever the CUSUM has been in
//! alarm. The second comes once the objects around a place have been confirmed, and reads only where their echoes have
//! been taken out, so that it finds what they hid.

use super::queue::{LEAST_SCORE, Look, Queue};
use super::semblance::{Match, Scores, Semblance};
use crate::detect::bscan::buffer::Buffer;
use crate::detect::bscan::tally::BLOCK_ROWS;
use crate::detect::shared::curve::Apex;
use crate::detect::shared::grid::Grid;
use crate::detect::shared::wave::WaveTable;

/// A peak is the highest within this many air wavelengths, and one period, either way.
const NEAR: f32 = 0.17;
/// From the first look to the second, in air wavelengths: as long as the network's late head takes.
const SECOND_DELAY: f32 = 1.7;
/// The columns of each block whose best matches are kept for finding peaks.
const KEPT: usize = 32;

pub struct Scan {
    filter: Semblance,
    /// For each look and each block: the best match of each recent column, or an older one in its slot.
    recent: [Vec<[Match; KEPT]>; 2],
    near: i64,
    second_delay: i64,
    /// The column at which the ground last changed.
    alarm: i64,
}

impl Scan {
    pub fn new(grid: &Grid, waves: Option<&WaveTable>) -> Self {
        let filter = Semblance::new(grid, waves);
        Self {
            recent: [(); 2].map(|()| vec![[Match::default(); KEPT]; filter.blocks.len()]),
            filter,
            near: grid.columns_in(NEAR).clamp(1, 6) as i64,
            second_delay: grid.columns_in(SECOND_DELAY) as i64,
            alarm: i64::MIN,
        }
    }

    /// Opens the first look to the places whose limbs reach this column.
    pub fn alarm_at(&mut self, column: i64) {
        self.alarm = column;
    }

    pub fn scores(&self, buffer: &Buffer, apex: &Apex) -> Scores {
        self.filter.scores(buffer, apex)
    }

    /// Call it for each column in turn. `newest` runs past the buffer's end when a line is flushed.
    pub fn push(&mut self, buffer: &Buffer, newest: i64, queue: &mut Queue) {
        let blocks = &self.filter.blocks;
        for (look, delay) in [(Look::First, 0), (Look::Second, self.second_delay)] {
            let recent = &mut self.recent[look as usize];
            for (block, recent) in blocks.iter().zip(recent.iter_mut()) {
                let (column, rows) =
                    (newest - delay - block.reach, block.first_row..block.first_row + BLOCK_ROWS);
                let is_open = match look {
                    Look::First => self.alarm >= column - block.reach / 2,
                    Look::Second => block.was_cleared(buffer, column),
                };
                if is_open && let Some(found) = self.filter.best(buffer, block, column, rows, LEAST_SCORE) {
                    recent[column as usize % KEPT] = found;
                }
            }
            for number in 0..blocks.len() {
                let around = number.saturating_sub(1)..(number + 2).min(blocks.len());
                let column = newest - delay - blocks[around.end - 1].reach - self.near;
                let own = recent[number][column as usize % KEPT];
                if own.score == 0.0 || own.apex.column != column as f64 {
                    continue;
                }
                let beats = |other: &Match| {
                    other.score > own.score
                        && (other.apex.column - own.apex.column).abs() <= self.near as f64
                        && (other.apex.time - own.apex.time).abs() <= 1.0
                };
                if !recent[around].as_flattened().iter().any(beats) {
                    queue.offer_scanned(own, look);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The proposal at each echo, and the count of all proposals.
    fn scanned(echoes: &[Apex], is_in_alarm: bool) -> (Vec<Option<Apex>>, usize) {
        let (grid, mut buffer) = (Grid::TEST, Buffer::drawn(echoes));
        (0..buffer.end).for_each(|column| buffer.sharpen(column, 0..grid.rows));
        let (mut scan, mut queue) = (Scan::new(&grid, None), Queue::new(&grid));
        for newest in 0..400 {
            if is_in_alarm {
                scan.alarm_at(newest);
            }
            scan.push(&buffer, newest, &mut queue);
        }
        let near = |echo: &Apex| queue.iter().map(|one| one.apex).find(|apex| apex.is_at(echo, &grid));
        (echoes.iter().map(near).collect(), queue.iter().count())
    }

    #[test]
    fn slow_and_fast_curves_are_proposed_at_about_their_speed() {
        for (time, index) in [(2.5, 2.2), (4.0, 1.3), (6.0, 3.0), (11.0, 4.6)] {
            let (found, _) = scanned(&[Apex::point(61.0, time, index)], true);
            let apex = found[0].unwrap_or_else(|| panic!("nothing at {time} periods"));
            assert!((apex.index / index).ln().abs() < 0.25, "{index}: {apex:?}");
        }
    }

    #[test]
    fn overlapping_curves_are_each_proposed() {
        let echoes = [Apex::point(52.0, 6.0, 3.0), Apex::point(70.0, 6.3, 3.0), Apex::point(60.0, 9.0, 2.0)];
        assert!(scanned(&echoes, true).0.iter().all(Option::is_some));
    }

    #[test]
    fn silence_and_ground_with_no_alarm_give_nothing() {
        assert_eq!(scanned(&[], true).1, 0);
        assert_eq!(scanned(&[Apex::point(61.0, 6.0, 3.0)], false).1, 0);
    }
}
