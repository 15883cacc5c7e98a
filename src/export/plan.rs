//! The report's plan view, as SVG.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::canvas::ticks;
use super::features::{Feature, Frame, Layer};
use crate::model::units::Units;

const WIDTH: f64 = 1000.0;
const MAX_HEIGHT: f64 = 600.0;
const MARGIN: f64 = 60.0;

/// A figure with its legend, or a sentence if nothing has a place.
pub fn figure(features: &[Feature], units: Units) -> anyhow::Result<String> {
    let frame = Frame::of(features);
    let Some([low, high]) = frame.bounds(features) else {
        return Ok("<p>There is no plan: the survey has neither distances nor GNSS positions.</p>".into());
    };
    let size_m = [0, 1].map(|axis| (high[axis] - low[axis]).max(0.01));
    let per_m = ((WIDTH - 2.0 * MARGIN) / size_m[0]).min(MAX_HEIGHT / size_m[1]);
    let (left, height) = ((WIDTH - size_m[0] * per_m) / 2.0, size_m[1] * per_m + 2.0 * MARGIN);
    let on_page = |[x_m, y_m]: [f64; 2]| [left + (x_m - low[0]) * per_m, MARGIN + (high[1] - y_m) * per_m];

    let mut out =
        format!("<figure><svg viewBox='0 0 {WIDTH} {height:.0}' role='img' aria-label='Plan view'>\n");
    let (mut layers, mut labelled, mut adrift) = (BTreeSet::new(), Vec::<[f64; 2]>::new(), 0);
    // Backwards, so that targets lie over tracks.
    for feature in features.iter().rev() {
        let points: Vec<_> = frame.points(feature).into_iter().map(on_page).collect();
        let Some(&[x, y]) = points.first() else {
            adrift += 1;
            continue;
        };
        layers.insert(feature.layer);
        let colour = css(feature.layer);
        if feature.layer.is_path() {
            let path: String = points.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect();
            let width = if feature.layer == Layer::Gap { 9 } else { 2 };
            writeln!(out, "<polyline points='{path}' stroke='{colour}' stroke-width='{width}'/>")?;
        } else {
            let radius = if feature.layer == Layer::Mark { 3 } else { 6 };
            writeln!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='{radius}' fill='{colour}'/>")?;
        }
        let (label, places) = match feature.properties.get("id") {
            Some(id) => (format!("#{id}"), &[-11.0, 22.0, -26.0, 37.0][..]),
            None if feature.layer == Layer::Track => (feature.label.clone(), &[22.0, -11.0][..]),
            None => continue,
        };
        let is_free =
            |y: &f64| labelled.iter().all(|at| (at[0] - x).abs() > 36.0 || (at[1] - y).abs() > 14.0);
        if let Some(y) = places.iter().map(|down| y + down).find(is_free) {
            writeln!(out, "<text x='{x:.1}' y='{y:.1}'>{label}</text>")?;
            labelled.push([x, y]);
        }
    }
    let per_unit = per_m / units.convert(1.0);
    if let Some((length, label)) = ticks([0.0, WIDTH / per_unit], 10.0).get(1) {
        let (length, y) = (length * per_unit, height - 10.0);
        writeln!(
            out,
            "<polyline points='10,{y:.0} {:.1},{y:.0}' stroke='#000' stroke-width='3'/>",
            10.0 + length
        )?;
        writeln!(out, "<text x='{:.0}' y='{:.0}'>{label} {}</text>", 40.0 + length, y + 5.0, units.symbol())?;
    }
    out += "</svg><figcaption>";
    for layer in layers {
        write!(out, "<span style='color:{}'>●</span>&nbsp;{} &ensp;", css(layer), layer.name())?;
    }
    write!(out, "<br>{}", frame.words())?;
    if adrift > 0 {
        write!(
            out,
            " Not drawn, for want of a position: {adrift} of the lines, targets, marks and gaps below."
        )?;
    }
    Ok(out + "</figcaption></figure>")
}

fn css(layer: Layer) -> String {
    let ([red, green, blue], _) = layer.colours();
    format!("#{red:02x}{green:02x}{blue:02x}")
}
