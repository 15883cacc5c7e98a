//! One printable HTML file that needs nothing beside it.

mod base;
mod figure;
mod layers;
mod lines;
mod routes;
mod table;

use std::collections::BTreeSet;
use std::fmt::Write;

use self::table::table;
use super::content::Content;
use super::markup::escape;
use super::picture;
use super::slices::{Depths, Volume};
use crate::model::settings::Settings;
use crate::results::picture::View;

const HEAD: &str = concat!(
    "<!doctype html>\n<html lang='en'><head><meta charset='utf-8'>\n",
    "<meta name='viewport' content='width=device-width, initial-scale=1'>\n",
    "<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n",
    "<title>Radar survey report</title>\n<style>\n",
    include_str!("style.css"),
    "</style></head><body>\n<h1>Radar survey report</h1>\n"
);
const CAUTION: &str = "<p class='caution'><strong>Radar can miss buried objects. Ground with no alert may still hold one: \
    confirm before you dig or walk.</strong> It shows nothing in a gap, in the blind zone under the surface, or below \
    its reach.</p>\n";

pub fn html(content: &Content) -> anyhow::Result<Vec<u8>> {
    let (results, mut out) = (content.results, String::from(HEAD));
    title_block(&mut out, content)?;
    out += CAUTION;
    let volume = Volume::of_content(content, Depths::All).filter(|_| results.picture.view != View::Raw);
    let sheet_of_slices = figure::write(&mut out, content, volume.as_ref())?;
    out += "<div class='pages'>\n";
    if !results.unread.is_empty() {
        out += "<h2>Files that could not be read, and were not screened</h2>\n";
        table(&mut out, ["Cause"], results.unread.iter().map(|problem| [problem.to_string()]))?;
    }
    results.notes.iter().try_for_each(|note| writeln!(out, "<p>{}</p>", escape(note)))?;
    routes::write(&mut out, content)?;
    out += &sheet_of_slices;
    layers::map(&mut out, content)?;
    out += "<h2>Lines</h2>\n";
    lines::summary(&mut out, content)?;
    writeln!(out, "<h2 class='new-page'>Radargrams</h2>\n{}", picture::svg_legend()?)?;
    for line in &results.lines {
        lines::section(&mut out, content, line)?;
    }
    out += include_str!("method.html");
    out += "<h2>Settings</h2>\n";
    for alike in results.lines.chunk_by(|one, other| one.settings == other.settings) {
        if alike.len() < results.lines.len() {
            writeln!(out, "<h3>From line {}</h3>", alike[0].record.line)?;
        }
        writeln!(out, "<pre>{}</pre>", escape(&settings(&alike[0].settings)?))?;
    }
    Ok((out + "</div></body></html>\n").into())
}

fn title_block(out: &mut String, content: &Content) -> std::fmt::Result {
    let (results, units) = (content.results, content.results.units);
    let days: BTreeSet<_> =
        results.lines.iter().filter_map(|line| line.record.started.as_ref()?.get(..10)).collect();
    let days = days
        .first()
        .zip(days.last())
        .map(|(first, last)| if first == last { (*first).into() } else { format!("{first} to {last}") });
    let length_m: f64 =
        results.lines.iter().filter_map(|line| line.track.span_m).map(|[from_m, to_m]| to_m - from_m).sum();
    let extent = [
        Some(results.lines.len().to_string()),
        (length_m > 0.0).then(|| format!("{:.0} {} in all", units.convert(length_m).ceil(), units.symbol())),
        content
            .plan
            .and_then(|plan| plan.spacing_m)
            .map(|spacing_m| format!("{} apart", units.show(spacing_m))),
        (!results.unread.is_empty()).then(|| format!("and {} not read", results.unread.len())),
    ];
    let antennas = results.lines.iter().flat_map(|line| &line.record.geometry.antennas);
    let labels: BTreeSet<_> =
        antennas.filter_map(|antenna| Some(format!("{:.0} MHz", antenna.nominal_mhz?))).collect();
    let cells = [
        ("Site", results.title.name.clone().unwrap_or_default()),
        ("Client", results.title.client.clone().unwrap_or_default()),
        ("Operator", results.title.operator.clone().unwrap_or_default()),
        ("Surveyed", days.unwrap_or_default()),
        ("Lines", extent.into_iter().flatten().collect::<Vec<_>>().join(", ")),
        ("Antenna", labels.into_iter().collect::<Vec<_>>().join(", ")),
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

fn settings(settings: &Settings) -> anyhow::Result<String> {
    let mut settings = settings.clone();
    if let Some(model) = &mut settings.detector.model {
        *model = format!("the user's own, with CRC-32 {:08x}", crc32fast::hash(model.as_bytes()));
    }
    Ok(toml::to_string(&settings)?)
}
