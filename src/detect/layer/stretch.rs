//! A stretch of an interface as a record: its times become depths, by the soil that the targets use.

use arrayvec::ArrayVec;

use super::horizon::{POINTS, Point};
use crate::detect::shared::normal::Normal;
use crate::detect::shared::scales::Scales;
use crate::detect::track::Reporter;
use crate::model::event::{Layer, LayerPoint, PermittivitySource};

/// The error of an interface's time, in periods: of time zero, and of the pulse's peak where echoes overlap.
const TIME_SIGMA: f32 = 0.15;
/// Of ln(index): the objects that gave the soil lie at other depths and places than the interface.
const ELSEWHERE_SIGMA: f32 = 0.04;

#[derive(Clone)]
pub struct Stretch {
    /// From 1 within the channel.
    pub id: u64,
    pub is_open: bool,
    /// None withdraw it.
    pub points: ArrayVec<Point, POINTS>,
    pub scales: Scales,
    /// Of the ground above it.
    pub log_index: Normal,
    pub source: PermittivitySource,
}

impl Stretch {
    pub fn new(id: u64, is_open: bool, points: ArrayVec<Point, POINTS>, reporter: &Reporter) -> Self {
        let middle =
            points.get(points.len() / 2).map_or((0.0, 0.0), |point| (point.station.along, point.time));
        let (log_index, source) = reporter.above_interface(middle.0, middle.1);
        Self { id, is_open, points, scales: reporter.scales, log_index, source }
    }

    /// The same under the soil as it is now known, if that is better and differs enough to matter.
    pub fn restated(&self, reporter: &Reporter) -> Option<Self> {
        let now = Self::new(self.id, self.is_open, self.points.clone(), reporter);
        let has_moved =
            (now.log_index.mean - self.log_index.mean).abs() > (0.25 * now.log_index.sigma).max(0.01);
        let sharper = now.log_index.sigma / self.log_index.sigma;
        (has_moved && sharper < 1.05 || sharper < 0.75).then_some(now)
    }

    /// The record, with no line or channel. `points` is memory for it.
    pub fn record(&self, points: Vec<LayerPoint>) -> Layer {
        self.record_of(&self.points, points)
    }

    /// The same for other points in the same soil.
    pub fn record_of(&self, followed: &[Point], mut points: Vec<LayerPoint>) -> Layer {
        let (scales, index) = (&self.scales, self.log_index.mean.exp());
        points.clear();
        points.reserve(POINTS);
        points.extend(followed.iter().map(|Point { station, time }| {
            let depth = scales.grid.depth(*time, index);
            let sigma =
                (TIME_SIGMA / (2.0 * index)).hypot(depth * self.log_index.sigma.hypot(ELSEWHERE_SIGMA));
            LayerPoint {
                position_m: station.place.position_m,
                depth_m: scales.metres(depth),
                depth_sigma_m: scales.metres(sigma),
                time_ns: f64::from(*time) * scales.period_ns,
                trace: station.place.trace.round() as u64,
            }
        }));
        Layer {
            id: self.id,
            open: self.is_open,
            permittivity: f64::from(index * index),
            permittivity_source: self.source,
            time_sigma_ns: f64::from(TIME_SIGMA) * scales.period_ns,
            points,
            ..Layer::default()
        }
    }
}
