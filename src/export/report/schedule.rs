//! The lists of what was found: the dig sheet's key, and the one table with all that is known of each.

use std::fmt::Write;

use super::finds::{Depth, Find, Subject};
use super::table;
use crate::export::content::{Content, depth_range, least_depth_m};
use crate::export::features::Feature;
use crate::export::frame::Frame;
use crate::export::layer::Layer;
use crate::export::lengths;
use crate::export::markup::{escape, word};
use crate::export::results::Target;
use crate::export::svg::css;
use crate::model::event::{Origin, Route, RoutePoint, State};
use crate::model::units::Units;
use crate::plan::geometry::{Point, median};
use crate::plan::quality::Stretch;
use crate::plan::{Mesh, length_m, point_of};

/// More would leave the plan too little of its page.
const MOST_IN_KEY: usize = 60;
const LEVELS: &str = "The quality levels are suggestions: only the responsible surveyor or engineer can assign one. \
    Under PAS 128, B2 is position and depth by one technique, B3 position only, and B4 an assumed route, or one whose \
    position is not known to 0.5 m. A survey to that standard also needs a records search and an electromagnetic locator, \
    and B1 needs both techniques to agree. Under ASCE 38, B is position by geophysics, tied to the project's datum, and \
    says nothing of depth; an inferred stretch is D at best. Level A of either needs the utility exposed.";
const UNTIED: &str =
    " Here the grid is not tied to a datum, so the levels hold only once its corners are surveyed.";

/// Each object's label, depth and least depth.
pub fn key(out: &mut String, finds: &[Find], units: Units) -> std::fmt::Result {
    let mut objects: Vec<_> =
        finds.iter().filter(|it| it.is_object()).filter_map(|it| Some((it, it.depth.as_ref()?))).collect();
    let count = objects.len();
    if count > MOST_IN_KEY {
        let is_single = |find: &Find| matches!(find.subject, Subject::Target(_));
        objects.sort_by(|one, other| {
            is_single(one.0).cmp(&is_single(other.0)).then(one.1.least_m.total_cmp(&other.1.least_m))
        });
    }
    *out += "<ul class='key'>";
    for (find, depth) in objects.iter().take(MOST_IN_KEY) {
        let what = if find.what == "target" { "" } else { &find.what };
        writeln!(
            out,
            "<li style='border-color:{}'><strong>{}</strong> {what} {}, <strong>≥&nbsp;{}</strong></li>",
            css(find.layer.colours().0),
            find.label,
            depth.words,
            lengths::at_least(depth.least_m, units).replace(' ', "&nbsp;")
        )?;
    }
    *out += "</ul><p>";
    *out += match count {
        0 => {
            "<strong>No route or target was confirmed. That does not show that the ground is clear.</strong>"
        }
        _ => {
            "Each has its depth to the top, and after ≥ its least depth. <strong>Dig by the least depth.</strong>"
        }
    };
    if let Some((_, next)) = objects.get(MOST_IN_KEY) {
        let least_m = objects[MOST_IN_KEY..].iter().map(|it| it.1.least_m).fold(next.least_m, f64::min);
        let (more, least) = (count - MOST_IN_KEY, lengths::at_least(least_m, units));
        write!(
            out,
            " <strong>{more} more, none shallower than {least}, are drawn here and listed overleaf.</strong>"
        )?;
    }
    let possible = finds.iter().filter(|it| it.layer == Layer::Possible && it.stands_alone());
    let least_m = possible.clone().filter_map(|it| Some(it.depth.as_ref()?.least_m)).reduce(f64::min);
    if let Some(least) = least_m.map(|least_m| lengths::at_least(least_m, units)) {
        let count = possible.count();
        write!(
            out,
            " Possible echoes, not confirmed but worth care: {count}, ≥ {least}. They are listed overleaf."
        )?;
    }
    writeln!(out, "</p>")
}

#[derive(Default)]
struct Row {
    label: String,
    what: String,
    place: String,
    on_map: String,
    depth: String,
    least: String,
    within: String,
    level: String,
    quality: [String; 2],
    evidence: String,
    note: String,
}

/// The words for places and lengths.
struct Wording<'a> {
    content: &'a Content<'a>,
    units: Units,
    /// The coordinates that the site is tied to by hand. Without them, places are in degrees.
    map: Option<Frame>,
}

pub fn table(
    out: &mut String,
    content: &Content,
    features: &[Feature],
    finds: &[Find],
) -> anyhow::Result<()> {
    *out += "<h2>Routes and targets</h2>\n";
    let is_projected = content.plan.is_some_and(|plan| plan.placement.tied_in().is_some());
    let map = is_projected.then(|| Frame::of(content, features)).transpose()?;
    let wording = Wording { content, units: content.results.units, map };
    let headings = [
        "Label",
        "What",
        if content.plan.is_some() { "At x, y" } else { "Along its line" },
        if is_projected { "Easting, northing" } else { "Latitude, longitude" },
        "Depth",
        "Not shallower than",
        "Position within",
        "Level of top",
        "PAS 128",
        "ASCE 38",
        "Evidence",
        "Note",
    ];
    let cells = |row: Row| {
        let Row {
            label,
            what,
            place,
            on_map,
            depth,
            least,
            within,
            level,
            quality: [pas, asce],
            evidence,
            note,
        } = row;
        [label, what, place, on_map, depth, least, within, level, pas, asce, evidence, note]
    };
    table::table(out, headings, finds.iter().flat_map(|find| wording.rows(find)).map(cells))?;
    if let Some(map) = &wording.map {
        writeln!(out, "<p class='small'>{}</p>", escape(&map.words(content.plan)))?;
    }
    if let Some(plan) = content.plan.filter(|_| !content.routes.is_empty()) {
        let is_tied = plan.placement.tie.is_some() || plan.placement.by_hand.is_some();
        writeln!(out, "<p class='small'>{LEVELS}{}</p>", if is_tied { "" } else { UNTIED })?;
    }
    Ok(())
}

impl Wording<'_> {
    /// A route of several stretches has a row for each, under its own.
    fn rows(&self, find: &Find) -> Vec<Row> {
        let (units, first) = (self.units, find.features.first());
        let accuracy_m = find.features.iter().filter_map(|it| Some(it.accuracy?.stated_m())).reduce(f64::max);
        let mut row = Row {
            label: find.label.clone(),
            what: find.what.clone(),
            within: accuracy_m.map(|it| lengths::at_most(it, units)).unwrap_or_default(),
            ..Row::default()
        };
        if let Some(Depth { words, least_m, .. }) = &find.depth {
            (row.depth, row.least) = (words.clone(), lengths::at_least(*least_m, units));
        }
        let levels_m = find.features.iter().filter_map(|it| it.properties.get("level_m")?.as_f64());
        row.level = levels_m.reduce(f64::max).map(|it| units.show(it)).unwrap_or_default();
        let along = match &find.subject {
            Subject::Route(route) => return self.route(row, route),
            Subject::Mesh(mesh) => return vec![self.mesh(row, mesh)],
            Subject::Bars(line, bars) => {
                let spacing_m = median(bars.iter().filter_map(|bar| bar.alert.mesh_spacing_m)).unwrap_or(0.0);
                row.evidence = format!(
                    "{} bars, about {} apart, on {}",
                    bars.len(),
                    units.show(spacing_m),
                    line.title()
                );
                row.place = lengths::range(bars.iter().filter_map(|bar| bar.alert.position_m), units)
                    .unwrap_or_default();
                return vec![row];
            }
            Subject::Mark(mark) => {
                row.note = mark.note.clone().unwrap_or_default();
                units.place(mark.position_m, mark.trace)
            }
            Subject::Target(target) => {
                (row.evidence, row.note) = (evidence(target, units), target.note.unwrap_or_default().into());
                let aside = target.alert.cross_track_m.map(|left_m| {
                    format!(", {} {}", units.show(left_m.abs()), if left_m < 0.0 { "right" } else { "left" })
                });
                units.place(target.alert.position_m, target.alert.trace) + &aside.unwrap_or_default()
            }
        };
        (row.place, row.on_map) = match first.and_then(|it| it.plan.first()) {
            Some(&point) => self.places(&[point]),
            None => (along, String::new()),
        };
        if let Some(&place) = first.and_then(|it| it.places.first()).filter(|_| self.map.is_none()) {
            row.on_map = degrees(place);
        }
        vec![row]
    }

    /// In the plan and on the map, one under another.
    fn places(&self, points: &[Point]) -> (String, String) {
        let (units, plan) = (self.units, self.content.plan);
        let in_plan = |point: &Point| {
            let [x, y] = [point.x, point.y].map(|it| units.convert(it) + 0.0);
            format!("{x:.0$}, {y:.0$}", units.decimals())
        };
        let on_map = |&point: &Point| match &self.map {
            Some(map) => {
                let place = map.place(plan, point).ok()? / map.unit_m(units);
                Some(format!("{:.2}, {:.2}", place.x, place.y))
            }
            None => Some(degrees(plan?.placement.tie?.lat_lon(point))),
        };
        let on_map: Vec<_> = points.iter().filter_map(on_map).collect();
        (points.iter().map(in_plan).collect::<Vec<_>>().join(" to\n"), on_map.join(" to\n"))
    }

    fn ends(&self, points: &[RoutePoint]) -> (String, String) {
        self.places(&points.first().into_iter().chain(points.last()).map(point_of).collect::<Vec<_>>())
    }

    fn route(&self, mut row: Row, route: &Route) -> Vec<Row> {
        let (points, stretches) = (&route.points, self.content.stretches(route));
        let is_loop = points.first().map(point_of) == points.last().map(point_of);
        (row.place, row.on_map) = self.ends(points);
        row.note = route.name.clone().unwrap_or_default();
        let shape = if is_loop { "a loop, " } else { "" };
        let crossings = points.len() - usize::from(is_loop && !points.is_empty());
        row.evidence = format!("{shape}{} long, {crossings} crossings", self.units.show(length_m(points)));
        let mut parts: Vec<_> = stretches.iter().map(|stretch| self.stretch(stretch)).collect();
        if let [only] = &mut parts[..] {
            row.quality = std::mem::take(&mut only.quality);
            row.evidence += &format!(", {}", basis(&stretches[0]));
            parts.clear();
        }
        std::iter::once(row).chain(parts).collect()
    }

    fn stretch(&self, stretch: &Stretch) -> Row {
        let (units, points) = (self.units, stretch.points);
        let (place, on_map) = self.places(&points.last().map(point_of).into_iter().collect::<Vec<_>>());
        let to = |place: String| if place.is_empty() { place } else { format!("to {place}") };
        Row {
            what: "its stretch".into(),
            place: to(place),
            on_map: to(on_map),
            depth: depth_range(points, units),
            least: lengths::at_least(least_depth_m(points), units),
            within: lengths::at_most(stretch.accuracy.stated_m(), units),
            quality: [stretch.quality.pas_128().into(), stretch.quality.asce_38().into()],
            evidence: format!("{} long, {}", units.show(length_m(points)), basis(stretch)),
            ..Row::default()
        }
    }

    fn mesh(&self, mut row: Row, mesh: &Mesh) -> Row {
        let units = self.units;
        let corners = mesh.outline.iter().map(|&it| [it; 2]);
        let bounds = corners.reduce(|[low, high], [it, _]| [low.inf(&it), high.sup(&it)]);
        (row.place, row.on_map) = self.places(&bounds.unwrap_or_default());
        let sides = mesh.outline.iter().zip(mesh.outline.iter().cycle().skip(1));
        let area_m2 = sides.map(|(from, to)| from.perp(to)).sum::<f64>().abs() / 2.0;
        row.evidence = format!(
            "{} bars crossed, {} apart, over {:.1} {}²",
            mesh.bars.len(),
            units.show(mesh.spacing_m),
            units.large().convert(units.large().convert(area_m2)),
            units.large().symbol()
        );
        row
    }
}

fn basis(stretch: &Stretch) -> &'static str {
    let has = |origin| stretch.points.iter().any(|point| point.origin == origin && !point.confirmed);
    match (stretch.inferred, stretch.points.iter().all(|point| point.confirmed)) {
        (true, _) if has(Origin::Operator) => "drawn by the operator",
        (false, false) if has(Origin::Site) => "faint echoes that line up",
        (true, _) => "inferred",
        (false, true) => "confirmed",
        (false, false) => "not confirmed throughout",
    }
}

fn evidence(target: &Target, units: Units) -> String {
    let alert = target.alert;
    let words = [
        (alert.origin == Origin::Operator).then(|| "picked".to_owned()),
        (alert.origin == Origin::Site).then(|| "found across lines".to_owned()),
        target.verdict.filter(|_| !target.dismissed()).map(word),
        (alert.state != State::Confirmed && !target.is_possible()).then(|| target.state().to_owned()),
        Some(format!("{:.0} % sure", 100.0 * alert.confidence)),
        Some(format!("ε {:.1} ({})", alert.permittivity, word(alert.permittivity_source))),
        target.radius_words(units).map(|radius| format!("radius {radius}")),
        alert.crossing_deg.map(|crossing_deg| format!("crossed at {crossing_deg:.0}°")),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn degrees([lat, lon]: [f64; 2]) -> String {
    format!("{lat:.7}, {lon:.7}")
}
