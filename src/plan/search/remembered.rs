//! What one search keeps for the next. A way reads only the lines around it, so one more line costs only the ways
//! that come near it.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use super::follow::{Follower, Scales};
use super::lines::Hit;
use crate::plan::geometry::Area;

/// Each of the two generations holds so many, several times those of the sections that one line touches.
const KEPT: usize = 2048;

/// Forgets what has not been asked for lately. The older generation is second.
pub struct Recent<T>(Mutex<[HashMap<u64, T>; 2]>);

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Recent<T> {
    /// The value that is held for `key` if `still_holds` says so, and otherwise a new one.
    pub fn of(&self, key: u64, still_holds: impl Fn(&T) -> bool, make: impl FnOnce() -> T) -> T {
        let generations = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let held = generations().iter().find_map(|it| it.get(&key).cloned());
        let (value, [newer, older]) = (held.filter(still_holds).unwrap_or_else(make), &mut *generations());
        if newer.len() >= KEPT {
            *older = std::mem::take(newer);
        }
        newer.insert(key, value.clone());
        value
    }
}

/// A result, with the ground that it read and the digest of that ground's lines.
pub type Read<T> = (T, Area, u64);

/// The digests of a search's lines, as their peaks are now taken.
pub struct Digests<'a> {
    follower: Follower<'a>,
    of_lines: Vec<u64>,
}

impl<'a> Digests<'a> {
    pub fn of(follower: Follower<'a>) -> Self {
        let digest = |(line, is_taken): (usize, &Vec<bool>)| follower.lines.digest(line, is_taken);
        Self { follower, of_lines: follower.is_taken.iter().enumerate().map(digest).collect() }
    }

    /// Of a seed, and of the lines in these slots.
    pub fn around(&self, seed: Hit, slots: impl Iterator<Item = usize>) -> u64 {
        let (Scales { period_ns, step_m, sigma_m, .. }, mut digest) =
            (self.follower.scales, DefaultHasher::new());
        (self.of_lines[seed.line], seed.slot, [period_ns, step_m, sigma_m].map(f64::to_bits))
            .hash(&mut digest);
        slots.for_each(|line| self.of_lines[line].hash(&mut digest));
        digest.finish()
    }

    /// What `work` gives for a seed. It is not done again while the lines in the ground that it read are the same.
    pub fn recall<T: Clone>(
        &self,
        recent: &Recent<Arc<Read<T>>>,
        seed: Hit,
        work: impl FnOnce(&mut Area) -> T,
    ) -> T {
        let Follower { lines, scales, .. } = self.follower;
        let digest = |read: &Area| {
            let (near, mut digest) = (lines.within(&read.grown(scales.step_m / 4.0)), DefaultHasher::new());
            // A result may name peaks by their lines' slots.
            (seed.line, near.slots().collect::<Vec<_>>(), self.around(seed, near.slots())).hash(&mut digest);
            digest.finish()
        };
        let make = || {
            let mut read = Area([lines.place(seed).0; 2]);
            Arc::new((work(&mut read), read, digest(&read)))
        };
        recent.of(self.around(seed, std::iter::empty()), |held| digest(&held.1) == held.2, make).0.clone()
    }
}
