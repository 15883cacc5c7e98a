//! The report's thickness map and profiles.

use std::fmt::Write;

use crate::export::content::Content;
use crate::export::depth_map::WIDTH_PX;
use crate::export::svg::Svg;
use crate::export::thickness::{self, PROFILE_PX};

/// More lines than this have the map alone.
const MOST_PROFILES: usize = 8;

pub fn write(out: &mut String, content: &Content) -> anyhow::Result<()> {
    let (results, mut figures) = (content.results, String::new());
    if let Some(map) = thickness::map(content) {
        let mut svg = Svg::new(map.size);
        map.draw(&mut svg, results.units);
        figures += &svg.finish([WIDTH_PX, map.height_px()], "Map of the thickness")?;
    }
    for line in results.lines.iter().filter(|_| results.lines.len() <= MOST_PROFILES) {
        let mut svg = Svg::new([1, 1]);
        if thickness::profile(&mut svg, line, results.picture.channel, results.units) {
            let label = format!("Thickness along line {}", line.number());
            let svg = svg.finish([WIDTH_PX, PROFILE_PX], &label)?;
            write!(figures, "<figure><figcaption>{label}</figcaption>{svg}</figure>")?;
        }
    }
    if !figures.is_empty() {
        writeln!(out, "<section><h2>Thickness</h2>\n{figures}</section>")?;
    }
    Ok(())
}
