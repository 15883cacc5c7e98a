//! Whether the lines around a place can say what lies under it.

use std::collections::BTreeMap;

use crate::plan::Plan;
use crate::plan::coverage::Piece;
use crate::plan::geometry::{Cells, Point, direction, intersection, left_of};
use crate::results::Book;

/// Two lines run different ways if the sine of the angle between them is over this.
const CROSSING_SINE: f64 = 0.7;
/// Lines further apart than this many spacings leave a gap between them.
const WIDEST_SPACINGS: f64 = 1.6;

/// Why no hole can be offered at a place. The later a fault comes, the more it says of the survey.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Outside,
    OneDirection,
    Gap,
    TooDeep,
    Obstacle,
}

/// The depths between which the lines around a place would show a steel pipe.
#[derive(Clone, Copy)]
pub struct Seen {
    pub top_m: f64,
    pub reach_m: f64,
}

#[derive(Clone, Copy)]
struct Stretch {
    piece: Piece,
    /// `None` in a gap, or where no reach was stated.
    seen: Option<Seen>,
}

pub struct Lines {
    spacing_m: f64,
    longest_m: f64,
    stretches: Cells<Stretch>,
}

impl Lines {
    pub fn of(plan: &Plan, book: &Book, spacing_m: f64) -> Self {
        let lengths_m =
            plan.placement.lines.values().map(|placed| placed.path.span_m()[1] - placed.path.span_m()[0]);
        let (longest_m, mut stretches) = ((spacing_m / 2.0).max(lengths_m.sum::<f64>() / 4e5), Vec::new());
        for (&line, placed) in &plan.placement.lines {
            // By channel: where each of its reaches begins.
            let mut reaches = BTreeMap::<_, Vec<_>>::new();
            book.line(line)
                .iter()
                .flat_map(|it| &it.reaches)
                .for_each(|it| reaches.entry(it.channel).or_default().push(it));
            let seen = |position_m: f64| {
                let of_channels = reaches.values().map(|own| {
                    let reach = own
                        .iter()
                        .rfind(|it| it.from_m.is_some_and(|from_m| from_m <= position_m))
                        .unwrap_or(&own[0]);
                    Seen { top_m: reach.top_m, reach_m: reach.depth_m }
                });
                of_channels.reduce(Seen::least)
            };
            let [from_m, to_m] = placed.path.span_m();
            let parts = ((to_m - from_m) / longest_m).ceil();
            for part in 0..parts as usize {
                let ends_m = [part, part + 1].map(|part| from_m + (to_m - from_m) * part as f64 / parts);
                let is_screened = placed
                    .screened
                    .iter()
                    .any(|span_m| span_m[0] <= ends_m[0] + 1e-6 && ends_m[1] <= span_m[1] + 1e-6);
                let piece = Piece { line, ends: ends_m.map(|end_m| placed.path.at(end_m).0) };
                stretches
                    .push((piece.middle(), Stretch { piece, seen: seen(ends_m[0]).filter(|_| is_screened) }));
            }
        }
        Self { spacing_m, longest_m, stretches: Cells::new(spacing_m.max(longest_m), stretches.into_iter()) }
    }

    /// A pipe that runs along the lines shows on none of them. So the hole must lie between screened lines of each of
    /// two directions.
    pub fn seen(&self, centre: Point, radius_m: f64) -> Result<Seen, Fault> {
        let far_m = radius_m + WIDEST_SPACINGS * self.spacing_m;
        let near: Vec<_> = self.stretches.around(centre, far_m + radius_m + self.longest_m).collect();
        let distance_m = |it: &&&Stretch| (it.piece.middle() - centre).norm();
        let nearest = |is_wanted: &dyn Fn(Point) -> bool| {
            let wanted = near.iter().filter(|it| is_wanted(direction(it.piece.vector())));
            wanted
                .min_by(|one, other| distance_m(one).total_cmp(&distance_m(other)))
                .map(|it| direction(it.piece.vector()))
        };
        let first = nearest(&|_| true).ok_or(Fault::Outside)?;
        let second = nearest(&|heading| heading.perp(&first).abs() > CROSSING_SINE);
        let [one, other] = [Some(first), second]
            .map(|heading| self.between(&near, (centre, radius_m), heading.ok_or(Fault::Outside)?));
        match (one, other) {
            (Ok(one), Ok(other)) => Ok(one.least(other)),
            (Err(Fault::Outside), Err(Fault::Outside)) => Err(Fault::Outside),
            (Err(Fault::Outside), _) | (_, Err(Fault::Outside)) => Err(Fault::OneDirection),
            _ => Err(Fault::Gap),
        }
    }

    /// Looks square to the lines of one heading, through the hole's middle and past each of its edges.
    fn between(
        &self,
        near: &[&Stretch],
        (centre, radius_m): (Point, f64),
        heading: Point,
    ) -> Result<Seen, Fault> {
        let (far_m, mut all) =
            (radius_m + WIDEST_SPACINGS * self.spacing_m, Ok(Seen { top_m: 0.0, reach_m: f64::MAX }));
        for along_m in [0.0, -radius_m, radius_m] {
            // The small shift keeps the ray off the joints between stretches.
            let ray = [-far_m, far_m]
                .map(|aside_m| centre + heading * (along_m + 1e-7) + left_of(heading) * aside_m);
            let parallel =
                near.iter().filter(|it| direction(it.piece.vector()).perp(&heading).abs() <= CROSSING_SINE);
            let mut met: Vec<_> = parallel
                .filter_map(|it| Some(((2.0 * intersection(ray, it.piece.ends)?[0] - 1.0) * far_m, it.seen)))
                .collect();
            met.sort_by(|one, other| one.0.total_cmp(&other.0));
            let first = met.iter().rposition(|it| it.0 <= -radius_m).ok_or(Fault::Outside)?;
            let last = met.iter().position(|it| it.0 >= radius_m).ok_or(Fault::Outside)?;
            let is_close = met[first..=last]
                .array_windows()
                .all(|[one, next]| next.0 - one.0 <= WIDEST_SPACINGS * self.spacing_m);
            for (_, seen) in &met[first..=last] {
                all = all
                    .and_then(|all| seen.filter(|_| is_close).map(|seen| seen.least(all)).ok_or(Fault::Gap));
            }
        }
        all
    }
}

impl Seen {
    fn least(self, other: Self) -> Self {
        Self { top_m: self.top_m.max(other.top_m), reach_m: self.reach_m.min(other.reach_m) }
    }
}
