//! GeoJSON and KML, in WGS 84.

use std::collections::BTreeSet;
use std::fmt::Write;

use anyhow::ensure;
use serde_json::{Value, json};

use super::features::{self, Feature};
use super::markup::escape;
use super::results::Results;

fn located(results: &Results) -> anyhow::Result<Vec<Feature>> {
    let features = features::all(results);
    let adrift = features.iter().filter(|feature| feature.places.is_empty()).count();
    ensure!(
        adrift < features.len(),
        "a map needs GNSS positions, and this survey has none; .csv, .dxf and .html work without them, or put \
         the positions file (.cor, .dzg, .gps or .gp2) beside the data"
    );
    if adrift > 0 {
        tracing::warn!(
            "{adrift} of {} features have no GNSS position: they are in the map's table, but not drawn on it",
            features.len()
        );
    }
    Ok(features)
}

pub fn geojson(results: &Results) -> anyhow::Result<Vec<u8>> {
    let feature = |feature: Feature| {
        let coordinates: Vec<_> = feature.places.iter().map(|&[lat, lon]| [lon, lat]).collect();
        let geometry = match coordinates.as_slice() {
            [] => Value::Null,
            [point] => json!({ "type": "Point", "coordinates": point }),
            path => json!({ "type": "LineString", "coordinates": path }),
        };
        json!({ "type": "Feature", "geometry": geometry, "properties": feature.properties }).to_string()
    };
    let features: Vec<_> = located(results)?.into_iter().map(feature).collect();
    Ok(format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n", features.join(",\n")).into())
}

pub fn kml(results: &Results) -> anyhow::Result<Vec<u8>> {
    let features = located(results)?;
    let mut out = String::from(concat!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n",
        "<kml xmlns=\"http://www.opengis.net/kml/2.2\"><Document><name>downtrack</name>\n"
    ));
    for layer in features.iter().map(|feature| feature.layer).collect::<BTreeSet<_>>() {
        let ([red, green, blue], _) = layer.colours();
        let colour = format!("<color>ff{blue:02x}{green:02x}{red:02x}</color>");
        let width = if layer == features::Layer::Gap { 8 } else { 3 };
        let line = format!("<LineStyle>{colour}<width>{width}</width></LineStyle>");
        writeln!(out, "<Style id=\"{}\"><IconStyle>{colour}</IconStyle>{line}</Style>", layer.name())?;
    }
    for feature in &features {
        // A viewer shows the description as HTML, so it is escaped for HTML and then for XML.
        let note = feature.note.as_deref().map(|note| format!("<br>{}", escape(note).replace('\n', "<br>")));
        let description = escape(&(escape(&feature.words) + &note.unwrap_or_default()));
        write!(
            out,
            "<Placemark><name>{}</name><description>{description}</description>",
            escape(&feature.label)
        )?;
        write!(out, "<styleUrl>#{}</styleUrl><ExtendedData>", feature.layer.name())?;
        for (name, text) in feature.texts(results.units) {
            // A placemark has an id of its own, which readers would confuse with ours.
            let name = if name == "id" { "alert_id" } else { &name };
            write!(out, "<Data name=\"{name}\"><value>{}</value></Data>", escape(&text))?;
        }
        out += "</ExtendedData>";
        let points: Vec<_> = feature.places.iter().map(|[lat, lon]| format!("{lon:.9},{lat:.9}")).collect();
        if !points.is_empty() {
            let shape = if points.len() == 1 { "Point" } else { "LineString" };
            write!(out, "<{shape}><coordinates>{}</coordinates></{shape}>", points.join(" "))?;
        }
        out += "</Placemark>\n";
    }
    Ok((out + "</Document></kml>\n").into())
}
