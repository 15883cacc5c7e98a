//! The user's own tie: points of the grid, with their places on a map or on the site's own drawing.

use serde::{Deserialize, Serialize};

use super::crs::{Crs, System};
use super::earth::{Rigid, Tie};
use super::geometry::{Point, direction, left_of, median};
use crate::model::limits::{ACCURACY, BEARING, COORDINATE, GRID_OFFSET, LEVEL};
use crate::model::units::metres_per;

const MAX_POINTS: usize = 100;
/// Points closer together give no direction.
const LEAST_BASELINE_M: f64 = 0.1;
/// Places whose distances differ from the grid's by more than this factor are in another unit, or are other points.
const MOST_SCALE: f64 = 1.25;
/// Of points whose accuracy is not given: about what a recent aerial photo allows.
const ASSUMED_ACCURACY_M: f64 = 0.5;
/// Of a bearing from a compass or a map.
const BEARING_ERROR_DEG: f64 = 2.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HandTie {
    /// Of the eastings and northings; with none, they are the site's own. With no points, it is that of the
    /// coordinates in the survey files.
    pub crs: Option<System>,
    /// Of the site's own coordinates; metres if it is not given.
    pub unit: Option<String>,
    /// Of the grid's x axis, clockwise from the system's north. It goes with one point.
    pub bearing_deg: Option<f64>,
    /// Seen from above, y runs to the right of x.
    pub mirrored: Option<bool>,
    /// The radius within which the points' places are known.
    pub accuracy_m: Option<f64>,
    pub points: Vec<TiePoint>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TiePoint {
    pub x_m: f64,
    pub y_m: f64,
    pub easting: Option<f64>,
    pub northing: Option<f64>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    /// Of the ground there.
    pub level_m: Option<f64>,
}

/// What a tie by hand gives.
#[derive(Clone)]
pub struct Tied {
    /// `None` for the site's own coordinates.
    pub tie: Option<Tie>,
    pub crs: Option<&'static Crs>,
    /// To the site's own coordinates in metres, with the length of their unit.
    pub own: Option<(Rigid, f64)>,
    pub error: TieError,
    /// It only names the system of the coordinates in the survey files.
    pub is_of_files: bool,
    pub notes: Vec<String>,
}

/// The error of a tie, which grows with the distance from the points that it rests on.
#[derive(Clone, Copy, Debug)]
pub struct TieError {
    pub at_points_m: f64,
    pub middle: Point,
    /// Of the grid's direction.
    pub angle_rad: f64,
}

impl TieError {
    pub fn everywhere(at_points_m: f64) -> Self {
        Self { at_points_m, middle: Point::zeros(), angle_rad: 0.0 }
    }

    pub fn at_m(&self, point: Point) -> f64 {
        self.at_points_m.max(self.angle_rad * (point - self.middle).norm())
    }
}

impl TiePoint {
    pub fn point(&self) -> Point {
        Point::new(self.x_m, self.y_m)
    }
}

impl HandTie {
    /// Names the first impossible value, and its remedy.
    pub fn check(&self) -> Result<(), String> {
        if self.points.len() > MAX_POINTS {
            return Err(format!("`tie` has over {MAX_POINTS} points; keep those at the site's corners"));
        }
        let own = [("bearing_deg", self.bearing_deg, BEARING), ("accuracy_m", self.accuracy_m, ACCURACY)];
        let of_points = self.points.iter().flat_map(|it| {
            [
                ("points.x_m", Some(it.x_m), GRID_OFFSET),
                ("points.y_m", Some(it.y_m), GRID_OFFSET),
                ("points.easting", it.easting, COORDINATE),
                ("points.northing", it.northing, COORDINATE),
                ("points.level_m", it.level_m, LEVEL),
            ]
        });
        for (key, value, limit) in own.into_iter().chain(of_points) {
            if let Some(value) = value.filter(|&value| !limit.allows(value)) {
                return Err(format!("`tie.{key}` cannot be {value:?}; {}", limit.remedy()));
            }
        }
        match (self.points.first(), self.crs) {
            (Some(first), _) => self.solve(first.point(), None).map(drop),
            (None, Some(System::Epsg(_))) => Ok(()),
            (None, _) => Err("a tie needs two points, or one and a bearing".into()),
        }
    }

    /// `near` is a point of the plan. The GNSS fixes may say whether it is mirrored.
    pub fn solve(&self, near: Point, fixes_mirrored: Option<bool>) -> Result<Tied, String> {
        let crs = self.crs.and_then(System::projection);
        let accuracy_m = self.accuracy_m.unwrap_or(ASSUMED_ACCURACY_M);
        let mut notes = Vec::from_iter(self.accuracy_m.is_none().then(|| {
            format!("The tie's coordinates are taken to be good to {ASSUMED_ACCURACY_M} m: state their accuracy, as `tie.accuracy_m`.")
        }));
        if let Some(crs) = crs.filter(|_| self.points.is_empty()) {
            let tie = Tie::on_map(crs, near)
                .ok_or(format!("the files' coordinates lie outside EPSG:{}", crs.code))?;
            let error = TieError::everywhere(accuracy_m);
            return Ok(Tied { tie: Some(tie), crs: Some(crs), own: None, error, is_of_files: true, notes });
        }
        let unit = self.unit.as_deref().unwrap_or("m");
        let unit_m =
            metres_per(unit).ok_or(format!("`tie.unit` cannot be {unit:?}; give m, mm, ft or in"))?;
        let (flat, places) = self.places(crs, unit_m)?;
        let mut pairs: Vec<_> = self.points.iter().map(TiePoint::point).zip(places).collect();
        match (&pairs[..], self.bearing_deg) {
            (&[(point, place)], Some(bearing_deg)) => {
                let north = crs.zip(flat).map_or(Point::y(), |(crs, flat)| grid_north(crs, flat));
                let (sine, cosine) = bearing_deg.to_radians().sin_cos();
                pairs.push((point + Point::x(), place + north * cosine - left_of(north) * sine));
            }
            ([] | [_], _) => return Err("a tie needs two points, or one and a bearing".into()),
            (_, Some(_)) => {
                return Err("a bearing goes with one point; remove it, or all points but one".into());
            }
            _ => check_distances(&pairs)?,
        }
        let shown = Rigid::mirroring(&pairs);
        if self.mirrored.zip(shown).is_some_and(|(given, shown)| given != shown) {
            return Err(
                "the points contradict `mirrored`; remove it, or check for swapped coordinates".into()
            );
        }
        let rigid = Rigid::fit(&pairs, self.mirrored.or(shown).or(fixes_mirrored).unwrap_or(false));
        if rigid.misfit_m > accuracy_m {
            notes.push(format!("The tie's points miss their places by {:.2} m: check them.", rigid.misfit_m));
        }
        let own = flat.is_none().then_some((rigid, unit_m));
        let error = self.error(accuracy_m.max(2.0 * rigid.misfit_m));
        Ok(Tied { tie: flat.map(|flat| flat.moved(rigid)), crs, own, error, is_of_files: false, notes })
    }

    /// Points that are each out by `at_points_m` turn the grid by up to that over their distance from their middle.
    fn error(&self, at_points_m: f64) -> TieError {
        let middle = self.points.iter().map(TiePoint::point).sum::<Point>() / self.points.len() as f64;
        let spread_m = self.points.iter().map(|it| (it.point() - middle).norm()).fold(0.0, f64::max);
        let angle_rad = self.bearing_deg.map_or(at_points_m / spread_m, |_| BEARING_ERROR_DEG.to_radians());
        TieError { at_points_m, middle, angle_rad }
    }

    /// The points that have a level, each with it.
    pub fn levels(&self) -> Vec<(Point, f64)> {
        self.points.iter().filter_map(|it| Some((it.point(), it.level_m?))).collect()
    }

    /// Each point's metres east and north: of the returned tie's origin, or in the site's own coordinates.
    fn places(&self, crs: Option<&'static Crs>, unit_m: f64) -> Result<(Option<Tie>, Vec<Point>), String> {
        let projected: Option<Vec<_>> = self
            .points
            .iter()
            .map(|it| Some([it.easting?, it.northing?]).filter(|_| it.lat.or(it.lon).is_none()))
            .collect();
        let degrees: Option<Vec<_>> = self
            .points
            .iter()
            .map(|it| Some([it.lat?, it.lon?]).filter(|_| it.easting.or(it.northing).is_none()))
            .collect();
        let degrees = match (projected, degrees, crs) {
            _ if self.unit.is_some() && self.crs.is_some_and(|crs| crs != System::Own) => {
                return Err("an EPSG code has its own unit; remove `tie.unit`".into());
            }
            (Some(places), _, Some(crs)) => {
                let unproject = |&place| crs.unproject(place).map_err(|error| error.to_string());
                places.iter().map(unproject).collect::<Result<_, _>>()?
            }
            (Some(places), _, None) if self.crs != Some(System::Degrees) => {
                return Ok((None, places.into_iter().map(|place| Point::from(place) * unit_m).collect()));
            }
            (_, Some(places), _) => places,
            _ => {
                return Err(
                    "give every point of the tie an `easting` and a `northing` in a map projection or the \
                            site's own coordinates, or else every point a `lat` and a `lon`"
                        .into(),
                );
            }
        };
        if let Some([lat, lon]) = degrees.iter().find(|[lat, lon]| !(lat.abs() <= 90.0 && lon.abs() <= 180.0))
        {
            return Err(format!("lat {lat} lon {lon} is not on Earth; give decimal degrees"));
        }
        let flat = degrees.first().map(|&first| Tie::at(first));
        Ok((flat, flat.iter().flat_map(|flat| degrees.iter().map(|&place| flat.point(place))).collect()))
    }
}

/// The projection's axis that lies nearest to north, at the origin of `flat`. Some count south and west.
fn grid_north(crs: &Crs, flat: Tie) -> Point {
    let along = |step: Point| {
        let origin = Point::from(crs.project(flat.lat_lon(Point::zeros())).ok()?);
        Some(direction(flat.point(crs.unproject((origin + 100.0 * step).into()).ok()?)))
    };
    let axes = [Point::x(), Point::y(), -Point::x(), -Point::y()].into_iter().filter_map(along);
    axes.max_by(|one, other| one.y.total_cmp(&other.y)).unwrap_or_else(Point::y)
}

fn check_distances(pairs: &[(Point, Point)]) -> Result<(), String> {
    let apart =
        pairs[1..].iter().map(|(point, place)| [(point - pairs[0].0).norm(), (place - pairs[0].1).norm()]);
    let apart: Vec<_> = apart.filter(|[grid_m, _]| *grid_m >= LEAST_BASELINE_M).collect();
    let scale = median(apart.iter().map(|[grid_m, map_m]| map_m / grid_m))
        .ok_or("the tie's points are one point of the grid; give two that lie far apart")?;
    match apart.iter().find(|[grid_m, map_m]| map_m / grid_m == scale) {
        Some([grid_m, map_m]) if !(1.0 / MOST_SCALE..=MOST_SCALE).contains(&scale) => Err(format!(
            "two points of the tie are {grid_m:.2} m apart on the grid, but {map_m:.2} m by their coordinates; \
             check them, their coordinate system and its unit"
        )),
        _ => Ok(()),
    }
}
