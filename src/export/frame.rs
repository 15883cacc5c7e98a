//! The flat coordinates of a drawing.

use anyhow::Context;

use super::content::Content;
use super::features::Feature;
use crate::model::units::Units;
use crate::plan::crs::{Crs, System};
use crate::plan::{
    Basis, Plan,
    earth::{self, Rigid},
    geometry::Point,
    ground::Ground,
};

pub enum Frame {
    /// With what is doubtful about it at this site.
    Map(&'static Crs, Vec<String>),
    /// The site's own coordinates, with the length of their unit.
    Own(Rigid, f64),
    Plan,
    /// With no plan and no GNSS, the lines are laid one below another, this far apart.
    Rows {
        apart_m: f64,
    },
}

impl Frame {
    /// The one that the user asked for, or tied the site to. Else the map's if there are fixes, and else the best
    /// that there is. Its doubts are logged.
    pub fn of(content: &Content, features: &[Feature]) -> anyhow::Result<Self> {
        let is_tied = content.plan.is_none_or(|plan| plan.placement.tie.is_some());
        let place = features.iter().find_map(|feature| feature.places.first()).filter(|_| is_tied);
        let by_hand = content.plan.and_then(|plan| plan.placement.by_hand.as_ref());
        let tied_in = content.plan.and_then(|plan| plan.placement.tied_in());
        let map = |crs: &'static Crs, place| {
            let doubts = earth::doubts(crs, place)?;
            doubts.iter().for_each(|doubt| tracing::warn!("{doubt}"));
            anyhow::Ok(Self::Map(crs, doubts))
        };
        Ok(match (content.results.coordinates.map(|asked| asked.0).or(tied_in), place) {
            (Some(System::Plan), _) => {
                content
                    .plan
                    .context("these lines have no plan; give --grid-spacing M, or leave out --crs")?;
                Self::Plan
            }
            (Some(System::Own), _) => {
                let (rigid, unit_m) = by_hand.and_then(|tied| tied.own).context(
                    "the plan is not tied to the site's own coordinates; tie it in plan.toml, or leave out --crs",
                )?;
                Self::Own(rigid, unit_m)
            }
            (Some(System::Epsg(code)), place) => map(
                Crs::new(code)?,
                *place.context(
                    "--crs needs GNSS positions or a tie by hand that place the lines; leave it out",
                )?,
            )?,
            (_, Some(&place)) => map(Crs::utm(place)?, place)?,
            (_, None) if content.plan.is_some() => Self::Plan,
            (_, None) => {
                let points = || features.iter().flat_map(|feature| &feature.along);
                let most_m = |axis: usize| points().map(|point| point[axis].abs()).fold(0.0, f64::max);
                Self::Rows { apart_m: most_m(0) / 8.0 + 2.0 * most_m(1) }
            }
        })
    }

    /// The length of the coordinates' unit. A named system has its own, whatever people read.
    pub fn unit_m(&self, units: Units) -> f64 {
        match self {
            Self::Map(crs, _) => crs.unit_m(),
            Self::Own(_, unit_m) => *unit_m,
            Self::Plan | Self::Rows { .. } => 1.0 / units.convert(1.0),
        }
    }

    /// A point of the plan, in metres.
    pub fn place(&self, plan: Option<&Plan>, point: Point) -> anyhow::Result<Point> {
        Ok(match (self, plan.and_then(|plan| plan.placement.tie)) {
            (Self::Map(crs, _), Some(tie)) => Point::from(crs.project(tie.lat_lon(point))?) * crs.unit_m(),
            (Self::Own(rigid, _), _) => rigid.place(point),
            _ => point,
        })
    }

    /// In metres. Empty if the feature has no place in this frame.
    pub fn points(&self, feature: &Feature) -> Vec<[f64; 2]> {
        match self {
            Self::Map(crs, _) => {
                let metres = |&place| Some(crs.project(place).ok()?.map(|value| value * crs.unit_m()));
                feature.places.iter().map(metres).collect::<Option<_>>().unwrap_or_default()
            }
            Self::Own(rigid, _) => feature.plan.iter().map(|&point| rigid.place(point).into()).collect(),
            Self::Plan => feature.plan.iter().map(|&point| point.into()).collect(),
            Self::Rows { apart_m } => {
                feature.along.iter().map(|&[x_m, y_m]| [x_m, y_m - apart_m * feature.row as f64]).collect()
            }
        }
    }

    /// The corners of all that it holds: least x and y, then greatest.
    pub fn bounds(&self, features: &[Feature]) -> Option<[[f64; 2]; 2]> {
        let corners = features.iter().flat_map(|feature| self.points(feature)).map(|point| [point; 2]);
        corners.reduce(|[low, high], [[x, y], _]| {
            [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
        })
    }

    pub fn words(&self, plan: Option<&Plan>) -> String {
        let placed = plan.map(placement_words).unwrap_or_default();
        let own = match self {
            Self::Map(crs, doubts) => {
                let tied_in = plan.and_then(|plan| plan.placement.by_hand.as_ref()?.crs);
                let datum = tied_in.is_none_or(|it| it.code != crs.code).then(|| crs.datum_words());
                let words = [format!("Coordinates are {}.", crs.name())]
                    .into_iter()
                    .chain(datum)
                    .chain(doubts.clone());
                words.collect::<Vec<_>>().join(" ")
            }
            Self::Own(..) => "Coordinates are the site's own.".into(),
            Self::Plan if plan.is_some_and(|plan| plan.placement.basis == Basis::Gnss) => {
                "Coordinates are east and north from the first fix.".into()
            }
            Self::Plan => "Coordinates are the grid's.".into(),
            Self::Rows { .. } => {
                "With no GNSS, each line is drawn straight; how far apart they lie is not known.".into()
            }
        };
        let levels =
            plan.and_then(|plan| plan.placement.ground.as_ref()).map(Ground::words).unwrap_or_default();
        format!("{own} {placed} {levels}").trim_end().to_owned()
    }
}

fn placement_words(plan: &Plan) -> String {
    let placement = &plan.placement;
    match (placement.basis, placement.tie) {
        (Basis::Gnss, _) => "The lines are placed by RTK GNSS.".into(),
        (Basis::Grid, _) if placement.by_hand.is_some() => {
            let side = if placement.is_mirrored() { "right" } else { "left" };
            format!(
                "The lines are placed on a grid that is tied by given coordinates, with y to the {side} of x."
            )
        }
        (Basis::Grid, None) => "The lines are placed on a grid, which is not tied to the map.".into(),
        (Basis::Grid, Some(_)) => {
            let error_m = (10.0 * placement.gnss_tie_error_m.unwrap_or_default()).ceil() / 10.0;
            format!("The lines are placed on a grid, which GNSS ties to the map to within {error_m} m.")
        }
    }
}
