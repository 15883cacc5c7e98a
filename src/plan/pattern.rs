//! Lays lines on a grid: where their files put them, or else by their names or their order.

use std::collections::{BTreeMap, BTreeSet};

use super::geometry::{Path, Point, direction};
use super::layout::{Axis, FILE_NAME, Layout, LineLayout};
use super::names::{grid_line, natural_order, two_directions};
use super::site::{MAX_LINES, Site, SiteLine};
use super::stated::{Place, Run};
use crate::formats::stated::Origin;

/// A line that is shorter than this share of the one before is taken to be unfinished.
pub const FINISHED: f64 = 0.9;
/// Two lengths that differ by more than this share disagree.
const AGREEMENT: f64 = 0.05;

#[derive(Default)]
pub struct Pattern {
    pub paths: Vec<(u32, Path)>,
    /// Where the cart is likely to go next.
    pub next: Option<Path>,
    /// Every line is where its file puts it.
    pub is_stated: bool,
    pub notes: Vec<String>,
}

/// One place in the grid's pattern.
#[derive(Clone, Copy, Default)]
struct Slot {
    along: Axis,
    across_m: f64,
    is_walked_back: bool,
}

impl Slot {
    fn after(self, spacing_m: f64, layout: &Layout) -> Self {
        Self {
            across_m: self.across_m + spacing_m,
            is_walked_back: layout.zigzag && !self.is_walked_back,
            ..self
        }
    }

    /// The first `length_m` of a line that will be `whole_m` long. Its file may state where it starts.
    fn path(
        self,
        layout: &Layout,
        [length_m, whole_m]: [f64; 2],
        offset_m: f64,
        stated_m: Option<f64>,
    ) -> Option<Path> {
        let [heading, across] = self.along.directions();
        let far_m = if self.along == Axis::X { layout.length_x_m } else { layout.length_y_m };
        let (edge_m, sign) = if self.is_walked_back { (far_m.unwrap_or(whole_m), -1.0) } else { (0.0, 1.0) };
        let start_m = stated_m.unwrap_or(edge_m) + sign * offset_m;
        Path::straight(across * self.across_m + heading * start_m, heading * sign, length_m)
    }
}

/// The lines in the order in which they were walked, with `None` for a file that gave no line.
fn in_walking_order(site: &Site, layout: &Layout) -> Vec<Option<u32>> {
    let index =
        |(&number, line): (&u32, &SiteLine)| Some((layout.found.index(number, &line.source)?, number));
    let numbers: BTreeMap<_, _> = site.lines.iter().filter_map(index).collect();
    // The lines of a recording or a link have no files of their own.
    if numbers.len() < site.lines.len() {
        let slot = |number| match site.lines.get(&number) {
            Some(line) => (line.length_m > 0.0).then_some(Some(number)),
            // Its file cannot be read, or has been taken out of the job.
            None => Some(None),
        };
        let last = site.lines.keys().next_back().copied().unwrap_or(0);
        return (last.saturating_sub(MAX_LINES as u32) + 1..=last).filter_map(slot).collect();
    }
    let mut files: Vec<_> = layout.found.files().enumerate().collect();
    // Folders count only where they use the same names.
    let is_unique = files.iter().map(|(_, file)| &file.source).collect::<BTreeSet<_>>().len() == files.len();
    files
        .sort_by_cached_key(|(_, file)| natural_order(if is_unique { &file.source } else { &file.paths[0] }));
    files.into_iter().map(|(index, _)| numbers.get(&index).copied()).collect()
}

impl Pattern {
    pub fn of(site: &Site, layout: &Layout) -> Self {
        let name = |number, line: &SiteLine| {
            grid_line(layout.found.file(number, &line.source).map_or(&line.source, |file| &file.name))
        };
        let named = site.lines.iter().filter(|(number, line)| name(**number, line).is_some()).count();
        let is_named = 2 * named >= site.lines.len();
        let (mut pattern, mut next, mut usual_m) =
            (Self { is_stated: true, ..Self::default() }, Slot::default(), 0.0_f64);
        let (spacing_m, mut stretched) = (layout.spacing_m.unwrap_or(0.0), Vec::new());
        for number in in_walking_order(site, layout) {
            let Some((number, line)) = number.map(|number| (number, &site.lines[&number])) else {
                next = next.after(spacing_m, layout);
                continue;
            };
            let (own, place) =
                (layout.of_line(number, &line.source), layout.found.place(number, &line.source));
            let is_open = site.open_line == Some(number);
            if own.skip == Some(true) {
                continue;
            }
            let is_planned = |run: &Run| matches!(run.origin, Some(Origin::Radar | Origin::GridFile));
            let is_walked_back = next.is_walked_back
                && matches!(place, Some(Place::Run(run)) if is_planned(run) && run.axis() == Some(next.along))
                && layout.found.is_one_way(next.along);
            if let Some(mut run) =
                place.and_then(|place| stated_run(place, layout, &own, line.reversed || is_walked_back))
            {
                run.origin.take_if(|_| is_open);
                let is_stretched = (line.length_m / run.length_m() - 1.0).abs() > AGREEMENT;
                stretched.extend(
                    (run.origin == Some(Origin::GridFile) && is_stretched).then(|| number.to_string()),
                );
                pattern.paths.extend(run.path(line.length_m).map(|path| (number, path)));
                if let Some(along) = run.axis() {
                    let across_m = run.ends()[0].dot(&along.directions()[1]);
                    next = Slot { along, across_m, is_walked_back }.after(spacing_m, layout);
                }
                continue;
            }
            let mut slot = match name(number, line).filter(|_| is_named) {
                _ if own.across_m.is_none() && layout.spacing_m.is_none() && site.lines.len() > 1 => continue,
                Some((along, index)) => Slot {
                    along,
                    across_m: f64::from(index) * spacing_m,
                    is_walked_back: layout.zigzag && index % 2 == 1,
                },
                None if is_named && own.across_m.is_none() => continue,
                None => next,
            };
            if let Some(along) = own.along.filter(|&along| along != slot.along) {
                slot = Slot { along, ..Slot::default() };
            }
            slot.across_m = own.across_m.unwrap_or(slot.across_m);
            next = slot.after(spacing_m, layout);
            let stated = match place {
                Some(&Place::Along { start_m, is_backwards }) => Some((start_m, is_backwards)),
                _ => None,
            };
            slot.is_walked_back |= line.reversed || stated.is_some_and(|(_, is_backwards)| is_backwards);
            slot.is_walked_back = own.reversed.unwrap_or(slot.is_walked_back);
            // An offset replaces the stated start, which holds only for the stated direction.
            let stated_m =
                stated.filter(|it| it.1 == slot.is_walked_back && own.offset_m.is_none()).map(|it| it.0);
            let (offset_m, whole_m) = (own.offset_m.unwrap_or(0.0), usual_m.max(line.length_m));
            let lengths_m = [line.length_m, if is_open { whole_m } else { line.length_m }];
            pattern.paths.extend(slot.path(layout, lengths_m, offset_m, stated_m).map(|path| (number, path)));
            pattern.next = if is_open && line.length_m < FINISHED * usual_m {
                slot.path(layout, [whole_m; 2], offset_m, stated_m)
            } else {
                next.path(layout, [whole_m; 2], 0.0, None)
            };
            (usual_m, pattern.is_stated) = (line.length_m, false);
        }
        if !stretched.is_empty() {
            pattern.notes.push(format!(
                "The grid file's ends and the wheel differ by over {:.0} % on these lines, which are rescaled to \
                 the ends: {}.",
                100.0 * AGREEMENT,
                stretched.join(", ")
            ));
        }
        pattern.add_doubts(site, layout);
        pattern
    }

    fn add_doubts(&mut self, site: &Site, layout: &Layout) {
        if layout.found.is_inferred {
            self.notes.push(format!(
                "The files state where each line starts, and its direction is inferred from that. If one was \
                 walked the other way, say so in {FILE_NAME}."
            ));
        }
        if layout.found.is_projected && self.is_stated && layout.tie.is_none() {
            self.notes.push(format!(
                "The files hold map coordinates, and do not name their system. Give it as --crs, or as `tie.crs` in \
                 {FILE_NAME}."
            ));
        }
        let stated_m =
            [Axis::X, Axis::Y].into_iter().filter_map(|along| Some(layout.found.spacing_m(along)?[1]));
        let differs = |&(given_m, stated_m): &(f64, f64)| (given_m / stated_m - 1.0).abs() > AGREEMENT;
        if let Some((given_m, stated_m)) =
            stated_m.filter_map(|it| Some((layout.spacing_m?, it))).find(differs)
        {
            self.notes.push(format!(
                "The files put their lines {stated_m:.3} m apart, but the given spacing of {given_m} m is used."
            ));
        }
        let ends = |path: &Path| path.span_m().map(|end_m| path.at(end_m).0);
        let mut headings =
            self.paths.iter().map(|(_, path)| ends(path)).map(|[start, end]| direction(end - start));
        let first = headings.next().unwrap_or_default();
        let file = |(number, _): &(u32, Path)| layout.found.file(*number, &site.lines[number].source);
        let files: Vec<_> = self.paths.iter().filter_map(file).map(|file| file.paths[0].as_str()).collect();
        if let Some([one, other]) =
            two_directions(&files).filter(|_| headings.all(|it| it.perp(&first).abs() < 0.1))
        {
            self.notes.push(format!(
                "Names such as {one} and {other} suggest lines in two directions, but all are laid parallel. Turn \
                 the first line of the second direction on the plan page, or with `along = \"y\"` in {FILE_NAME}."
            ));
        }
        let mut taken = BTreeMap::new();
        let twice = self.paths.iter().find_map(|(number, path)| {
            let [start, end] = ends(path);
            let (corner, span) = (start.inf(&end), direction((end - start).abs()));
            let place = [corner.x, corner.y, span.x, span.y].map(|value| (value * 1e3).round() as i64);
            Some((taken.insert(place, number)?, number))
        });
        self.notes.extend(twice.map(|(one, other)| {
            format!(
                "Lines {one} and {other} lie in one place. If they did not, give their places in {FILE_NAME}."
            )
        }));
    }
}

/// The place that a line's file states, under what the user says. `None` if that leaves nothing of it.
fn stated_run(place: &Place, layout: &Layout, own: &LineLayout, is_reversed: bool) -> Option<Run> {
    let Place::Run(run) = place else { return None };
    let (mut run, axis) = (run.clone(), run.axis().filter(|_| !layout.found.is_projected));
    let is_on_map = layout.found.is_projected && layout.tie.as_ref().is_some_and(|tie| tie.points.is_empty());
    let is_overruled = match axis {
        Some(along) => own.along.is_some_and(|given| given != along),
        None => own.along.is_some() || own.across_m.is_some() || (layout.spacing_m.is_some() && !is_on_map),
    };
    if is_overruled {
        return None;
    }
    let mut shift = Point::zeros();
    if let Some(along) = axis {
        let [heading, across] = along.directions();
        let is_backwards = run.heading().dot(&heading) < 0.0;
        if own.reversed.unwrap_or(is_backwards || is_reversed) != is_backwards {
            let [start, _] = run.ends();
            let turned = |&(share, point): &(f64, Point)| match run.origin {
                Some(_) => (1.0 - share, point),
                None => (share, 2.0 * start - point),
            };
            run.knots = run.knots.iter().map(turned).collect();
            run.knots.sort_by(|one, other| one.0.total_cmp(&other.0));
        }
        let stated_m = run.ends()[0].dot(&across);
        let respaced_m =
            layout.spacing_m.zip(layout.found.spacing_m(along)).and_then(|(given_m, [least_m, usual_m])| {
                let scale = given_m / usual_m;
                ((scale - 1.0).abs() > AGREEMENT).then_some(least_m + (stated_m - least_m) * scale)
            });
        shift = across * (own.across_m.or(respaced_m).unwrap_or(stated_m) - stated_m);
    }
    if let Some(offset_m) = own.offset_m {
        (shift, run.origin) = (shift + run.heading() * offset_m, None);
    }
    run.knots.iter_mut().for_each(|knot| knot.1 += shift);
    Some(run)
}
