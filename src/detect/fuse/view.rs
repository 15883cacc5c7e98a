//! One channel's view of an object, and whether two views are of the same one.

use crate::detect::acquire::gaps::Spot;
use crate::model::{event::Alert, input::Antenna};
use crate::physics::LIGHT_M_PER_NS;

/// The steepest pipe that is followed from channel to channel: 30 degrees from the direction of travel.
const MAX_SLOPE: f64 = 1.75;
/// Below this confidence, a view that its close neighbours do not share is clutter.
const LONE_CONFIDENCE: f64 = 0.9;
/// Where no distance is known, as conditioning guesses too.
const TRACES_PER_WAVELENGTH: f64 = 40.0;

pub struct Moment {
    /// The latest firing screened.
    pub spot: Spot,
    pub cart_m: Option<f64>,
    pub at_once: bool,
}

/// Where the channels lie across the track.
pub struct Layout {
    /// 0 where unknown: such channels are taken to pass over the same ground.
    pub left_m: Vec<f64>,
    /// The usual distance between neighbours; `None` if all lie on one line.
    pub pitch_m: Option<f64>,
    pub two_polarisations: bool,
    pub is_working: Vec<bool>,
}

impl Layout {
    pub fn new(antennas: &[Antenna], two_polarisations: bool) -> Self {
        let two_polarisations = two_polarisations && antennas.len() == 2;
        let offset_m =
            |antenna: &Antenna| antenna.cross_track_m.filter(|_| !two_polarisations).unwrap_or(0.0);
        let left_m: Vec<f64> = antennas.iter().map(offset_m).collect();
        let mut sorted = left_m.clone();
        sorted.sort_by(f64::total_cmp);
        let mut steps_m: Vec<f64> =
            sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&m| m > 1e-3).collect();
        steps_m.sort_by(f64::total_cmp);
        let pitch_m = steps_m.get(steps_m.len() / 2).copied();
        Self { left_m, pitch_m, two_polarisations, is_working: vec![true; antennas.len()] }
    }

    pub fn is_array(&self) -> bool {
        self.left_m.len() > 1
    }

    pub fn working_m(&self) -> impl Iterator<Item = f64> {
        self.left_m
            .iter()
            .zip(&self.is_working)
            .filter(|(_, is_working)| **is_working)
            .map(|(left_m, _)| *left_m)
    }

    pub fn working_between(&self, a_m: f64, b_m: f64) -> usize {
        self.working_m().filter(|&left_m| a_m.min(b_m) < left_m && left_m < a_m.max(b_m)).count()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    /// With the channel's own id.
    pub alert: Alert,
    pub left_m: f64,
    pub period_ns: f64,
    pub stretch: u32,
    /// Of the bearing that the channel has been told.
    pub sine: f64,
}

impl Sighting {
    pub fn spot(&self) -> Spot {
        Spot { trace: self.alert.trace, position_m: self.alert.position_m }
    }

    pub fn metres_at(&self, spot: Spot) -> f64 {
        spot.position_m.unwrap_or(spot.trace as f64 * self.period_ns * LIGHT_M_PER_NS / TRACES_PER_WAVELENGTH)
    }

    pub fn along_m(&self) -> f64 {
        self.metres_at(self.spot())
    }

    /// In the ground.
    pub fn wavelength_m(&self) -> f64 {
        self.period_ns * LIGHT_M_PER_NS / self.alert.permittivity.sqrt()
    }

    /// How far along the line the object's echo is seen.
    pub fn span_m(&self) -> f64 {
        self.alert.depth_m + self.wavelength_m()
    }

    pub fn contrast_db(&self) -> f64 {
        self.alert.evidence.contrast_db.unwrap_or(0.0)
    }

    /// Whether it is an object though no other channel confirms it. Each channel adds its own false alarms.
    pub fn stands_alone(&self, layout: &Layout) -> bool {
        let would_see = |left_m: f64| (1e-3..self.span_m() / 2.0).contains(&(left_m - self.left_m).abs());
        self.alert.confidence >= LONE_CONFIDENCE || !layout.working_m().any(would_see)
    }

    pub fn apart_m(&self, other: &Self) -> f64 {
        (self.along_m() - self.metres_at(other.spot())).abs()
    }

    /// A channel that reports two objects in one stretch has told them apart.
    pub fn is_told_from(&self, other: &Self) -> bool {
        self.alert.channel == other.alert.channel && self.stretch == other.stretch
    }

    /// How far two estimates of one apex may lie apart along the line.
    pub fn slack_m(&self, other: &Self) -> f64 {
        let width_m = self.alert.width_m.unwrap_or(0.0).max(other.alert.width_m.unwrap_or(0.0));
        0.6 * self.wavelength_m().max(other.wavelength_m()) + 0.1 * self.alert.depth_m + width_m / 2.0
    }

    pub fn is_as_deep_as(&self, other: &Self, slack_m: f64) -> bool {
        let slack_ns = slack_m * self.alert.permittivity.sqrt() / LIGHT_M_PER_NS;
        (self.alert.time_ns - other.alert.time_ns).abs() <= self.period_ns.max(other.period_ns) + slack_ns
    }

    /// Whether two confirmed views are neighbouring parts of one object.
    pub fn touches(&self, other: &Self, layout: &Layout) -> bool {
        let (along_m, across_m) = (self.apart_m(other), (self.left_m - other.left_m).abs());
        let slack_m = self.slack_m(other);
        if along_m > slack_m + MAX_SLOPE * across_m || !self.is_as_deep_as(other, across_m) {
            return false;
        }
        let delay = (self.alert.time_ns - other.alert.time_ns).abs() / self.period_ns;
        let is_close = across_m <= self.span_m().max(2.1 * layout.pitch_m.unwrap_or(0.0));
        // Only a pipe moves along the line from channel to channel, and it keeps its depth.
        match layout.working_between(self.left_m, other.left_m) {
            0 => along_m <= slack_m || delay < 0.5,
            1 | 2 if delay < 0.1 && is_close => true,
            _ => along_m <= slack_m && is_close,
        }
    }
}
