//! From crossings to chains: smooth runs first, then the corners and longer gaps between them.

use std::f64::consts::FRAC_PI_2;

use super::evidence::{Evidence, LONGEST_LINK, density};
use super::follow::{Chain, Follower};
use super::tidy;
use crate::plan::crossing::Crossing;
use crate::plan::geometry::{Cells, Point, direction, median, turn};

/// Few pipes end in the middle of screened ground: each such end costs this much.
const END_COST: f64 = 3.5;
/// Of a right-angled corner.
const CORNER_COST: f64 = 2.0;
/// Beyond this turn, in radians, two ends are more likely of pipes that lie side by side.
const MOST_TURN: f64 = 2.0;
/// And beyond this step in two-way time, of pipes that lie one above the other.
const MOST_STEP_PERIODS: f64 = 1.0;
/// A route scores this much, once its ends are paid for.
const LEAST_SCORE: f64 = 2.5;
/// Where the search found no course, a chain with an end in screened ground scores this much more: stones line up so
/// well by chance about once in forty stony sites.
const UNSEARCHED_COST: f64 = 9.0;
/// What a course scores for each of its crossings, when its ends are joined.
const COURSE_SCORE: f64 = 2.5;
pub const LEAST_CROSSINGS: usize = 3;

/// The chains that are likely to be pipes or cables. `courses` are those of the search across lines, or `None` if the
/// lines have no evidence to search.
pub fn chains(evidence: &mut Evidence, courses: Option<&[Vec<usize>]>) -> Vec<Chain> {
    let mut is_on_course = vec![false; evidence.crossings.len()];
    courses.into_iter().flatten().flatten().for_each(|&index| is_on_course[index] = true);
    // A pipe's own crossings are no clutter, but they are known only after a first pass.
    let mut is_routed = is_on_course.clone();
    for chain in
        smooth_runs(evidence, is_on_course.clone()).iter().filter(|chain| stands(evidence, chain, 0.0, 0.0))
    {
        chain.crossings.iter().for_each(|&index| is_routed[index] = true);
    }
    evidence.count_clutter(&is_routed);
    let (mut runs, mut is_used) = (Vec::new(), is_on_course.clone());
    for course in courses.into_iter().flatten() {
        for part in
            course.chunk_by(|&one, &other| !evidence.crossings[one].differs(&evidence.crossings[other]))
        {
            let mut run =
                Chain { crossings: part.to_vec(), score: COURSE_SCORE * part.len() as f64, is_closed: false };
            lengthen(evidence, &mut run, &mut is_used);
            runs.extend((run.crossings.len() > 1).then_some(run));
        }
    }
    let doubt = if courses.is_some() { UNSEARCHED_COST } else { 0.0 };
    // Such a run pays half of that to be joined to another.
    runs.extend(
        smooth_runs(evidence, is_used).into_iter().map(|run| Chain { score: run.score - doubt / 2.0, ..run }),
    );
    tidy::uncross(evidence, &mut runs);
    runs.iter_mut().for_each(|run| tidy::drop_strays(evidence, &mut run.crossings));
    let mut chains = joined(evidence, runs);
    chains.retain(|chain| {
        let on_course = chain.crossings.iter().filter(|&&index| is_on_course[index]).count();
        let is_vouched = chain.crossings.iter().any(|&index| evidence.crossings[index].echo.is_vouched());
        on_course >= LEAST_CROSSINGS
            || stands(evidence, chain, LEAST_SCORE - doubt / 2.0, if is_vouched { 0.0 } else { doubt })
    });
    without_later_echoes(evidence, chains)
}

/// Adds to a course the detector's echoes that lie on it, and those that carry it on beyond its ends.
fn lengthen(evidence: &Evidence, run: &mut Chain, is_used: &mut [bool]) {
    for _ in 0..2 {
        run.crossings.reverse();
        let last = run.crossings.len() - 1;
        let heading = heading_at(evidence.crossings, &run.crossings, last, 3.0 * evidence.step_m());
        let beyond = Follower { evidence, is_used }.beyond(run.crossings[last], heading);
        beyond.iter().for_each(|&index| is_used[index] = true);
        run.crossings.extend(beyond);
    }
    take_in(evidence, run, is_used);
}

/// The way that a chain runs at one of its crossings, from its neighbours out to about `reach_m`.
pub fn heading_at(crossings: &[Crossing], chain: &[usize], at: usize, reach_m: f64) -> Point {
    let point = |place: usize| crossings[chain[place]].point;
    let is_far = |&place: &usize| (point(place) - point(at)).norm() >= reach_m;
    let before = (0..at).rev().find(is_far).unwrap_or(0);
    let after = (at..chain.len()).find(is_far).unwrap_or(chain.len() - 1);
    direction(point(after) - point(before))
}

/// The most promising seeds go first, and a crossing belongs to the first run that takes it.
fn smooth_runs(evidence: &Evidence, mut is_used: Vec<bool>) -> Vec<Chain> {
    let follower = Follower { evidence, is_used: &is_used };
    let mut seeds: Vec<_> = (0..is_used.len())
        .filter(|&seed| !is_used[seed])
        .map(|seed| (follower.promise(seed), seed))
        .collect();
    seeds.retain(|seed| seed.0 > 0.0);
    seeds.sort_by(|one, other| other.0.total_cmp(&one.0));
    let mut runs = Vec::new();
    for (promise, seed) in seeds {
        let follower = Follower { evidence, is_used: &is_used };
        // A seed whose promise lay in crossings that are now taken must not start a poor run ahead of a good one.
        if is_used[seed] || follower.promise(seed) < 0.5 * promise {
            continue;
        }
        let mut run = follower.follow(seed);
        if run.crossings.len() > 1 {
            run.crossings.iter().for_each(|&index| is_used[index] = true);
            take_in(evidence, &mut run, &mut is_used);
            runs.push(run);
        }
    }
    runs
}

/// Adds the crossings that lie on a run and that the search stepped over, lest they make a second run beside it.
fn take_in(evidence: &Evidence, run: &mut Chain, is_used: &mut [bool]) {
    let mut all = vec![run.crossings[0]];
    for pair in run.crossings.windows(2) {
        let [from, to] = [pair[0], pair[1]].map(|index| &evidence.crossings[index]);
        let (length_m, heading) = ((to.point - from.point).norm(), direction(to.point - from.point));
        let ahead_m = |index: usize| heading.dot(&(evidence.crossings[index].point - from.point));
        let lies_on = |&index: &usize| {
            let own = &evidence.crossings[index];
            let time_ns =
                from.echo.time_ns + (to.echo.time_ns - from.echo.time_ns) * ahead_m(index) / length_m;
            !is_used[index]
                && (0.0..length_m).contains(&ahead_m(index))
                && heading.perp(&(own.point - from.point)).abs() <= 2.5 * evidence.sigma_m
                && (own.echo.time_ns - time_ns).powi(2) <= 9.0 * evidence.time_variance(own)
                && [from, to].iter().all(|end| evidence.may_link(own, end))
        };
        let mut between: Vec<_> =
            evidence.around(from.point, length_m + evidence.sigma_m).filter(lies_on).collect();
        between.sort_by(|&one, &other| ahead_m(one).total_cmp(&ahead_m(other)));
        between.dedup_by(|one, other| evidence.crossings[*one].shares_pass(&evidence.crossings[*other]));
        between.iter().for_each(|&index| is_used[index] = true);
        all.extend(between.into_iter().chain([pair[1]]));
    }
    run.crossings = all;
}

/// A chain's first or last crossing, and the way out of the chain there.
struct End<'a> {
    crossing: &'a Crossing,
    outward: Point,
    /// The median of the last few.
    time_ns: f64,
}

fn ends<'a>(evidence: &'a Evidence, chain: &Chain) -> [End<'a>; 2] {
    [(0, -1.0), (chain.crossings.len() - 1, 1.0)].map(|(at, sign)| End {
        crossing: &evidence.crossings[chain.crossings[at]],
        outward: heading_at(evidence.crossings, &chain.crossings, at, 1.8 * evidence.step_m()) * sign,
        time_ns: {
            let near = &chain.crossings[at.saturating_sub(4)..(at + 5).min(chain.crossings.len())];
            median(near.iter().map(|&index| evidence.crossings[index].echo.time_ns)).unwrap_or(0.0)
        },
    })
}

/// What it costs to lead a pipe from one end to another. `None` if no pipe would run so.
fn join_cost(evidence: &Evidence, one: &End, other: &End) -> Option<f64> {
    let (from, to) = (one.crossing, other.crossing);
    let (vector, corner) = (to.point - from.point, turn(one.outward, -other.outward).abs());
    // What the two turns add beyond the corner's own angle is a step to the side, or backwards.
    let turns = turn(one.outward, vector).abs() + turn(vector, -other.outward).abs();
    let aside_m = vector.norm() * (turns - corner).min(FRAC_PI_2).sin().max((turns - corner) / 3.0) / 2.0;
    let aside = aside_m / evidence.sigma_m.hypot(0.05 * vector.norm());
    let variance = 2.0 * evidence.time_variance(to) + evidence.wander_variance(vector.norm());
    let time = (density(0.0, variance) / density(to.echo.time_ns - from.echo.time_ns, variance)).ln();
    let misses = evidence.misses(from, to, evidence.coverage.around(from.point, vector.norm()));
    let cost = CORNER_COST * corner / FRAC_PI_2 + aside * aside / 2.0 + time - misses / 2.0;
    let is_level = (one.time_ns - other.time_ns).abs() <= MOST_STEP_PERIODS * to.period_ns;
    (corner <= MOST_TURN && is_level && evidence.may_link(from, to))
        .then_some(cost + 0.3 * vector.norm() / evidence.step_m())
}

/// Joins ends in pairs, the cheapest first, where that costs less than the two ends and than either run is worth.
fn joined(evidence: &Evidence, runs: Vec<Chain>) -> Vec<Chain> {
    // End 2n is the first of run n, and end 2n + 1 its last.
    let ends: Vec<_> = runs.iter().flat_map(|run| ends(evidence, run)).collect();
    let reach_m = LONGEST_LINK * evidence.step_m();
    let cells = Cells::new(reach_m, ends.iter().enumerate().map(|(index, end)| (end.crossing.point, index)));
    let mut pairs = Vec::new();
    for (one, end) in ends.iter().enumerate() {
        for &other in cells.around(end.crossing.point, reach_m).filter(|&&other| other > one) {
            let is_near = (ends[other].crossing.point - end.crossing.point).norm() <= reach_m;
            let is_small_loop = one / 2 == other / 2 && runs[one / 2].crossings.len() < 8;
            let most = (2.0 * END_COST).min(runs[one / 2].score).min(runs[other / 2].score);
            let cost = (is_near && !is_small_loop).then(|| join_cost(evidence, end, &ends[other])).flatten();
            pairs.extend(cost.filter(|&cost| cost < most).map(|cost| (cost, one, other)));
        }
    }
    pairs.sort_by(|one, other| one.0.total_cmp(&other.0));
    let mut partners = vec![None; ends.len()];
    for (cost, one, other) in pairs {
        if partners[one].is_none() && partners[other].is_none() {
            (partners[one], partners[other]) = (Some((other, cost)), Some((one, cost)));
        }
    }
    // Walks from the free ends first, so that what is left over are loops.
    let (free, paired): (Vec<_>, Vec<_>) = (0..ends.len()).partition(|&end| partners[end].is_none());
    let (mut is_walked, mut chains) = (vec![false; runs.len()], Vec::new());
    for first in free.into_iter().chain(paired) {
        let (mut chain, mut entry) =
            (Chain { is_closed: partners[first].is_some(), ..Chain::default() }, Some(first));
        while let Some(end) = entry.filter(|end| !std::mem::replace(&mut is_walked[end / 2], true)) {
            let (run, start) = (&runs[end / 2], chain.crossings.len());
            chain.crossings.extend(&run.crossings);
            if end % 2 == 1 {
                chain.crossings[start..].reverse();
            }
            chain.score += run.score - partners[end ^ 1].map_or(0.0, |partner| partner.1);
            entry = partners[end ^ 1].map(|partner| partner.0);
        }
        chains.extend((!chain.crossings.is_empty()).then_some(chain));
    }
    chains
}

/// `doubt` is paid once if it has an end in screened ground.
fn stands(evidence: &Evidence, chain: &Chain, least_score: f64, doubt: f64) -> bool {
    let ends = ends(evidence, chain);
    let is_inside = |end: &&End| !chain.is_closed && evidence.is_screened_beyond(end.crossing, end.outward);
    let inside = ends.iter().filter(is_inside).count();
    // The beam is about as wide as it is deep, so the lines within that width all see one stone.
    let crossings = || chain.crossings.iter().map(|&index| &evidence.crossings[index]);
    let extent_m = crossings().map(|it| (it.point - ends[0].crossing.point).norm()).fold(0.0, f64::max);
    let is_compact =
        inside > 0 && extent_m < 1.5 * median(crossings().map(|it| it.echo.depth_m)).unwrap_or(0.0);
    chain.crossings.len() >= LEAST_CROSSINGS
        && !is_compact
        && chain.score - END_COST * inside as f64 - doubt * inside.min(1) as f64 >= least_score
}

/// A pipe that rings repeats its echo on every line. A chain that lies right under another goes, unless the
/// detector confirmed most of it: pipes are also laid one above another.
fn without_later_echoes(evidence: &Evidence, mut chains: Vec<Chain>) -> Vec<Chain> {
    let mut is_routed = vec![false; evidence.crossings.len()];
    chains.iter().flat_map(|chain| &chain.crossings).for_each(|&index| is_routed[index] = true);
    let is_later_echo = |own: &Crossing| {
        let routed = evidence.around(own.point, 3.0 * evidence.sigma_m).filter(|&index| is_routed[index]);
        let is_above =
            |other: &Crossing| other.echo.line == own.echo.line && other.echo.time_ns < own.echo.time_ns;
        !own.echo.is_confirmed() && routed.map(|index| &evidence.crossings[index]).any(is_above)
    };
    chains.retain(|chain| {
        let later = chain.crossings.iter().filter(|&&index| is_later_echo(&evidence.crossings[index]));
        2 * later.count() <= chain.crossings.len()
    });
    chains
}
