//! The operator's joins, splits and labels, laid over the chains that were found.

use super::evidence::Evidence;
use super::follow::Chain;
use crate::model::input::Utility;
use crate::plan::geometry::Point;
use crate::plan::placement::Placement;
use crate::plan::route_edit::{Anchor, EditKind, RouteEdit};
use crate::plan::site::Site;

#[derive(Clone, Default)]
pub struct Label {
    pub name: Option<String>,
    pub utility: Option<Utility>,
}

pub struct Editor<'a> {
    pub evidence: &'a Evidence<'a>,
    pub site: &'a Site,
    pub placement: &'a Placement,
    pub chains: Vec<Chain>,
}

impl Editor<'_> {
    /// The chains with their labels, and the edits whose places hold no route.
    pub fn apply(mut self, edits: &[RouteEdit]) -> (Vec<(Chain, Label)>, Vec<&RouteEdit>) {
        let (labels, changes): (Vec<_>, Vec<_>) = edits.iter().partition(|edit| edit.edit == EditKind::Label);
        let mut unmatched: Vec<_> = changes.into_iter().filter(|edit| self.change(edit).is_none()).collect();
        self.chains.retain(|chain| chain.crossings.len() > 1);
        let mut labelled = vec![Label::default(); self.chains.len()];
        for edit in labels {
            match self.crossing(&edit.at, true).and_then(|crossing| self.chain_of(crossing)) {
                Some(chain) => labelled[chain] = Label { name: edit.name.clone(), utility: edit.utility },
                None => unmatched.push(edit),
            }
        }
        (self.chains.into_iter().zip(labelled).collect(), unmatched)
    }

    fn point(&self, anchor: &Anchor) -> Option<Point> {
        let mut named = self.site.lines.iter().filter(|(_, line)| anchor.file.as_ref() == Some(&line.source));
        let line = named.next().filter(|_| named.next().is_none()).map_or(anchor.line, |(&number, _)| number);
        Some(self.placement.lines.get(&line)?.path.at(anchor.position_m).0)
    }

    /// The crossing nearest to the place. If that echo is no longer found, one on a neighbouring line stands in.
    fn crossing(&self, anchor: &Anchor, must_be_routed: bool) -> Option<usize> {
        let (point, evidence) = (self.point(anchor)?, self.evidence);
        let distance = |index: usize| {
            let own = &evidence.crossings[index];
            let late = (own.echo.time_ns - anchor.time_ns) / (own.period_ns + 0.1 * anchor.time_ns.abs());
            ((own.point - point).norm() / (2.5 * evidence.step_m())).hypot(late)
        };
        let near = evidence.around(point, 2.5 * evidence.step_m()).filter(|&index| distance(index) <= 1.0);
        near.filter(|&index| !must_be_routed || self.chain_of(index).is_some())
            .min_by(|&one, &other| distance(one).total_cmp(&distance(other)))
    }

    fn chain_of(&self, crossing: usize) -> Option<usize> {
        self.chains.iter().position(|chain| chain.crossings.contains(&crossing))
    }

    fn change(&mut self, edit: &RouteEdit) -> Option<()> {
        let (at, to) = (&edit.at, edit.to.as_ref()?);
        if edit.edit == EditKind::Join {
            self.join([self.crossing(at, false)?, self.crossing(to, false)?]);
        } else {
            let chain = self.chain_of(self.crossing(at, true)?)?;
            // If the two places are already on different routes, there is nothing to split.
            if self.chain_of(self.crossing(to, true)?) == Some(chain) {
                self.split(chain, (self.point(at)? + self.point(to)?) / 2.0);
            }
        }
        Some(())
    }

    /// Takes out the chain of a crossing, or makes one of it, with the end that is nearer to the crossing last.
    fn take(&mut self, crossing: usize) -> Chain {
        let Some(index) = self.chain_of(crossing) else {
            return Chain { crossings: vec![crossing], ..Chain::default() };
        };
        let mut chain = self.chains.swap_remove(index);
        if chain.crossings[..chain.crossings.len() / 2].contains(&crossing) {
            chain.crossings.reverse();
        }
        chain
    }

    fn join(&mut self, [one, other]: [usize; 2]) {
        let mut chain = self.take(one);
        if chain.crossings.contains(&other) {
            // Its two ends close a loop. Two places along it are joined already.
            chain.is_closed |=
                chain.crossings.len() > 3 && chain.crossings[0] == other && chain.crossings.ends_with(&[one]);
        } else {
            chain.crossings.extend(self.take(other).crossings.iter().rev());
            chain.is_closed = false;
        }
        self.chains.push(chain);
    }

    /// Removes the stretch whose middle is nearest to `middle`.
    fn split(&mut self, chain: usize, middle: Point) {
        let Chain { crossings, is_closed, .. } = &mut self.chains[chain];
        let point = |at: usize| self.evidence.crossings[crossings[at % crossings.len()]].point;
        let distance_m = |at: usize| ((point(at - 1) + point(at)) / 2.0 - middle).norm();
        let cuts = 1..crossings.len() + usize::from(*is_closed);
        let Some(cut) = cuts.min_by(|&one, &other| distance_m(one).total_cmp(&distance_m(other))) else {
            return;
        };
        if std::mem::take(is_closed) {
            crossings.rotate_left(cut);
        } else {
            let crossings = crossings.split_off(cut);
            self.chains.push(Chain { crossings, ..Chain::default() });
        }
    }
}
