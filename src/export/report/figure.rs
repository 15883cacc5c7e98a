//! The report's plan, as SVG, with the depth slices under it.

use std::collections::{BTreeSet, HashSet};
use std::fmt::Write;

use crate::export::content::{Content, depth_range, route_layer};
use crate::export::features::{Feature, Form};
use crate::export::frame::Frame;
use crate::export::layer::Layer;
use crate::export::markup::escape;
use crate::export::sheet::{Area, ticks};
use crate::export::slices::Volume;
use crate::export::svg::{self, css};
use crate::model::units::Units;
use crate::plan::base::Base;
use crate::plan::geometry::Point;
use crate::plan::point_of;

const WIDTH: f64 = 1000.0;
/// With the title block and the legend, this fits on one page of A4 or Letter.
const MAX_HEIGHT: f64 = 740.0;
const MARGIN: f64 = 56.0;
const COVERED: &str = "#e3efdc";
/// Labels claim squares of this side, so that none lies on another.
const LABEL_CELL: f64 = 8.0;
/// From a point to the middle of its label, in halves of the label's width and height; the best first.
const LABEL_PLACES: [[f64; 2]; 6] =
    [[1.0, -1.6], [-1.0, 1.6], [1.0, 1.6], [-1.0, -1.6], [0.0, -3.6], [0.0, 3.6]];

struct Page {
    low: [f64; 2],
    high: [f64; 2],
    per_m: f64,
    height: f64,
    /// The frame's y runs down the page, so that a grid whose lines step to the right is seen from above.
    is_mirrored: bool,
    taken: HashSet<[i32; 2]>,
    labels: String,
}

impl Page {
    fn point(&self, [x_m, y_m]: [f64; 2]) -> [f64; 2] {
        let down_m = if self.is_mirrored { y_m - self.low[1] } else { self.high[1] - y_m };
        [WIDTH / 2.0 + (x_m - self.low[0].midpoint(self.high[0])) * self.per_m, MARGIN + down_m * self.per_m]
    }

    fn path(&self, points: &[[f64; 2]]) -> String {
        points.iter().map(|&point| self.point(point)).map(|[x, y]| format!("{x:.1},{y:.1} ")).collect()
    }

    /// Writes the text beside the first of these points that has room for it.
    fn label(&mut self, points: impl Iterator<Item = [f64; 2]>, text: &str, class: &str) {
        let half = [4.3 * text.chars().count() as f64 + 5.0, 8.0];
        let cells = |[x, y]: [f64; 2]| {
            let range = |middle: f64, half: f64| {
                ((middle - half) / LABEL_CELL) as i32..=((middle + half) / LABEL_CELL) as i32
            };
            range(x, half[0]).flat_map(move |column| range(y, half[1]).map(move |row| [column, row]))
        };
        let around = |[x, y]: [f64; 2]| {
            LABEL_PLACES.map(|[right, down]| [x + right * (half[0] + 4.0), y + down * half[1]])
        };
        let is_free = |at: &[f64; 2]| {
            (half[0]..WIDTH - half[0]).contains(&at[0]) && cells(*at).all(|it| !self.taken.contains(&it))
        };
        let Some([x, y]) = points.flat_map(|point| around(self.point(point))).find(is_free) else { return };
        self.labels +=
            &format!("<text x='{x:.0}' y='{:.0}' class='{class}'>{}</text>\n", y + 5.0, escape(text));
        self.taken.extend(cells([x, y]));
    }
}

/// Writes the plan, or a sentence if nothing has a place. Returns a section with all the slices side by side.
pub fn write(out: &mut String, content: &Content, volume: Option<&Volume>) -> anyhow::Result<String> {
    let (units, features, plan) = (content.results.units, content.drawn_features(), content.plan);
    let frame = if plan.is_some() { Frame::Plan } else { Frame::of(content, &features)? };
    let Some([low, high]) = frame.bounds(&features) else {
        *out += "<p>There is no plan: the survey has neither distances nor GNSS positions.</p>\n";
        return Ok(String::new());
    };
    let (tie, spacing_m) = (plan.and_then(|plan| plan.placement.tie), plan.and_then(|plan| plan.spacing_m));
    let pad_m = spacing_m.unwrap_or(0.0) / 2.0;
    let (low, high) = (low.map(|it| it - pad_m), high.map(|it| it + pad_m));
    let size_m = [0, 1].map(|axis| (high[axis] - low[axis]).max(0.01));
    let per_m = ((WIDTH - 2.0 * MARGIN) / size_m[0]).min(MAX_HEIGHT / size_m[1]);
    let (height, is_mirrored) = (size_m[1] * per_m + 2.0 * MARGIN, tie.is_some_and(|tie| tie.is_mirrored()));
    let mut page =
        Page { low, high, per_m, height, is_mirrored, taken: HashSet::new(), labels: String::new() };

    *out += "<figure>";
    let depths = volume.map_or(&[][..], |volume| &volume.depths_m);
    slider(out, depths, units)?;
    writeln!(out, "<svg class='plan' viewBox='0 0 {WIDTH} {height:.0}' role='img' aria-label='Plan view'>")?;
    if let Some((plan, spacing_m)) = plan.zip(spacing_m) {
        covered_ground(out, content, plan, &page, spacing_m)?;
    }
    let base = plan.map(|plan| Base::of(plan, &content.results.layout)).unwrap_or_default();
    base.notes.iter().for_each(|note| tracing::warn!("{note}"));
    super::base::write(out, &base, |point| page.point(point.into()))?;
    volume.map_or(Ok(()), |volume| slice_images(out, volume, &page))?;
    let legend = shapes(out, &features, &frame, &mut page)?;
    labels(content, &features, &frame, &mut page);
    *out += &page.labels;
    let north = if matches!(frame, Frame::Map(..)) { Some(Point::y()) } else { tie.map(|tie| tie.north()) };
    furniture(out, &page, north, matches!(frame, Frame::Plan), units)?;
    *out += "</svg><figcaption><ul class='legend'>";
    if spacing_m.is_some() {
        write!(
            out,
            "<li>{}covered ground</li>",
            swatch(&format!("<rect width='30' height='14' fill='{COVERED}'/>"))
        )?;
        write!(
            out,
            "<li>{}not covered</li>",
            swatch("<rect width='30' height='14' fill='#fff' stroke='#999'/>")
        )?;
    }
    legend.iter().try_for_each(|(_, words, symbol)| write!(out, "<li>{}{words}</li>", swatch(symbol)))?;
    write!(out, "</ul>{}", frame.words(plan))?;
    if plan.is_none() && content.results.lines.len() > 1 {
        *out += " Routes and slices need RTK GNSS, or the grid's spacing.";
    }
    let adrift = features.iter().filter(|feature| frame.points(feature).is_empty()).count();
    if adrift > 0 {
        write!(
            out,
            " Not drawn, for want of a position: {adrift} of the lines, targets, marks and gaps below."
        )?;
    }
    (content.notes().iter().chain(&base.notes))
        .try_for_each(|note| write!(out, " <strong>{}</strong>", escape(note)))?;
    *out += "</figcaption></figure>\n";
    Ok(sheet_of_slices(depths, &page, units))
}

fn swatch(symbol: &str) -> String {
    format!("<svg class='plan' viewBox='0 0 30 14' aria-hidden='true'>{symbol}</svg>")
}

fn band_words(&[top_m, bottom_m]: &[f64; 2], units: Units) -> String {
    format!("{:.*} – {}", units.decimals(), units.convert(top_m), units.show(bottom_m))
}

/// A row of radio buttons that looks and steps like a slider, so that the report needs no script.
fn slider(out: &mut String, depths_m: &[[f64; 2]], units: Units) -> std::fmt::Result {
    if depths_m.is_empty() {
        return Ok(());
    }
    *out += "<div class='slider' role='radiogroup' aria-label='Depth slice'>";
    *out += "<label><input type='radio' name='slice' checked><span>Depth slice: none</span></label>";
    for (slice, band) in depths_m.iter().enumerate() {
        write!(
            out,
            "<label><input type='radio' name='slice' id='pick-{slice}'><span>Depth slice: {}</span></label>",
            band_words(band, units)
        )?;
    }
    let rules: Vec<_> = (0..depths_m.len())
        .map(|slice| format!("figure:has(#pick-{slice}:checked) .slice-{slice}"))
        .collect();
    writeln!(out, "</div><style>{} {{ display: inline; }}</style>", rules.join(", "))
}

fn covered_ground(
    out: &mut String,
    content: &Content,
    plan: &crate::plan::Plan,
    page: &Page,
    spacing_m: f64,
) -> std::fmt::Result {
    writeln!(
        out,
        "<g class='covered' stroke='{COVERED}' stroke-width='{:.1}'>",
        spacing_m * page.per_m + 0.6
    )?;
    for line in content.results.lines.iter().filter_map(|line| plan.placement.lines.get(&line.record.line)) {
        for &span_m in &line.screened {
            let corners: Vec<_> = line.path.between(span_m).into_iter().map(Into::into).collect();
            writeln!(out, "<polyline points='{}'/>", page.path(&corners))?;
        }
    }
    writeln!(out, "</g>")
}

fn slice_images(out: &mut String, volume: &Volume, page: &Page) -> anyhow::Result<()> {
    let [[left, one], [right, other]] = volume.bounds().map(|corner| page.point(corner.into()));
    let area = Area { left, top: one.min(other), right, bottom: one.max(other) };
    let flip = if page.is_mirrored {
        format!("transform='matrix(1 0 0 -1 0 {:.1})'", one + other)
    } else {
        String::new()
    };
    for slice in 0..volume.depths_m.len() {
        let image = svg::image(&volume.png(slice)?, area, &format!("id='slice-{slice}' {flip}"));
        writeln!(out, "<g class='slice slice-{slice}'>{image}</g>")?;
    }
    Ok(())
}

/// Draws every feature. Returns the legend: the order, words and symbol of each kind that was drawn.
fn shapes(
    out: &mut String,
    features: &[Feature],
    frame: &Frame,
    page: &mut Page,
) -> anyhow::Result<BTreeSet<(u8, String, String)>> {
    let (mut legend, mut levels) = (BTreeSet::new(), [const { String::new() }; 4]);
    for feature in features.iter().filter(|feature| !feature.is_on_route()) {
        let (points, colour, name) =
            (frame.points(feature), css(feature.layer.colours().0), feature.layer.name());
        let Some(&first) = points.first() else { continue };
        let (level, words, style) = match (feature.form, feature.layer) {
            (_, Layer::Track) => (0, "line".into(), "stroke='#8a8a8a' stroke-width='0.7'".into()),
            (_, Layer::Gap) => {
                (1, "gap: not screened".into(), format!("stroke='{colour}' stroke-width='7' opacity='0.6'"))
            }
            (_, Layer::Mesh) => (1, name, format!("stroke='{colour}' stroke-width='2'")),
            (Form::Route, _) if feature.is_inferred() => {
                (2, format!("{name} route, inferred"), format!("stroke='{colour}' class='route inferred'"))
            }
            (Form::Route, _) => (2, format!("{name} route"), format!("stroke='{colour}' class='route'")),
            _ if feature.is_possible() => (3, "possible echo".into(), "r='3' class='possible'".into()),
            (_, Layer::Target(_)) => {
                (3, format!("{name} target"), format!("r='4.5' fill='{colour}' class='dot'"))
            }
            _ => (3, name, format!("r='3' fill='{colour}' class='dot'")),
        };
        let symbol = if feature.form == Form::Point {
            let [x, y] = page.point(first);
            page.taken.insert([(x / LABEL_CELL) as i32, (y / LABEL_CELL) as i32]);
            writeln!(levels[level], "<circle cx='{x:.1}' cy='{y:.1}' {style}/>")?;
            format!("<circle cx='15' cy='7' {style}/>")
        } else {
            writeln!(levels[level], "<polyline points='{}' {style}/>", page.path(&points))?;
            format!(
                "<polyline points='{}' {style}/>",
                if feature.layer == Layer::Mesh { "2,2 28,2 28,12 2,12 2,2" } else { "2,7 28,7" }
            )
        };
        legend.insert((level as u8, words, symbol));
    }
    let [tracks, areas, routes, dots] = levels;
    writeln!(out, "{tracks}{areas}<g id='routes'>{routes}</g>{dots}")?;
    Ok(legend)
}

/// Routes get the room first, then meshes, targets and lines.
fn labels(content: &Content, features: &[Feature], frame: &Frame, page: &mut Page) {
    for route in &content.routes {
        let utility = route.utility.map(|_| format!(" {}", route_layer(route).name())).unwrap_or_default();
        let text = format!("R{}{utility}: {}", route.id, depth_range(&route.points, content.results.units));
        let from_middle = route.points.iter().cycle().skip(route.points.len() / 2).take(route.points.len());
        page.label(from_middle.map(|point| point_of(point).into()), &text, "strong");
    }
    for feature in features.iter().filter(|feature| feature.layer == Layer::Mesh) {
        page.label(frame.points(feature).into_iter(), &feature.label, "strong");
    }
    let is_listed = |it: &&Feature| it.form == Form::Point && !it.is_on_route() && !it.is_possible();
    for feature in
        features.iter().filter(is_listed).filter(|it| !it.properties.contains_key("mesh_spacing_m"))
    {
        feature
            .properties
            .get("id")
            .into_iter()
            .for_each(|id| page.label(frame.points(feature).into_iter(), &format!("#{id}"), "small"));
    }
    for feature in
        features.iter().filter(|feature| feature.layer == Layer::Track && content.results.lines.len() <= 12)
    {
        page.label(frame.points(feature).into_iter().take(1), &feature.label, "small");
    }
}

/// The scale bar, the north arrow, and the plan's coordinates along two edges.
fn furniture(
    out: &mut String,
    page: &Page,
    north: Option<Point>,
    has_axes: bool,
    units: Units,
) -> std::fmt::Result {
    let per_unit = page.per_m / units.convert(1.0);
    if let Some((length, label)) = ticks([0.0, WIDTH / per_unit], 10.0).get(1) {
        let (right, y) = (14.0 + length * per_unit, page.height - 10.0);
        writeln!(
            out,
            "<polyline points='14,{0:.0} 14,{y:.0} {right:.1},{y:.0} {right:.1},{0:.0}' stroke='#000' stroke-width='2'/>",
            y - 7.0
        )?;
        writeln!(out, "<text x='{:.0}' y='{y:.0}'>{label} {}</text>", right + 30.0, units.symbol())?;
    }
    if let Some(north) = north {
        let clockwise_deg = north.x.atan2(if page.is_mirrored { -north.y } else { north.y }).to_degrees();
        write!(
            out,
            "<g transform='translate({} 40) rotate({clockwise_deg:.0})' aria-label='North'>",
            WIDTH - 40.0
        )?;
        writeln!(out, "<path d='M0-16 8 16 0 9-8 16z'/><text y='-20' class='strong'>N</text></g>")?;
    }
    for axis in (0..2).filter(|_| has_axes) {
        let room = (page.high[axis] - page.low[axis]) * page.per_m / 70.0;
        for (value, label) in
            ticks([page.low[axis], page.high[axis]].map(|it| units.convert(it)), room.max(2.0))
        {
            let mut point = page.low;
            point[axis] = value / units.convert(1.0);
            let [x, y] = page.point(point);
            let [x, y] = if axis == 0 { [x, page.height - MARGIN + 18.0] } else { [x - 20.0, y + 4.0] };
            writeln!(
                out,
                "<text x='{x:.0}' y='{y:.0}' class='small'>{}</text>",
                if value == 0.0 { "0" } else { &label }
            )?;
        }
    }
    Ok(())
}

/// The same pictures as under the plan, used again, so that they print.
fn sheet_of_slices(depths_m: &[[f64; 2]], page: &Page, units: Units) -> String {
    if depths_m.is_empty() {
        return String::new();
    }
    let (left, width) = (page.point(page.low)[0], (page.high[0] - page.low[0]) * page.per_m);
    let view = format!("{left:.0} {MARGIN} {width:.0} {:.0}", page.height - 2.0 * MARGIN);
    let figure = |(slice, band)| {
        let uses = format!("<use href='#slice-{slice}'/><use href='#routes' opacity='0.45'/>");
        format!(
            "<figure><svg class='plan' viewBox='{view}'>{uses}</svg><figcaption>{}</figcaption></figure>\n",
            band_words(band, units)
        )
    };
    format!(
        "<div class='whole'><h2>Depth slices</h2>\n<p>The strength of the migrated echoes, against the clutter at each depth: darker is stronger. \
         Between the lines it is interpolated. All routes are drawn on each.</p>\n<div class='slices'>{}</div></div>\n",
        depths_m.iter().enumerate().map(figure).collect::<String>()
    )
}
