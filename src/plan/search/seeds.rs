//! The peaks from which a course is worth following.

use std::f64::consts::PI;
use std::sync::Arc;

use nalgebra::Rotation2;

use super::follow::{Follower, State};
use super::lines::{Hit, LEAST_SINE};
use super::remembered::{Digests, Recent};
use crate::plan::geometry::Area;

/// A seed is tried in this many directions.
pub const HEADINGS: usize = 7;
/// A seed has this weight, or is nearly the rarest of its line; and its best way scores this within so many lines.
const SEED_WEIGHT: f32 = 1.0;
const PROMISE: (f64, f64) = (2.0, 8.0);
/// A trial's way is given up when it scores this much under the best so far.
const MARGIN: f64 = 4.0;

pub fn starts(follower: &Follower, seed: Hit) -> Vec<State> {
    // Every course leaves some seed toward this side, so the other need not be tried.
    let along = follower.lines.place(seed).1;
    let along = if along.x + 0.5 * along.y < 0.0 { -along } else { along };
    let fan = (PI - 2.0 * LEAST_SINE.asin()) / HEADINGS as f64;
    let heading = |step: usize| Rotation2::new(LEAST_SINE.asin() + (step as f64 + 0.5) * fan) * along;
    (0..HEADINGS).map(|step| follower.start(seed, heading(step), fan / 2.0, 1.0 / HEADINGS as f64)).collect()
}

pub fn promise(follower: &Follower, seed: Hit, read: &mut Area) -> f64 {
    follower.search(starts(follower, seed), [PROMISE.1 * follower.scales.step_m, MARGIN], read)[0].score
}

/// The seeds that promise a course, the best first. `promises` keeps their scores for each stretch of a line.
pub fn seeds(follower: &Follower, promises: &Recent<Arc<[f64]>>) -> Vec<(f64, Hit)> {
    let (lines, step_m, digests) = (follower.lines, follower.scales.step_m, Digests::of(*follower));
    let (reach_m, mut seeds) = (PROMISE.1 * step_m, Vec::new());
    for (line, own) in lines.all.iter().enumerate() {
        let peaks = &own.peaks.all;
        let least =
            SEED_WEIGHT.min(peaks.iter().flat_map(|peak| peak.weights()).fold(f32::MIN, f32::max) - 0.7);
        let is_seed = |&slot: &usize| {
            peaks[slot].weights().iter().any(|&weight| weight >= least) && !follower.is_taken[line][slot]
        };
        let hits: Vec<_> = (0..peaks.len()).filter(is_seed).map(|slot| Hit { line, slot }).collect();
        let stretch = |hit: &Hit| (peaks[hit.slot].position_m() / reach_m).floor();
        for hits in hits.chunk_by(|one, next| stretch(one) == stretch(next)) {
            let area = Area::around(hits.iter().map(|&hit| lines.place(hit).0)).grown(reach_m + step_m / 4.0);
            let near = lines.within(&area);
            let follower = Follower { lines: &near, ..*follower };
            let tried = || hits.iter().map(|&hit| promise(&follower, hit, &mut area.clone())).collect();
            let scores = promises.of(digests.around(hits[0], near.slots()), |_| true, tried);
            seeds.extend(scores.iter().copied().zip(hits.iter().copied()).filter(|seed| seed.0 > PROMISE.0));
        }
    }
    seeds.sort_by(|one, other| other.0.total_cmp(&one.0));
    seeds
}
