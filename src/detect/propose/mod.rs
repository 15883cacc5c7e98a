//! Stage 5: where an apex, a flat top or a bar may be.

pub mod change;
pub mod input;
pub mod kernel;
pub mod layer;
pub mod network;
pub mod peaks;
pub mod queue;
pub mod scan;
pub mod semblance;

use self::input::{COLUMNS_PER_WAVELENGTH, Input, Pixel};
use self::network::{FLUSH_COLUMNS, Head, Network, Weights};
use self::peaks::{LEAST_LOG_ODDS, Peak, TRAINING_LOG_ODDS};
use self::queue::{Candidate, Queue};
use crate::detect::condition::Conditioned;
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::Apex;
use crate::detect::shared::grid::Grid;

/// Runs the network over a channel's columns, and queues its peaks as candidates.
pub struct Proposer {
    input: Input,
    network: Network,
    scale: Scale,
}

/// From the network's columns and wavelengths to the B-scan's.
#[derive(Clone, Copy)]
struct Scale {
    grid: Grid,
    /// The B-scan's column at the network's column 0, and its columns for each of the network's.
    origin: f64,
    stride: f64,
    seeks_flat_tops: bool,
    least_log_odds: f32,
}

impl Scale {
    fn column(&self, column: f64) -> f64 {
        self.origin + column * self.stride
    }

    fn apex(&self, peak: &Peak) -> Apex {
        let wavelength = COLUMNS_PER_WAVELENGTH * self.stride as f32 * self.grid.step;
        let least_index = if self.grid.is_raised() && self.grid.has_distance { 1.05 } else { 0.3 };
        let index = (peak.log_index.exp() / wavelength).clamp(least_index, 14.0);
        let time = self.grid.time(peak.row).max(self.grid.surface_time());
        let is_flat = peak.flat_log_odds > 0.0 && self.seeks_flat_tops;
        let half_width = if is_flat { peak.half_width.clamp(0.1, 2.0) * wavelength } else { 0.0 };
        Apex { half_width, ..Apex::point(self.column(peak.column), time, index) }
    }
}

impl Proposer {
    pub fn new(weights: &Weights, grid: &Grid, background: &Column, seeks_flat_tops: bool) -> Self {
        let input = Input::new(grid, background);
        let scale = Scale {
            grid: *grid,
            origin: 0.0,
            stride: input.stride,
            seeks_flat_tops,
            least_log_odds: LEAST_LOG_ODDS,
        };
        Self { network: Network::new(weights, input.rows()), input, scale }
    }

    /// The most columns by which a proposal trails the newest.
    pub fn lag(&self) -> i64 {
        (FLUSH_COLUMNS as f64 * self.scale.stride) as i64
    }

    pub fn propose_for_training(&mut self) {
        self.scale.least_log_odds = TRAINING_LOG_ODDS;
    }

    pub fn push(&mut self, column: Conditioned, queue: &mut Queue) {
        self.input.push(column, |pixels| feed(&mut self.network, &self.scale, pixels, queue));
    }

    /// Proposes what the last columns hold. The next column pushed is `next`, and starts a new stretch.
    pub fn flush(&mut self, next: i64, queue: &mut Queue) {
        (0..FLUSH_COLUMNS).for_each(|_| feed(&mut self.network, &self.scale, &[], queue));
        self.input.restart();
        self.network.restart();
        self.scale.origin = next as f64;
    }
}

fn feed(network: &mut Network, scale: &Scale, pixels: &[Pixel], queue: &mut Queue) {
    network.push(pixels, |head, cells| {
        peaks::find(cells, scale.least_log_odds, |peak| {
            queue.offer(Candidate::proposed(scale.apex(&peak), head, peak))
        });
        if head == Head::Late {
            // The two heads may place one apex a column or two apart.
            queue.searched_to = scale.column(peaks::searched_to(cells) as f64 - 2.0);
        }
    });
}
