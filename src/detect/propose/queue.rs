//! Candidates that wait for the cart to pass their far limb, and a short memory of those already examined.

use super::network::Head;
use super::peaks::{LEAST_LOG_ODDS, Peak, logistic};
use super::semblance::{Match, Scores};
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::grid::Grid;
use crate::model::event::Fate;

/// The scan's score from which a peak is a candidate. Ground with objects in it then gives about one an air wavelength.
pub const LEAST_SCORE: f32 = 0.45;
/// When full, the weakest candidate gives way, and an examined one before any other.
const CAPACITY: usize = 256;
/// The early head's heat from which a candidate is examined without waiting for the late head.
const EARLY_HEAT: f32 = 0.5;
/// A candidate is weak under both this heat and this score of the scan.
const WEAK_HEAT: f32 = 0.3;
const WEAK_SCORE: f32 = 0.7;
/// The near edge of a flat top draws a hyperbola too. So a candidate that only the scan has proposed waits this many
/// air wavelengths, for the network to reach the middle of such a top. Under a confirmed object, it does not.
const FLAT_TOP_WAIT: f32 = 2.8;
/// A place that has been examined is examined again if the scan's score there has risen by this much.
const LEAST_GAIN: f32 = 0.08;

/// Of the scan: before the objects around a place were taken out, or after.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Look {
    First,
    Second,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Progress {
    #[default]
    New,
    /// It was examined on the early head's word, and not confirmed.
    AwaitsLateHead,
    Examined,
}

/// A place that the network, the scan or the CUSUM has proposed, or several of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    pub apex: Apex,
    pub early: Option<Peak>,
    pub late: Option<Peak>,
    /// The look in which the scan proposed it, and its score then.
    pub scanned: Option<(Look, f32)>,
    /// The CUSUM saw a strong, compact change here.
    pub is_change: bool,
    /// The scan's scores when it was examined, whoever proposed it.
    pub scores: Option<Scores>,
    /// The late head has searched its place, so the verdict on it will be the last.
    pub is_final: bool,
    /// The column at which its far limb is whole.
    due: i64,
    progress: Progress,
    /// It gave an alert or a `possible` record, and is not examined again.
    shown_as: Option<Fate>,
}

impl Candidate {
    pub fn proposed(apex: Apex, head: Head, peak: Peak) -> Self {
        let by = |wanted: Head| (head == wanted).then_some(peak);
        Self { apex, early: by(Head::Early), late: by(Head::Late), ..Self::default() }
    }

    pub fn change(apex: Apex) -> Self {
        Self { apex, is_change: true, ..Self::default() }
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

    pub fn is_from_scan_alone(&self) -> bool {
        self.peak().is_none() && !self.is_change
    }

    /// The scan proposed it, and its echo has since been taken out with an object's.
    pub fn is_gone(&self) -> bool {
        self.is_from_scan_alone() && self.scores.is_some_and(|scores| scores.here < LEAST_SCORE)
    }

    fn scan_score(&self) -> f32 {
        self.scanned.map_or(0.0, |(_, score)| score)
    }

    /// Orders the candidates. The scan's score ranks only those of which the network says little.
    fn merit(&self) -> f32 {
        self.heat() + 0.05 * self.scan_score()
    }

    fn set_due(&mut self, grid: &Grid) {
        // A weak peak may lie on a neighbour's limb. It waits for that neighbour to be found and subtracted.
        let limbs = if self.heat() < WEAK_HEAT && self.scan_score() < WEAK_SCORE { 2.0 } else { 1.0 };
        self.due =
            (self.apex.column + f64::from(limbs * Curve::last_reach(grid, self.apex) / grid.step)) as i64;
    }
}

pub struct Queue {
    candidates: Vec<Candidate>,
    grid: Grid,
    /// The late head has given all its peaks before this column. With the network off, none is awaited.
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
            if new.scan_score() > old.scan_score() {
                old.scanned = new.scanned;
                old.apex = if old.peak().is_none() { new.apex } else { old.apex };
            }
            old.is_change |= new.is_change;
            return old.set_due(&self.grid);
        }
        new.set_due(&self.grid);
        if self.candidates.len() < CAPACITY {
            return self.candidates.push(new);
        }
        let worth = |one: &Candidate| if one.progress == Progress::Examined { -1.0 } else { one.merit() };
        if let Some(weakest) = self.candidates.iter_mut().min_by(|a, b| worth(a).total_cmp(&worth(b)))
            && worth(weakest) < new.merit()
        {
            *weakest = new;
        }
    }

    /// A place that is examined again keeps what the network said of it.
    pub fn offer_scanned(&mut self, Match { apex, score }: Match, look: Look) {
        let mut new = Candidate { apex, scanned: Some((look, score)), ..Candidate::default() };
        let is_earlier =
            |old: &&Candidate| old.progress == Progress::Examined && old.apex.is_at(&apex, &self.grid);
        for old in self.candidates.iter().filter(is_earlier) {
            if old.shown_as.is_some() || old.scores.is_none_or(|scores| score < scores.here + LEAST_GAIN) {
                return;
            }
            (new.early, new.late) = (new.early.or(old.early), new.late.or(old.late));
        }
        self.offer(new);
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
        let may_be_an_edge = |one: &Candidate| {
            let is_above = |other: &Candidate| {
                other.shown_as == Some(Fate::Confirmed)
                    && other.apex.time < one.apex.time
                    && other.apex.apart(&one.apex, &self.grid) * other.apex.index < 1.0
            };
            one.is_from_scan_alone()
                && self.searched_to < f64::MAX
                && (newest as f64) < one.apex.column + f64::from(FLAT_TOP_WAIT / self.grid.step)
                && !self.candidates.iter().any(is_above)
        };
        let due = self.candidates.iter().enumerate().filter(|(_, one)| is_due(one) && !may_be_an_edge(one));
        let slot = due.max_by(|a, b| a.1.merit().total_cmp(&b.1.merit()))?.0;
        let best = &mut self.candidates[slot];
        (best.progress, best.is_final) = (Progress::Examined, is_final(best));
        Some((slot, *best))
    }

    /// Keeps the scan's scores with a candidate that is being examined, and returns it.
    pub fn scored(&mut self, slot: usize, scores: Option<Scores>) -> Candidate {
        self.candidates[slot].scores = scores;
        self.candidates[slot]
    }

    pub fn note_shown(&mut self, slot: usize, fate: Fate) {
        self.candidates[slot].shown_as = Some(fate);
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
