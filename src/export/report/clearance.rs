//! The one-page sheet of where a hole keeps furthest from what was found.

use std::fmt::Write;

use super::drawing::{Drawing, WIDTH};
use super::{table, title};
use crate::export::clearance::{heading, place_cells, remarks};
use crate::export::content::Content;
use crate::export::markup::escape;
use crate::plan::clearance::Answer;

pub fn html(content: &Content, answer: &Answer) -> anyhow::Result<Vec<u8>> {
    let (results, mut out) = (content.results, super::head("where to drill or dig"));
    title::write(&mut out, content)?;
    let mut remarks = remarks(results, answer).into_iter();
    writeln!(
        out,
        "<div class='caution'><p><strong>{}</strong></p></div>",
        escape(&remarks.next_back().unwrap_or_default())
    )?;
    writeln!(out, "<p><strong>{}</strong></p>", escape(&heading(answer, results.units)))?;
    drawing(&mut out, content, answer)?;
    if !answer.places.is_empty() {
        let headings = ["Place", "Along x", "Along y", "Margin", "Nearest", "Holds down to"];
        table::table(
            &mut out,
            headings,
            answer.places.iter().map(|place| place_cells(place, results.units)),
        )?;
    }
    out += "<ul>";
    remarks.try_for_each(|remark| write!(out, "<li>{}</li>", escape(&remark)))?;
    Ok((out + "</ul></div></body></html>\n").into())
}

fn drawing(out: &mut String, content: &Content, answer: &Answer) -> std::fmt::Result {
    let Some((plan, spacing_m)) = content.plan.and_then(|plan| Some((plan, plan.spacing_m?))) else {
        return Ok(());
    };
    let [low, high] = plan.bounds();
    let bounds = [low.add_scalar(-spacing_m / 2.0).into(), high.add_scalar(spacing_m / 2.0).into()];
    let mut drawing = Drawing::new(bounds, plan.placement.is_mirrored());
    let (height, corners) =
        (drawing.height, [bounds[0], [bounds[0][0], bounds[1][1]], bounds[1], [bounds[1][0], bounds[0][1]]]);
    writeln!(
        out,
        "<figure class='site'><svg class='plan' viewBox='0 0 {WIDTH} {height:.0}' role='img' aria-label='Plan view'>"
    )?;
    super::plan::screened_ground(out, content, plan, &drawing, spacing_m)?;
    write!(
        out,
        "<clipPath id='grid'><polygon points='{}'/></clipPath><g clip-path='url(#grid)'>",
        drawing.path(&corners)
    )?;
    for (class, is_wide) in [("bands", true), ("axes", false)] {
        write!(out, "<g class='{class}'>")?;
        for obstacle in &answer.obstacles {
            let width = if is_wide { 2.0 * obstacle.half_width_m * drawing.per_m } else { 1.5 };
            writeln!(
                out,
                "<polyline points='{}' stroke-width='{width:.1}'/>",
                drawing.path(&obstacle.ends.map(Into::into))
            )?;
        }
        *out += "</g>";
    }
    *out += "</g>";
    drawing.furniture(out, plan.placement.north(), &[0, 1], content.results.units)?;
    let [x, y] = drawing.point(low.into());
    write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='5' class='dot'/>")?;
    drawing.label(&[low.into()], "corner", "strong");
    for place in &answer.places {
        let ([x, y], radius) =
            (drawing.point([place.x_m, place.y_m]), (place.diameter_m / 2.0 * drawing.per_m).max(3.0));
        write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='{radius:.1}' class='hole'/>")?;
        write!(
            out,
            "<text x='{x:.0}' y='{:.0}' class='strong'>{}</text>",
            if radius > 9.0 { y + 5.0 } else { y - 12.0 },
            place.rank
        )?;
    }
    writeln!(
        out,
        "{}</svg><figcaption>Orange: each object, widened by its uncertainty. Grey: not screened. Rings: the hole, to \
         scale.</figcaption></figure>",
        drawing.labels
    )
}
