//! The report's thickness map and profiles.

use std::fmt::Write;

use crate::export::content::Content;
use crate::export::svg::Svg;
use crate::export::thickness::{self, Map, PROFILE_PX, WIDTH_PX};
use crate::results::LineResult;

pub fn map(out: &mut String, content: &Content) -> anyhow::Result<()> {
    let Some(map) = Map::of(content) else { return Ok(()) };
    let mut svg = Svg::new(map.size);
    map.draw(&mut svg, content.results.units);
    let svg = svg.finish([WIDTH_PX, map.height_px()], "Map of the thickness")?;
    Ok(writeln!(out, "<section><h2>Thickness</h2>\n{svg}</section>")?)
}

pub fn profile(out: &mut String, content: &Content, line: &LineResult) -> anyhow::Result<()> {
    let (results, mut svg) = (content.results, Svg::new([1, 1]));
    if thickness::profile(&mut svg, line, results.picture.channel, results.units) {
        let label = format!("Thickness along line {}", line.record.line);
        writeln!(out, "{}", svg.finish([WIDTH_PX, PROFILE_PX], &label)?)?;
    }
    Ok(())
}
