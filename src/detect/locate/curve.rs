//! The curve that an object's echo draws: Sagnard and Tarel (2016), equations 1 and 3, with refraction, a flat
//! top and the wave's delay added.

use super::wave::{WaveDelay, WaveTable};
use crate::detect::grid::Grid;

/// The radius cannot be told from the echo, so it has a prior, in ground wavelengths.
pub const RADIUS: f32 = 0.13;
pub const MAX_LIMB_COLUMNS: usize = 96;

#[derive(Clone, Copy, Debug, Default)]
pub struct Apex {
    pub column: f64,
    /// Of the envelope's peak.
    pub time: f32,
    /// The root of the permittivity.
    pub index: f32,
    /// Of a flat top.
    pub half_width: f32,
    /// The echo's, in centre frequencies.
    pub frequency: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub apex: Apex,
    pub depth: f32,
    grid: Grid,
    axis_depth: f32,
    wave: WaveDelay,
    straight_down: f32,
}

impl Curve {
    /// Rays alone, without `waves`.
    pub fn new(grid: &Grid, apex: Apex, waves: Option<&WaveTable>) -> Self {
        let depth = grid.depth(apex.time, apex.index);
        let axis_depth = depth.max(0.1 / apex.index) + tune!("RADIUS", RADIUS) / apex.index;
        let wave = waves.map(|waves| waves.at(axis_depth, apex.index, apex.frequency)).unwrap_or_default();
        let mut curve = Self { apex, depth, grid: *grid, axis_depth, wave, straight_down: 0.0 };
        curve.straight_down = curve.moveout(0.0);
        curve
    }

    /// How much later than at the apex the echo comes, `offset` along the line.
    pub fn moveout(&self, offset: f32) -> f32 {
        let (offset, half) = ((offset.abs() - self.apex.half_width).max(0.0), self.grid.separation / 2.0);
        let stray = self.wave.at(offset - half) + self.wave.at(offset + half);
        self.grid.two_way(offset, self.axis_depth, self.apex.index) + stray - self.straight_down
    }

    pub fn offset(&self, column: i64) -> f32 {
        (column as f64 - self.apex.column) as f32 * self.grid.step
    }

    pub fn row(&self, column: i64) -> f32 {
        self.grid.row(self.apex.time + self.moveout(self.offset(column)))
    }

    pub fn span(&self) -> f32 {
        self.grid.span(self.depth, self.apex.index)
    }

    /// How far each limb is followed: far enough to fix the speed, near enough to confirm soon.
    pub fn aperture(&self) -> f32 {
        let (below, wavelength) = (self.depth + self.grid.height, 1.0 / self.apex.index);
        // Deep down, the limit is a moveout of three periods: x = sqrt(3 z λ).
        let open = (tune!("AP_Z", 0.6) * below + tune!("AP_L", 0.7) * wavelength)
            .min((tune!("AP_M", 2.2) * (below + wavelength) * wavelength).sqrt());
        (open + self.apex.half_width).clamp(3.0 * self.grid.step, MAX_LIMB_COLUMNS as f32 * self.grid.step)
    }
}
