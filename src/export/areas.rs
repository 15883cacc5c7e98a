//! Meshes with their bars, and the extents of flat objects, as features.

use serde_json::json;

use super::features::{Feature, Form};
use super::layer::Layer;
use super::lengths;
use crate::model::units::Units;
use crate::plan::bars::Bar;
use crate::plan::geometry::{Point, median};
use crate::plan::{Flat, Mesh};

/// Its area, and then each bar.
pub fn of_mesh(mesh: &Mesh, units: Units) -> Vec<Feature> {
    let bars = (1..).zip(mesh.rows.iter().flat_map(|row| &row.bars));
    [mesh_area(mesh, units)]
        .into_iter()
        .chain(bars.map(|(number, it)| bar(mesh, number, it, units)))
        .collect()
}

fn closed(outline: &[Point]) -> Vec<Point> {
    outline.iter().chain(outline.first()).copied().collect()
}

fn mesh_area(mesh: &Mesh, units: Units) -> Feature {
    let record = json!({
        "kind": "mesh",
        "mesh": mesh.id,
        "mesh_spacing_m": mesh.spacing_m,
        "depth_m": mesh.cover_m,
        "depth_min_m": mesh.cover_min_m,
    });
    let label = format!(
        "M{}: mesh every {}, cover {}",
        mesh.id,
        units.show(mesh.spacing_m),
        lengths::plain(mesh.cover_m, units)
    );
    let details = vec![format!("not shallower than {}", lengths::at_least(mesh.cover_min_m, units))];
    let words = format!("{label}, {}", details[0]);
    Feature {
        // Bars that were met on one line only enclose no area.
        form: if mesh.outline.len() > 2 { Form::Area } else { Form::Path },
        details,
        plan: closed(&mesh.outline),
        ..Feature::new(Layer::Mesh, label, words, record)
    }
}

fn bar(mesh: &Mesh, number: u32, bar: &Bar, units: Units) -> Feature {
    let cover_m = median(bar.covers_m.iter().copied()).unwrap_or(mesh.cover_m);
    let record = json!({"kind": "bar", "mesh": mesh.id, "bar": number, "depth_m": cover_m, "depth_min_m": bar.cover_min_m});
    let label = format!("M{}-{number}: cover {}", mesh.id, lengths::plain(cover_m, units));
    let words = format!("bar {label}, not shallower than {}", lengths::at_least(bar.cover_min_m, units));
    Feature { form: Form::Path, plan: bar.points.clone(), ..Feature::new(Layer::Bar, label, words, record) }
}

pub fn of_flat(flat: &Flat, units: Units) -> Feature {
    let record = json!({"kind": "extent", "depth_m": flat.depth_m, "depth_min_m": flat.depth_min_m, "name": flat.label});
    let label = format!("extent of {}", flat.label);
    let words = format!("{label}, not shallower than {}", lengths::at_least(flat.depth_min_m, units));
    Feature {
        form: Form::Area,
        plan: closed(&flat.outline),
        ..Feature::new(Layer::Extent, label, words, record)
    }
}
