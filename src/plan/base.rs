//! The user's own base map, brought into the plan's coordinates: pictures with world files, and GeoJSON.

use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};

use super::crs::{Crs, System};
use super::geometry::Point;
use super::layout::{BaseFile, Layout};
use super::{Placement, Plan};
use crate::formats::{geojson, paths, picture};

/// What lies further from the lines than this, and than the site's own size, is left out.
const MARGIN_M: f64 = 20.0;
const MAX_CORNERS: usize = 100_000;

#[derive(Default)]
pub struct Base {
    /// The lowest first.
    pub pictures: Vec<Picture>,
    /// One of a single corner is a point.
    pub outlines: Vec<Vec<Point>>,
    /// Why each file that is not drawn is not.
    pub notes: Vec<String>,
}

pub struct Picture {
    pub media_type: &'static str,
    /// The whole file.
    pub bytes: Vec<u8>,
    /// Its top left, top right and bottom left corners.
    pub corners: [Point; 3],
}

impl Base {
    /// Reads the files that the layout names.
    pub fn of(plan: &Plan, layout: &Layout) -> Self {
        let [low, high] = plan.bounds();
        let margin_m = (high - low).max().max(MARGIN_M);
        let (mut base, near) = (Self::default(), [low.add_scalar(-margin_m), high.add_scalar(margin_m)]);
        for own in &layout.base {
            let path = layout.found.folder.join(own.file.replace('\\', "/"));
            if let Err(error) = base.add(&path, own, &plan.placement, near) {
                base.notes.push(format!("The base {} is not drawn: {error:#}.", own.file));
            }
        }
        base
    }

    /// The names of the files in the layout's folder that could be a base.
    pub fn candidates(layout: &Layout) -> Vec<String> {
        let files = layout.found.folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let fits = |path: &Path| paths::extension(path) == "geojson" || picture::world_file(path).is_some();
        let mut names: Vec<_> = files.filter(|path| fits(path)).map(|path| paths::name(&path)).collect();
        names.sort();
        names
    }

    fn add(
        &mut self,
        path: &Path,
        own: &BaseFile,
        placement: &Placement,
        near: [Point; 2],
    ) -> anyhow::Result<()> {
        ensure!(path.is_file(), "there is no such file; put it beside plan.toml");
        let named = |code: Option<u16>| match own.crs {
            None => {
                code.map(|code| code.to_string().parse().map_err(|fault: String| anyhow!(fault))).transpose()
            }
            given => Ok(given),
        };
        let elsewhere = |system: System| {
            anyhow!(
                "taken as {}, it lies away from the lines; check the tie, or give its `crs`",
                String::from(system)
            )
        };
        if matches!(paths::extension(path).as_str(), "geojson" | "json") {
            let geojson::Outlines { outlines, code } = geojson::read(path)?;
            let system = named(code)?.unwrap_or_else(|| likely_system(outlines[0][0], placement));
            let to_plan = way_to_plan(system, placement)?;
            let placed = outlines.iter().filter_map(|it| it.iter().map(|&corner| to_plan(corner)).collect());
            let placed: Vec<Vec<Point>> = placed.filter(|corners: &Vec<_>| overlaps(corners, near)).collect();
            ensure!(!placed.is_empty(), elsewhere(system));
            ensure!(
                placed.iter().map(Vec::len).sum::<usize>() <= MAX_CORNERS,
                "it has over {MAX_CORNERS} corners near the site; simplify it"
            );
            self.outlines.extend(placed);
            return Ok(());
        }
        let picture::Picture { media_type, bytes, corners, code } = picture::read(path)?;
        let system = named(code)?.unwrap_or_else(|| likely_system(corners[0], placement));
        let to_plan = way_to_plan(system, placement)?;
        let [Some(origin), Some(right), Some(down)] = corners.map(&to_plan) else { bail!(elsewhere(system)) };
        ensure!(overlaps(&[origin, right, down, right + down - origin], near), elsewhere(system));
        self.pictures.push(Picture { media_type, bytes, corners: [origin, right, down] });
        Ok(())
    }
}

fn overlaps(corners: &[Point], [low, high]: [Point; 2]) -> bool {
    (0..2).all(|axis| {
        corners.iter().any(|it| it[axis] >= low[axis]) && corners.iter().any(|it| it[axis] <= high[axis])
    })
}

/// For a file that names no system: degrees if they lie at the site, or else the system of the site's own exports.
fn likely_system([x, y]: [f64; 2], placement: &Placement) -> System {
    let first = placement.lines.values().next().map(|line| line.path.at(0.0).0).unwrap_or_default();
    match (placement.tie.map(|tie| tie.lat_lon(first)), placement.tied_in()) {
        (Some([lat, lon]), _) if (x - lon).hypot(y - lat) < 1.0 => System::Degrees,
        (_, Some(system)) => system,
        (Some(place), None) => Crs::utm(place).map_or(System::Degrees, |crs| System::Epsg(crs.code)),
        (None, None) => System::Plan,
    }
}

type Way = Box<dyn Fn([f64; 2]) -> Option<Point>>;

/// From a file's x and y, which for degrees are longitude and latitude.
fn way_to_plan(system: System, placement: &Placement) -> anyhow::Result<Way> {
    let untied = "the plan is not tied to its coordinates; tie the site down";
    Ok(match system {
        System::Plan => Box::new(|point| Some(point.into())),
        System::Own => {
            let (rigid, unit_m) = placement.by_hand.as_ref().and_then(|tied| tied.own).context(untied)?;
            Box::new(move |place| Some(rigid.point(Point::from(place) * unit_m)))
        }
        System::Degrees => {
            let tie = placement.tie.context(untied)?;
            Box::new(move |[lon, lat]| {
                (lat.abs() <= 90.0 && lon.abs() <= 180.0).then(|| tie.point([lat, lon]))
            })
        }
        System::Epsg(code) => {
            let (tie, crs) = (placement.tie.context(untied)?, Crs::new(code)?);
            Box::new(move |place| Some(tie.point(crs.unproject(place).ok()?)))
        }
    })
}
