//! A depth over the plan, such as a slab's thickness or its bars' cover. Each cell has that of the nearest sample.

use super::canvas::Canvas;
use super::sheet::{Area, INK, Panel, Sheet, Side, rescale, ticks};
use crate::model::units::Units;
use crate::plan::{Plan, geometry::Point};

pub const WIDTH_PX: f64 = 1600.0;
pub const SIDE_PX: f64 = 104.0;
pub const TITLE_PX: f64 = 56.0;
pub const AXIS_PX: f64 = 74.0;
/// The most that the map's own panel takes.
const MAP_PX: [f64; 2] = [1180.0, 900.0];
/// Along the map's longer side.
const MAP_CELLS: f64 = 240.0;

/// `scale` turns the panel's values into those that people read.
pub fn axis(sheet: &mut impl Sheet, panel: &Panel, side: Side, scale: f64, title: &str) {
    let [from, to] = if side == Side::Bottom { panel.x } else { panel.y };
    let Area { left, top, right, bottom } = panel.area;
    let most = if side == Side::Bottom { (right - left) / 110.0 } else { (bottom - top) / 45.0 };
    let ticks = ticks([from.min(to) * scale, from.max(to) * scale], most.max(2.0));
    sheet.axis(
        panel,
        side,
        &ticks.into_iter().map(|(at, label)| (at / scale, label)).collect::<Vec<_>>(),
        title,
    );
}

pub struct Map {
    pub title: String,
    /// What the depth is of, for the scale.
    subject: &'static str,
    corner: Point,
    pub cell_m: f64,
    /// How far a sample speaks for the ground around it.
    beside_m: f64,
    pub size: [usize; 2],
    /// Row by row from the least y: the distance to the nearest sample, and its depth.
    cells: Vec<(f64, Option<f64>)>,
}

impl Map {
    pub fn blank(plan: &Plan, beside_m: f64, subject: &'static str) -> Self {
        let [low, high] = plan.bounds();
        let (corner, extent) = (low - Point::repeat(beside_m), high - low + Point::repeat(2.0 * beside_m));
        let cell_m = extent.max() / MAP_CELLS;
        let size = [extent.x, extent.y].map(|length_m| ((length_m / cell_m).ceil() as usize).max(1));
        let cells = vec![(beside_m.max(cell_m), None); size[0] * size[1]];
        Self { title: String::new(), subject, corner, cell_m, beside_m, size, cells }
    }

    pub fn depths_m(&self) -> impl Iterator<Item = f64> + Clone {
        self.cells.iter().filter_map(|cell| cell.1)
    }

    fn range_m(&self) -> [f64; 2] {
        let (least_m, most_m) =
            (self.depths_m().fold(f64::MAX, f64::min), self.depths_m().fold(0.0, f64::max));
        // A scale any narrower would show only the error.
        let half_m = ((most_m - least_m) / 2.0).max(0.05 * most_m).max(1e-3);
        [-half_m, half_m].map(|off_m| least_m.midpoint(most_m) + off_m)
    }

    pub fn png(&self, units: Units) -> anyhow::Result<Vec<u8>> {
        let mut canvas = Canvas::new(WIDTH_PX as usize, self.height_px() as usize);
        self.draw(&mut canvas, units);
        canvas.png()
    }

    pub fn spread(&mut self, at: Point, depth_m: f64) {
        let (centre, side) = ((at - self.corner) / self.cell_m, self.beside_m / self.cell_m + 1.0);
        let near =
            |centre: f64, count: usize| (centre - side) as usize..((centre + side) as usize + 1).min(count);
        for row in near(centre.y, self.size[1]) {
            for column in near(centre.x, self.size[0]) {
                let apart_m =
                    (Point::new(column as f64 + 0.5, row as f64 + 0.5) - centre).norm() * self.cell_m;
                let cell = &mut self.cells[row * self.size[0] + column];
                *cell = if apart_m < cell.0 { (apart_m, Some(depth_m)) } else { *cell };
            }
        }
    }

    fn cell_px(&self) -> f64 {
        (MAP_PX[0] / self.size[0] as f64).min(MAP_PX[1] / self.size[1] as f64)
    }

    fn panel_px(&self) -> f64 {
        self.size[1] as f64 * self.cell_px()
    }

    /// The scale is never squeezed below this, however narrow the site.
    fn scale_px(&self) -> f64 {
        self.panel_px().max(250.0)
    }

    pub fn height_px(&self) -> f64 {
        TITLE_PX + self.scale_px() + AXIS_PX
    }

    pub fn draw(&self, sheet: &mut impl Sheet, units: Units) {
        let ([columns, rows], range_m) = (self.size, self.range_m());
        let far = self.corner + Point::new(columns as f64, rows as f64) * self.cell_m;
        let right = SIDE_PX + columns as f64 * self.cell_px();
        let area = Area { left: SIDE_PX, top: TITLE_PX, right, bottom: TITLE_PX + self.panel_px() };
        let panel = Panel { area, x: [self.corner.x, far.x], y: [far.y, self.corner.y] };
        // Deeper is darker, and the palest still differs from a blank.
        let shade = |depth_m: f64| rescale(depth_m, range_m, [0.65, -0.9]) as f32;
        sheet.text([SIDE_PX, 22.0], &self.title, INK);
        sheet.image(&panel, |x, y| {
            let cell = (Point::new(x, y) - self.corner) / self.cell_m;
            self.cells[(cell.y as usize).min(rows - 1) * columns + (cell.x as usize).min(columns - 1)]
                .1
                .map(shade)
        });
        let (per_m, unit) = (units.convert(1.0), units.symbol());
        axis(sheet, &panel, Side::Bottom, per_m, &format!("x ({unit})"));
        axis(sheet, &panel, Side::Left, per_m, &format!("y ({unit})"));
        sheet.frame(area);
        let area =
            Area { left: right + 50.0, right: right + 90.0, bottom: TITLE_PX + self.scale_px(), ..area };
        let scale = Panel { area, x: [0.0, 1.0], y: range_m };
        sheet.image(&scale, |_, depth_m| Some(shade(depth_m)));
        axis(sheet, &scale, Side::Right, per_m, &format!("{} ({unit})", self.subject));
        sheet.frame(area);
    }
}
