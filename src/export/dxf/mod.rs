//! DXF of release 2000, the first that states its unit: a layer for each utility, and as Z the level or minus the depth.

mod file;

use std::collections::BTreeSet;

use anyhow::Context;

use self::file::{APPLICATION, File};
use super::content::Content;
use super::features::{Feature, Form};
use super::frame::Frame;
use super::layer::Layer;
use super::lengths;
use crate::model::units::Units;

const NOTES_LAYER: &str = "NOTES";
/// A value holds 255 bytes, and a letter can take 14 of them.
const VALUE_BYTES: usize = 240;
/// Between the depth labels along a route, in text heights.
const LABEL_GAP: f64 = 14.0;

struct Drawing {
    file: File,
    /// Of the labels.
    units: Units,
    text_m: f64,
    /// Z is the level, and not minus the depth.
    has_levels: bool,
}

pub fn drawing(content: &Content) -> anyhow::Result<Vec<u8>> {
    let (results, features) = (content.results, content.drawn_features());
    let frame = Frame::of(content, &features)?;
    let [low, high] = frame.bounds(&features).context(
        "a drawing needs distances, and this survey has none; give --trace-spacing, or export .csv or .html",
    )?;
    let text_m = ((high[0] - low[0]).max(high[1] - low[1]) / 150.0).clamp(0.005, 0.25);
    let layers: BTreeSet<_> = features.iter().map(|feature| feature.layer).collect();
    let layers = layers.iter().map(|layer| (layer.name().to_uppercase(), layer.colours().1));
    let layers: Vec<_> = layers.chain([(NOTES_LAYER.into(), 7)]).collect();
    let file = File::start(frame.unit_m(results.units), [low, high], text_m, &layers);
    let mut drawn = features.iter().filter(|feature| !frame.points(feature).is_empty());
    let has_levels = drawn.all(|feature| !feature.ground_m.is_empty());
    let mut out = Drawing { file, units: results.units, text_m, has_levels };
    let mut notes: Vec<_> =
        frame.words(content.plan).split_inclusive(". ").map(|it| it.trim().to_owned()).collect();
    let z = if has_levels { "the level" } else { "minus the depth" };
    notes.push(format!("Coordinates are in {}. Z is {z}.", out.file.unit().0));
    notes.extend(content.notes());
    for feature in &features {
        match frame.points(feature).as_slice() {
            [] => {
                let line = feature.properties.get("line").map(|line| format!(", line {line}"));
                notes.push(format!("NOT DRAWN{}: {}", line.unwrap_or_default(), feature.words));
                notes.extend(feature.note.clone());
            }
            points => out.feature(feature, points),
        }
    }
    notes.extend(results.unread.iter().map(|problem| format!("NOT READ: {problem}")));
    notes.extend(results.notes.iter().cloned());
    out.text(NOTES_LAYER, [low[0], low[1] - 6.0 * out.text_m], &notes.join("\n"), false);
    Ok(out.file.finish())
}

impl Drawing {
    fn feature(&mut self, feature: &Feature, points: &[[f64; 2]]) {
        let (layer, file) = (feature.layer.name().to_uppercase(), &mut self.file);
        let is_route = feature.form == Form::Route;
        let ground_m = |corner: usize| feature.ground_m.get(corner).filter(|_| self.has_levels).copied();
        let z_m = |corner| ground_m(corner).unwrap_or(0.0) - feature.depth_at_m(corner);
        let (class, vertex_class) = if is_route {
            ("AcDb3dPolyline", "AcDb3dPolylineVertex")
        } else {
            ("AcDb2dPolyline", "AcDb2dVertex")
        };
        let owner = match feature.form {
            // No point, so that a program that counts the points as targets does not count it.
            Form::Point if feature.is_possible() => {
                file.entity("CIRCLE", &layer, None);
                file.pairs(&[(100, &"AcDbCircle")]);
                file.point(points[0], z_m(0));
                file.length(40, self.text_m / 2.0);
                None
            }
            Form::Point => {
                file.entity("POINT", &layer, None);
                file.pairs(&[(100, &"AcDbPoint")]);
                file.point(points[0], z_m(0));
                None
            }
            Form::Route => {
                let handle = file.entity("POLYLINE", &layer, None);
                let line_type = if feature.is_inferred() { "DASHED" } else { "CONTINUOUS" };
                file.pairs(&[(6, &line_type), (100, &class), (66, &1)]);
                file.point([0.0; 2], 0.0);
                // Flag 8 makes it three-dimensional.
                file.pairs(&[(70, &8)]);
                Some(handle)
            }
            Form::Path | Form::Area => {
                let handle = file.entity("POLYLINE", &layer, None);
                file.pairs(&[(100, &class), (66, &1)]);
                file.point([0.0; 2], z_m(0));
                let width_m = if feature.layer == Layer::Gap { self.text_m / 2.0 } else { 0.0 };
                file.length(40, width_m);
                file.length(41, width_m);
                Some(handle)
            }
        };
        file.pairs(&[(1001, &APPLICATION)]);
        for (name, text) in feature.texts(self.units) {
            values(&format!("{name}={text}")).iter().for_each(|value| file.pairs(&[(1000, value)]));
        }
        if owner.is_some() {
            for (corner, &point) in points.iter().enumerate() {
                file.entity("VERTEX", &layer, owner);
                file.pairs(&[(100, &"AcDbVertex"), (100, &vertex_class)]);
                file.point(point, z_m(if is_route { corner } else { 0 }));
                file.pairs(&[(70, &if is_route { 32 } else { 0 })]);
            }
            file.entity("SEQEND", &layer, owner);
        }
        self.labels(feature, &layer, points);
    }

    fn labels(&mut self, feature: &Feature, layer: &str, points: &[[f64; 2]]) {
        let is_labelled = !feature.is_on_route() && !feature.is_inferred();
        let own = [&feature.label].into_iter().chain(&feature.details).filter(|_| is_labelled);
        let note = feature.note.iter().filter(|_| !feature.is_inferred());
        let text = own.chain(note).map(String::as_str).collect::<Vec<_>>().join("\n");
        // Upright, so that the labels of close targets do not run together.
        let ([x_m, y_m], is_upright) = (points[0], feature.form == Form::Point);
        self.text(layer, [x_m, y_m + self.text_m * if is_upright { 1.0 } else { -2.0 }], &text, is_upright);
        let mut last = points[0];
        for (&[x_m, y_m], crossing) in points.iter().zip(&feature.crossings) {
            if (x_m - last[0]).hypot(y_m - last[1]) >= LABEL_GAP * self.text_m {
                last = [x_m, y_m];
                let depth = lengths::with_error(crossing.depth_m, crossing.depth_sigma_m, self.units);
                self.text(layer, [x_m + self.text_m, y_m + self.text_m / 2.0], &depth, false);
            }
        }
    }

    /// An entity for each row of the text.
    fn text(&mut self, layer: &str, [x_m, y_m]: [f64; 2], text: &str, upright: bool) {
        for (row, value) in text.lines().flat_map(values).enumerate() {
            let step_m = 1.5 * self.text_m * row as f64;
            self.file.entity("TEXT", layer, None);
            self.file.pairs(&[(100, &"AcDbText")]);
            self.file.point(if upright { [x_m + step_m, y_m] } else { [x_m, y_m - step_m] }, 0.0);
            self.file.length(40, self.text_m);
            self.file.pairs(&[(1, &value), (50, &if upright { 90 } else { 0 }), (100, &"AcDbText")]);
        }
    }
}

/// `text` with all that CAD would take for a code escaped, in pieces short enough for a value.
fn values(text: &str) -> Vec<String> {
    let (mut values, mut value) = (Vec::new(), String::new());
    let mut letters = text.chars().peekable();
    while let Some(letter) = letters.next() {
        match letter {
            '^' => value += "^ ",
            '\0'..' ' => value.extend(['^', char::from(letter as u8 + 64)]),
            '%' if letters.peek() == Some(&'%') || value.ends_with('%') => value += "%%%",
            '\\' if matches!(letters.peek(), Some('U' | 'u' | 'M' | 'm')) => value += "\\U+005C",
            ' '..='~' | '\u{A0}'..='\u{FF}' => value.push(letter),
            _ => value.extend(letter.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\U+{unit:04X}"))),
        }
        if value.len() >= VALUE_BYTES || letters.peek().is_none() {
            values.push(std::mem::take(&mut value));
        }
    }
    values
}
