//! The report's tables of routes, their stretches and meshes.

use std::fmt::Write;

use super::table::table;
use crate::export::content::{Content, depth_range, least_depth_m};
use crate::export::lengths;
use crate::export::markup::word;
use crate::model::event::{Origin, Route, RoutePoint};
use crate::model::{input::Utility, units::Units};
use crate::plan::quality::Stretch;
use crate::plan::{Mesh, length_m};

const LEVELS: &str = "<p>These levels are suggestions. Only the responsible surveyor or engineer can assign one. \
    Under PAS 128, B2 is position and depth by one technique, B3 position only, and B4 an assumed route, or one whose position is not known to 0.5 m. A survey to that \
    standard also needs a records search and an electromagnetic locator, and B1 needs both techniques to agree. Under \
    ASCE 38, B is position by geophysics, tied to the project's datum, and says nothing of depth; an inferred stretch is \
    D at best. Level A of either needs the utility exposed.";

pub fn write(out: &mut String, content: &Content) -> std::fmt::Result {
    let units = content.results.units;
    let Some(plan) = content.plan.filter(|plan| plan.spacing_m.is_some()) else { return Ok(()) };
    *out += "<h2>Routes</h2>\n";
    if content.routes.is_empty() {
        *out += "<p>No echoes line up from one line to the next. Single targets are listed under each line.</p>\n";
    } else {
        let headings = [
            "Route",
            "Name",
            "Utility",
            "Length",
            "Of it inferred",
            "Crossings",
            "Depth",
            "Not shallower than",
        ];
        table(out, headings, content.routes.iter().map(|route| route_row(content, route)))?;
    }
    if !content.meshes.is_empty() {
        *out += "<h2>Mesh</h2>\n";
        let headings = ["Mesh", "Area", "Bars crossed", "Spacing", "Cover", "Not shallower than"];
        table(out, headings, content.meshes.iter().map(|mesh| mesh_row(mesh, units)))?;
    }
    if content.routes.is_empty() {
        return Ok(());
    }
    let unsurveyed =
        " Here the grid is not tied to a datum, so the levels hold only once its corners are surveyed.";
    writeln!(
        out,
        "<h2>Suggested quality levels</h2>\n{LEVELS}{}</p>",
        if plan.placement.tie.is_some() || plan.placement.by_hand.is_some() { "" } else { unsurveyed }
    )?;
    let headings = [
        "Route",
        "From x, y",
        "To x, y",
        "Length",
        "Evidence",
        "Depth",
        "Not shallower than",
        "Position within",
        "PAS 128",
        "ASCE 38",
    ];
    let rows = content
        .routes
        .iter()
        .flat_map(|route| content.stretches(route).into_iter().map(|it| stretch_row(route, &it, units)));
    table(out, headings, rows)
}

fn route_row(content: &Content, route: &Route) -> [String; 8] {
    let units = content.results.units;
    let inferred_m: f64 =
        content.stretches(route).iter().filter(|it| it.inferred).map(|it| length_m(it.points)).sum();
    let is_loop = route.points.first().map(|it| it.alert) == route.points.last().map(|it| it.alert);
    [
        format!("R{}{}", route.id, if is_loop { ", a loop" } else { "" }),
        route.name.clone().unwrap_or_default(),
        word(route.utility.unwrap_or(Utility::Unknown)),
        units.show(length_m(&route.points)),
        units.show(inferred_m + 0.0),
        (route.points.len() - usize::from(is_loop)).to_string(),
        depth_range(&route.points, units),
        lengths::at_least(least_depth_m(&route.points), units),
    ]
}

fn stretch_row(route: &Route, stretch: &Stretch, units: Units) -> [String; 10] {
    let place = |point: &RoutePoint| {
        format!("{1:.0$}, {2:.0$}", units.decimals(), units.convert(point.x_m), units.convert(point.y_m))
    };
    let points = stretch.points;
    let evidence = match (stretch.inferred, points.iter().all(|point| point.confirmed)) {
        (true, _) if points.iter().any(|it| it.origin == Origin::Operator && !it.confirmed) => {
            "drawn by the operator"
        }
        (true, _) => "inferred",
        (false, true) => "confirmed",
        (false, false) if points.iter().any(|it| it.origin == Origin::Site) => "faint echoes that line up",
        (false, false) => "possible",
    };
    [
        format!("R{}", route.id),
        place(&points[0]),
        place(&points[points.len() - 1]),
        units.show(length_m(points)),
        evidence.into(),
        depth_range(points, units),
        lengths::at_least(least_depth_m(points), units),
        lengths::at_most(stretch.accuracy.stated_m(), units),
        stretch.quality.pas_128().into(),
        stretch.quality.asce_38().into(),
    ]
}

fn mesh_row(mesh: &Mesh, units: Units) -> [String; 6] {
    let sides = mesh.outline.iter().zip(mesh.outline.iter().cycle().skip(1));
    let area_m2 = sides.map(|(from, to)| from.perp(to)).sum::<f64>().abs() / 2.0;
    [
        format!("M{}", mesh.id),
        format!("{:.1} {}²", units.convert(units.convert(area_m2)), units.symbol()),
        mesh.bars.len().to_string(),
        units.show(mesh.spacing_m),
        lengths::plain(mesh.cover_m, units),
        lengths::at_least(mesh.cover_min_m, units),
    ]
}
