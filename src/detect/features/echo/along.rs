//! Reads the echo that is stacked along a found object's curve.

use super::{Reader, STACK_ROWS, Signal, TOP_ROW};
use crate::detect::bscan::along::Ground;
use crate::detect::shared::column::{Column, Rows};
use crate::detect::shared::curve::Curve;
use crate::model::event::Echo;

impl Reader {
    pub fn read_along(&self, plain: &Ground, top: Curve, background: &Column, period_ns: f64) -> Echo {
        let (near, grid) = (Ground { reach: 0.5, ..*plain }, plain.grid);
        let Rows { re, im } = near.stack::<STACK_ROWS>(&near.follow(top), -(TOP_ROW as f32));
        let rows = ..((grid.direct_row + 0.5 * grid.rows_per_period) as usize).min(grid.rows);
        let direct = Signal { re: &background.re[rows], im: &background.im[rows] };
        self.read(Signal { re: &re, im: &im }, direct, f64::from(top.apex.time) * period_ns)
    }
}
