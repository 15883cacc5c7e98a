//! A picture in memory: lines, text, grey panels with axes, and PNG.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};

pub type Colour = [u8; 3];
/// Pixels from the left and from the top.
pub type Point = [f64; 2];

pub const INK: Colour = [20, 20, 20];
pub const WHITE: Colour = [255, 255, 255];
/// The height of a line of text. Legible when 1,600 pixels are printed across a page.
pub const TEXT_PX: f64 = 22.0;
const TICK_PX: f64 = 7.0;

static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid"));

#[derive(Clone, Copy)]
pub struct Area {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Area {
    pub fn overlaps(&self, other: &Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }
}

/// An area with scales: `x` runs from its left to its right, and `y` from its top to its bottom.
#[derive(Clone, Copy)]
pub struct Panel {
    pub area: Area,
    pub x: [f64; 2],
    pub y: [f64; 2],
}

impl Panel {
    pub fn point(&self, x: f64, y: f64) -> Point {
        let Area { left, top, right, bottom } = self.area;
        [rescale(x, self.x, [left, right]), rescale(y, self.y, [top, bottom])]
    }
}

fn rescale(value: f64, from: [f64; 2], to: [f64; 2]) -> f64 {
    to[0] + (value - from[0]) / (from[1] - from[0]) * (to[1] - to[0])
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Left,
    Right,
    Bottom,
}

/// At most about `most` round values within `range`, each with its label.
pub fn ticks(range: [f64; 2], most: f64) -> Vec<(f64, String)> {
    let least_step = (range[1] - range[0]) / most;
    if !least_step.is_normal() || least_step < 0.0 {
        return Vec::new();
    }
    let decade = 10f64.powf(least_step.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|size| size * decade >= least_step).unwrap_or(10.0);
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    let values = (0..=most as usize).map(|index| ((range[0] / step).ceil() + index as f64) * step);
    values.filter(|&value| value <= range[1]).map(|value| (value, format!("{value:.decimals$}"))).collect()
}

pub fn text_width(text: &str) -> f64 {
    let font = FONT.as_scaled(TEXT_PX as f32);
    text.chars().map(|letter| f64::from(font.h_advance(font.glyph_id(letter)))).sum()
}

pub struct Canvas {
    width: usize,
    height: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![WHITE; width * height] }
    }

    fn blend(&mut self, x: usize, y: usize, colour: Colour, cover: f64) {
        if x < self.width && y < self.height && cover > 0.0 {
            for (old, new) in self.pixels[y * self.width + x].iter_mut().zip(colour) {
                *old = (f64::from(*old) + cover.min(1.0) * (f64::from(new) - f64::from(*old))).round() as u8;
            }
        }
    }

    /// Lays `colour` on each pixel of `area`, as thickly as `cover` says for the pixel's centre.
    pub fn paint(&mut self, area: Area, colour: Colour, cover: impl Fn(Point) -> f64) {
        for y in area.top.round() as usize..(area.bottom.round() as usize).min(self.height) {
            for x in area.left.round() as usize..(area.right.round() as usize).min(self.width) {
                self.blend(x, y, colour, cover([x as f64 + 0.5, y as f64 + 0.5]));
            }
        }
    }

    /// Fills a panel with `shade(x, y)`: -1 is black, 1 is white, and `None` leaves the pixel.
    pub fn image(&mut self, panel: &Panel, mut shade: impl FnMut(f64, f64) -> Option<f32>) {
        let Area { left, top, right, bottom } = panel.area;
        for column in left as usize..right as usize {
            let x = rescale(column as f64 + 0.5, [left, right], panel.x);
            for row in top as usize..bottom as usize {
                if let Some(shade) = shade(x, rescale(row as f64 + 0.5, [top, bottom], panel.y)) {
                    self.blend(column, row, [(127.5 * (1.0 + shade)).round() as u8; 3], 1.0);
                }
            }
        }
    }

    /// A stroke with round ends; from a point to itself, a dot.
    pub fn line(&mut self, from: Point, to: Point, width_px: f64, colour: Colour) {
        let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
        let pad = width_px / 2.0 + 1.0;
        let area = Area {
            left: from[0].min(to[0]) - pad,
            top: from[1].min(to[1]) - pad,
            right: from[0].max(to[0]) + pad,
            bottom: from[1].max(to[1]) + pad,
        };
        self.paint(area, colour, |[x, y]| {
            let (x, y) = (x - from[0], y - from[1]);
            let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-9)).clamp(0.0, 1.0);
            width_px / 2.0 + 0.5 - (x - along * dx).hypot(y - along * dy)
        });
    }

    /// `at` is the middle of the text's left end.
    pub fn text(&mut self, at: Point, text: &str, colour: Colour) {
        self.letters(text, colour, |along, down| [at[0].round() + along, at[1].round() + down]);
    }

    /// `place` maps pixels along the text, and down from its middle, to the canvas.
    fn letters(&mut self, text: &str, colour: Colour, place: impl Fn(f64, f64) -> Point) {
        let font = FONT.as_scaled(TEXT_PX as f32);
        let mut along = 0.0;
        for letter in text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }) {
            let mut glyph = font.scaled_glyph(letter);
            glyph.position = ab_glyph::point(along, (0.3 * TEXT_PX as f32).round());
            along += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, cover| {
                let [x, y] = place(f64::from(corner.x) + f64::from(x), f64::from(corner.y) + f64::from(y));
                if x >= 0.0 && y >= 0.0 {
                    self.blend(x as usize, y as usize, colour, cover.into());
                }
            });
        }
    }

    pub fn frame(&mut self, Area { left, top, right, bottom }: Area) {
        for side in [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]].windows(2) {
            self.line(side[0], side[1], 1.5, INK);
        }
    }

    /// Ticks, at values on the panel's scale, and a title. A side takes 100 pixels and the bottom 64.
    pub fn axis(&mut self, panel: &Panel, side: Side, ticks: &[(f64, String)], title: &str) {
        let Area { left, top, right, bottom } = panel.area;
        let (edge, out) = if side == Side::Left { (left, -1.0) } else { (right, 1.0) };
        for (value, label) in ticks {
            let ([x, y], width) = (panel.point(*value, *value), text_width(label));
            if side == Side::Bottom {
                self.line([x, bottom], [x, bottom + TICK_PX], 1.5, INK);
                self.text([x - width / 2.0, bottom + TICK_PX + 14.0], label, INK);
            } else {
                self.line([edge, y], [edge + out * TICK_PX, y], 1.5, INK);
                self.text([edge + out * (TICK_PX + 5.0 + width / 2.0) - width / 2.0, y], label, INK);
            }
        }
        let half = text_width(title) / 2.0;
        if side == Side::Bottom {
            self.text([(left + right) / 2.0 - half, bottom + 48.0], title, INK);
        } else {
            let start = [(edge + out * 82.0).round(), ((top + bottom) / 2.0 + half).round()];
            self.letters(title, INK, |along, down| [start[0] + down, start[1] - along]);
        }
    }

    pub fn png(&self) -> anyhow::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }
}
