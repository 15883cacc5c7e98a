//! What a radargram is drawn with: lines, text and grey panels with axes, as pixels or as vectors.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};

pub type Colour = [u8; 3];
/// Pixels from the left and from the top.
pub type Point = [f64; 2];

pub const INK: Colour = [20, 20, 20];
pub const WHITE: Colour = [255, 255, 255];
/// The height of a line of text. Legible when 1,600 pixels are printed across a page.
pub const TEXT_PX: f64 = 22.0;
/// Between the stripes of a hatch.
pub const HATCH_PX: f64 = 14.0;
const TICK_PX: f64 = 7.0;

pub static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid"));

#[derive(Clone, Copy)]
pub struct Area {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Area {
    pub fn around([x, y]: Point, half_px: f64) -> Self {
        Self { left: x - half_px, top: y - half_px, right: x + half_px, bottom: y + half_px }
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

pub fn rescale(value: f64, from: [f64; 2], to: [f64; 2]) -> f64 {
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

pub trait Sheet {
    /// Fills a panel with `shade(x, y)`: -1 is black, 1 is white, and `None` leaves it blank.
    fn image(&mut self, panel: &Panel, shade: impl FnMut(f64, f64) -> Option<f32>);

    /// A stroke with round ends; from a point to itself, a dot.
    fn line(&mut self, from: Point, to: Point, width_px: f64, colour: Colour);

    /// `at` is the middle of the text's left end.
    fn text(&mut self, at: Point, text: &str, colour: Colour);

    /// The same, reading upwards.
    fn upright_text(&mut self, at: Point, text: &str, colour: Colour);

    /// `cover` is from 0 to 1.
    fn fill(&mut self, area: Area, colour: Colour, cover: f64);

    /// Stripes that rise to the right with a `slope` of 1, and fall with -1.
    fn hatch(&mut self, area: Area, colour: Colour, slope: f64);

    fn ring(&mut self, at: Point, radius_px: f64, colour: Colour);

    fn frame(&mut self, Area { left, top, right, bottom }: Area) {
        for side in [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]].windows(2) {
            self.line(side[0], side[1], 1.5, INK);
        }
    }

    /// Ticks, at values on the panel's scale, and a title. A side takes 100 pixels and the bottom 64.
    fn axis(&mut self, panel: &Panel, side: Side, ticks: &[(f64, String)], title: &str) {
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
            self.upright_text(start, title, INK);
        }
    }
}
