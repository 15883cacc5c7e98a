//! Travel times along rays, from an antenna on or above the ground.

use super::LIGHT_M_PER_NS;

/// Length of the fastest path from height `height` in air to a point `offset` along and `depth` down, as
/// the distance that light in air covers in the same time. Any one unit of length.
pub fn optical_path(offset: f64, height: f64, depth: f64, index: f64) -> f64 {
    let offset = offset.abs();
    if height <= 0.0 {
        return index * (offset * offset + depth * depth).sqrt();
    }
    // Snell's law by Newton's method on the tangent in air. The offset reached is concave in it, so the
    // steps rise to the root and never pass it.
    let mut tangent = offset / (height + depth / index);
    let mut slant = 1.0;
    for _ in 0..3 {
        slant = (index * index + (index * index - 1.0) * tangent * tangent).sqrt();
        let short = offset - tangent * (height + depth / slant);
        tangent += short / (height + depth * index * index / (slant * slant * slant));
    }
    let in_ground = depth * tangent / slant;
    let in_air = offset - in_ground;
    (in_air * in_air + height * height).sqrt() + index * (in_ground * in_ground + depth * depth).sqrt()
}

/// A transmitter and receiver in line along the track, over ground of one permittivity.
#[derive(Clone, Copy, Debug)]
pub struct Rays {
    pub separation_m: f64,
    pub height_m: f64,
    pub permittivity: f64,
}

impl Rays {
    /// To a point `depth_m` down, with the antenna's centre `offset_m` from it.
    pub fn two_way_ns(&self, offset_m: f64, depth_m: f64) -> f64 {
        let leg = |at_m| optical_path(at_m, self.height_m, depth_m, self.permittivity.sqrt());
        (leg(offset_m - self.separation_m / 2.0) + leg(offset_m + self.separation_m / 2.0)) / LIGHT_M_PER_NS
    }

    /// The depth of an apex at this time; 0 if it is earlier than any echo from the ground.
    pub fn depth_m(&self, two_way_ns: f64) -> f64 {
        apex_depth(two_way_ns * LIGHT_M_PER_NS, self.separation_m, self.height_m, self.permittivity.sqrt())
    }
}

/// The depth of the point under the antenna's centre whose echo has this optical path, there and back.
pub fn apex_depth(two_way: f64, separation: f64, height: f64, index: f64) -> f64 {
    let (path, half) = (two_way.max(0.0) / 2.0, separation / 2.0);
    if height <= 0.0 {
        return ((path / index).powi(2) - half * half).max(0.0).sqrt();
    }
    (0..4).fold(0.0, |depth: f64, _| {
        (depth + (path - optical_path(half, height, depth, index)) / index).max(0.0)
    })
}

/// How much later than its ray an echo comes to a ground-coupled antenna, in periods; `separation` is in air
/// wavelengths. The echo crosses the gap under the antenna twice. And the wave through the ground, opposite in sign,
/// pushes the direct wave's peak early, the more the further it trails: that term is fitted to simulated lines.
pub fn coupled_lag(separation: f64, index: f64) -> f64 {
    let trail = ((index - 1.0) * separation).min(1.0);
    0.055 + 0.3 * trail * trail
}
