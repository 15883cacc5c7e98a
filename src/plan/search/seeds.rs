//! The peaks from which a course is worth following.
//!
//! Trying them is most of the search's work. A trial reads only the lines around its peak, so its result is kept, and
//! one more line costs only the trials near it.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::Rotation2;

use super::follow::{Follower, Scales, State};
use super::lines::{Hit, LEAST_SINE};
use crate::plan::geometry::Area;

/// A seed is tried in this many directions.
pub const HEADINGS: usize = 7;
/// A seed has this weight, or is nearly the rarest of its line; and its best way scores this within so many lines.
const SEED_WEIGHT: f32 = 1.0;
const PROMISE: (f64, f64) = (2.0, 8.0);
/// A trial's way is given up when it scores this much under the best so far.
const MARGIN: f64 = 4.0;
/// Each of the two generations holds so many stretches, several times those of the sections that one line touches.
const KEPT: usize = 4096;

/// The trials' scores on each stretch of a line, by a digest of all that they read. The older generation is second.
#[derive(Default)]
pub struct Promises(Mutex<[HashMap<u64, Arc<[f64]>>; 2]>);

impl Promises {
    fn of(&self, digest: u64, make: impl FnOnce() -> Arc<[f64]>) -> Arc<[f64]> {
        let generations = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let held = generations().iter().find_map(|it| it.get(&digest).cloned());
        let (scores, [newer, older]) = (held.unwrap_or_else(make), &mut *generations());
        if newer.len() >= KEPT {
            *older = std::mem::take(newer);
        }
        newer.insert(digest, scores.clone());
        scores
    }
}

pub fn starts(follower: &Follower, seed: Hit) -> Vec<State> {
    // Every course leaves some seed toward this side, so the other need not be tried.
    let along = follower.lines.place(seed).1;
    let along = if along.x + 0.5 * along.y < 0.0 { -along } else { along };
    let fan = (PI - 2.0 * LEAST_SINE.asin()) / HEADINGS as f64;
    let heading = |step: usize| Rotation2::new(LEAST_SINE.asin() + (step as f64 + 0.5) * fan) * along;
    (0..HEADINGS).map(|step| follower.start(seed, heading(step), fan / 2.0, 1.0 / HEADINGS as f64)).collect()
}

pub fn promise(follower: &Follower, seed: Hit) -> f64 {
    follower.search(starts(follower, seed), PROMISE.1 * follower.scales.step_m, MARGIN)[0].score
}

/// The seeds that promise a course, the best first.
pub fn seeds(follower: &Follower, promises: &Promises) -> Vec<(f64, Hit)> {
    let (lines, Scales { period_ns, step_m, sigma_m, .. }) = (follower.lines, follower.scales);
    let digests: Vec<_> =
        (0..lines.all.len()).map(|line| lines.digest(line, &follower.is_taken[line])).collect();
    let (reach_m, mut seeds) = (PROMISE.1 * step_m, Vec::new());
    for (line, own) in lines.all.iter().enumerate() {
        let peaks = &own.peaks.all;
        let least = SEED_WEIGHT.min(peaks.iter().flat_map(|peak| peak.weight).fold(f32::MIN, f32::max) - 0.7);
        let is_seed = |&slot: &usize| {
            peaks[slot].weight.iter().any(|&weight| weight >= least) && !follower.is_taken[line][slot]
        };
        let hits: Vec<_> = (0..peaks.len()).filter(is_seed).map(|slot| Hit { line, slot }).collect();
        let stretch = |hit: &Hit| (peaks[hit.slot].position_m / reach_m).floor();
        for hits in hits.chunk_by(|one, next| stretch(one) == stretch(next)) {
            let area = Area::around(hits.iter().map(|&hit| lines.place(hit).0)).grown(reach_m + step_m / 4.0);
            let (near, mut digest) = (lines.within(&area), DefaultHasher::new());
            (digests[line], hits[0].slot, [period_ns, step_m, sigma_m].map(f64::to_bits)).hash(&mut digest);
            near.slots().for_each(|line| digests[line].hash(&mut digest));
            let follower = Follower { lines: &near, ..*follower };
            let scores =
                promises.of(digest.finish(), || hits.iter().map(|&hit| promise(&follower, hit)).collect());
            seeds.extend(scores.iter().copied().zip(hits.iter().copied()).filter(|seed| seed.0 > PROMISE.0));
        }
    }
    seeds.sort_by(|one, other| other.0.total_cmp(&one.0));
    seeds
}
