//! The title block.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::export::content::Content;
use crate::export::markup::escape;
use crate::export::results::Results;
use crate::formats::date;
use crate::results::LineResult;

pub fn write(out: &mut String, content: &Content) -> std::fmt::Result {
    let (results, units, title) = (content.results, content.results.units, &content.results.report.title);
    let length_m: f64 =
        results.lines.iter().filter_map(|line| line.track.span_m).map(|[from_m, to_m]| to_m - from_m).sum();
    let spacing_m = content.plan.and_then(|plan| plan.spacing_m).filter(|_| results.lines.len() > 1);
    let extent = [
        Some(results.lines.len().to_string()),
        (length_m > 0.0).then(|| {
            format!("{:.0} {} in all", units.large().convert(length_m).ceil(), units.large().symbol())
        }),
        spacing_m.map(|spacing_m| format!("{} apart", units.show(spacing_m))),
    ];
    let cells = [
        ("Site", title.name.clone().unwrap_or_default()),
        ("Client", title.client.clone().unwrap_or_default()),
        ("Operator", title.operator.clone().unwrap_or_default()),
        ("Surveyed", title.surveyed.clone().or_else(|| days(results)).unwrap_or_default()),
        ("Lines", extent.into_iter().flatten().collect::<Vec<_>>().join(", ")),
        ("Made by", concat!("downtrack ", env!("CARGO_PKG_VERSION")).into()),
        ("Checked and signed", String::new()),
        ("Date", String::new()),
    ];
    *out += "<dl>";
    cells.iter().try_for_each(|(heading, text)| {
        write!(out, "<div><dt>{heading}</dt><dd>{}</dd></div>", escape(text))
    })?;
    writeln!(out, "</dl>")
}

/// The first day and the last that the lines state.
fn days(results: &Results) -> Option<String> {
    let day = |line: &LineResult| match &line.record.started {
        Some(started) => started.get(..10).map(String::from),
        None => Some(date::surveyed(results.report.files.get(&line.number())?.first()?)?.to_string()),
    };
    let days: BTreeSet<_> = results.lines.iter().filter_map(|line| day(line)).collect();
    let (first, last) = days.first().zip(days.last())?;
    Some(if first == last { first.clone() } else { format!("{first} to {last}") })
}
