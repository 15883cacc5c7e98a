//! The reach records of one channel. Each holds up to the next, and is stated again when more is known of its ground.

use arrayvec::ArrayVec;

use super::budget::Limit;
use crate::detect::shared::finding::{Finding, Place};
use crate::detect::shared::scales::Scales;
use crate::model::event::{Reach, ReachLimit};

/// Records kept for restating. Older ones stand as last stated.
const KEPT: usize = 32;
/// A record is stated again when its depth has changed by this share, or by the second where the line breaks off.
const RESTATED_AT: (f64, f64) = (0.1, 0.01);
/// How long after the surface's echo the direct wave is strong enough to hide anything but steel.
const DIRECT_WAVE_PERIODS: f32 = 1.0;

/// An object's own soil may not be that of the cart's place, so its depth is kept beside its time.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Depth {
    pub time: f32,
    pub depth_m: f64,
}

impl Depth {
    fn max(self, other: Self) -> Self {
        Self { time: self.time.max(other.time), depth_m: self.depth_m.max(other.depth_m) }
    }

    fn covers(self, other: Self) -> bool {
        self.max(other) == self
    }
}

#[derive(Clone, Copy)]
struct Stretch {
    from: Place,
    /// Counts the changes of ground.
    ground: u32,
    /// The limit that clutter and loss set, and the ground's index.
    measured: Option<(Limit, f32)>,
    /// The deepest object that it must cover.
    shown: Depth,
    stated: Option<Depth>,
}

pub struct Statement {
    scales: Scales,
    /// In the order of their first traces, which all differ.
    stretches: ArrayVec<Stretch, KEPT>,
    ground: u32,
    /// The deepest confirmed object of this ground.
    confirmed: Depth,
}

impl Statement {
    pub fn new(scales: Scales) -> Self {
        Self { scales, stretches: ArrayVec::new(), ground: 0, confirmed: Depth::default() }
    }

    pub fn begin_ground(&mut self, from: Place) {
        (self.ground, self.confirmed) = (self.ground + 1, Depth::default());
        if self.stretches.last().is_none_or(|last| last.from.trace < from.trace) {
            self.split(from);
        }
        let kept = self.stretches.partition_point(|it| it.from.trace < from.trace.floor());
        let first = kept.min(self.stretches.len() - 1);
        self.stretches[first..].iter_mut().for_each(|stretch| stretch.ground = self.ground);
        // What was shown further back says nothing of this ground.
        if let Some(last) = self.stretches.last_mut().filter(|last| last.stated.is_none()) {
            last.shown = Depth::default();
        }
    }

    /// Starts a record here, unless one starts at this trace or it lies before all that are kept.
    fn split(&mut self, from: Place) {
        let mut slot = self.stretches.partition_point(|it| it.from.trace.floor() <= from.trace);
        let next = match self.stretches[..slot].last() {
            Some(before) if before.from.trace.floor() + 1.0 > from.trace => return,
            Some(before) => Stretch { from, stated: None, ..*before },
            None if self.stretches.is_empty() => {
                Stretch { from, ground: self.ground, measured: None, shown: Depth::default(), stated: None }
            }
            None => return,
        };
        if self.stretches.is_full() {
            self.stretches.remove(0);
            slot -= 1;
        }
        self.stretches.insert(slot, next);
    }

    pub fn measure(&mut self, limit: Limit, index: f32) {
        let is_open = |stretch: &&mut Stretch| stretch.ground == self.ground || stretch.measured.is_none();
        self.stretches.iter_mut().filter(is_open).for_each(|stretch| stretch.measured = Some((limit, index)));
    }

    /// An object is shown whose echo runs from `from` to `here`. A confirmed one proves that the radar gets so far in
    /// this ground. A possible one may be noise, and ringing may hide the next pipe as deep, so either of those deepens
    /// the reach only over itself.
    pub fn show(&mut self, depth: Depth, from: Place, here: Place, is_confirmed: bool) {
        let is_here = |it: &Stretch| it.ground == self.ground && it.from.trace <= from.trace.max(0.0) + 1.0;
        let is_first_ground = self.stretches.first().is_some_and(|first| first.ground == self.ground);
        let limit = self.stretches.last().and_then(|last| last.measured);
        let is_proof = is_confirmed && !limit.is_some_and(|(limit, _)| limit.is_ringing);
        if is_proof && (is_first_ground || self.stretches.iter().any(is_here)) {
            self.confirmed = self.confirmed.max(depth);
            let open = self.stretches.iter_mut().filter(|stretch| stretch.ground == self.ground);
            return open.for_each(|stretch| stretch.shown = stretch.shown.max(depth));
        }
        let first_over = |stretches: &[Stretch]| {
            stretches.partition_point(|stretch| stretch.from.trace <= from.trace).saturating_sub(1)
        };
        // The margin keeps it covered when the measured reach is restated.
        let is_well_within = |it: &Stretch| {
            self.depth(it).is_some_and(|reach| it.shown.covers(depth) || 0.7 * reach.depth_m > depth.depth_m)
        };
        if self.stretches[first_over(&self.stretches)..].iter().all(is_well_within) {
            return;
        }
        self.split(from);
        let first = first_over(&self.stretches);
        self.stretches[first..].iter_mut().for_each(|stretch| stretch.shown = stretch.shown.max(depth));
        self.split(here);
        if let Some(last) = self.stretches.last_mut().filter(|last| last.from.trace == here.trace) {
            last.shown = if last.stated.is_none() { self.confirmed } else { last.shown };
        }
    }

    fn depth(&self, stretch: &Stretch) -> Option<Depth> {
        let (Limit { time, .. }, index) = stretch.measured?;
        Some(
            Depth { time, depth_m: self.scales.metres(self.scales.grid.depth(time, index)) }
                .max(stretch.shown),
        )
    }

    pub fn publish(&mut self, is_final: bool, out: &mut Vec<Finding>) {
        let (scales, grid) = (self.scales, self.scales.grid);
        let slack = if is_final { RESTATED_AT.1 } else { RESTATED_AT.0 };
        for at in 0..self.stretches.len() {
            let stretch = self.stretches[at];
            let Some((depth, (limit, index))) = self.depth(&stretch).zip(stretch.measured) else { continue };
            let stands = |stated: Depth| {
                stated.covers(stretch.shown)
                    && (depth.depth_m - stated.depth_m).abs() <= slack * stated.depth_m
            };
            if stretch.stated.is_some_and(stands) {
                continue;
            }
            self.stretches[at].stated = Some(depth);
            out.push(Finding::Reach(Reach {
                line: 0,
                channel: 0,
                from_m: stretch.from.position_m,
                from_trace: stretch.from.trace as u64,
                // Rounded up to the record's centimetres, so that it stays under a shallow bar.
                depth_m: depth.depth_m.max((stretch.shown.depth_m * 100.0).ceil() / 100.0),
                top_m: scales.metres(grid.depth(grid.surface_time() + DIRECT_WAVE_PERIODS, index)),
                time_ns: f64::from(depth.time) * scales.period_ns,
                limit: if limit.is_window { ReachLimit::Window } else { ReachLimit::Noise },
                loss_db_per_ns: f64::from(limit.loss_db) / scales.period_ns,
            }));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deep_echo_that_is_shown_after_a_later_one_deepens_the_reach_only_over_itself() {
        let place = |trace: f64| Place { trace, position_m: None };
        let mut statement = Statement::new(Scales {
            grid: crate::detect::shared::grid::Grid::TEST,
            period_ns: 2.5,
            sample_interval_ns: 0.1,
            first_sample: 0.0,
            samples_per_row: 3.0,
        });
        statement.begin_ground(place(0.0));
        statement.show(Depth { time: 5.0, depth_m: 0.5 }, place(700.0), place(800.0), false);
        statement.show(Depth { time: 20.0, depth_m: 2.0 }, place(600.0), place(900.0), false);
        let shown: Vec<_> = statement.stretches.iter().map(|it| (it.from.trace, it.shown.depth_m)).collect();
        assert_eq!(shown, [(0.0, 0.0), (600.0, 2.0), (700.0, 2.0), (800.0, 2.0), (900.0, 0.0)]);
    }
}
