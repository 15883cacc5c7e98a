//! The lines that the named files hold, each with what its files and a maker's grid file state of its place.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::{array, find, project};
use crate::formats::stated::{Stated, SurveyFile};
use crate::formats::{self, gfp, gpz, paths, profile};
use crate::save::folder_of;

/// In the order in which they are read. Their paths are given from `home`.
pub fn places(named: &[PathBuf], home: &Path) -> Vec<SurveyFile> {
    let (mut lines, mut grids) = (Vec::new(), Grids::default());
    for files in find::group(find::expand(named), false) {
        let from_home = |file: &PathBuf| file.strip_prefix(home).unwrap_or(file).display().to_string();
        let (source, paths) = (array::source(&files), Vec::from_iter(files.iter().map(from_home)));
        let unpacked = (paths::extension(&files[0]) == "gpz").then(|| gpz::unpack_headers(&files[0]));
        let Some(Ok(folder)) = unpacked else {
            let shared = profile::line_name(&files[0]).filter(|_| files.len() > 1);
            let name = shared.map_or_else(|| paths::name(&files[0]), |name| format!("{name}."));
            let has_unrated_fixes =
                formats::companions(&files[0]).iter().any(|file| formats::is_unrated(file));
            lines.push(SurveyFile { source, name, paths, place: grids.place(&files[0]), has_unrated_fixes });
            continue;
        };
        for file in find::in_folder(folder.path()) {
            let [source, path] = [&source, &paths[0]].map(|name| project::source(name, folder.path(), &file));
            lines.push(SurveyFile {
                source,
                name: paths::name(&file),
                paths: vec![path],
                place: grids.place(&file),
                has_unrated_fixes: false,
            });
        }
    }
    // Each grid has an origin of its own, and nothing says how they lie to each other.
    if grids.used.len() > 1 {
        tracing::warn!("these lines are of several grids, so no grid file is used; name one grid's folder");
        let is_of_grid = |place: &mut Stated| matches!(place, Stated::Path { .. });
        lines.iter_mut().for_each(|line| drop(line.place.take_if(is_of_grid)));
    }
    lines
}

/// A grid file, and the place of each line that it names.
type Grid = (PathBuf, BTreeMap<String, Stated>);

/// The grid files of each folder that has been looked in.
#[derive(Default)]
struct Grids {
    by_folder: BTreeMap<PathBuf, Vec<Grid>>,
    used: BTreeSet<PathBuf>,
}

impl Grids {
    fn place(&mut self, file: &Path) -> Option<Stated> {
        let read = |grid: PathBuf| match crate::text::read(&grid).and_then(|text| gfp::parse(&text)) {
            Ok(places) => Some((grid, places)),
            Err(error) => {
                tracing::warn!("{} is not used: {error:#}; give --grid-spacing M", paths::name(&grid));
                None
            }
        };
        let is_grid = |path: &PathBuf| paths::extension(path) == "gfp" && path.is_file();
        let grids = self.by_folder.entry(folder_of(file).to_owned());
        let grids =
            grids.or_insert_with(|| paths::neighbours(file).filter(is_grid).filter_map(read).collect());
        let stem = file.file_stem()?.to_string_lossy().trim().to_lowercase();
        let naming = || grids.iter().filter(|grid| grid.1.contains_key(&stem));
        self.used.extend(naming().map(|grid| grid.0.clone()));
        naming()
            .next()
            .map(|grid| grid.1[&stem].clone())
            .or_else(|| file.is_file().then(|| formats::place(file))?)
    }
}
