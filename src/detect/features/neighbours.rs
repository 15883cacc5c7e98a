//! A candidate's relation to the objects already confirmed, and to the other candidates.

use crate::detect::bscan::limbs::decibels;
use crate::detect::propose::queue::Candidate;
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::features::Features;
use crate::detect::shared::grid::Grid;

/// Echoes within this many periods of each other lie at one depth.
pub const SAME_DEPTH: f32 = 0.7;
/// An object's own later echoes follow its top within this many periods, unless it rings.
pub const ECHO_TRAIN: f32 = 3.0;

/// An echo, with its amplitude against the direct wave.
#[derive(Clone, Copy)]
pub struct Known<'a> {
    pub id: u64,
    pub curve: &'a Curve,
    pub amplitude: f32,
}

/// What an echo is to the confirmed object above it, whose id this holds.
#[derive(Clone, Copy)]
pub enum Under {
    /// It draws the curve of that object's ringing, or of its second bounce off the surface.
    Multiple(u64),
    /// It is a plain hyperbola that no multiple would draw.
    Apart(u64),
}

/// An echo is under an object from this [`overhead`], 0.8 ground wavelengths, and a strong multiple only from this one.
const UNDER: f32 = 0.3;
const CENTRED: f32 = 0.6;
/// Ringing keeps its object's curve, and so at least this share of the moveout. Another object further down draws a
/// flatter one, as the curvature goes as index² / time.
const RINGING_MOVEOUT: f32 = 0.75;
/// The second bounce comes within this many periods of twice the object's time, with at least the moveout of a point
/// twice as deep. The surface and the object each return about half of it at most.
const BOUNCE_PERIODS: f32 = 0.6;
const BOUNCE_MOVEOUT: f32 = 0.45;
const BOUNCE_DB: f32 = -10.0;
/// An echo is plain from this score of the scan, if it is stronger than a bounce or stands so far over the clutter.
const PLAIN_SCORE: f32 = 0.55;
const PLAIN_DB: f32 = 6.0;

impl Under {
    /// `features` relate the echo to the object `id`.
    fn of(id: u64, features: &Features) -> Option<Self> {
        let Features {
            neighbour_overhead: share, neighbour_parallel: moveout, neighbour_db: level_db, ..
        } = *features;
        let is_bounce =
            features.neighbour_bounce < BOUNCE_PERIODS && moveout > BOUNCE_MOVEOUT && level_db <= BOUNCE_DB;
        if is_bounce || moveout >= RINGING_MOVEOUT {
            // A wide object's faint multiples come from its edges too.
            return (share > if level_db <= BOUNCE_DB { UNDER } else { CENTRED })
                .then_some(Self::Multiple(id));
        }
        let is_plain =
            features.scan > PLAIN_SCORE && (level_db > BOUNCE_DB || features.echo_peak_db > PLAIN_DB);
        (is_plain && share > UNDER).then_some(Self::Apart(id))
    }
}

/// 1 if one apex is straight above the other, and 0.6 if they are half a ground wavelength apart.
pub fn overhead(grid: &Grid, one: &Apex, other: &Apex) -> f32 {
    let apart = (one.apart(other, grid) - one.half_width.max(other.half_width)).max(0.0);
    let near = (0.5 / one.index.min(other.index)).max(1.5 * grid.step);
    (-0.5 * (apart / near).powi(2)).exp()
}

/// Sets the `neighbour` features, once the `scan` and `echo` ones are set.
pub fn relate<'a>(
    grid: &Grid,
    own: Known,
    confirmed: impl Iterator<Item = Known<'a>>,
    features: &mut Features,
) -> Option<Under> {
    let (apex, mut above) = (own.curve.apex, None);
    (features.neighbour_overhead, features.neighbour_limb_delay) = (0.0, 2.0);
    for other in confirmed {
        let (apart, delay) = (apex.apart(&other.curve.apex, grid), apex.time - other.curve.apex.time);
        let (share, level_db) = (overhead(grid, &apex, &other.curve.apex), against_db(own, other));
        if delay > SAME_DEPTH && share > features.neighbour_overhead.max(0.02) {
            let offset = 0.6 * own.curve.aperture();
            (features.neighbour_overhead, features.neighbour_log_delay) = (share, delay.ln());
            (features.neighbour_db, features.neighbour_bounce) =
                (level_db, (2.0 * delay - apex.time).abs().min(2.0));
            features.neighbour_parallel = (own.curve.moveout(offset) / other.curve.moveout(offset)).min(2.0);
            // Each edge of a flat top draws a hyperbola, and so does each of its multiples.
            let is_of_edge = other.curve.apex.half_width > 0.0 && share > CENTRED && level_db <= BOUNCE_DB;
            above = if is_of_edge { Some(Under::Multiple(other.id)) } else { Under::of(other.id, features) };
        }
        if apart < 2.0 * other.curve.aperture() {
            let off_limb = (delay - other.curve.moveout(apart)).abs();
            if off_limb < features.neighbour_limb_delay {
                (features.neighbour_limb_delay, features.neighbour_limb_db) = (off_limb, level_db);
            }
        }
    }
    above
}

/// Sets the `row` features: the bars of a mesh vouch for each other.
pub fn relate_to_row<'a>(
    grid: &Grid,
    own: Known,
    confirmed: impl Iterator<Item = Known<'a>>,
    features: &mut Features,
) {
    let apex = own.curve.apex;
    let pitch = |other: &Known| (apex.apart(&other.curve.apex, grid) * apex.index).clamp(0.2, 10.0);
    let level = confirmed.filter(|other| (other.curve.apex.time - apex.time).abs() < SAME_DEPTH);
    let nearest = level.min_by(|a, b| pitch(a).total_cmp(&pitch(b))).filter(|other| pitch(other) < 10.0);
    features.row_log_pitch = nearest.as_ref().map_or(10.0, pitch).ln();
    features.row_db = nearest.map_or(f32::NAN, |other| against_db(own, other));
}

/// Sets the features that compare the candidate with others that the network proposed around it.
pub fn relate_to_rivals<'a>(
    grid: &Grid,
    apex: &Apex,
    candidates: impl Iterator<Item = &'a Candidate>,
    features: &mut Features,
) {
    (features.network_above, features.network_below, features.network_beside) = (0.0, 0.0, 0.0);
    for other in candidates.filter(|other| !other.apex.is_at(apex, grid)) {
        let delay = other.apex.time - apex.time;
        let highest = match delay {
            _ if delay.abs() > ECHO_TRAIN => continue,
            _ if delay.abs() < SAME_DEPTH => &mut features.network_beside,
            ..0.0 => &mut features.network_above,
            _ => &mut features.network_below,
        };
        *highest = highest.max(other.heat() * overhead(grid, apex, &other.apex));
    }
}

fn against_db(own: Known, other: Known) -> f32 {
    decibels(own.amplitude / (other.amplitude + 1e-9)).min(40.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a plain echo at `time` is to an object at 3 periods in ground of index 3.
    fn under(time: f32, index: f32, level_db: f32) -> Option<Under> {
        let grid = Grid::TEST;
        let [top, lower] = [(3.0, 3.0), (time, index)]
            .map(|(time, index)| Curve::new(&grid, Apex::point(0.0, time, index), None));
        let own = Known { id: 0, curve: &lower, amplitude: 10f32.powf(level_db / 20.0) };
        let mut features = Features { scan: 0.8, echo_peak_db: 10.0, ..Features::MISSING };
        relate(&grid, own, [Known { id: 7, curve: &top, amplitude: 1.0 }].into_iter(), &mut features)
    }

    #[test]
    fn only_ringing_and_a_faint_second_bounce_are_multiples() {
        // Ringing keeps the curvature, and so looks slower than its ground.
        assert!(matches!(under(4.5, 3.7, -3.0), Some(Under::Multiple(7))));
        assert!(matches!(under(6.0, 3.0, -16.0), Some(Under::Multiple(7))));
        assert!(matches!(under(6.0, 3.0, -3.0), Some(Under::Apart(7))));
        assert!(matches!(under(9.0, 3.0, -16.0), Some(Under::Apart(7))));
        assert!(matches!(under(4.5, 2.0, -3.0), Some(Under::Apart(7))));
    }
}
