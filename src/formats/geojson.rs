//! The outlines in a GeoJSON file, such as kerbs, walls and covers.

use std::path::Path;

use anyhow::{Context, ensure};
use serde_json::Value;

pub struct Outlines {
    /// Each line and each ring of an area. A point is an outline of one corner.
    pub outlines: Vec<Vec<[f64; 2]>>,
    /// The EPSG code in the `crs` member, which GDAL and QGIS write for a map projection.
    pub code: Option<u16>,
}

pub fn read(path: &Path) -> anyhow::Result<Outlines> {
    let root: Value =
        serde_json::from_str(&crate::text::read(path)?).context("it is not GeoJSON; export it again")?;
    let mut outlines = Vec::new();
    gather(&root, &mut outlines);
    ensure!(!outlines.is_empty(), "it holds no point, line or area; export it again as GeoJSON");
    let name = root["crs"]["properties"]["name"].as_str().filter(|name| name.to_uppercase().contains("EPSG"));
    Ok(Outlines { outlines, code: name.and_then(|name| name.rsplit([':', '/']).next()?.parse().ok()) })
}

fn position(value: &Value) -> Option<[f64; 2]> {
    Some([value.get(0)?.as_f64()?, value.get(1)?.as_f64()?])
}

/// The parser limits how deeply values nest.
fn gather(value: &Value, outlines: &mut Vec<Vec<[f64; 2]>>) {
    match value {
        Value::Object(_) if value["type"] == "MultiPoint" => {
            let points = value["coordinates"].as_array().into_iter().flatten().filter_map(position);
            outlines.extend(points.map(|point| vec![point]));
        }
        Value::Object(members) => {
            let keys = ["features", "geometry", "geometries", "coordinates"];
            keys.iter().filter_map(|key| members.get(*key)).for_each(|inner| gather(inner, outlines));
        }
        Value::Array(_) if position(value).is_some() => outlines.push(Vec::from_iter(position(value))),
        Value::Array(items) if items.first().and_then(position).is_some() => {
            outlines.push(items.iter().filter_map(position).collect());
        }
        Value::Array(items) => items.iter().for_each(|item| gather(item, outlines)),
        _ => {}
    }
}
