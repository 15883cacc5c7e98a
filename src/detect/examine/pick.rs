//! The operator's pick: snaps to the echo under the finger, fits its curve, and reports it as any other object.
//!
//! It reads the columns that the display shows, so it works on any stretch of any line.

use crate::detect::bscan::along::Ground;
use crate::detect::bscan::restore;
use crate::detect::fit::snap::{self, SNAP_PERIODS};
use crate::detect::fuse::records::rounded;
use crate::detect::models::Models;
use crate::detect::shared::curve::Apex;
use crate::detect::shared::scales::Scales;
use crate::detect::shared::wave::WaveTable;
use crate::detect::track::neighbours::add_soil;
use crate::detect::track::{Measurement, Reporter};
use crate::model::event::{Alert, State};
use crate::model::input::Antenna;
use crate::model::picture::Columns;
use crate::model::settings::Settings;

/// A confirmed alert for the echo at `[trace, sample]`, with no id, line or channel. `columns` are one channel's,
/// around that trace, and `neighbours` are the line's objects, which tell of its soil.
pub fn pick(
    columns: &Columns,
    antenna: &Antenna,
    [trace, sample]: [f64; 2],
    neighbours: &[Alert],
) -> Result<Alert, &'static str> {
    let all: Vec<_> = columns.iter().collect();
    let (stretch, nearest) = restore::stretch_at(&all, trace).ok_or("that ground was not screened")?;
    let head = stretch[nearest].head;
    let scales = Scales::of_axis(&head.axis, antenna.sample_interval_ns);
    let grid = &scales.grid;
    let row = scales.row(sample);
    if grid.time(row) < grid.surface_time() - SNAP_PERIODS {
        return Err("that is above the ground's surface");
    } else if row >= grid.rows as f32 {
        return Err("that is below the depths that were screened");
    }
    let tapped =
        Apex::point(nearest as f64, grid.time(row).max(grid.surface_time()), head.permittivity.sqrt() as f32);
    let buffer = restore::buffer(grid, stretch);
    let waves = grid.has_distance.then(|| WaveTable::new(grid.height));
    let sharp = Ground::sharp(grid, &buffer, waves.as_ref());
    let attempt = snap::fit(&sharp, tapped);
    let measurement = Measurement::of_pick(&sharp, tapped, attempt.as_ref(), &Models::shipped().depth);

    let mut settings = Settings::default();
    settings.ground.assumed_permittivity = head.permittivity;
    let mut reporter = Reporter::new(scales, &settings);
    add_soil(&mut reporter, neighbours, stretch[0].head.position_m, head.position_m);
    let own = measurement.soil_sample(u64::MAX, grid).filter(|_| attempt.is_some_and(|it| it.is_fitted));
    Ok(rounded(reporter.alert(0, State::Confirmed, &measurement, own)))
}
