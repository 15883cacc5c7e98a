//! The dig sheet's plan, as SVG: grey ground, what was screened of it, a slice, and each find in its keep-out band.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::drawing::{Drawing, WIDTH};
use super::finds::{Find, Subject};
use super::slices::Slices;
use crate::export::content::Content;
use crate::export::features::{Feature, Form};
use crate::export::frame::Frame;
use crate::export::layer::Layer;
use crate::export::lengths;
use crate::export::markup::escape;
use crate::export::svg::css;
use crate::model::units::Units;
use crate::plan::base::Base;
use crate::plan::{Plan, geometry::Point};

/// As the stylesheet has it behind the plan.
pub const UNSCREENED: &str = "#c4c4c4";
/// With more objects, a label is only a name, and the key gives the depths.
const MOST_WHOLE_LABELS: usize = 16;
/// With more possible echoes and marks, none has a label, and the table gives their places.
const MOST_SMALL_LABELS: usize = 20;
const MOST_NAMED_LINES: usize = 12;
/// A route's label is tried at about this many of its corners.
const LABEL_POINTS: usize = 24;

/// From the lowest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Ground,
    Band,
    Route,
    Dot,
}

/// The SVG of each level, and the legend: the level, words and symbol of each kind that is drawn.
#[derive(Default)]
struct Shapes {
    levels: [String; 4],
    legend: BTreeSet<(Level, String, String)>,
}

/// Writes the plan, or a sentence if nothing has a place. Returns a section with all the slices side by side.
pub fn write(
    out: &mut String,
    content: &Content,
    features: &[Feature],
    finds: &[Find],
) -> anyhow::Result<String> {
    let (units, plan) = (content.results.units, content.plan);
    let frame = if plan.is_some() { Frame::Plan } else { Frame::of(content, features)? };
    let Some([low, high]) = frame.bounds(features) else {
        *out += "<p>There is no plan: the survey has neither distances nor GNSS positions.</p>\n";
        return Ok(String::new());
    };
    let (tie, spacing_m) = (plan.and_then(|plan| plan.placement.tie), plan.and_then(|plan| plan.spacing_m));
    let bands_m = finds.iter().filter(|it| it.is_object()).flat_map(|find| {
        let frame = &frame;
        find.features.iter().map(move |feature| keep_out_m(find, feature, frame))
    });
    let pad_m = bands_m.fold(spacing_m.unwrap_or(0.0) / 2.0, f64::max);
    let bounds = [low.map(|it| it - pad_m), high.map(|it| it + pad_m)];
    let mut drawing = Drawing::new(bounds, tie.is_some_and(|tie| tie.is_mirrored()));
    let slices = Slices::of(content, finds);

    *out += "<figure class='site'>";
    slices.iter().try_for_each(|slices| slices.slider(out))?;
    let height = drawing.height;
    writeln!(out, "<svg class='plan' viewBox='0 0 {WIDTH} {height:.0}' role='img' aria-label='Plan view'>")?;
    let mut shapes = Shapes::default();
    shapes.explain(
        Level::Ground,
        "not screened",
        format!("<rect width='30' height='14' fill='{UNSCREENED}'/>"),
    );
    if let Some((plan, spacing_m)) = plan.zip(spacing_m) {
        screened_ground(out, content, plan, &drawing, spacing_m)?;
        let swatch = "<rect width='30' height='14' fill='#fff' stroke='#999'/>";
        shapes.explain(Level::Ground, "screened, not proved clear", swatch.into());
    }
    slices.iter().try_for_each(|slices| slices.images(out, &drawing))?;
    let base = plan.map(|plan| Base::of(plan, &content.results.layout)).unwrap_or_default();
    base.notes.iter().for_each(|note| tracing::warn!("{note}"));
    super::base::write(out, &base, |point| drawing.point(point.into()))?;

    shapes.lines(features, &frame, &drawing, spacing_m.is_some());
    shapes.bars_and_extents(features, &frame, &drawing);
    finds.iter().for_each(|find| shapes.find(find, &frame, &mut drawing));
    let [ground, bands, routes, dots] = &shapes.levels;
    writeln!(out, "{ground}<g class='bands'>{bands}</g><g id='routes'>{routes}</g>{dots}")?;
    let (north, axes) = match frame {
        Frame::Map(..) => (Some(Point::y()), &[][..]),
        Frame::Rows { .. } => (None, &[0][..]),
        _ => (tie.map(|tie| tie.north()), &[0, 1][..]),
    };
    drawing.furniture(out, north, axes, units)?;
    let unlabelled = label_finds(finds, &frame, &mut drawing, units);
    if content.results.lines.len() <= MOST_NAMED_LINES || plan.is_none() {
        for track in features.iter().filter(|feature| feature.layer == Layer::Track) {
            drawing.label(frame.points(track).get(..1).unwrap_or_default(), &track.label, "tick");
        }
    }

    write!(out, "{}</svg><figcaption><ul class='legend'>", drawing.labels)?;
    for (_, words, symbol) in &shapes.legend {
        write!(out, "<li><svg viewBox='0 0 30 14' aria-hidden='true'>{symbol}</svg>{words}</li>")?;
    }
    write!(out, "</ul>{}", escape(&frame.words(plan)))?;
    if finds.iter().any(Find::is_object) {
        *out += " A keep-out band holds its object 19 times in 20: add your own safety margin. A pipe may run on from a \
                 single target, and past a route's end.";
    }
    if plan.is_none() && content.results.lines.len() > 1 {
        *out += " Routes and slices need RTK GNSS, or the grid's spacing.";
    }
    let has_place = |find: &&Find| find.features.iter().any(|feature| !frame.points(feature).is_empty());
    let adrift: Vec<_> =
        finds.iter().filter(|it| it.is_object() && !has_place(it)).map(|it| &*it.label).collect();
    if !adrift.is_empty() {
        write!(out, " <strong>Not drawn, for want of a position: {}.</strong>", adrift.join(", "))?;
    }
    if unlabelled > adrift.len() {
        write!(out, " Drawn with no room for a label: {}.", unlabelled - adrift.len())?;
    }
    base.notes.iter().try_for_each(|note| write!(out, " <strong>{}</strong>", escape(note)))?;
    *out += "</figcaption></figure>\n";
    Ok(slices.map(|slices| slices.section(&drawing)).unwrap_or_default())
}

/// How far from where it is drawn some part of the object may lie.
fn keep_out_m(find: &Find, feature: &Feature, frame: &Frame) -> f64 {
    let is_on_map = matches!(frame, Frame::Map(..));
    find.half_width_m() + feature.accuracy.map_or(0.0, |it| if is_on_map { it.stated_m() } else { it.plan_m })
}

pub fn screened_ground(
    out: &mut String,
    content: &Content,
    plan: &Plan,
    drawing: &Drawing,
    spacing_m: f64,
) -> std::fmt::Result {
    writeln!(
        out,
        "<g class='screened' stroke='#fff' stroke-width='{:.1}'>",
        spacing_m * drawing.per_m + 0.6
    )?;
    for line in content.results.lines.iter().filter_map(|line| plan.placement.lines.get(&line.record.line)) {
        for &span_m in &line.screened {
            let corners: Vec<_> = line.path.between(span_m).into_iter().map(Into::into).collect();
            writeln!(out, "<polyline points='{}'/>", drawing.path(&corners))?;
        }
    }
    writeln!(out, "</g>")
}

impl Shapes {
    fn explain(&mut self, level: Level, words: &str, symbol: String) {
        self.legend.insert((level, words.into(), symbol));
    }

    fn stroke(&mut self, level: Level, words: &str, path: &str, style: &str) {
        self.levels[level as usize] += &format!("<polyline points='{path}' {style}/>\n");
        self.explain(level, words, format!("<polyline points='3,7 27,7' {style}/>"));
    }

    fn dot(&mut self, words: &str, [x, y]: [f64; 2], style: &str) {
        self.levels[Level::Dot as usize] += &format!("<circle cx='{x:.1}' cy='{y:.1}' {style}/>\n");
        self.explain(Level::Dot, words, format!("<circle cx='15' cy='7' {style}/>"));
    }

    /// The tracks, and then their gaps. With no spacing, a track is all the ground that is known to be screened.
    fn lines(&mut self, features: &[Feature], frame: &Frame, drawing: &Drawing, has_spacing: bool) {
        let track = match has_spacing {
            true => ("line", "stroke='#8a8a8a' stroke-width='0.5'".to_owned()),
            false => (
                "line: screened, not proved clear",
                "stroke='#fff' stroke-width='6' class='track'".to_owned(),
            ),
        };
        let gap = ("gap in a line", "stroke='#666' stroke-width='5' class='gap'".to_owned());
        for (layer, (words, style)) in [(Layer::Track, track), (Layer::Gap, gap)] {
            for points in features.iter().filter(|it| it.layer == layer).map(|it| frame.points(it)) {
                if !points.is_empty() {
                    self.stroke(Level::Ground, words, &drawing.path(&points), &style);
                }
            }
        }
    }

    fn bars_and_extents(&mut self, features: &[Feature], frame: &Frame, drawing: &Drawing) {
        for (layer, words, width) in
            [(Layer::Bar, "bar", 1.5), (Layer::Extent, "extent of a flat object", 2.5)]
        {
            for feature in features.iter().filter(|feature| feature.layer == layer) {
                let style = format!("stroke='{}' stroke-width='{width}'", css(feature.layer.colours().0));
                self.stroke(Level::Route, words, &drawing.path(&frame.points(feature)), &style);
            }
        }
    }

    fn find(&mut self, find: &Find, frame: &Frame, drawing: &mut Drawing) {
        let colour = css(find.layer.colours().0);
        for feature in find.features.iter().filter(|feature| !feature.is_on_route()) {
            let points = frame.points(feature);
            let Some(&first) = points.first() else { continue };
            let (path, at) = (drawing.path(&points), drawing.point(first));
            if find.is_object() {
                self.band(feature.form, &path, at, keep_out_m(find, feature, frame) * drawing.per_m);
            }
            let (words, style) = match (feature.form, find.layer) {
                (Form::Route, _) if feature.is_inferred() => {
                    (format!("{}, inferred", find.what), format!("stroke='{colour}' class='route inferred'"))
                }
                (Form::Route, _) => (find.what.clone(), format!("stroke='{colour}' class='route'")),
                (Form::Area | Form::Path, _) => {
                    ("edge of mesh".into(), format!("stroke='{colour}' stroke-width='2.5'"))
                }
                (_, Layer::Possible) => ("possible echo".into(), "r='4' class='possible'".into()),
                (_, Layer::Target(_)) => (find.what.clone(), format!("r='4.5' fill='{colour}' class='dot'")),
                _ => (find.what.clone(), format!("r='3' fill='{colour}' class='dot'")),
            };
            match feature.form {
                Form::Point => self.dot(&words, at, &style),
                _ => self.stroke(Level::Route, &words, &path, &style),
            }
            drawing.claim(&points);
        }
    }

    /// A mesh's band lies round its edge, so that the slice shows what else is under it.
    fn band(&mut self, form: Form, path: &str, [x, y]: [f64; 2], radius: f64) {
        self.levels[Level::Band as usize] += &match form {
            Form::Point => format!("<circle cx='{x:.1}' cy='{y:.1}' r='{radius:.1}' stroke='none'/>\n"),
            _ => format!("<polyline points='{path}' stroke-width='{:.1}'/>\n", 2.0 * radius),
        };
        self.explain(Level::Band, "keep out", "<rect width='30' height='14' rx='7' class='bands'/>".into());
    }
}

/// Returns how many objects have no label.
fn label_finds(finds: &[Find], frame: &Frame, drawing: &mut Drawing, units: Units) -> usize {
    let (is_crowded, mut unlabelled) =
        (finds.iter().filter(|it| it.is_object()).count() > MOST_WHOLE_LABELS, 0);
    let drawn = finds.iter().filter(|find| find.stands_alone() && find.layer != Layer::Dismissed);
    let has_few_others = drawn.clone().filter(|it| !it.is_object()).count() <= MOST_SMALL_LABELS;
    for find in drawn.filter(|find| find.is_object() || has_few_others) {
        let all: Vec<_> = find.features.iter().flat_map(|feature| frame.points(feature)).collect();
        let from_middle = all.iter().cycle().skip(all.len() / 2).take(all.len());
        let points: Vec<_> = from_middle.step_by(all.len() / LABEL_POINTS + 1).copied().collect();
        if !find.is_object() {
            drawing.label(&points, &find.label, "tick");
            continue;
        }
        let is_whole = !is_crowded || matches!(find.subject, Subject::Route(_) | Subject::Mesh(_));
        let whole = find.depth.as_ref().filter(|_| is_whole).map(|depth| {
            format!("{}: {}, ≥ {}", find.label, depth.words, lengths::at_least(depth.least_m, units))
        });
        let is_labelled =
            whole.iter().chain([&find.label]).any(|text| drawing.label(&points, text, "strong"));
        unlabelled += usize::from(!is_labelled);
    }
    unlabelled
}
