//! One echo, followed from station to station until it proves to be an interface or fades.

use arrayvec::ArrayVec;

use super::picks::{Kind, Pick};
use super::stack::Station;
use crate::detect::shared::grid::LONGEST;

/// The most points in a record, and the least distance between them in air wavelengths.
pub const POINTS: usize = 16;
pub const POINT_SPACING: f64 = 0.45;
/// A plain pick scores 1. A weak one, and a station with none, cost this much.
const WEAK_COST: f32 = 0.2;
const MISS_COST: f32 = 0.4;
/// The score of an interface, and the most that is kept.
const PROVEN_SCORE: f32 = 7.5;
const MOST_SCORE: f32 = 12.0;
/// How far it is carried with no pick, as under a bar, in air wavelengths: before it is proven, and after.
const CARRIED: (f32, f32) = (1.3, 2.0);
/// A pick lies within so many periods of where it is expected, and more for each air wavelength since the last.
const GATE: (f32, f32) = (0.38, 0.12);

#[derive(Clone, Copy)]
pub struct Point {
    pub station: Station,
    pub time: f32,
}

pub struct Horizon {
    /// Those that no closed record holds, after the last that one does. Never empty.
    pub points: ArrayVec<Point, POINTS>,
    dip: f32,
    pub score: f32,
    pub is_proven: bool,
    /// Of the record of these points, and how far it ran when last stated.
    pub id: Option<u64>,
    pub stated_to: f64,
}

impl Horizon {
    pub fn new(station: Station, pick: &Pick) -> Self {
        Self {
            points: [Point { station, time: pick.time }].into_iter().collect(),
            dip: pick.dip,
            score: f32::from(pick.kind == Kind::Plain),
            is_proven: false,
            id: None,
            stated_to: f64::MIN,
        }
    }

    /// The operator says that this echo is an interface's.
    pub fn vouched_for(station: Station, pick: &Pick) -> Self {
        Self { score: MOST_SCORE, is_proven: true, ..Self::new(station, pick) }
    }

    pub fn last(&self) -> Point {
        self.points[self.points.len() - 1]
    }

    fn gap_to(&self, station: Station) -> f32 {
        (station.along - self.last().station.along).abs() as f32
    }

    fn expected_time(&self, station: Station) -> f32 {
        self.last().time + self.dip * (station.along - self.last().station.along) as f32
    }

    /// The index of the pick that carries it on.
    pub fn nearest(&self, station: Station, picks: &[Pick]) -> Option<usize> {
        let miss = |at: &usize| (picks[*at].time - self.expected_time(station)).abs();
        let within = (0..picks.len()).filter(|at| miss(at) <= GATE.0 + GATE.1 * self.gap_to(station));
        within.min_by(|a, b| miss(a).total_cmp(&miss(b)))
    }

    /// Whether the next pick would need a point that there is no room for.
    pub fn is_full(&self) -> bool {
        self.points.is_full() && self.is_last_spaced()
    }

    fn is_last_spaced(&self) -> bool {
        let [.., before, last] = &self.points[..] else { return true };
        (last.station.along - before.station.along).abs() >= POINT_SPACING
    }

    /// Starts a new record at the last point.
    pub fn cut(&mut self) {
        self.points.drain(..self.points.len() - 1);
        self.id = None;
    }

    pub fn extend(&mut self, station: Station, pick: &Pick) {
        let time = pick.time.midpoint(self.expected_time(station));
        if !self.is_last_spaced() {
            self.points.pop();
        } else if self.points.is_full() {
            self.points.remove(0);
        }
        self.points.push(Point { station, time });
        self.dip += 0.4 * (pick.dip - self.dip);
        self.score += if pick.kind == Kind::Plain { 1.0 } else { -WEAK_COST };
        self.score = self.score.clamp(0.0, MOST_SCORE);
        let length = (station.along - self.points[0].station.along).abs() as f32;
        self.is_proven |= self.score >= PROVEN_SCORE && length >= 0.97 * LONGEST;
    }

    /// This station has no pick for it. False if it has then ended.
    pub fn carry(&mut self, station: Station) -> bool {
        self.score -= MISS_COST;
        self.score >= 0.0 && self.gap_to(station) <= if self.is_proven { CARRIED.1 } else { CARRIED.0 }
    }
}
