//! The operator's changes, laid in their order over the chains that were found.

use super::follow::Chain;
use super::sketch::{self, Sketch};
use crate::model::input::Utility;
use crate::plan::crossing::Crossing;
use crate::plan::geometry::{Point, from_segment};
use crate::plan::route_edit::{Anchor, EditKind, RouteEdit};
use crate::plan::search::Ground;

/// An edit finds its crossing within this many line spacings, so that it outlasts a lost echo.
const NEAR_STEPS: f64 = 2.5;
/// A route is removed only within this many: one that took a neighbour for it would hide a real pipe.
const REMOVAL_STEPS: f64 = 1.2;

/// What the operator calls a route. It stays with both halves of a split.
#[derive(Clone, Default)]
pub struct Naming {
    pub name: Option<String>,
    pub utility: Option<Utility>,
}

impl Naming {
    fn or(self, other: Self) -> Self {
        Self { name: self.name.or(other.name), utility: self.utility.or(other.utility) }
    }
}

#[derive(Clone, Default)]
pub struct Named {
    pub chain: Chain,
    pub naming: Naming,
}

pub struct Editor<'a> {
    pub ground: Ground<'a>,
    pub step_m: f64,
    /// A drawn route adds to them.
    pub crossings: &'a mut Vec<Crossing>,
    pub routes: Vec<Named>,
    /// The edits whose places hold no route.
    pub unmatched: Vec<&'a RouteEdit>,
    pub removed: usize,
    /// The crossings of the routes that were drawn.
    pub drawn: Vec<usize>,
}

impl<'a> Editor<'a> {
    pub fn apply(&mut self, edits: &'a [RouteEdit]) {
        let unmatched: Vec<_> = edits.iter().filter(|edit| self.change(edit).is_none()).collect();
        for edit in unmatched {
            // A later join may have made the route that a label is for. A removed route that is not found is as wanted.
            let is_done = edit.edit == EditKind::Label && self.change(edit).is_some();
            self.unmatched.extend((!is_done && edit.edit != EditKind::Remove).then_some(edit));
        }
    }

    fn change(&mut self, edit: &RouteEdit) -> Option<()> {
        let routed = |anchor, steps| self.crossing(anchor, steps, true);
        match (edit.edit, &edit.at, &edit.to) {
            (EditKind::Label, at, _) => {
                let route = self.route_of(routed(at, NEAR_STEPS)?)?;
                self.routes[route].naming = Naming { name: edit.name.clone(), utility: edit.utility };
            }
            (EditKind::Join, at, Some(to)) => {
                self.join([self.crossing(at, NEAR_STEPS, false)?, self.crossing(to, NEAR_STEPS, false)?])?;
            }
            (EditKind::Split, at, Some(to)) => {
                // If the two places are already on different routes, there is nothing to split.
                if let Some(route) = self.route_of_both([routed(at, NEAR_STEPS)?, routed(to, NEAR_STEPS)?]) {
                    self.split(route, (self.point(at)? + self.point(to)?) / 2.0);
                }
            }
            (EditKind::Remove, at, Some(to)) => {
                self.routes
                    .remove(self.route_of_both([routed(at, REMOVAL_STEPS)?, routed(to, REMOVAL_STEPS)?])?);
                self.removed += 1;
            }
            (EditKind::Draw, at, Some(_)) => {
                let corners = edit.anchors().map(|anchor| self.point(anchor)).collect::<Option<_>>()?;
                let is_routed =
                    |index: usize| self.routes.iter().any(|it| it.chain.crossings.contains(&index));
                let sketch = Sketch { corners, time_ns: at.time_ns };
                let drawn = sketch::crossings(&sketch, self.ground, self.crossings, is_routed);
                self.add_drawn(Some(drawn).filter(|drawn| drawn.len() > 1)?);
            }
            (_, _, None) => return None,
        }
        self.routes.retain(|route| route.chain.crossings.len() > 1);
        Some(())
    }

    fn point(&self, anchor: &Anchor) -> Option<Point> {
        let Ground { site, placement, .. } = self.ground;
        let mut named = site.lines.iter().filter(|(_, line)| anchor.file.as_ref() == Some(&line.source));
        let line = named.next().filter(|_| named.next().is_none()).map_or(anchor.line, |(&number, _)| number);
        Some(placement.lines.get(&line)?.path.beside(anchor.position_m, anchor.left_m.unwrap_or(0.0)))
    }

    /// The crossing nearest to the place. If that echo is no longer found, one on a neighbouring line stands in.
    fn crossing(&self, anchor: &Anchor, steps: f64, must_be_routed: bool) -> Option<usize> {
        let point = self.point(anchor)?;
        let distance = |index: usize| {
            let own = &self.crossings[index];
            let late = (own.echo.time_ns - anchor.time_ns) / (own.period_ns + 0.1 * anchor.time_ns.abs());
            ((own.point - point).norm() / (steps * self.step_m)).hypot(late)
        };
        let is_free = |index: usize| !must_be_routed && self.crossings[index].echo.has_own_record();
        (0..self.crossings.len())
            .filter(|&index| distance(index) <= 1.0 && (is_free(index) || self.route_of(index).is_some()))
            .min_by(|&one, &other| distance(one).total_cmp(&distance(other)))
    }

    /// The crossing at a tee is of the route that goes through it.
    fn route_of(&self, crossing: usize) -> Option<usize> {
        let holders = self.routes.iter().enumerate().filter(|(_, it)| it.chain.crossings.contains(&crossing));
        holders.min_by_key(|(_, it)| it.chain.ends().contains(&crossing)).map(|(route, _)| route)
    }

    fn route_of_both(&self, crossings: [usize; 2]) -> Option<usize> {
        self.routes.iter().position(|it| crossings.iter().all(|own| it.chain.crossings.contains(own)))
    }

    /// The end of this crossing's route from which a link to `other` would start, or `None` if the link would leave
    /// the route's side. A link that runs back along the route starts from the end that it passes.
    fn end_toward(&self, crossing: usize, other: usize) -> Option<usize> {
        let Some(route) = self.route_of(crossing) else { return Some(crossing) };
        let (chain, link) = (&self.routes[route].chain, [crossing, other].map(|it| self.crossings[it].point));
        let is_passed = |&end: &usize| from_segment(self.crossings[end].point, link).0 <= 1.2 * self.step_m;
        self.nearest(chain.ends().into_iter().filter(is_passed).filter(|_| !chain.is_closed), other)
    }

    fn nearest(&self, crossings: impl Iterator<Item = usize>, to: usize) -> Option<usize> {
        let distance_m = |index: usize| (self.crossings[index].point - self.crossings[to].point).norm();
        crossings.min_by(|&one, &other| distance_m(one).total_cmp(&distance_m(other)))
    }

    /// Takes out the route that ends at a crossing, or makes one of it, with that crossing last.
    fn take(&mut self, end: usize) -> Named {
        let Some(route) = self.route_of(end) else {
            return Named { chain: Chain { crossings: vec![end], ..Chain::default() }, ..Named::default() };
        };
        let mut route = self.routes.swap_remove(route);
        if route.chain.crossings[0] == end {
            route.chain.crossings.reverse();
        }
        route
    }

    fn join(&mut self, [one, other]: [usize; 2]) -> Option<()> {
        if let Some(route) = self.route_of_both([one, other]).filter(|_| one != other) {
            // Its two ends close a loop. Two places along it are joined already.
            let chain = &mut self.routes[route].chain;
            chain.is_closed |=
                chain.crossings.len() > 3 && [one, other].iter().all(|it| chain.ends().contains(it));
            return Some(());
        }
        let open_end = |own: usize, to: usize| {
            let chain = Some(&self.routes[self.route_of(own)?].chain).filter(|chain| !chain.is_closed)?;
            Some((self.nearest(chain.ends().into_iter(), to)?, to))
        };
        let (end, tee) = match (self.end_toward(one, other), self.end_toward(other, one)) {
            _ if one == other => return Some(()),
            (Some(one), Some(other)) => {
                let (mut route, next) = (self.take(one), self.take(other));
                route.chain.crossings.extend(next.chain.crossings.iter().rev());
                self.routes.push(Named { naming: route.naming.or(next.naming), ..route });
                return Some(());
            }
            (Some(end), None) => (end, other),
            (None, Some(end)) => (end, one),
            (None, None) => open_end(one, other).or_else(|| open_end(other, one))?,
        };
        let mut branch = self.take(end);
        branch.chain.crossings.push(tee);
        self.routes.push(branch);
        Some(())
    }

    /// Removes the stretch whose middle is nearest to `middle`.
    fn split(&mut self, route: usize, middle: Point) {
        let Named { chain: Chain { crossings, is_closed, .. }, naming } = &mut self.routes[route];
        let point = |at: usize| self.crossings[crossings[at % crossings.len()]].point;
        let distance_m = |at: usize| ((point(at - 1) + point(at)) / 2.0 - middle).norm();
        let cuts = 1..crossings.len() + usize::from(*is_closed);
        let Some(cut) = cuts.min_by(|&one, &other| distance_m(one).total_cmp(&distance_m(other))) else {
            return;
        };
        if std::mem::take(is_closed) {
            crossings.rotate_left(cut);
        } else {
            let (chain, naming) =
                (Chain { crossings: crossings.split_off(cut), ..Chain::default() }, naming.clone());
            self.routes.push(Named { chain, naming });
        }
    }

    /// The drawn route replaces what it runs along. The rest of such a route is joined on, if it leaves from an end.
    fn add_drawn(&mut self, drawn: Vec<Crossing>) {
        let mut route = Named::default();
        for crossing in drawn {
            let known = self.crossings.iter().position(|it| it.key() == crossing.key());
            route.chain.crossings.push(known.unwrap_or(self.crossings.len()));
            self.crossings.extend(known.is_none().then_some(crossing));
        }
        self.drawn.extend(&route.chain.crossings);
        for Named { chain, naming } in std::mem::take(&mut self.routes) {
            let own = &route.chain.crossings;
            let shared: Vec<_> =
                (0..chain.crossings.len()).filter(|&at| own.contains(&chain.crossings[at])).collect();
            let [first, .., last] = shared[..] else {
                self.routes.push(Named { chain, naming });
                continue;
            };
            route.naming = route.naming.or(naming.clone());
            let head = chain.crossings[..=first].iter().rev().copied().collect();
            for rest in
                [head, chain.crossings[last..].to_vec()].into_iter().filter(|rest: &Vec<_>| rest.len() > 1)
            {
                let own = &mut route.chain.crossings;
                if own.iter().take(2).any(|it| *it == rest[0]) {
                    own.reverse();
                }
                match own.iter().rev().take(2).position(|it| *it == rest[0]) {
                    Some(beyond) => drop(own.splice(own.len() - 1 - beyond.., rest)),
                    None => {
                        let chain = Chain { crossings: rest, ..Chain::default() };
                        self.routes.push(Named { chain, naming: naming.clone() });
                    }
                }
            }
        }
        self.routes.push(route);
    }
}
