//! The cover of a grid's bars: as a map, and as a table with their spacing.

use super::content::Content;
use super::depth_map::Map;
use super::lengths;
use crate::model::units::Units;
use crate::plan::Mesh;
use crate::plan::bars::Row;
use crate::plan::geometry::median;

pub const NO_BARS: &str =
    "no bars run across neighbouring lines; a cover map needs a grid over a mesh, with its spacing";
pub const HEADINGS: [&str; 8] =
    ["Mesh", "Bars run", "Bars", "Usual spacing", "Spacing", "Usual cover", "Cover", "Not shallower than"];

/// That of the shallowest row of each mesh. Two rows differ by a bar's diameter, and together would draw a chequer.
pub fn map(content: &Content) -> Option<Map> {
    let plan = content.plan?;
    let pitch_m = content.meshes.iter().map(|mesh| mesh.spacing_m).fold(plan.spacing_m?, f64::max);
    let mut map = Map::blank(plan, pitch_m, "Cover");
    let by_cover = |one: &&Row, other: &&Row| usual_cover_m(one).total_cmp(&usual_cover_m(other));
    for bar in
        content.meshes.iter().filter_map(|mesh| mesh.rows.iter().min_by(by_cover)).flat_map(|row| &row.bars)
    {
        bar.points.iter().zip(&bar.covers_m).for_each(|(&point, &cover_m)| map.spread(point, cover_m));
    }
    let covers = lengths::range(map.depths_m(), content.results.units)?;
    map.title = format!("Cover of the upper bars: {covers}. White: no bar was followed.");
    Some(map)
}

fn covers_m(row: &Row) -> impl Iterator<Item = f64> + Clone {
    row.bars.iter().flat_map(|bar| bar.covers_m.iter().copied())
}

fn usual_cover_m(row: &Row) -> f64 {
    median(covers_m(row)).unwrap_or(0.0)
}

/// A row for each direction of each mesh, under [`HEADINGS`].
pub fn rows(content: &Content) -> Vec<[String; 8]> {
    let of_mesh = |mesh: &&Mesh| {
        mesh.rows.iter().map(|row| cells(mesh, row, content.results.units)).collect::<Vec<_>>()
    };
    content.meshes.iter().flat_map(of_mesh).collect()
}

fn cells(mesh: &Mesh, row: &Row, units: Units) -> [String; 8] {
    let spacings_m = row.spacings_m(mesh.spacing_m);
    let direction = match row.direction.y.atan2(row.direction.x).to_degrees().rem_euclid(180.0) {
        ..3.0 | 177.0.. => "along x".to_owned(),
        87.0..93.0 => "along y".to_owned(),
        degrees => format!("{degrees:.0}° from x"),
    };
    [
        format!("M{}", mesh.id),
        direction,
        (spacings_m.len() + 1).to_string(),
        median(spacings_m.iter().copied()).map(|it| lengths::plain(it, units)).unwrap_or_default(),
        lengths::range(spacings_m.iter().copied(), units).unwrap_or_default(),
        lengths::plain(usual_cover_m(row), units),
        lengths::range(covers_m(row), units).unwrap_or_default(),
        lengths::at_least(row.bars.iter().map(|bar| bar.cover_min_m).fold(f64::MAX, f64::min), units),
    ]
}
