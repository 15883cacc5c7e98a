//! A sheet of vectors for the report. Its grey panels have only as many pixels as the radar gave, which keeps it small.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::markup::escape;
use super::sheet::{Area, Colour, HATCH_PX, Panel, Point, Sheet, rescale};

/// More greys than this add only noise to the file.
const GREY_STEP: u8 = 16;

pub struct Svg {
    body: String,
    /// The columns and rows of each grey panel.
    pixels: [usize; 2],
    failure: Option<anyhow::Error>,
}

pub fn css([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// A picture of one byte a pixel: greys, or with a palette its entries, of which the first is clear.
pub fn png(bytes: &[u8], columns: usize, palette: Option<&[Colour]>) -> anyhow::Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, columns as u32, (bytes.len() / columns.max(1)) as u32);
    if let Some(palette) = palette {
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette.as_flattened());
        encoder.set_trns(&[0][..]);
    }
    let mut writer = encoder.write_header()?;
    writer.write_image_data(bytes)?;
    writer.finish()?;
    Ok(file)
}

/// An element that stretches a PNG over an area.
pub fn image(png: &[u8], area: Area, attributes: &str) -> String {
    let data = BASE64_STANDARD.encode(png);
    format!(
        "<image {attributes} {} preserveAspectRatio='none' href='data:image/png;base64,{data}'/>",
        place(area)
    )
}

fn place(Area { left, top, right, bottom }: Area) -> String {
    format!(
        "x='{left:.1}' y='{top:.1}' width='{:.1}' height='{:.1}'",
        (right - left).max(0.0),
        (bottom - top).max(0.0)
    )
}

impl Svg {
    pub fn new(pixels: [usize; 2]) -> Self {
        Self { body: String::new(), pixels: pixels.map(|count| count.max(1)), failure: None }
    }

    pub fn finish(self, [width, height]: [f64; 2], label: &str) -> anyhow::Result<String> {
        let head = format!(
            "class='radargram' viewBox='0 0 {width} {height}' role='img' aria-label='{}'",
            escape(label)
        );
        self.failure.map_or_else(|| Ok(format!("<svg {head}>{}</svg>", self.body)), Err)
    }
}

impl Sheet for Svg {
    fn image(&mut self, panel: &Panel, mut shade: impl FnMut(f64, f64) -> Option<f32>) {
        let [columns, rows] = self.pixels;
        let grey = |index: usize| {
            let x = rescale((index % columns) as f64 + 0.5, [0.0, columns as f64], panel.x);
            let y = rescale((index / columns) as f64 + 0.5, [0.0, rows as f64], panel.y);
            shade(x, y)
                .map_or(255, |shade| (127.5 * (1.0 + shade)) as u8 / GREY_STEP * GREY_STEP + GREY_STEP / 2)
        };
        match png(&(0..columns * rows).map(grey).collect::<Vec<_>>(), columns, None) {
            Ok(png) => self.body += &image(&png, panel.area, ""),
            Err(error) => self.failure = Some(error),
        }
    }

    fn line(&mut self, [x, y]: Point, [to_x, to_y]: Point, width_px: f64, colour: Colour) {
        let colour = css(colour);
        self.body += &format!(
            "<path d='M{x:.0} {y:.0}L{to_x:.0} {to_y:.0}' stroke='{colour}' stroke-width='{width_px}'/>"
        );
    }

    fn text(&mut self, [x, y]: Point, text: &str, colour: Colour) {
        self.body +=
            &format!("<text x='{x:.0}' y='{:.0}' fill='{}'>{}</text>", y + 7.0, css(colour), escape(text));
    }

    fn upright_text(&mut self, [x, y]: Point, text: &str, colour: Colour) {
        self.body += &format!("<g transform='rotate(-90 {x:.0} {y:.0})'>");
        self.text([x, y], text, colour);
        self.body += "</g>";
    }

    fn fill(&mut self, area: Area, colour: Colour, cover: f64) {
        self.body += &format!("<rect {} fill='{}' opacity='{cover}'/>", place(area), css(colour));
    }

    fn hatch(&mut self, area: Area, colour: Colour, slope: f64) {
        if area.right <= area.left || area.bottom <= area.top {
            return;
        }
        self.fill(area, colour, 0.18);
        // One stroke as wide as the area, dashed into stripes, and clipped by an inner picture.
        let (width, height) = (area.right - area.left, area.bottom - area.top);
        let (side, gap) = (width.max(height), HATCH_PX / 2f64.sqrt() - 1.4);
        let path = if slope > 0.0 {
            format!("M0 0l{side:.0} {side:.0}")
        } else {
            format!("M0 {height:.0}l{side:.0} -{side:.0}")
        };
        self.body += &format!(
            "<svg {}><path d='{path}' stroke='{}' stroke-width='{:.0}' stroke-dasharray='1.4 {gap:.1}' class='hatch'/></svg>",
            place(area),
            css(colour),
            2.0 * side
        );
    }

    fn ring(&mut self, [x, y]: Point, radius_px: f64, colour: Colour) {
        self.body += &format!(
            "<circle cx='{x:.0}' cy='{y:.0}' r='{radius_px}' stroke='{}' class='ring'/>",
            css(colour)
        );
    }
}
