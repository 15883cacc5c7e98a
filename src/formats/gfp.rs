//! Sensors & Software's grid file, `.gfp`: XML that gives each line's data file and the places of its ends.
//!
//! The layout is that of a public sample from a Conquest, `SSI_GFP` version 1.2.0:
//! `<DataFile name="YL0010"><Position X="0.1016" Y="0" units="m" normalized_file_pos="0"/>...</DataFile>`.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use roxmltree::{Document, Node};

use super::stated::{Knot, Origin, Stated};
use crate::model::{limits::GRID_OFFSET, units::metres_per};

/// The place of each line, by its file's stem in lower case.
pub fn parse(text: &str) -> anyhow::Result<BTreeMap<String, Stated>> {
    let document = Document::parse(text.trim_start()).context("it is not XML")?;
    let mut lines = BTreeMap::new();
    for file in document.descendants().filter(|node| node.has_tag_name("DataFile")) {
        let name = file.attribute("name").context("a DataFile has no name")?;
        let positions = file.children().filter(|node| node.has_tag_name("Position")).map(position);
        let knots = positions.collect::<anyhow::Result<_>>().with_context(|| format!("line {name}"))?;
        lines.extend(Stated::path(knots, Origin::GridFile).map(|place| (name.trim().to_lowercase(), place)));
    }
    ensure!(!lines.is_empty(), "it gives no line a start and an end");
    Ok(lines)
}

fn position(node: Node) -> anyhow::Result<Knot> {
    let number = |key| {
        let value =
            node.attribute(key).and_then(crate::text::number).filter(|&value| GRID_OFFSET.allows(value));
        value.with_context(|| format!("a Position has no usable {key}"))
    };
    let unit = node.attribute("units").unwrap_or("m");
    let metres = metres_per(unit).with_context(|| format!("a Position is in the unknown unit `{unit}`"))?;
    Ok((number("normalized_file_pos")?, [number("X")? * metres, number("Y")? * metres]))
}
