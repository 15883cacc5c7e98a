//! What a site's files state of their places, taken together: one file alone cannot tell a grid from a default.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::geometry::{Path, Point, direction, median};
use super::names::{Axis, is_same_file};
use crate::formats::stated::{Origin, Stated, SurveyFile};

/// Coordinates this large in both axes are a map projection's.
const LEAST_PROJECTED_M: f64 = 1e4;
/// A radar's ends are what was planned. A line that misses them by more than this share was not run between them.
const PLANNED_SHARE: f64 = 0.1;
/// The sine of the angle within which a line runs along an axis.
const ALONG_AXIS: f64 = 0.02;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Found {
    /// That of `plan.toml`.
    pub folder: PathBuf,
    /// The settings state how good the fixes are.
    pub is_accuracy_stated: bool,
    /// The spacing in `plan.toml`, if a flag has replaced it.
    pub overruled_spacing_m: Option<f64>,
    /// In the order in which they are read.
    files: Arc<Vec<(SurveyFile, Option<Place>)>>,
    by_source: Arc<BTreeMap<String, Vec<usize>>>,
    is_grid: bool,
    /// The places are eastings and northings.
    pub is_projected: bool,
    /// The files give only each line's start, so its direction is inferred.
    pub(super) is_inferred: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Place {
    Run(Run),
    /// Where the line starts along whichever axis the pattern gives it.
    Along {
        start_m: f64,
        is_backwards: bool,
    },
}

/// A line's whole place in the grid.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Run {
    /// Each with the share of the line that lies before it.
    pub knots: Vec<(f64, Point)>,
    /// `None` if they give only a start and a direction.
    pub origin: Option<Origin>,
}

impl Run {
    pub fn ends(&self) -> [Point; 2] {
        [self.knots[0].1, self.knots[self.knots.len() - 1].1]
    }

    pub fn heading(&self) -> Point {
        let [start, end] = self.ends();
        direction(end - start)
    }

    pub fn axis(&self) -> Option<Axis> {
        [Axis::X, Axis::Y]
            .into_iter()
            .find(|axis| self.heading().dot(&axis.directions()[1]).abs() < ALONG_AXIS)
    }

    /// Of the whole line.
    pub fn length_m(&self) -> f64 {
        let known_m: f64 = self.knots.windows(2).map(|pair| (pair[1].1 - pair[0].1).norm()).sum();
        known_m / (self.knots[self.knots.len() - 1].0 - self.knots[0].0)
    }

    /// The path of a line that its wheel makes `length_m` long.
    pub fn path(&self, length_m: f64) -> Option<Path> {
        let is_rescaled = match self.origin {
            Some(Origin::Radar) => (length_m / self.length_m() - 1.0).abs() <= PLANNED_SHARE,
            origin => origin.is_some(),
        };
        let whole_m = if is_rescaled { length_m } else { self.length_m() };
        let stated = Path::new(self.knots.iter().map(|&(share, point)| (share * whole_m, point)).collect())?;
        let inner =
            self.knots.iter().map(|knot| knot.0 * whole_m).filter(|&at_m| at_m > 0.0 && at_m < length_m);
        Path::new(
            [0.0].into_iter().chain(inner).chain([length_m]).map(|at_m| (at_m, stated.at(at_m).0)).collect(),
        )
    }
}

impl Found {
    pub fn new(files: Vec<SurveyFile>) -> Self {
        let mut places: Vec<_> = files.iter().map(|file| file.place.as_ref().and_then(own_place)).collect();
        let crossed = crossed_starts(&files);
        let is_inferred = !crossed.is_empty();
        crossed.into_iter().for_each(|(index, run)| places[index] = Some(Place::Run(run)));

        let runs =
            || places.iter().filter_map(|it| if let Some(Place::Run(run)) = it { Some(run) } else { None });
        let is_projected = runs().any(|run| run.knots[0].1.abs().min() > LEAST_PROJECTED_M);
        let track = |run: &Run| {
            let heading = run.heading() * (run.heading().x + 0.5 * run.heading().y).signum();
            [heading.x, heading.y, heading.perp(&run.knots[0].1)].map(|value| (value * 100.0).round() as i64)
        };
        let tracks = runs().map(track).collect::<BTreeSet<_>>().len();
        let is_grid = is_projected
            || runs().any(|run| run.origin == Some(Origin::GridFile))
            || (tracks > 1 && 2 * tracks >= runs().count());
        for place in places.iter_mut().filter(|_| !is_grid) {
            if let Some(Place::Run(run)) = place {
                let (start_m, is_backwards) = (run.knots[0].1.x, run.heading().x < 0.0);
                let is_stated = run.axis() == Some(Axis::X) && (is_backwards || start_m != 0.0);
                *place = is_stated.then_some(Place::Along { start_m, is_backwards });
            }
        }
        let mut by_source: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (index, file) in files.iter().enumerate() {
            by_source.entry(file.source.clone()).or_default().push(index);
        }
        let files = Arc::new(files.into_iter().zip(places).collect());
        Self { files, by_source: Arc::new(by_source), is_grid, is_projected, is_inferred, ..Self::default() }
    }

    /// The files place their lines without a spacing.
    pub fn is_grid(&self) -> bool {
        self.is_grid
    }

    /// What to say if some fixes count as plain GNSS only because nothing states how good they are.
    pub fn unrated_words(&self) -> Option<String> {
        let first = self.files().find(|file| file.has_unrated_fixes).filter(|_| !self.is_accuracy_stated)?;
        Some(format!(
            "The fixes of {} do not say how good they are, so they count as plain GNSS. If they are RTK, give \
             --gnss-accuracy M or set `cart.gnss_accuracy_m`.",
            first.source
        ))
    }

    /// Which of [`Self::files`] a line is. Two folders may use one name, and then the number tells.
    pub(super) fn index(&self, number: u32, source: &str) -> Option<usize> {
        let alike = self.by_source.get(source)?;
        alike.iter().rfind(|&&index| index < number as usize).or(alike.first()).copied()
    }

    pub fn file(&self, number: u32, source: &str) -> Option<&SurveyFile> {
        Some(&self.files[self.index(number, source)?].0)
    }

    pub(super) fn place(&self, number: u32, source: &str) -> Option<&Place> {
        self.files[self.index(number, source)?].1.as_ref()
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &SurveyFile> {
        self.files.iter().map(|(file, _)| file)
    }

    /// Whether a name from `plan.toml` may stand for one of the lines. A recording's lines have names of their own.
    pub fn has_file(&self, given: &str) -> bool {
        let may_be = |path: &String| is_same_file(given, path) || path.to_lowercase().ends_with(".dtk");
        self.files().any(|file| file.source == given || file.paths.iter().any(may_be))
    }

    /// Whether the files put all the lines along one axis the same way, as a radar does that was not told of a zigzag.
    pub(super) fn is_one_way(&self, along: Axis) -> bool {
        let senses = self.runs_along(along).map(|run| run.heading().dot(&along.directions()[0]) > 0.0);
        senses.collect::<BTreeSet<_>>().len() == 1
    }

    fn runs_along(&self, along: Axis) -> impl Iterator<Item = &Run> {
        self.files.iter().filter_map(move |(_, place)| match place {
            Some(Place::Run(run)) if run.axis() == Some(along) => Some(run),
            _ => None,
        })
    }

    /// Of the lines along one axis: the least place across it, and the usual distance between neighbours.
    pub(super) fn spacing_m(&self, along: Axis) -> Option<[f64; 2]> {
        let across = along.directions()[1];
        let mut across_m: Vec<_> = self.runs_along(along).map(|run| run.knots[0].1.dot(&across)).collect();
        across_m.sort_by(f64::total_cmp);
        let mut steps_m: Vec<_> = across_m.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps_m.retain(|&step_m| step_m > 1e-3);
        // The lower median, as a missing line only ever makes a step longer.
        Some([*across_m.first()?, -median(steps_m.into_iter().map(|step_m| -step_m))?])
    }
}

fn own_place(stated: &Stated) -> Option<Place> {
    match *stated {
        Stated::Path { ref knots, origin } => {
            let knots = knots.iter().map(|&(share, point)| (share, point.into())).collect();
            Some(Place::Run(Run { knots, origin: Some(origin) }))
        }
        Stated::Along { start_m, is_backwards } => Some(Place::Along { start_m, is_backwards }),
        Stated::Start(_) => None,
    }
}

/// The runs of lines that state only their starts, by their files' indices. The first letter of a name tells its
/// set. The starts of a set lie in a row, and its lines run square to that, towards the other set's lines.
fn crossed_starts(files: &[SurveyFile]) -> Vec<(usize, Run)> {
    let mut sets: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (index, file) in files.iter().enumerate() {
        if let Some(Stated::Start(start)) = file.place {
            sets.entry(file.name.to_lowercase().chars().next())
                .or_default()
                .push((index, Point::from(start)));
        }
    }
    let along = |set: &Vec<(usize, Point)>| {
        let is_same = |axis: Point| set.iter().all(|start| (start.1 - set[0].1).dot(&axis).abs() < 1e-3);
        [Axis::X, Axis::Y]
            .into_iter()
            .map(Axis::directions)
            .find(|[along, across]| is_same(*along) && !is_same(*across))
    };
    let Some(headings) = sets.values().map(along).collect::<Option<Vec<_>>>() else { return Vec::new() };
    let mut runs = Vec::new();
    for (set, [heading, _]) in sets.values().zip(headings) {
        let others = sets.values().filter(|other| *other != set).flatten();
        let towards_m: f64 = others.map(|other| (other.1 - set[0].1).dot(&heading)).sum();
        let heading = if towards_m < 0.0 { -heading } else { heading };
        let run = |start| Run { knots: vec![(0.0, start), (1.0, start + heading)], origin: None };
        runs.extend(set.iter().map(|&(index, start)| (index, run(start))));
    }
    runs
}
