//! The user's own base map, as SVG to lie under the report's plan.

use std::fmt::Write;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::plan::base::Base;
use crate::plan::geometry::Point;

/// Pale, so that the utilities' colours and the labels stand out on a photo.
const PICTURE_OPACITY: f64 = 0.6;

/// `to_page` takes a point of the plan to the drawing, whose edges cut the base off.
pub fn write(out: &mut String, base: &Base, to_page: impl Fn(Point) -> [f64; 2]) -> std::fmt::Result {
    for picture in &base.pictures {
        let [[x, y], right, down] = picture.corners.map(&to_page);
        let matrix =
            [right[0] - x, right[1] - y, down[0] - x, down[1] - y, x, y].map(|it| format!("{it:.2}"));
        writeln!(
            out,
            "<image class='base' width='1' height='1' preserveAspectRatio='none' opacity='{PICTURE_OPACITY}' \
             transform='matrix({})' href='data:{};base64,{}'/>",
            matrix.join(" "),
            picture.media_type,
            BASE64_STANDARD.encode(&picture.bytes)
        )?;
    }
    for outline in &base.outlines {
        let corners: Vec<_> = outline.iter().map(|&corner| to_page(corner)).collect();
        if let [[x, y]] = corners[..] {
            writeln!(out, "<circle class='base' cx='{x:.1}' cy='{y:.1}' r='4' fill='none' stroke='#555'/>")?;
        } else {
            let points: String = corners.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect();
            writeln!(
                out,
                "<polyline class='base' points='{points}' fill='none' stroke='#555' stroke-width='1.2'/>"
            )?;
        }
    }
    Ok(())
}
