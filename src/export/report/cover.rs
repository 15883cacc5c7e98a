//! The report's table of cover and spacing, and its cover map.

use std::fmt::Write;

use crate::export::content::Content;
use crate::export::cover;
use crate::export::depth_map::WIDTH_PX;
use crate::export::svg::Svg;

pub fn write(out: &mut String, content: &Content) -> anyhow::Result<()> {
    let Some(map) = cover::map(content) else { return Ok(()) };
    *out += "<section class='whole'><h2>Cover and spacing of the bars</h2>\n";
    super::table::table(out, cover::HEADINGS, cover::rows(content).into_iter())?;
    let mut svg = Svg::new(map.size);
    map.draw(&mut svg, content.results.units);
    Ok(writeln!(out, "{}</section>", svg.finish([WIDTH_PX, map.height_px()], "Map of the cover")?)?)
}
