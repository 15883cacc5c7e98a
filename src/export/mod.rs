//! What the office opens: tables, maps, drawings, pictures, reports and traces.

mod areas;
pub mod canvas;
pub mod clearance;
mod content;
mod cover;
mod crs;
mod depth_map;
mod dxf;
mod features;
mod frame;
mod layer;
mod lengths;
mod maps;
mod marks;
mod markup;
mod outputs;
mod picture;
mod position;
mod report;
mod results;
pub mod sheet;
mod slices;
mod svg;
mod table;
#[cfg(test)]
mod tests;
mod thickness;
mod traces;

use anyhow::{Context, ensure};

use crate::plan::clearance::{Answer, Hole, answer};
use crate::results::Book;
use content::Content;
pub use crs::Coordinates;
pub use outputs::Outputs;
pub use results::Results;
pub use slices::{Depths, SliceFile, Volume};
pub use traces::{TraceFormat, TraceWriter};

/// The formats made from the detector's results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Csv,
    GeoJson,
    Kml,
    Dxf,
    Png,
    Html,
}

impl Format {
    /// From an extension in lower case.
    pub fn named(extension: &str) -> Option<Self> {
        Some(match extension {
            "csv" => Self::Csv,
            "geojson" => Self::GeoJson,
            "kml" => Self::Kml,
            "dxf" => Self::Dxf,
            "png" => Self::Png,
            "html" | "htm" => Self::Html,
            _ => return None,
        })
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv; charset=utf-8",
            Self::GeoJson => "application/geo+json",
            Self::Kml => "application/vnd.google-earth.kml+xml",
            Self::Dxf => "image/vnd.dxf",
            Self::Png => "image/png",
            Self::Html => "text/html; charset=utf-8",
        }
    }

    pub fn has_pictures(self) -> bool {
        matches!(self, Self::Png | Self::Html)
    }
}

impl Results {
    /// A whole file. A PNG shows the latest line.
    pub fn bytes(&self, format: Format) -> anyhow::Result<Vec<u8>> {
        ensure!(!self.lines.is_empty(), "there is no line to export");
        match format {
            Format::Csv => table::csv(&Content::of(self)),
            Format::GeoJson => maps::geojson(&Content::in_degrees(self)),
            Format::Kml => maps::kml(&Content::in_degrees(self)),
            Format::Dxf => dxf::drawing(&Content::of(self)),
            Format::Png => self.pngs().next_back().context("there is no line to draw")?.1(),
            Format::Html => report::html(&Content::of(self)),
        }
    }

    /// Depth slices as pictures that a GIS can place.
    pub fn slices(&self, depths: Depths) -> anyhow::Result<Vec<SliceFile>> {
        slices::files(&Content::of(self), depths)
    }

    /// The layers' depths, each file with its line's number: one table, one map, or a profile of each line.
    pub fn thickness(&self, format: Format) -> anyhow::Result<Vec<(u32, Vec<u8>)>> {
        let content = Content::of(self);
        if format == Format::Png {
            thickness::pngs(&content)
        } else {
            Ok(vec![(1, thickness::csv(&content)?)])
        }
    }

    pub fn cover_map(&self) -> anyhow::Result<Vec<u8>> {
        cover::map(&Content::of(self)).context(cover::NO_BARS)?.png(self.units)
    }

    /// Where this hole keeps furthest from what was found.
    pub fn clearance(&self, hole: Hole) -> anyhow::Result<Answer> {
        let mut book = Book::default();
        self.lines.iter().for_each(|line| book.insert(line.clone()));
        answer(self.plan(), (&self.site, &book), hole)
    }

    pub fn clearance_sheet(&self, answer: &Answer) -> anyhow::Result<Vec<u8>> {
        report::clearance::html(&Content::of(self), answer)
    }

    /// Each line's number, and a function that draws it.
    pub fn pngs(&self) -> impl DoubleEndedIterator<Item = (u32, impl Fn() -> anyhow::Result<Vec<u8>>)> {
        self.lines.iter().map(move |line| (line.record.line, move || picture::png(self, line)))
    }
}
