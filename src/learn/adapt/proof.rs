//! Whether one model does better than another on the same lines, by more than chance would.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use crate::learn::lesson::Marks;

const SHUFFLES: usize = 4000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Counts {
    pub objects: usize,
    pub hits: usize,
    pub false_alarms: usize,
    /// Alerts at places that nobody has judged.
    pub unjudged: usize,
}

impl Counts {
    pub fn of(lines: &[Marks]) -> Self {
        let sum = |count: fn(&Marks) -> usize| lines.iter().map(count).sum();
        Self {
            objects: sum(|line| line.found.len()),
            hits: sum(|line| line.found.iter().filter(|&&is_found| is_found).count()),
            false_alarms: sum(|line| line.false_alarms),
            unjudged: sum(|line| line.unjudged),
        }
    }

    pub fn recall(&self) -> f64 {
        self.hits as f64 / self.objects.max(1) as f64
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Gain {
    /// The rise of the harmonic mean of recall and precision.
    pub f1: f64,
    /// How often so great a rise would come if each change were as likely to have gone the other way.
    pub chance: f64,
}

impl Gain {
    /// Unjudged alerts count as false only as far as there are more of them than before. A model that alerted
    /// everywhere would otherwise seem perfect.
    pub fn of(before: &[Marks], after: &[Marks]) -> Self {
        let [was, now] = [before, after].map(Counts::of);
        // Each change to the hits and to the false alarms.
        let mut changes = vec![[0.0, 1.0]; now.unjudged.saturating_sub(was.unjudged)];
        for (before, after) in before.iter().zip(after) {
            let differing = before.found.iter().zip(&after.found).filter(|(was, now)| was != now);
            changes.extend(differing.map(|(_, &is_found)| [if is_found { 1.0 } else { -1.0 }, 0.0]));
            let sign = if after.false_alarms > before.false_alarms { 1.0 } else { -1.0 };
            changes.extend(vec![[0.0, sign]; after.false_alarms.abs_diff(before.false_alarms)]);
        }
        let rise = |is_swapped: &mut dyn FnMut() -> bool| {
            let mut sides = [[was.hits as f64, was.false_alarms as f64]; 2];
            for [hit, false_alarm] in &changes {
                let side = &mut sides[usize::from(!is_swapped())];
                *side = [side[0] + hit, side[1] + false_alarm];
            }
            let [one, other] =
                sides.map(|[hits, wrong]| 2.0 * hits / (was.objects as f64 + hits + wrong).max(1.0));
            other - one
        };
        let (f1, mut random) = (rise(&mut || false), ChaCha8Rng::seed_from_u64(0));
        let as_great = (0..SHUFFLES).filter(|_| rise(&mut || random.random()) >= f1 - 1e-9).count();
        Self { f1, chance: as_great as f64 / SHUFFLES as f64 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(hits: usize, false_alarms: usize, unjudged: usize) -> [Marks; 1] {
        [Marks { found: (0..10).map(|number| number < hits).collect(), false_alarms, unjudged }]
    }

    #[test]
    fn a_few_lucky_hits_are_no_proof_and_a_flood_of_alerts_is_no_gain() {
        let gain = |after: [Marks; 1]| Gain::of(&line(4, 2, 5), &after);
        assert!((0.2..0.3).contains(&gain(line(6, 2, 5)).chance));
        assert!(gain(line(9, 0, 5)).chance < 0.02 && (gain(line(10, 0, 0)).f1 - 0.5).abs() < 1e-9);
        assert!(gain(line(10, 2, 50)).f1 < 0.0);
        assert_eq!((gain(line(4, 2, 0)).f1, gain(line(4, 2, 0)).chance), (0.0, 1.0));
    }
}
