//! The operator's layer: follows the echo under the finger, and states it as any other layer.

use crate::detect::bscan::restore::{self, Hilbert};
use crate::detect::fuse::records::round_layer;
use crate::detect::layer::{Stretch, follow_from};
use crate::detect::shared::finding::Place;
use crate::detect::shared::scales::Scales;
use crate::detect::track::Reporter;
use crate::detect::track::neighbours::add_soil;
use crate::model::event::{Alert, Layer, Origin};
use crate::model::picture::{Column, Columns};
use crate::model::{input::Antenna, settings::Settings};

/// The layer through `[trace, sample]`, with no id, line or channel. `columns` are one channel's, around that trace,
/// and `neighbours` are the line's objects, which tell of its soil.
pub fn pick_layer(
    columns: &Columns,
    (antenna, settings): (&Antenna, &Settings),
    [trace, sample]: [f64; 2],
    neighbours: &[Alert],
) -> Result<Layer, &'static str> {
    let all: Vec<_> = columns.iter().collect();
    let (stretch, nearest) = restore::stretch_at(&all, trace).ok_or("that ground was not screened")?;
    let head = stretch[nearest].head;
    let scales = Scales::of_axis(&head.axis, antenna.sample_interval_ns);
    let (grid, hilbert) = (&scales.grid, Hilbert::new(scales.grid.rows));
    let analytic = |column: &Column| {
        (
            hilbert.analytic(column.raw, 1.0),
            Place { trace: column.head.trace, position_m: column.head.position_m },
        )
    };
    let points = follow_from(grid, stretch.iter().map(analytic), (nearest, grid.time(scales.row(sample))))
        .ok_or("no flat echo runs through there; the raw view shows them best")?;
    let mut reporter = Reporter::new(scales, settings);
    add_soil(&mut reporter, neighbours, stretch[0].head.position_m, head.position_m);
    let middle = [points[points.len() / 2]].into_iter().collect();
    let mut layer = Stretch::new(0, false, middle, &reporter).record_of(&points, Vec::new());
    round_layer(&mut layer);
    Ok(Layer { origin: Origin::Operator, ..layer })
}
