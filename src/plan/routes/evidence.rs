//! How much more likely a crossing is as part of a pipe than as clutter.
//!
//! Scores are log-likelihood ratios, as in multiple-target tracking: a crossing adds
//! ln(P(seen) × density of its residuals / density of clutter), and a line that saw nothing adds ln(1 − P(seen)).

use crate::physics::LIGHT_M_PER_NS;
use crate::plan::ASSUMED_PERMITTIVITY;
use crate::plan::coverage::{Coverage, Piece};
use crate::plan::crossing::Crossing;
use crate::plan::geometry::{Cells, Point, direction, intersection, median};

/// The longest stretch between two crossings, in line spacings: two missed lines, crossed at 30°.
pub const LONGEST_LINK: f64 = 6.0;
/// That a line which crosses a pipe at 45° or more gives an echo. It falls to nothing at 12°.
const SEEN: f64 = 0.75;
/// The scatter of one pipe's two-way time from line to line, in periods: time zero and the lobe picked both vary.
const TIME_SIGMA_PERIODS: f64 = 0.25;
/// How far a pipe's depth wanders over a metre, in metres. The variance grows with the distance.
const DEPTH_WANDER: f64 = 0.04;
/// Clutter is counted within this many line spacings, and one period up and down.
const CLUTTER_RADIUS: f64 = 6.0;

/// How near two places must be to count as one, from the wavelength and the line spacing.
pub struct Tolerance {
    speed_m_per_ns: f64,
    sigma_m: f64,
    pub step_m: f64,
}

impl Tolerance {
    pub fn of(crossings: &[Crossing], coverage: &Coverage) -> Self {
        let permittivity =
            median(crossings.iter().map(|it| it.echo.permittivity)).unwrap_or(ASSUMED_PERMITTIVITY);
        let speed_m_per_ns = LIGHT_M_PER_NS / permittivity.sqrt();
        let wavelength_m = speed_m_per_ns * median(crossings.iter().map(|it| it.period_ns)).unwrap_or(1.0);
        let sigma_m = 0.15 * wavelength_m + 0.08 * coverage.spacing_m.min(5.0 * wavelength_m);
        Self { speed_m_per_ns, sigma_m, step_m: coverage.spacing_m.max(2.0 * sigma_m) }
    }
}

pub struct Evidence<'a> {
    pub crossings: &'a [Crossing],
    pub coverage: &'a Coverage,
    /// Of a crossing's place: the apex is picked to a sixth of a wavelength, and the cart strays from its line.
    pub sigma_m: f64,
    step_m: f64,
    speed_m_per_ns: f64,
    cells: Cells<usize>,
    /// For each crossing, the other echoes around it in a metre of line and a nanosecond.
    clutter: Vec<f64>,
}

/// The density of Student's t with 4 degrees of freedom, whose wide tails forgive a bad pick.
pub fn density(residual: f64, variance: f64) -> f64 {
    0.375 / variance.sqrt() * (1.0 + residual * residual / (4.0 * variance)).powf(-2.5)
}

/// The chance of an echo from a pipe that is crossed at an angle with this sine.
fn seen(sine: f64) -> f64 {
    SEEN * ((sine - 0.2) / 0.5).clamp(0.0, 1.0)
}

impl<'a> Evidence<'a> {
    pub fn new(crossings: &'a [Crossing], coverage: &'a Coverage) -> Self {
        let Tolerance { speed_m_per_ns, sigma_m, step_m } = Tolerance::of(crossings, coverage);
        let points = crossings.iter().enumerate().map(|(index, it)| (it.point, index));
        let cells = Cells::new(3.0 * coverage.spacing_m.max(sigma_m), points);
        let mut evidence =
            Self { crossings, coverage, sigma_m, step_m, speed_m_per_ns, cells, clutter: Vec::new() };
        evidence.count_clutter(&vec![false; crossings.len()]);
        evidence
    }

    /// Counts the clutter around each crossing, leaving out those that are known to be of routes.
    pub fn count_clutter(&mut self, is_routed: &[bool]) {
        let radius_m = CLUTTER_RADIUS * self.step_m();
        let around = |(index, own): (usize, &Crossing)| {
            let others =
                self.around(own.point, radius_m).filter(|&other| other != index && !is_routed[other]);
            let count = others.filter(|&other| own.periods_from(&self.crossings[other]) <= 1.0).count();
            (count as f64 + 1.0) / (self.coverage.length_around_m(own.point, radius_m) * 2.0 * own.period_ns)
        };
        self.clutter = self.crossings.iter().enumerate().map(around).collect();
    }

    /// The line spacing, or on a grid finer than the radar can resolve, the least step that gives a direction.
    pub fn step_m(&self) -> f64 {
        self.step_m
    }

    pub fn around(&self, point: Point, radius_m: f64) -> impl Iterator<Item = usize> {
        let is_near = move |&index: &usize| (self.crossings[index].point - point).norm() <= radius_m;
        self.cells.around(point, radius_m).copied().filter(is_near)
    }

    /// Of one measured two-way time.
    pub fn time_variance(&self, crossing: &Crossing) -> f64 {
        (TIME_SIGMA_PERIODS * crossing.period_ns).powi(2) + (0.02 * crossing.echo.time_ns).powi(2)
    }

    /// Of the change in a pipe's two-way time over a distance.
    pub fn wander_variance(&self, distance_m: f64) -> f64 {
        (2.0 * DEPTH_WANDER / self.speed_m_per_ns).powi(2) * distance_m.abs()
    }

    /// Whether two crossings can be neighbours on one pipe at all.
    pub fn may_link(&self, one: &Crossing, other: &Crossing) -> bool {
        !one.differs(other) && !one.shares_pass(other)
    }

    /// The score of meeting crossing `index` after `previous`, on a pipe that runs along `heading`. `fit` is the
    /// density of its residuals, for a metre square to the pipe and a nanosecond.
    pub fn hit(&self, previous: &Crossing, index: usize, heading: Point, fit: f64) -> f64 {
        let (own, before) = (&self.crossings[index].echo, &previous.echo);
        let sine = self.crossings[index].sine(heading).max(0.1);
        let polarity =
            own.polarity.zip(before.polarity).map_or(0.0, |(a, b)| if a == b { 0.15 } else { -0.25 });
        let unlike = own.contrast_db.zip(before.contrast_db).map(|(a_db, b_db)| (a_db - b_db) / 8.0);
        let strength = unlike.map_or(0.0, |unlike| 0.2 - 0.5 * (1.0 + unlike * unlike).ln());
        let confidence = if own.is_vouched() { 1.0 } else { own.confidence.clamp(0.3, 1.0) };
        (seen(sine).max(0.1) * sine * fit * confidence / self.clutter[index]).ln() + polarity + strength
    }

    /// The score, 0 or less, of the `pieces` of line that pass between two crossings and saw nothing there.
    pub fn misses<'p>(&self, from: &Crossing, to: &Crossing, pieces: impl Iterator<Item = &'p Piece>) -> f64 {
        let (length_m, heading) = ((to.point - from.point).norm(), direction(to.point - from.point));
        let missed = |piece: &Piece| {
            let [share, _] = intersection([from.point, to.point], piece.ends)?;
            let is_at = |end: &Crossing, share: f64| {
                let own_line_m =
                    if piece.line == end.echo.line { self.coverage.spacing_m / 2.0 } else { 0.0 };
                share * length_m <= own_line_m.max(self.sigma_m.min(self.coverage.spacing_m / 2.0))
            };
            let sine = direction(piece.vector()).perp(&heading).abs();
            (!is_at(from, share) && !is_at(to, 1.0 - share)).then(|| (1.0 - seen(sine)).ln())
        };
        pieces.filter_map(missed).sum()
    }

    /// Whether a line would have seen the pipe, had it gone on from here in this direction.
    pub fn is_screened_beyond(&self, end: &Crossing, heading: Point) -> bool {
        let ray = [0.5, 2.2].map(|steps| end.point + heading * steps * self.step_m());
        let mut pieces = self.coverage.around(end.point, 2.2 * self.step_m());
        pieces.any(|piece| {
            intersection(ray, piece.ends).is_some() && direction(piece.vector()).perp(&heading).abs() > 0.45
        })
    }
}
