//! CSV: a row for each target, possible echo, mark and gap, and for each corner of a track, a route or a mesh.

use serde_json::json;

use super::content::Content;
use super::features::{Feature, Form, PROPERTIES, heading};
use super::frame::Frame;
use super::layer::Layer;
use super::results::Results;
use crate::results::Problem;

pub fn csv(content: &Content) -> anyhow::Result<Vec<u8>> {
    csv_of(content, content.features())
}

pub fn csv_of(content: &Content, features: Vec<Feature>) -> anyhow::Result<Vec<u8>> {
    let results = content.results;
    let is_tied_by_hand = content.plan.is_some_and(|plan| plan.placement.by_hand.is_some());
    let frame = (results.coordinates.is_some() || is_tied_by_hand)
        .then(|| Frame::of(content, &features))
        .transpose()?;
    let delimiter = if results.decimal_comma { b';' } else { b',' };
    let mut table = csv::WriterBuilder::new()
        .delimiter(delimiter)
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::new());
    table.write_record(PROPERTIES.map(|key| heading(key, results.units)))?;
    for mut feature in features {
        // A track that GNSS gives has corners of its own, which are not those of its path in the plan.
        if feature.form == Form::Path
            && !feature.places.is_empty()
            && feature.places.len() != feature.plan.len()
        {
            let tie = content.plan.and_then(|plan| plan.placement.tie).filter(|_| !feature.plan.is_empty());
            feature.plan = feature.places.iter().filter_map(|&place| Some(tie?.point(place))).collect();
            content.find_levels(&mut feature);
        }
        let is_one_row = feature.form == Form::Point || feature.layer == Layer::Gap;
        for corner in 0..if is_one_row { 1 } else { feature.places.len().max(feature.plan.len()) } {
            move_to(&mut feature, corner, frame.as_ref())?;
            table.write_record(PROPERTIES.map(|key| cell(&feature, key, results)))?;
        }
    }
    for Problem { line, file, cause } in &results.unread {
        let record = json!({ "kind": "unread", "line": line, "source": file, "cause": cause });
        let row = Feature::new(Layer::Gap, String::new(), String::new(), record);
        table.write_record(PROPERTIES.map(|key| cell(&row, key, results)))?;
    }
    let bytes = table.into_inner()?;
    // Without the mark, Excel reads UTF-8 as Latin-1.
    Ok(if bytes.is_ascii() { bytes } else { ["\u{FEFF}".as_bytes(), &bytes].concat() })
}

/// Gives a feature the properties of one of its corners.
fn move_to(feature: &mut Feature, corner: usize, frame: Option<&Frame>) -> anyhow::Result<()> {
    let millis = |value: f64| (value * 1e3).round() / 1e3;
    if let Some(&point) = feature.plan.get(corner) {
        feature.set("x_m", millis(point.x));
        feature.set("y_m", millis(point.y));
    }
    if let Some(&crossing) = feature.crossings.get(corner) {
        let mut own = json!(crossing).as_object().cloned().unwrap_or_default();
        own.retain(|key, value| key != "inferred" && !value.is_null());
        feature.properties.extend(own);
        feature.set("id", crossing.alert);
    }
    feature.set_levels(corner);
    let place = feature.places.get(corner).copied();
    if let Some([lat, lon]) = place {
        feature.set("lat", lat);
        feature.set("lon", lon);
    }
    let ([easting, northing], name) = match (frame, place, feature.plan.get(corner)) {
        (Some(Frame::Map(crs, doubts)), Some(place), _) => {
            if !doubts.is_empty() {
                feature.set("crs_warning", doubts.join(" "));
            }
            (crs.project(place)?, format!("EPSG:{}", crs.code))
        }
        (Some(Frame::Own(rigid, unit_m)), _, Some(&point)) => {
            ((rigid.place(point) / *unit_m).into(), "site".into())
        }
        _ => return Ok(()),
    };
    feature.set("easting", millis(easting));
    feature.set("northing", millis(northing));
    feature.set("crs", name);
    Ok(())
}

/// An apostrophe keeps a spreadsheet from running text as a formula.
fn cell(feature: &Feature, key: &str, results: &Results) -> String {
    let text = feature.text(key, results.units);
    let is_text = feature.properties.get(key).is_some_and(|value| value.is_string());
    let runs = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    match is_text {
        true if runs => format!("'{text}"),
        false if results.decimal_comma => text.replace('.', ","),
        _ => text,
    }
}
