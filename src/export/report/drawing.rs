//! The plan's paper: its scale, its labels, and its scale bar, north arrow and coordinates.

use std::collections::HashSet;
use std::fmt::Write;

use crate::export::markup::escape;
use crate::export::sheet::{text_width, ticks};
use crate::model::units::Units;
use crate::plan::geometry::Point;

pub const WIDTH: f64 = 1000.0;
/// With the rest of a usual dig sheet, this fits on a page of A4 or Letter. The plan shrinks if it must.
const MAX_HEIGHT: f64 = 700.0;
const MARGIN: f64 = 56.0;
/// Labels and symbols claim squares of this side, so that no label lies on another or on a symbol.
const CELL: f64 = 6.0;
const HALF_LINE: f64 = 8.0;
/// The size of a label's letters, over that of a radargram's.
const LETTER_SCALE: f64 = 0.78;
/// From a point to the near edge of its label; the best first.
const LEADERS: [f64; 4] = [9.0, 24.0, 44.0, 70.0];
const SIDES: [[f64; 2]; 8] =
    [[1.0, 0.0], [-1.0, 0.0], [0.0, -1.0], [0.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0], [-1.0, -1.0]];

pub struct Drawing {
    low: [f64; 2],
    high: [f64; 2],
    pub per_m: f64,
    pub height: f64,
    /// The frame's y runs down the page, so that a grid whose lines step to the right is seen from above.
    pub is_mirrored: bool,
    taken: HashSet<[i32; 2]>,
    /// As SVG, to lie over all else.
    pub labels: String,
}

fn cells([x, y]: [f64; 2], half: [f64; 2]) -> impl Iterator<Item = [i32; 2]> {
    let range = |middle: f64, half: f64| ((middle - half) / CELL) as i32..=((middle + half) / CELL) as i32;
    range(x, half[0]).flat_map(move |column| range(y, half[1]).map(move |row| [column, row]))
}

impl Drawing {
    pub fn new([low, high]: [[f64; 2]; 2], is_mirrored: bool) -> Self {
        let size_m = [0, 1].map(|axis| (high[axis] - low[axis]).max(0.01));
        let per_m = ((WIDTH - 2.0 * MARGIN) / size_m[0]).min(MAX_HEIGHT / size_m[1]);
        let height = size_m[1] * per_m + 2.0 * MARGIN;
        Self { low, high, per_m, height, is_mirrored, taken: HashSet::new(), labels: String::new() }
    }

    pub fn point(&self, [x_m, y_m]: [f64; 2]) -> [f64; 2] {
        let down_m = if self.is_mirrored { y_m - self.low[1] } else { self.high[1] - y_m };
        [WIDTH / 2.0 + (x_m - self.low[0].midpoint(self.high[0])) * self.per_m, MARGIN + down_m * self.per_m]
    }

    pub fn path(&self, points: &[[f64; 2]]) -> String {
        points.iter().map(|&point| self.point(point)).map(|[x, y]| format!("{x:.1},{y:.1} ")).collect()
    }

    /// Keeps labels off a symbol, or off the line through several points.
    pub fn claim(&mut self, points: &[[f64; 2]]) {
        let points: Vec<_> = points.iter().map(|&point| Point::from(self.point(point))).collect();
        for (from, to) in points.iter().zip(points.iter().skip(1).chain(points.last())) {
            let steps = ((to - from).norm() / CELL).ceil().clamp(1.0, WIDTH);
            for step in 0..steps as u32 {
                self.taken.extend(cells(from.lerp(to, f64::from(step) / steps).into(), [2.0; 2]));
            }
        }
    }

    /// Writes the text as near as there is room to one of these points, with a leader. False if there is none.
    pub fn label(&mut self, points: &[[f64; 2]], text: &str, class: &str) -> bool {
        let half = [LETTER_SCALE * text_width(text) / 2.0 + 2.0, HALF_LINE];
        let is_free = |at: [f64; 2]| {
            (half[0]..WIDTH - half[0]).contains(&at[0])
                && (half[1]..self.height - half[1]).contains(&at[1])
                && cells(at, half).all(|it| !self.taken.contains(&it))
        };
        let beside = |point: [f64; 2], leader: f64| {
            SIDES.into_iter().find_map(|side| {
                let edge = [0, 1].map(|axis| point[axis] + side[axis] * leader);
                let middle = [0, 1].map(|axis| edge[axis] + side[axis] * half[axis]);
                is_free(middle).then_some([point, edge, middle])
            })
        };
        let found =
            LEADERS.iter().find_map(|&leader| points.iter().find_map(|&it| beside(self.point(it), leader)));
        let Some([[from_x, from_y], [to_x, to_y], [x, y]]) = found else { return false };
        self.labels += &format!(
            "<path class='leader' d='M{from_x:.0} {from_y:.0}L{to_x:.0} {to_y:.0}'/><text x='{x:.0}' y='{:.0}' class='{class}'>{}</text>\n",
            y + 5.0,
            escape(text)
        );
        self.taken.extend(cells([x, y], half));
        true
    }

    /// Writes the scale bar and the north arrow, and with `axes` the coordinates along those edges. Call it before
    /// the labels, which keep off them.
    pub fn furniture(
        &mut self,
        out: &mut String,
        north: Option<Point>,
        axes: &[usize],
        units: Units,
    ) -> std::fmt::Result {
        let per_unit = self.per_m / units.convert(1.0);
        if let Some((length, label)) = ticks([0.0, WIDTH / per_unit], 10.0).get(1) {
            let (right, y) = (14.0 + length * per_unit, self.height - 10.0);
            writeln!(
                out,
                "<polyline points='14,{0:.0} 14,{y:.0} {right:.1},{y:.0} {right:.1},{0:.0}' stroke='#000' stroke-width='2'/>",
                y - 7.0
            )?;
            writeln!(out, "<text x='{:.0}' y='{y:.0}'>{label} {}</text>", right + 36.0, units.symbol())?;
            self.taken.extend(cells([0.0, y], [right + 70.0, HALF_LINE]));
        }
        if let Some(north) = north {
            let clockwise_deg = north.x.atan2(if self.is_mirrored { -north.y } else { north.y }).to_degrees();
            write!(
                out,
                "<g transform='translate({} 36) rotate({clockwise_deg:.0})' aria-label='North'>",
                WIDTH - 36.0
            )?;
            writeln!(out, "<path d='M0-16 8 16 0 9-8 16z'/><text y='-20' class='strong'>N</text></g>")?;
            self.taken.extend(cells([WIDTH - 36.0, 36.0], [30.0; 2]));
        }
        for &axis in axes {
            let room = (self.high[axis] - self.low[axis]) * self.per_m / 70.0;
            for (value, label) in
                ticks([self.low[axis], self.high[axis]].map(|it| units.convert(it)), room.max(2.0))
            {
                let mut point = self.low;
                point[axis] = value / units.convert(1.0);
                let [x, y] = self.point(point);
                let (at, tick) = match axis {
                    0 => ([x, self.height - MARGIN + 18.0], format!("M{x:.1} {:.0}v8", self.height - MARGIN)),
                    _ => ([x - 28.0, y], format!("M{x:.0} {y:.1}h-8")),
                };
                let label = if value == 0.0 { "0" } else { &label };
                writeln!(
                    out,
                    "<path class='leader' d='{tick}'/><text x='{:.0}' y='{:.0}' class='tick'>{label}</text>",
                    at[0],
                    at[1] + 4.0
                )?;
                self.taken.extend(cells(at, [16.0, 6.0]));
            }
        }
        Ok(())
    }
}
