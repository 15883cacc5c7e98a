//! The tie between the plan's flat metres and latitude and longitude on WGS 84.

use nalgebra::{Matrix2, Rotation2};

use super::crs::Crs;
use super::geometry::{Point, direction};
use crate::model::gnss::metres_per_degree;

/// Within its area of use, a national grid's scale is far closer to 1 than this.
const MOST_SCALE_ERROR: f64 = 0.005;

/// From the plan's metres to metres east and north.
#[derive(Clone, Copy, Debug)]
pub struct Rigid {
    /// A rotation, or a reflection if the lines step to the right.
    axes: Matrix2<f64>,
    shift: Point,
    /// The root mean square distance of the fitted places from where it puts their points.
    pub misfit_m: f64,
}

impl Rigid {
    fn identity() -> Self {
        Self { axes: Matrix2::identity(), shift: Point::zeros(), misfit_m: 0.0 }
    }

    /// The motion that lays points best on their places, by least squares (the orthogonal Procrustes problem).
    pub fn fit(pairs: &[(Point, Point)], is_mirrored: bool) -> Self {
        let count = pairs.len() as f64;
        let middle = pairs.iter().map(|pair| pair.0).sum::<Point>() / count;
        let places_middle = pairs.iter().map(|pair| pair.1).sum::<Point>() / count;
        let centred = || pairs.iter().map(|(point, place)| (point - middle, place - places_middle));
        let mirror = Matrix2::new(1.0, 0.0, 0.0, if is_mirrored { -1.0 } else { 1.0 });
        let sine: f64 = centred().map(|(point, place)| (mirror * point).perp(&place)).sum();
        let cosine: f64 = centred().map(|(point, place)| (mirror * point).dot(&place)).sum();
        let axes = Rotation2::new(sine.atan2(cosine)).matrix() * mirror;
        let squares: f64 = centred().map(|(point, place)| (axes * point - place).norm_squared()).sum();
        Self { axes, shift: places_middle - axes * middle, misfit_m: (squares / count).sqrt() }
    }

    /// Whether the places show the plan to be mirrored. `None` if they lie too nearly in a row to tell.
    pub fn mirroring(pairs: &[(Point, Point)]) -> Option<bool> {
        let misfit_m = |is_mirrored| Self::fit(pairs, is_mirrored).misfit_m;
        [true, false]
            .into_iter()
            .find(|&is_mirrored| misfit_m(is_mirrored) + 0.01 < 0.7 * misfit_m(!is_mirrored))
    }

    pub fn place(&self, point: Point) -> Point {
        self.axes * point + self.shift
    }

    pub fn point(&self, place: Point) -> Point {
        self.axes.transpose() * (place - self.shift)
    }

    pub fn is_mirrored(&self) -> bool {
        self.axes.determinant() < 0.0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Tie {
    origin: [f64; 2],
    pub rigid: Rigid,
    /// The plan's x and y are this projection's own, in metres.
    map: Option<&'static Crs>,
}

impl Tie {
    /// The plan's x runs east and its y north, from this latitude and longitude.
    pub fn at(origin: [f64; 2]) -> Self {
        Self { origin, rigid: Rigid::identity(), map: None }
    }

    /// For a plan in the coordinates of `crs`, around `point`. `None` if that lies outside it.
    pub fn on_map(crs: &'static Crs, point: Point) -> Option<Self> {
        let lat_lon = |point: Point| crs.unproject((point / crs.unit_m()).into()).ok();
        let flat = Self::at(lat_lon(point)?);
        let pair = |step: Point| Some((point + step, flat.point(lat_lon(point + step)?)));
        let pairs = [pair(Point::zeros())?, pair(Point::x())?, pair(Point::y())?];
        let rigid = Rigid { misfit_m: 0.0, ..Rigid::fit(&pairs, Rigid::mirroring(&pairs) == Some(true)) };
        Some(Self { rigid, map: Some(crs), ..flat })
    }

    /// The same origin, with the plan laid on it by `rigid`.
    pub fn moved(self, rigid: Rigid) -> Self {
        Self { rigid, ..self }
    }

    /// Lays points on their fixes. `None` if the fixes scatter too widely to give the grid a direction.
    pub fn fit(pairs: &[(Point, [f64; 2])]) -> Option<Self> {
        let flat = Self::at(pairs.first()?.1);
        let pairs: Vec<_> = pairs.iter().map(|&(point, lat_lon)| (point, flat.point(lat_lon))).collect();
        let rigid = Rigid::fit(&pairs, Rigid::mirroring(&pairs) == Some(true));
        let middle = pairs.iter().map(|pair| pair.0).sum::<Point>() / pairs.len() as f64;
        let squares: f64 = pairs.iter().map(|pair| (pair.0 - middle).norm_squared()).sum();
        (rigid.misfit_m < 0.9 * (squares / pairs.len() as f64).sqrt()).then(|| flat.moved(rigid))
    }

    pub fn point(&self, [lat, lon]: [f64; 2]) -> Point {
        let on_map = self.map.and_then(|crs| Some(Point::from(crs.project([lat, lon]).ok()?) * crs.unit_m()));
        let degrees = Point::new(wrap(lon - self.origin[1]), lat - self.origin[0]);
        on_map.unwrap_or_else(|| self.rigid.point(degrees.component_mul(&metres_per_degree(self.origin[0]))))
    }

    pub fn lat_lon(&self, point: Point) -> [f64; 2] {
        let on_map = self.map.and_then(|crs| crs.unproject((point / crs.unit_m()).into()).ok());
        let degrees = self.rigid.place(point).component_div(&metres_per_degree(self.origin[0]));
        on_map.unwrap_or([(self.origin[0] + degrees.y).clamp(-90.0, 90.0), wrap(self.origin[1] + degrees.x)])
    }

    /// In the plan's axes.
    pub fn north(&self) -> Point {
        direction(self.rigid.axes.transpose() * Point::y())
    }

    /// Seen from above, the plan's y lies clockwise from its x.
    pub fn is_mirrored(&self) -> bool {
        self.rigid.is_mirrored()
    }
}

/// What to warn of, in the log and in the file, if a site at this place is given in `crs`.
pub fn doubts(crs: &Crs, [lat, lon]: [f64; 2]) -> anyhow::Result<Vec<String>> {
    // Short, so as to stay within one region's change of datum.
    let step = [lat - 1e-6_f64.copysign(lat), lon];
    let on_map = Point::from(crs.project(step)?) - Point::from(crs.project([lat, lon])?);
    let scale = on_map.norm() * crs.unit_m() / Tie::at([lat, lon]).point(step).norm();
    let stretched = ((scale - 1.0).abs() > MOST_SCALE_ERROR).then(|| {
        format!(
            "EPSG:{} stretches lengths at this site by {scale:.3}; check that it is the site's own.",
            crs.code
        )
    });
    Ok(crs.check_words().into_iter().chain(stretched).collect())
}

fn wrap(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}
