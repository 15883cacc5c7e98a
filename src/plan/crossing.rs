//! Echoes at their places in the plan.

use std::hash::{Hash, Hasher};

use super::geometry::Point;
use super::placement::Placement;
use super::site::{Echo, Site};

/// One object in fifty lies this many standard deviations above its stated depth.
pub const LEAST_DEPTH_SIGMAS: f64 = 2.05;

/// A crossing's line and id.
pub(super) type Key = (u32, u64);

/// Where a line passed over something.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossing {
    pub echo: Echo,
    pub point: Point,
    /// Of the line.
    pub heading: Point,
    pub period_ns: f64,
}

impl Crossing {
    /// Those that stand, on the lines that have a place, line by line.
    pub fn all(site: &Site, placement: &Placement) -> Vec<Self> {
        Self::placed(site, placement, Echo::stands)
    }

    pub fn dismissed(site: &Site, placement: &Placement) -> Vec<Self> {
        Self::placed(site, placement, Echo::is_dismissed)
    }

    pub fn placed(site: &Site, placement: &Placement, is_wanted: fn(&Echo) -> bool) -> Vec<Self> {
        let placed = |echo: &Echo| {
            let path = &placement.lines.get(&echo.line)?.path;
            let (point, heading) =
                (path.beside(echo.position_m, echo.cross_track_m), path.at(echo.position_m).1);
            Some(Self { echo: *echo, point, heading, period_ns: site.lines[&echo.line].period_ns })
        };
        site.echoes.values().filter(|echo| is_wanted(echo)).filter_map(placed).collect()
    }

    pub fn key(&self) -> Key {
        (self.echo.line, self.echo.id)
    }

    /// Of all that linking reads.
    pub fn digest(&self, digest: &mut impl Hasher) {
        let Self { echo, point, heading, period_ns } = *self;
        (self.key(), echo.utility.map(|it| it as u8), echo.polarity).hash(digest);
        [echo.stands(), echo.is_confirmed(), echo.is_vouched()].hash(digest);
        let [contrast_db, pitch_m] = [echo.contrast_db, echo.mesh_spacing_m].map(|it| it.unwrap_or(0.0));
        let of_echo = [echo.time_ns, echo.depth_m, echo.permittivity, echo.confidence, contrast_db, pitch_m];
        [[point.x, point.y, heading.x, heading.y, period_ns, echo.position_m], of_echo]
            .map(|it| it.map(f64::to_bits))
            .hash(digest);
    }

    /// Of the angle between the line and a pipe that runs in this direction.
    pub fn sine(&self, direction: Point) -> f64 {
        self.heading.perp(&direction).abs()
    }

    /// Both were met on one straight pass of the cart, so they are two objects. A line that turns and comes
    /// back makes several passes.
    pub fn shares_pass(&self, other: &Self) -> bool {
        let along_m = (self.echo.position_m - other.echo.position_m).abs();
        self.echo.line == other.echo.line && along_m <= 1.5 * (self.point - other.point).norm()
    }

    /// The operator has given them different utilities.
    pub fn differs(&self, other: &Self) -> bool {
        self.echo.utility.zip(other.echo.utility).is_some_and(|(one, other)| one != other)
    }

    /// The difference of their two-way times, in periods.
    pub fn periods_from(&self, other: &Self) -> f64 {
        (self.echo.time_ns - other.echo.time_ns).abs() / self.period_ns
    }
}
