//! One pipe gives several echoes, one under another: top, bottom and multiples. They are one alert, at the top.

use crate::detect::grid::Grid;
use crate::detect::locate::curve::Curve;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kin {
    Same,
    /// The new echo is a later one of the known object.
    Later,
    /// The known echo was a later one of the new.
    Earlier,
}

/// An echo's curve and its amplitude against the direct wave.
pub type Echo<'a> = (&'a Curve, f32);

pub fn kin(grid: &Grid, known: Echo, new: Echo) -> Option<Kin> {
    let (old, now) = (known.0.apex, new.0.apex);
    let apart = (now.column - old.column).abs() as f32 * grid.step;
    let (upper, lower) = if now.time > old.time { (known, new) } else { (new, known) };
    let wavelength = 1.0 / old.index.min(now.index);
    if apart
        > old.half_width.max(now.half_width)
            + (tune!("K_L", 0.5) * wavelength + 0.05 * lower.0.depth).max(1.5 * grid.step)
    {
        None
    } else if (now.time - old.time).abs() < 0.6 {
        Some(Kin::Same)
    } else if !is_echo_of(grid, upper, lower) {
        None
    } else if now.time > old.time {
        Some(Kin::Later)
    } else {
        Some(Kin::Earlier)
    }
}

fn is_echo_of(grid: &Grid, (upper, upper_amplitude): Echo, (lower, lower_amplitude): Echo) -> bool {
    // A raised antenna rings with both the ground and the object, and its limbs say little of depth.
    if grid.is_raised() {
        return true;
    }
    // What rings inside a pipe leaves from the same place, so it keeps the top echo's curve.
    let offset = lower.aperture();
    let is_parallel = lower.moveout(offset) > tune!("K_PAR", 0.7) * upper.moveout(offset)
        || lower.apex.time - upper.apex.time < 2.0;
    // A bounce off the surface looks like a deeper object, but each bounce costs 10 dB or more.
    let bounces = lower.apex.time / upper.apex.time.max(0.5) - 1.0;
    is_parallel || lower_amplitude < upper_amplitude * 2.0 * 0.3f32.powf(bounces)
}
