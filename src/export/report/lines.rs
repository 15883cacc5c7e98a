//! The report's summary of the lines, and its section for each.

use std::fmt::Write;

use super::table::table;
use crate::export::content::Content;
use crate::export::markup::{escape, word};
use crate::export::results::Target;
use crate::export::{lengths, picture};
use crate::model::event::{Event, Mark, Origin, ReachLimit, State};
use crate::model::units::Units;
use crate::plan::{Basis, geometry::median};
use crate::results::LineResult;

/// With no plan, this many bars on a line are summed up in a sentence.
const MOST_LISTED_BARS: usize = 12;
/// With more lines, the summary and the hatching say how deep the radar saw, and each line has no table of it.
const MOST_LINES_WITH_REACHES: usize = 8;

pub fn summary(out: &mut String, content: &Content) -> std::fmt::Result {
    let headings =
        ["Line", "Source", "Length", "Targets", "Possible", "Mesh bars", "Gaps", "Blind above", "Reach"];
    table(out, headings, content.results.lines.iter().map(|line| summary_row(content, line)))?;
    writeln!(
        out,
        "<p>The reach is the depth to which a steel pipe would be shown nine times in ten, given this ground’s measured \
         clutter and loss. Plastic and thin pipes are lost sooner.</p>"
    )
}

/// The bars that are not listed one by one, and then the rest.
fn bars_apart<'a>(content: &Content<'a>, line: &'a LineResult) -> (Vec<Target<'a>>, Vec<Target<'a>>) {
    let targets = content.targets(line);
    let is_plain_bar =
        |it: &Target| it.alert.mesh_spacing_m.is_some() && it.verdict.is_none() && it.utility.is_none();
    let are_many =
        content.plan.is_none() && targets.iter().filter(|it| is_plain_bar(it)).count() > MOST_LISTED_BARS;
    let is_summed_up =
        |it: &Target| it.note.is_none() && (content.is_in_mesh(it) || are_many && is_plain_bar(it));
    targets.into_iter().partition(|it| !content.results.mesh_bars && is_summed_up(it))
}

fn summary_row(content: &Content, line: &LineResult) -> [String; 9] {
    let (units, (bars, targets)) = (content.results.units, bars_apart(content, line));
    let count =
        |possible| targets.iter().filter(|it| !it.dismissed() && it.is_possible() == possible).count();
    let traces = || format!("{} traces", line.track.last_trace.saturating_add(1));
    [
        line.record.line.to_string(),
        line.title(),
        line.track.span_m.map_or_else(traces, |[from_m, to_m]| units.show(to_m - from_m)),
        count(false).to_string(),
        count(true).to_string(),
        if bars.is_empty() { String::new() } else { bars.len().to_string() },
        line.gaps.len().to_string(),
        line.reaches
            .iter()
            .map(|reach| reach.top_m)
            .reduce(f64::max)
            .map(|top_m| units.show(top_m))
            .unwrap_or_default(),
        lengths::range(line.reaches.iter().map(|reach| reach.depth_m), units)
            .unwrap_or_else(|| "not known".into()),
    ]
}

pub fn section(out: &mut String, content: &Content, line: &LineResult) -> anyhow::Result<()> {
    let (results, units, record) = (content.results, content.results.units, &line.record);
    writeln!(out, "<section><div><h3>Line {}: {}</h3>", record.line, escape(&line.title()))?;
    let antenna = record.geometry.antennas.get(usize::from(results.picture.channel));
    let facts = [
        record.started.as_ref().map(|started| format!("Started {started}.")),
        Some(format!("Channels: {}.", record.geometry.antennas.len())),
        antenna.and_then(|antenna| antenna.nominal_mhz).map(|mhz| format!("Antenna labelled {mhz:.0} MHz.")),
        antenna.map(|antenna| {
            format!("{} samples, {:.4} ns apart.", antenna.samples, antenna.sample_interval_ns)
        }),
        (record.geometry.trace_spacing_m)
            .map(|spacing_m| format!("A trace every {:.4} {}.", units.convert(spacing_m), units.symbol())),
    ];
    writeln!(out, "<p>{}</p>", escape(&facts.into_iter().flatten().collect::<Vec<_>>().join(" ")))?;
    let (bars, targets) = bars_apart(content, line);
    writeln!(out, "{}</div>", picture::svg(results, line, &targets, &bars)?)?;
    if let Some(cover) = lengths::range(bars.iter().map(|bar| bar.alert.depth_m), units) {
        let every = median(bars.iter().filter_map(|bar| bar.alert.mesh_spacing_m))
            .map(|it| format!(", about {} apart", units.show(it)));
        let least =
            lengths::at_least(bars.iter().map(|bar| bar.alert.depth_min_m).fold(f64::MAX, f64::min), units);
        let head = format!("Mesh, shown as brown dots: {} bars{}", bars.len(), every.unwrap_or_default());
        writeln!(out, "<p>{head}, {cover} deep, not shallower than {least}.</p>")?;
    }
    let (possible, targets): (Vec<_>, Vec<_>) = targets.into_iter().partition(Target::is_possible);
    for (heading, targets) in
        [("Targets", targets), ("Possible echoes: worth a look, but not confirmed", possible)]
    {
        if !targets.is_empty() {
            writeln!(out, "<h4>{heading}</h4>")?;
            table(out, TARGET_HEADINGS, targets.iter().map(|target| target_row(content, target, units)))?;
        }
    }
    if !line.marks.is_empty() {
        *out += "<h4>Marks</h4>\n";
        let row = |mark: &Mark| {
            let at = units.place(mark.position_m, mark.trace);
            [at, on_earth(mark.lat, mark.lon), mark.note.clone().unwrap_or_default()]
        };
        table(out, ["At", "Latitude, longitude", "Note"], line.marks.iter().map(row))?;
    }
    if !line.gaps.is_empty() {
        table(out, ["Not screened"], line.gaps.iter().map(|gap| [Event::Gap(*gap).words(units)]))?;
    }
    if results.lines.len() <= MOST_LINES_WITH_REACHES {
        super::layers::profile(out, content, line)?;
        reaches(out, line, units)?;
    }
    Ok(writeln!(out, "</section>")?)
}

fn reaches(out: &mut String, line: &LineResult, units: Units) -> std::fmt::Result {
    *out += "<h4>How deep the radar saw</h4>\n";
    let rows = line.reaches.iter().map(|reach| {
        let limit = if reach.limit == ReachLimit::Noise { "clutter and loss" } else { "the time window" };
        [
            units.place(reach.from_m, reach.from_trace),
            reach.channel.to_string(),
            units.show(reach.top_m),
            units.show(reach.depth_m),
            limit.into(),
        ]
    });
    table(out, ["From", "Channel", "Blind above", "Down to", "Limited by"], rows)
}

const TARGET_HEADINGS: [&str; 12] = [
    "Target",
    "Route",
    "At",
    "Depth",
    "Not shallower than",
    "Radius",
    "Crossed at",
    "Permittivity",
    "Confidence",
    "Latitude, longitude",
    "Operator",
    "Note",
];

fn target_row(content: &Content, target: &Target, units: Units) -> [String; 12] {
    let alert = target.alert;
    // The same place as on the plan, which on a grid is not that of the alert's own fixes.
    let on_grid = content.plan.filter(|plan| plan.placement.basis == Basis::Grid).and_then(|plan| {
        let point = plan.path(alert.line)?.beside(alert.position_m?, alert.cross_track_m.unwrap_or(0.0));
        Some(plan.placement.tie?.lat_lon(point).map(Some))
    });
    let [lat, lon] = on_grid.unwrap_or([alert.lat, alert.lon]);
    let state = if alert.state == State::Confirmed || target.is_possible() {
        String::new()
    } else {
        format!(", {}", target.state())
    };
    let aside = alert.cross_track_m.map(|left_m| {
        format!(", {} {}", units.show(left_m.abs()), if left_m < 0.0 { "right" } else { "left" })
    });
    let said = target.verdict.map(word).into_iter().chain(target.utility.map(word));
    let origin = match alert.origin {
        Origin::Detector => None,
        Origin::Operator => Some("picked".to_owned()),
        Origin::Site => Some("found across lines".to_owned()),
    };
    let said: Vec<_> = origin.into_iter().chain(said).collect();
    [
        format!("{} {}{state}", alert.label, word(alert.shape)),
        content.route_of(target).map(|route| format!("R{}", route.id)).unwrap_or_default(),
        units.place(alert.position_m, alert.trace) + &aside.unwrap_or_default(),
        target.depth_words(units),
        lengths::at_least(alert.depth_min_m, units),
        target.radius_words(units).unwrap_or_default(),
        alert.crossing_deg.map(|crossing_deg| format!("{crossing_deg:.0}°")).unwrap_or_default(),
        format!("{:.1} ({})", alert.permittivity, word(alert.permittivity_source)),
        format!("{:.0} %", 100.0 * alert.confidence),
        on_earth(lat, lon),
        said.join(", "),
        target.note.unwrap_or_default().to_owned(),
    ]
}

fn on_earth(lat: Option<f64>, lon: Option<f64>) -> String {
    lat.zip(lon).map(|(lat, lon)| format!("{lat:.7}, {lon:.7}")).unwrap_or_default()
}
