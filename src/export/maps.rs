//! GeoJSON and KML, in WGS 84.

use std::collections::BTreeSet;
use std::fmt::Write;

use anyhow::ensure;
use serde_json::{Value, json};

use super::content::Content;
use super::features::{Feature, Form};
use super::layer::Layer;
use super::markup::escape;
use crate::plan::crs::DATUM_DOUBT;

fn located(content: &Content) -> anyhow::Result<Vec<Feature>> {
    let features = content.drawn_features();
    let adrift = features.iter().filter(|feature| feature.places.is_empty()).count();
    ensure!(
        adrift < features.len(),
        "a map needs GNSS positions, and this survey has none; .csv, .dxf and .html work without them, or put \
         the positions file (.cor, .dzg, .gps or .gp2) beside the data, or tie the grid in plan.toml"
    );
    if adrift > 0 {
        tracing::warn!(
            "{adrift} of {} features have no GNSS position: they are in the map's table, but not drawn on it",
            features.len()
        );
    }
    Ok(features)
}

/// Longitude and latitude. RFC 7946 asks that an area's run anticlockwise, and allows as a third coordinate only
/// the height above the ellipsoid, which is not known.
fn corners(feature: &Feature) -> impl Iterator<Item = [f64; 2]> {
    let places = &feature.places;
    let twice_area =
        |pair: &[[f64; 2]]| (pair[0][1] - pair[1][1]) * (pair[0][0] + pair[1][0] - 2.0 * places[0][0]);
    let is_clockwise = feature.form == Form::Area && places.windows(2).map(twice_area).sum::<f64>() < 0.0;
    (0..places.len()).map(move |corner| {
        let [lat, lon] = places[if is_clockwise { places.len() - 1 - corner } else { corner }];
        [lon, lat]
    })
}

/// How far the datum can be trusted, and the plan's own doubts.
fn notes(content: &Content) -> String {
    let tied_in = content.plan.and_then(|plan| plan.placement.by_hand.as_ref()?.crs);
    let datum = tied_in.map_or_else(
        || DATUM_DOUBT.into(),
        |crs| format!("They come from {}. {}", crs.name(), crs.datum_words()),
    );
    let doubts = tied_in.and_then(|crs| crs.check_words());
    let levels = content.plan.and_then(|plan| plan.placement.ground.as_ref()).map(|it| it.words().to_owned());
    let own = ["Coordinates are latitude and longitude.".to_owned(), datum];
    let unread = content.results.unread.iter().map(|problem| format!("Not read: {problem}."));
    own.into_iter()
        .chain(doubts)
        .chain(levels)
        .chain(content.notes())
        .chain(unread)
        .collect::<Vec<_>>()
        .join(" ")
}

pub fn geojson(content: &Content) -> anyhow::Result<Vec<u8>> {
    let feature = |mut feature: Feature| {
        if feature.form == Form::Route {
            feature
                .set("depths_m", Vec::from_iter(feature.crossings.iter().map(|crossing| crossing.depth_m)));
        }
        let coordinates: Vec<_> = corners(&feature).collect();
        let geometry = match coordinates.as_slice() {
            [] => Value::Null,
            [point] => json!({ "type": "Point", "coordinates": point }),
            ring if feature.form == Form::Area => json!({ "type": "Polygon", "coordinates": [ring] }),
            path => json!({ "type": "LineString", "coordinates": path }),
        };
        json!({ "type": "Feature", "geometry": geometry, "properties": feature.properties }).to_string()
    };
    let features: Vec<_> = located(content)?.into_iter().map(feature).collect();
    let (notes, features) = (json!(notes(content)), features.join(",\n"));
    Ok(format!("{{\"type\":\"FeatureCollection\",\"description\":{notes},\"features\":[\n{features}\n]}}\n")
        .into())
}

pub fn kml(content: &Content) -> anyhow::Result<Vec<u8>> {
    let features = located(content)?;
    let mut out = String::from(concat!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n",
        "<kml xmlns=\"http://www.opengis.net/kml/2.2\"><Document><name>downtrack</name>\n"
    ));
    writeln!(out, "<description>{}</description>", escape(&escape(&notes(content))))?;
    for layer in features.iter().map(|feature| feature.layer).collect::<BTreeSet<_>>() {
        let ([red, green, blue], _) = layer.colours();
        let colour = format!("<color>ff{blue:02x}{green:02x}{red:02x}</color>");
        let width = if layer == Layer::Gap { 8 } else { 3 };
        let line = format!("<LineStyle>{colour}<width>{width}</width></LineStyle>");
        let area = "<PolyStyle><fill>0</fill></PolyStyle>";
        writeln!(out, "<Style id=\"{}\"><IconStyle>{colour}</IconStyle>{line}{area}</Style>", layer.name())?;
        if features.iter().any(|feature| feature.layer == layer && feature.is_inferred()) {
            // KML has no dashes.
            let line = format!(
                "<LineStyle><color>80{blue:02x}{green:02x}{red:02x}</color><width>1</width></LineStyle>"
            );
            writeln!(out, "<Style id=\"{}-inferred\">{line}</Style>", layer.name())?;
        }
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
        let style = feature.layer.name() + if feature.is_inferred() { "-inferred" } else { "" };
        write!(out, "<styleUrl>#{style}</styleUrl><ExtendedData>")?;
        for (name, text) in feature.texts(content.results.units) {
            // A placemark has an id and a name of its own, which readers would confuse with ours.
            let name = match name.as_str() {
                "id" => "alert_id",
                "name" => "route_name",
                other => other,
            };
            write!(out, "<Data name=\"{name}\"><value>{}</value></Data>", escape(&text))?;
        }
        out += "</ExtendedData>";
        let points: Vec<_> = corners(feature)
            .map(|corner| corner.iter().map(|value| format!("{value:.9}")).collect::<Vec<_>>().join(","))
            .collect();
        let coordinates = format!("<coordinates>{}</coordinates>", points.join(" "));
        match points.len() {
            0 => {}
            1 => write!(out, "<Point>{coordinates}</Point>")?,
            _ if feature.form == Form::Area => write!(
                out,
                "<Polygon><outerBoundaryIs><LinearRing>{coordinates}</LinearRing></outerBoundaryIs></Polygon>"
            )?,
            _ => write!(out, "<LineString>{coordinates}</LineString>")?,
        }
        out += "</Placemark>\n";
    }
    Ok((out + "</Document></kml>\n").into())
}
