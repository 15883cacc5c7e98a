//! Follows interfaces, such as a slab's back or a road's base, in the aligned columns. Background removal would erase
//! them. Nothing here changes an alert.

mod horizon;
mod picks;
mod seed;
mod stack;
mod stretch;

use arrayvec::ArrayVec;

use self::horizon::Horizon;
use self::picks::Kind;
pub use self::seed::follow_from;
use self::stack::{Stack, Station};
pub use self::stretch::Stretch;
use crate::detect::shared::column::Column;
use crate::detect::shared::finding::Place;
use crate::detect::shared::grid::Grid;
use crate::detect::track::{Reporter, Tracker};

/// Echoes that are followed at once.
const MOST_HORIZONS: usize = 16;
/// Closed stretches kept for restating. Older ones stand as last stated.
const KEPT: usize = 16;
/// An open stretch is stated again when it has grown by so many air wavelengths.
const GROWTH: f64 = 0.95;
/// Bars no further apart than so many air wavelengths add up to a flat echo, within so many periods of their own.
const MESH: (f64, f32) = (1.3, 0.75);

/// What a channel has to say of layers. It outlives the channel's stages, and so do the ids.
#[derive(Default)]
pub struct Stated {
    pub stretches: Vec<Stretch>,
    last_id: u64,
}

pub struct Layers {
    grid: Grid,
    stack: Stack,
    horizons: ArrayVec<Horizon, MOST_HORIZONS>,
    closed: ArrayVec<Stretch, KEPT>,
    /// No echo from this time on is followed.
    pub ringing_from: Option<f32>,
}

impl Layers {
    pub fn new(grid: &Grid) -> Self {
        Self {
            grid: *grid,
            stack: Stack::new(grid),
            horizons: ArrayVec::new(),
            closed: ArrayVec::new(),
            ringing_from: None,
        }
    }

    /// Takes an aligned column, with its number in the B-scan.
    pub fn push(
        &mut self,
        column: &Column,
        (number, place): (i64, Place),
        tracker: &Tracker,
        out: &mut Stated,
    ) {
        let along = number as f64 * f64::from(self.grid.step);
        if let Some(station) = self.stack.push(column, Station { along, place }) {
            self.follow(station, tracker, out);
        }
    }

    /// No layer is carried over a gap.
    pub fn interrupt(&mut self, tracker: &Tracker, out: &mut Stated) {
        while let Some(station) = self.stack.flush() {
            self.follow(station, tracker, out);
        }
        for mut horizon in self.horizons.take() {
            self.state(&mut horizon, false, tracker, out);
        }
    }

    /// States again the closed stretches whose depths the soil has changed.
    pub fn restate(&mut self, reporter: &Reporter, out: &mut Stated) {
        for stretch in &mut self.closed {
            if let Some(now) = stretch.restated(reporter) {
                stretch.clone_from(&now);
                out.stretches.push(now);
            }
        }
    }

    /// The soil has changed, so the stretches behind keep the depths that they have.
    pub fn end_ground(&mut self) {
        self.closed.clear();
    }

    fn follow(&mut self, station: Station, tracker: &Tracker, out: &mut Stated) {
        let mut picks = picks::picks(&self.grid, &self.stack);
        picks.retain(|pick| {
            pick.kind != Kind::Doubtful && self.ringing_from.is_none_or(|time| pick.time < time)
        });
        self.horizons.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        for mut horizon in self.horizons.take() {
            if let Some(at) = horizon.nearest(station, &picks) {
                if horizon.is_proven && horizon.is_full() {
                    self.state(&mut horizon, false, tracker, out);
                    horizon.cut();
                    horizon.stated_to = f64::MIN;
                }
                horizon.extend(station, &picks.remove(at));
                if station.along - horizon.stated_to >= GROWTH {
                    self.state(&mut horizon, true, tracker, out);
                }
            } else if !horizon.carry(station) {
                self.state(&mut horizon, false, tracker, out);
                continue;
            }
            self.horizons.push(horizon);
        }
        let room = self.horizons.remaining_capacity();
        self.horizons.extend(picks.iter().take(room).map(|pick| Horizon::new(station, pick)));
    }

    fn state(&mut self, horizon: &mut Horizon, is_open: bool, tracker: &Tracker, out: &mut Stated) {
        if !horizon.is_proven {
            return;
        }
        if self.is_mesh(horizon, tracker) {
            let withdrawal = |id| Stretch::new(id, false, ArrayVec::new(), &tracker.reporter);
            out.stretches.extend(horizon.id.map(withdrawal));
            horizon.cut();
            (horizon.is_proven, horizon.score) = (false, 0.0);
            return;
        }
        let id = *horizon.id.get_or_insert(out.last_id + 1);
        (out.last_id, horizon.stated_to) = (out.last_id.max(id), horizon.last().station.along);
        let stretch = Stretch::new(id, is_open, horizon.points.clone(), &tracker.reporter);
        if !is_open {
            if self.closed.is_full() {
                self.closed.remove(0);
            }
            self.closed.push(stretch.clone());
        }
        out.stretches.push(stretch);
    }

    /// Whether the echo is that of a row of confirmed objects.
    fn is_mesh(&self, horizon: &Horizon, tracker: &Tracker) -> bool {
        let (from, to) = (horizon.points[0].station.along, horizon.last().station.along);
        let bars = tracker.confirmed().filter(|found| {
            let (along, time) = (found.curve.apex.column * f64::from(self.grid.step), found.curve.apex.time);
            let point = horizon.points.iter().find(|point| point.station.along >= along);
            along >= from && point.is_some_and(|point| (point.time - time).abs() < MESH.1)
        });
        // The last wavelength's bars have not been decided yet.
        bars.count() as f64 >= ((to - from - 1.0) / MESH.0).max(2.0)
    }
}
