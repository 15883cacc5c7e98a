//! Moves logged fixes to where the radar was: on by the receiver's latency, and over by its offset.

use nalgebra::Vector2;

use super::{Logged, Mounting, Offset};
use crate::model::gnss::metres_per_degree;
use crate::model::input::Fix;

const DAY_S: f64 = 86_400.0;
/// The heading is that of the chord between the fixes this far before and after, for RTK fixes and for
/// others, which wander more.
const HALF_CHORD_M: (f64, f64) = (0.5, 2.0);
/// Fixes closer together give no heading.
const LEAST_CHORD_M: f64 = 0.2;
/// How many fixes away the end of a chord is sought.
const MAX_CHORD_FIXES: usize = 256;

/// `log` is in the order of its traces. A fix that cannot be corrected is left out.
pub fn corrected(mut log: Vec<Logged>, Mounting { radar, latency_s }: Mounting) -> Vec<Logged> {
    if latency_s != 0.0 {
        log = later(log, latency_s);
    }
    if radar == Offset::default() {
        return log;
    }
    let mut ahead = None;
    let at_radar = |(index, logged): (usize, &Logged)| {
        // A cart that stands still keeps its heading.
        ahead = heading(&log, index).or(ahead);
        let ahead = ahead?;
        let arm = ahead * radar.ahead_m + Vector2::new(-ahead.y, ahead.x) * radar.left_m;
        Some(Logged { fix: moved(logged.fix, arm), ..*logged })
    };
    log.iter().enumerate().filter_map(at_radar).collect()
}

/// Each fix becomes the place that the track reaches `latency_s` later, when the fix was logged.
fn later(mut log: Vec<Logged>, latency_s: f64) -> Vec<Logged> {
    // The times are of the day, so they wrap at midnight. One that stands or runs back is dropped.
    let mut times_s: Vec<f64> = Vec::new();
    log.retain(|logged| {
        let Some(time_s) = logged.time_s else { return false };
        let last_s = times_s.last().copied().unwrap_or(time_s - 1.0);
        let step_s = (time_s - last_s).rem_euclid(DAY_S);
        let advances = step_s > 1e-6 && step_s < DAY_S / 2.0;
        times_s.extend(advances.then_some(last_s + step_s));
        advances
    });
    if log.len() < 2 {
        return Vec::new();
    }
    let when_logged = |(logged, time_s): (&Logged, &f64)| {
        let logged_s = time_s + latency_s;
        let next = times_s.partition_point(|&time_s| time_s < logged_s).clamp(1, log.len() - 1);
        let share = (logged_s - times_s[next - 1]) / (times_s[next] - times_s[next - 1]);
        let (before, after) = (log[next - 1].fix, log[next].fix);
        let Fix { lat, lon, .. } = moved(before, towards(before, after) * share);
        Logged { fix: Fix { lat, lon, ..logged.fix }, ..*logged }
    };
    log.iter().zip(&times_s).map(when_logged).collect()
}

/// A unit vector, east and north.
fn heading(log: &[Logged], index: usize) -> Option<Vector2<f64>> {
    let here = log[index].fix;
    let half_m = if matches!(here.quality, 4 | 5) { HALF_CHORD_M.0 } else { HALF_CHORD_M.1 };
    let end = |others: &mut dyn Iterator<Item = &Logged>| {
        let mut end = Vector2::zeros();
        for other in others.take(MAX_CHORD_FIXES) {
            end = towards(here, other.fix);
            if end.norm() >= half_m {
                break;
            }
        }
        end
    };
    (end(&mut log[index..].iter()) - end(&mut log[..index].iter().rev())).try_normalize(LEAST_CHORD_M)
}

fn towards(from: Fix, to: Fix) -> Vector2<f64> {
    Vector2::new(wrapped(to.lon - from.lon), to.lat - from.lat).component_mul(&metres_per_degree(from.lat))
}

fn moved(fix: Fix, by_m: Vector2<f64>) -> Fix {
    let degrees = by_m.component_div(&metres_per_degree(fix.lat));
    Fix { lat: (fix.lat + degrees.y).clamp(-90.0, 90.0), lon: wrapped(fix.lon + degrees.x), ..fix }
}

fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}
