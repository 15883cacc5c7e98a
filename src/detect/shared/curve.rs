//! The curve that an object's echo draws: Sagnard and Tarel (2016), equations 1 and 3, with refraction, a flat
//! top and the wave's delay added.

use std::f32::consts::TAU;

use super::column::{Complex, turned};
use super::grid::Grid;
use super::wave::WaveTable;

/// The radius cannot be told from the echo, so it has a prior, in ground wavelengths.
pub const RADIUS: f32 = 0.13;
pub const MAX_LIMB_COLUMNS: usize = 96;
/// A round top's last fit reaches this much further than the one that found it.
pub const LAST_FIT_REACH: f32 = 1.2;
const KNOTS: usize = 20;

#[derive(Clone, Copy, Debug, Default)]
pub struct Apex {
    pub column: f64,
    /// Of the envelope's peak.
    pub time: f32,
    /// The root of the permittivity.
    pub index: f32,
    /// Of a flat top; 0 for a round one.
    pub half_width: f32,
    /// The echo's, in centre frequencies.
    pub frequency: f32,
}

/// Moveout at even offsets from 0.
#[derive(Clone, Copy, Debug)]
struct Knots {
    moveouts: [f32; KNOTS],
    per_length: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub apex: Apex,
    pub depth: f32,
    grid: Grid,
    axis_depth: f32,
    aperture: f32,
    knots: Knots,
    /// Past the last knot the rays take over, less this.
    ray_origin: f32,
}

impl Apex {
    pub fn point(column: f64, time: f32, index: f32) -> Self {
        Self { column, time, index, half_width: 0.0, frequency: 1.0 }
    }

    /// Along the line, in air wavelengths.
    pub fn apart(&self, other: &Self, grid: &Grid) -> f32 {
        (self.column - other.column).abs() as f32 * grid.step
    }

    /// Whether the two are too near to be told apart.
    pub fn is_at(&self, other: &Self, grid: &Grid) -> bool {
        self.is_in_line_with(other, grid) && (self.time - other.time).abs() < 0.75
    }

    /// The same along the line alone. The resolution worsens with the root of the depth, as the first Fresnel zone does.
    pub fn is_in_line_with(&self, other: &Self, grid: &Grid) -> bool {
        let resolution = (0.3 + 0.1 * self.time.max(0.0).sqrt()) / self.index.max(other.index);
        let width = 0.8 * self.half_width.max(other.half_width);
        self.apart(other, grid) < resolution.max(1.1 * grid.step) + width
    }
}

impl Knots {
    fn new(reach: f32, time: impl Fn(f32) -> f32) -> Self {
        let mut times = [0.0; KNOTS];
        for (k, out) in (0..).zip(&mut times) {
            *out = time(k as f32 * (reach / (KNOTS - 1) as f32));
        }
        Self { moveouts: times.map(|time| time - times[0]), per_length: (KNOTS - 1) as f32 / reach }
    }

    #[inline]
    fn at(&self, offset: f32) -> Option<f32> {
        let at = offset.abs() * self.per_length;
        let whole = at as i32 as usize;
        let (before, after) = (self.moveouts.get(whole)?, self.moveouts.get(whole + 1)?);
        Some(before + (after - before) * (at - whole as i32 as f32))
    }

    /// The first arrival from a strip, as the sum of the pulses from its points (physical optics).
    fn strip_time(&self, offset: f32, apex: &Apex) -> f32 {
        const POINTS: usize = 10;
        /// Of the pulse's envelope, in periods.
        const WIDTH: f32 = 0.4;
        let nearest = self.at((offset - apex.half_width).max(0.0)).unwrap_or(0.0);
        // Only the first few Fresnel zones add to it.
        let zone = ((apex.time + 2.0) / 2.0).sqrt() / apex.index.sqrt();
        let centre = offset.min(apex.half_width);
        let (from, to) = ((centre - zone).max(-apex.half_width), (centre + zone).min(apex.half_width));
        let pulse = |point: usize| {
            let late = self.at(offset - from - (to - from) * (point as f32 + 0.5) / POINTS as f32)? - nearest;
            Some(
                turned(-apex.frequency * late)
                    * (1.0 - ((late - 0.1) / WIDTH).powi(2) / 8.0).max(0.0).powi(4),
            )
        };
        nearest - (0..POINTS).filter_map(pulse).sum::<Complex>().arg() / (TAU * apex.frequency)
    }
}

/// Far enough to fix the speed, near enough to confirm soon. Deep down, that is two periods of moveout.
fn aperture(grid: &Grid, apex: &Apex, depth: f32) -> f32 {
    let (below, wavelength) = (depth + grid.height, 1.0 / apex.index);
    let limb = (0.6 * below + 0.7 * wavelength).min((2.2 * (below + wavelength) * wavelength).sqrt());
    (limb + apex.half_width).clamp(3.0 * grid.step, MAX_LIMB_COLUMNS as f32 * grid.step)
}

impl Curve {
    /// How far past an apex its last fit reads.
    pub fn last_reach(grid: &Grid, apex: Apex) -> f32 {
        let reach = if apex.half_width > 0.0 { 1.0 } else { LAST_FIT_REACH };
        reach * aperture(grid, &apex, grid.depth(apex.time, apex.index))
    }

    /// Rays alone, without `waves`.
    pub fn new(grid: &Grid, apex: Apex, waves: Option<&WaveTable>) -> Self {
        // With no distance, the index only stands for how sharp the curve is, and refraction would hide that.
        let grid = &if grid.has_distance { *grid } else { Grid { height: 0.0, ..*grid } };
        let (depth, wavelength) = (grid.depth(apex.time, apex.index), 1.0 / apex.index);
        let radius = if apex.half_width > 0.0 { 0.0 } else { RADIUS };
        let axis_depth = depth.max(0.1 * wavelength) + radius * wavelength;
        let aperture = aperture(grid, &apex, depth);

        let wave = waves.map(|waves| waves.at(axis_depth, apex.index, apex.frequency)).unwrap_or_default();
        let (reach, half) = (1.4 * aperture, grid.separation / 2.0);
        let ray = |offset: f32| grid.two_way(offset, axis_depth, apex.index);
        let point =
            Knots::new(reach + apex.half_width, |at| ray(at) + wave.at(at - half) + wave.at(at + half));
        let knots =
            if apex.half_width > 0.0 { Knots::new(reach, |at| point.strip_time(at, &apex)) } else { point };
        let ray_origin = ray(reach - apex.half_width) - knots.moveouts[KNOTS - 1];
        Self { apex, depth, grid: *grid, axis_depth, aperture, knots, ray_origin }
    }

    /// The same shape, with its apex at another time.
    pub fn shifted_to(&self, time: f32) -> Self {
        Self { apex: Apex { time, ..self.apex }, depth: self.grid.depth(time, self.apex.index), ..*self }
    }

    /// The same shape, further along the line.
    pub fn moved_by(&self, length: f32) -> Self {
        Self {
            apex: Apex { column: self.apex.column + f64::from(length / self.grid.step), ..self.apex },
            ..*self
        }
    }

    /// How much later than at the apex the echo comes, `offset` along the line.
    #[inline]
    pub fn moveout(&self, offset: f32) -> f32 {
        self.knots.at(offset).unwrap_or_else(|| self.ray_moveout(offset))
    }

    #[inline(never)]
    fn ray_moveout(&self, offset: f32) -> f32 {
        self.grid.two_way(offset.abs() - self.apex.half_width, self.axis_depth, self.apex.index)
            - self.ray_origin
    }

    #[inline]
    pub fn offset(&self, column: i64) -> f32 {
        (column as f64 - self.apex.column) as f32 * self.grid.step
    }

    pub fn row(&self, column: i64) -> f32 {
        self.grid.row(self.apex.time + self.moveout(self.offset(column)))
    }

    pub fn span(&self) -> f32 {
        self.grid.span(self.depth, self.apex.index)
    }

    /// How far from the apex each limb is followed.
    pub fn aperture(&self) -> f32 {
        self.aperture
    }
}
