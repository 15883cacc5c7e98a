//! Candidates that wait for the cart to pass their far limb, and a short memory of those already examined.

use super::network::Head;
use super::peaks::{LEAST_LOG_ODDS, Peak, logistic};
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::grid::Grid;

/// When full, the weakest candidate gives way, and an examined one before any other.
const CAPACITY: usize = 256;
/// The early head's heat from which a candidate is examined without waiting for the late head.
const EARLY_HEAT: f32 = 0.5;
const WEAK_HEAT: f32 = 0.3;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Progress {
    #[default]
    New,
    /// It was examined on the early head's word, and not confirmed.
    AwaitsLateHead,
    Examined,
}

/// A candidate with no peak is a change that the CUSUM saw.
#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    pub apex: Apex,
    pub early: Option<Peak>,
    pub late: Option<Peak>,
    /// The late head has searched its place, so the verdict on it will be the last.
    pub is_final: bool,
    /// The column at which its far limb is whole.
    due: i64,
    progress: Progress,
}

impl Candidate {
    pub fn proposed(apex: Apex, head: Head, peak: Peak) -> Self {
        let by = |wanted: Head| (head == wanted).then_some(peak);
        Self { apex, early: by(Head::Early), late: by(Head::Late), ..Self::default() }
    }

    pub fn change(apex: Apex) -> Self {
        Self { apex, ..Self::default() }
    }

    pub fn peak(&self) -> Option<Peak> {
        self.late.or(self.early)
    }

    /// Too weak to be examined, and queued only as an example of clutter for the prescreener.
    pub fn is_only_for_training(&self) -> bool {
        self.peak().is_some_and(|peak| peak.log_odds <= LEAST_LOG_ODDS)
    }

    /// From 0 to 1.
    pub fn heat(&self) -> f32 {
        self.peak().map_or(0.0, |peak| logistic(peak.log_odds))
    }
}

pub struct Queue {
    candidates: Vec<Candidate>,
    grid: Grid,
    /// The late head has given all its peaks before this column.
    pub searched_to: f64,
}

impl Queue {
    pub fn new(grid: &Grid) -> Self {
        Self { candidates: Vec::with_capacity(CAPACITY), grid: *grid, searched_to: f64::MIN }
    }

    /// Peaks at one place are one candidate, which keeps each head's highest.
    pub fn offer(&mut self, mut new: Candidate) {
        let is_same = |old: &&mut Candidate| {
            old.progress != Progress::Examined && old.apex.is_at(&new.apex, &self.grid)
        };
        let due = |one: &Candidate| {
            // A weak peak may lie on a neighbour's limb. It waits for that neighbour to be found and subtracted.
            let limbs = if one.heat() < WEAK_HEAT { 2.0 } else { 1.0 };
            (one.apex.column + f64::from(limbs * Curve::last_reach(&self.grid, one.apex) / self.grid.step))
                as i64
        };
        if let Some(old) = self.candidates.iter_mut().find(is_same) {
            let is_higher = |new: Option<Peak>, old: Option<Peak>| {
                new.is_some_and(|new| old.is_none_or(|old| new.log_odds > old.log_odds))
            };
            if is_higher(new.late, old.late) {
                (old.late, old.apex) = (new.late, new.apex);
            } else if is_higher(new.early, old.early) {
                old.early = new.early;
                old.apex = if old.late.is_none() { new.apex } else { old.apex };
            }
            old.due = due(old);
            return;
        }
        new.due = due(&new);
        if self.candidates.len() < CAPACITY {
            return self.candidates.push(new);
        }
        let worth = |one: &Candidate| if one.progress == Progress::Examined { -1.0 } else { one.heat() };
        if let Some(weakest) = self.candidates.iter_mut().min_by(|a, b| worth(a).total_cmp(&worth(b)))
            && worth(weakest) < new.heat()
        {
            *weakest = new;
        }
    }

    /// The strongest candidate due at column `newest`, and its slot.
    pub fn take_due(&mut self, newest: i64) -> Option<(usize, Candidate)> {
        let is_final = |one: &Candidate| one.late.is_some() || one.apex.column < self.searched_to;
        let is_due = |one: &Candidate| match one.progress {
            _ if one.due > newest => false,
            Progress::New => is_final(one) || one.heat() >= EARLY_HEAT,
            Progress::AwaitsLateHead => is_final(one),
            Progress::Examined => false,
        };
        let due = self.candidates.iter_mut().enumerate().filter(|(_, one)| is_due(one));
        let (slot, best) = due.max_by(|a, b| a.1.heat().total_cmp(&b.1.heat()))?;
        (best.progress, best.is_final) = (Progress::Examined, is_final(best));
        Some((slot, *best))
    }

    pub fn await_late_head(&mut self, slot: usize) {
        self.candidates[slot].progress = Progress::AwaitsLateHead;
    }

    pub fn iter(&self) -> impl Iterator<Item = &Candidate> {
        self.candidates.iter()
    }

    /// Forgets the examined candidates behind `column`.
    pub fn forget(&mut self, column: i64) {
        self.candidates.retain(|one| one.progress != Progress::Examined || one.apex.column > column as f64);
    }
}
