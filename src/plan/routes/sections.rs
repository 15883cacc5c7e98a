//! A large site is searched and linked in overlapping sections, and a section is worked out again only when its own
//! lines change. So the cost of one more line does not grow with the site, and the order of the changes does not matter.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::evidence::Evidence;
use super::follow::Chain;
use super::link;
use super::memo::Memo;
use crate::plan::coverage::Coverage;
use crate::plan::crossing::{Crossing, Key};
use crate::plan::geometry::{Area, Point};
use crate::plan::search::{CHANCE, Ground, Search};

/// In line spacings: the side of the ground whose links one section gives, and how far it looks beyond that.
const SIDE: f64 = 40.0;
const MARGIN: f64 = 14.0;
/// A section is never smaller than this many air wavelengths, however close its lines.
const LEAST_SIDE_WAVELENGTHS: f64 = 10.0;

/// The ground that each section answers for. The outer ones reach to infinity.
fn cores(ground: Ground, step_m: f64) -> Vec<Area> {
    let side_m = SIDE * step_m;
    let corners: Vec<_> = ground.placement.lines.values().map(|line| line.path.corners()).collect();
    let Area([low, high]) = Area::around(corners.iter().flatten().copied());
    // The cuts keep their places as the site grows.
    let cuts = |axis: usize| {
        let is_whole = high[axis] - low[axis] <= (SIDE + 2.0 * MARGIN) * step_m;
        let [first, last] =
            [low[axis] + MARGIN * step_m, high[axis] - MARGIN * step_m].map(|it| it / side_m - 0.01);
        if is_whole { [0, 0] } else { [first.floor() as i64, last.floor() as i64] }
    };
    let cuts = [cuts(0), cuts(1)];
    // Only those that a line passes through, as a long street fills little of its bounds.
    let mut cells = std::collections::BTreeSet::new();
    for [from, to] in corners.iter().flat_map(|corners| corners.array_windows()) {
        let steps = ((to - from).norm() / (MARGIN * step_m)).ceil().clamp(1.0, 1e4);
        for point in (0..=steps as usize).map(|step| from.lerp(to, step as f64 / steps)) {
            cells.insert([0, 1].map(|axis| {
                ((point[axis] / side_m - 0.01).floor() as i64).clamp(cuts[axis][0], cuts[axis][1])
            }));
        }
    }
    let edge = |cell: [i64; 2], side: usize| {
        let at = |axis: usize| match cell[axis] == cuts[axis][side] {
            true => [f64::NEG_INFINITY, f64::INFINITY][side],
            false => (cell[axis] as f64 + side as f64 + 0.01) * side_m,
        };
        Point::new(at(0), at(1))
    };
    cells.into_iter().map(|cell| Area([edge(cell, 0), edge(cell, 1)])).collect()
}

/// The chains of the whole site. The crossings that only the search found are added to `crossings`.
pub fn chains(
    ground: Ground,
    coverage: &Coverage,
    crossings: &mut Vec<Crossing>,
    hidden: &[Crossing],
    memo: &Memo,
) -> Vec<Chain> {
    // Rounded, so that the measured spacing of an RTK walk does not move the cuts with every line.
    let step_m =
        coverage.spacing_m.max(LEAST_SIDE_WAVELENGTHS / SIDE * ground.wavelength_m()).log2().round().exp2();
    let cores = cores(ground, step_m);
    // The sections share the site's one chance in five of a false route. In powers of four, so that it seldom changes.
    let chance = CHANCE / 4_f64.powf((cores.len() as f64).log(4.0).round());
    let spacing_m = coverage.spacing_m;
    let section = |core: &Area| {
        let area = core.grown(MARGIN * step_m);
        let within =
            |all: &[Crossing]| all.iter().filter(|it| area.holds(it.point)).copied().collect::<Vec<_>>();
        let (lines, mut own, hidden) = (ground.lines(&area), within(crossings), within(hidden));
        let mut digest = DefaultHasher::new();
        (chance.to_bits(), spacing_m.to_bits(), core.0.map(|it| [it.x, it.y].map(f64::to_bits)))
            .hash(&mut digest);
        for line in &lines {
            let permittivity = ground.site.lines[&line.number].permittivity;
            (line.number, line.peaks.digest, permittivity.map(f64::to_bits)).hash(&mut digest);
        }
        // The line under way grows all the time, and says little until it has ended.
        for (&number, placed) in
            ground.placement.lines.iter().filter(|it| Some(*it.0) != ground.site.open_line)
        {
            for span_m in placed.screened.iter().flat_map(|&span_m| placed.path.within(span_m, &area)) {
                let corners =
                    placed.path.between(span_m).into_iter().map(|it| [it.x, it.y].map(f64::to_bits));
                (number, span_m.map(f64::to_bits), corners.collect::<Vec<_>>()).hash(&mut digest);
            }
        }
        own.iter().chain(&hidden).for_each(|crossing| crossing.digest(&mut digest));
        let digest = digest.finish();
        let links = memo.links(digest, || {
            let search = Search {
                ground,
                lines: &lines,
                hidden: &hidden,
                is_wanted: &|_, _| true,
                chance,
                trials: &memo.trials,
            };
            let courses = (!lines.is_empty()).then(|| search.courses(&mut own));
            let chains = link::chains(&mut Evidence::new(&own, coverage), courses.as_deref());
            let links = chains.iter().flat_map(Chain::links).map(|link| link.map(|index| own[index]));
            links.filter(|[one, other]| core.holds((one.point + other.point) / 2.0)).collect()
        });
        (digest, links)
    };
    let sections: Vec<_> = cores.iter().map(section).collect();
    let mut slots: BTreeMap<Key, usize> = crossings.iter().map(Crossing::key).zip(0..).collect();
    let mut slot = |crossing: &Crossing| {
        *slots.entry(crossing.key()).or_insert_with(|| {
            crossings.push(*crossing);
            crossings.len() - 1
        })
    };
    let links: Vec<_> = sections
        .iter()
        .flat_map(|(_, links)| links.iter())
        .map(|link| link.each_ref().map(&mut slot))
        .collect();
    memo.keep(sections);
    stitched(&links, crossings.len())
}

/// Where two sections disagree, a crossing keeps its first two links.
fn stitched(links: &[[usize; 2]], count: usize) -> Vec<Chain> {
    let mut neighbours = vec![Vec::new(); count];
    for &[one, other] in links {
        if neighbours[one].len() < 2 && neighbours[other].len() < 2 && !neighbours[one].contains(&other) {
            neighbours[one].push(other);
            neighbours[other].push(one);
        }
    }
    // Walks from the ends first, so that what is left over are loops.
    let (mut is_walked, mut chains) = (vec![false; count], Vec::new());
    for (first, degree) in [1, 2].into_iter().flat_map(|degree| (0..count).map(move |first| (first, degree)))
    {
        let mut chain = Chain { is_closed: degree == 2, ..Chain::default() };
        let mut next = Some(first).filter(|&first| neighbours[first].len() == degree && !is_walked[first]);
        while let Some(own) = next {
            is_walked[own] = true;
            chain.crossings.push(own);
            next = neighbours[own].iter().copied().find(|&other| !is_walked[other]);
        }
        chains.extend((chain.crossings.len() >= link::LEAST_CROSSINGS).then_some(chain));
    }
    chains
}
