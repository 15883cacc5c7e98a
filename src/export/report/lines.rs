//! The table of the lines: what each holds, how deep it saw, and where it did not.

use super::finds::bars_apart;
use super::table::table;
use crate::export::content::Content;
use crate::export::lengths;
use crate::model::event::{Event, Layer};
use crate::results::LineResult;

/// Of a line's gaps, and of its layers. The tables and maps that `export` writes hold every gap.
const MOST_LISTED: usize = 4;

pub fn write(out: &mut String, content: &Content) -> std::fmt::Result {
    *out += "<h2>Lines</h2>\n";
    let headings = [
        "Line",
        "Source",
        "Length",
        "Targets",
        "Possible",
        "Mesh bars",
        "Blind above",
        "Reach",
        "Layers at",
        "Not screened",
    ];
    table(out, headings, content.results.lines.iter().map(|line| row(content, line)))
}

fn row(content: &Content, line: &LineResult) -> [String; 10] {
    let (units, (bars, targets)) = (content.results.units, bars_apart(content, line));
    let count =
        |possible| targets.iter().filter(|it| !it.dismissed() && it.is_possible() == possible).count();
    let traces = || format!("{} traces", line.track.last_trace.saturating_add(1));
    let top_m = line.reaches.iter().map(|reach| reach.top_m).reduce(f64::max);
    let depths = |layer: &Layer| lengths::range(layer.points.iter().map(|it| it.depth_m), units);
    [
        line.record.line.to_string(),
        line.title(),
        line.track.span_m.map_or_else(traces, |[from_m, to_m]| units.show(to_m - from_m)),
        count(false).to_string(),
        count(true).to_string(),
        if bars.is_empty() { String::new() } else { bars.len().to_string() },
        top_m.map(|top_m| units.show(top_m)).unwrap_or_default(),
        lengths::range(line.reaches.iter().map(|reach| reach.depth_m), units)
            .unwrap_or_else(|| "not known".into()),
        first_few(line.layers.values().filter_map(depths).collect()),
        first_few(line.gaps.iter().map(|gap| Event::Gap(*gap).words(units)).collect()),
    ]
}

fn first_few(mut all: Vec<String>) -> String {
    if all.len() > MOST_LISTED {
        let more = all.split_off(MOST_LISTED - 1).len();
        all.push(format!("and {more} more"));
    }
    all.join("; ")
}
