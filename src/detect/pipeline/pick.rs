//! The operator's pick: snaps to the echo under the finger, fits its curve, and reports it as any other object.
//!
//! It reads the columns that the display shows, so it works on any stretch of any line.

use rustfft::FftPlanner;

use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::buffer::{Buffer, Head, View};
use crate::detect::bscan::limbs::Limbs;
use crate::detect::classify::depth::{self, Sounding};
use crate::detect::features::profile;
use crate::detect::fit::phase::Prior;
use crate::detect::fit::soil::{Point, Sample};
use crate::detect::fuse::records::rounded;
use crate::detect::shared::column::{Column, Complex};
use crate::detect::shared::curve::{Apex, Curve, MAX_LIMB_COLUMNS};
use crate::detect::shared::finding::Place;
use crate::detect::shared::grid::Grid;
use crate::detect::shared::normal::Normal;
use crate::detect::shared::scales::Scales;
use crate::detect::shared::wave::WaveTable;
use crate::detect::track::{Measurement, Reporter};
use crate::model::event::{Alert, Evidence, PermittivitySource, State};
use crate::model::input::Antenna;
use crate::model::picture::{self, Axis, Columns};
use crate::model::settings::Settings;
use crate::physics::LIGHT_M_PER_NS;

/// How far a pick may move from the tap: along the line, in ground wavelengths plus a share of the depth; and in
/// periods. The eye takes any of an echo's lobes for its apex, and they span a period and a half.
const SNAP_WAVELENGTHS: f32 = 0.35;
const SNAP_DEPTHS: f32 = 0.1;
const SNAP_PERIODS: f32 = 0.8;
/// The trial curves' indices, over the soil's.
const TRIAL_INDICES: [f32; 5] = [0.6, 0.8, 1.0, 1.25, 1.6];
/// The mean of the compressed echo along a curve is 1 for a coherent echo at the clutter's level. Below that there is
/// only clutter, and the pick stays where it was put.
const LEAST_ECHO: f32 = 1.0;
/// Limbs less coherent than this give no speed.
const LEAST_COHERENCE: f32 = 0.7;
/// Of ln(index): the spread of the prior on a pick's own fit, and what is added to the fit's sigma, as a pick has
/// neighbours' limbs in it that the detector would have taken out.
const PRIOR_SIGMA: f32 = 0.6;
const UNCLEARED_SIGMA: f32 = 0.05;
/// From one column to the next where no distance is known, in air wavelengths.
const UNSCALED_STEP: f32 = 1.0 / 28.0;
/// A tap may lie so many traces past the last column.
const SLACK_TRACES: f64 = 4.0;

/// A confirmed alert for the echo at `[trace, sample]`, with no id, line or channel. `columns` are one channel's,
/// around that trace, and `neighbours` are the line's objects, which tell of its soil.
pub fn pick(
    columns: &Columns,
    antenna: &Antenna,
    [trace, sample]: [f64; 2],
    neighbours: &[Alert],
) -> Result<Alert, &'static str> {
    let all: Vec<_> = columns.iter().collect();
    let (stretch, nearest) = stretch_at(&all, trace).ok_or("that ground was not screened")?;
    let head = stretch[nearest].head;
    let scales = scales(&head.axis, antenna.sample_interval_ns);
    let grid = &scales.grid;
    let row = scales.row(sample);
    if grid.time(row) < grid.surface_time() - SNAP_PERIODS {
        return Err("that is above the ground's surface");
    } else if row >= grid.rows as f32 {
        return Err("that is below the depths that were screened");
    }
    let tapped =
        Apex::point(nearest as f64, grid.time(row).max(grid.surface_time()), head.permittivity.sqrt() as f32);
    let buffer = buffer(grid, stretch);
    let waves = grid.has_distance.then(|| WaveTable::new(grid.height));
    let ground = Ground { grid, buffer: &buffer, waves: waves.as_ref(), view: View::Sharp, reach: 1.0 };

    let start = snap(&ground, tapped);
    let prior = Prior { log_index: (tapped.index.ln(), if grid.has_distance { PRIOR_SIGMA } else { 3.0 }) };
    let is_sound = |fit: &Fit| {
        Limbs::of(fit).coherence >= LEAST_COHERENCE && distance(grid, tapped, fit.curve.apex) <= 1.5
    };
    let fit = start.and_then(|start| ground.fit(start, prior)).filter(is_sound);
    let fit = fit.map(|fit| Ground { view: View::Plain, ..ground }.refit(&fit, prior));
    let curve = fit.as_ref().map_or_else(|| ground.curve(start.unwrap_or(tapped)), |fit| fit.curve);

    let mut reporter = Reporter::new(scales, &settings(None, head.permittivity));
    add_soil(&mut reporter, neighbours, stretch[0].head.position_m, head.position_m);
    let limbs = fit.as_ref().map(Limbs::of);
    let evidence = Evidence {
        coherence: limbs.map(|limbs| limbs.coherence.into()),
        contrast_db: limbs.map(|limbs| limbs.contrast_db.into()),
        ..Evidence::default()
    };
    let sounding = match &fit {
        Some(fit) => {
            let profile = profile::shape(&Ground { view: View::Plain, ..ground }, fit);
            let sounding = depth::sound(grid, &curve.apex, &profile);
            Some(Sounding { log_index: sounding.log_index.widened(UNCLEARED_SIGMA), ..sounding })
        }
        // With no echo at all, the time is only as good as the tap, and has a warning's uncertainty.
        None => start.map(|start| {
            Sounding::by_rays(grid, start.time, Normal { mean: start.index.ln(), sigma: PRIOR_SIGMA })
        }),
    };
    let measurement = Measurement { confidence: 1.0, evidence, sounding, ..Measurement::new(curve, &buffer) };
    let own = measurement.soil_sample(u64::MAX, grid).filter(|_| fit.is_some());
    Ok(rounded(reporter.alert(0, State::Confirmed, &measurement, own)))
}

/// The same echo under the operator's permittivity. `axis` need give only the period and the antenna's place.
pub fn at_permittivity(alert: &Alert, axis: &Axis, permittivity: f64) -> Alert {
    const ROWS: usize = 16;
    let scales = scales(&Axis { rows: ROWS, row_ns: axis.period_ns / 4.0, ..*axis }, 1.0);
    let apex = Apex::point(0.0, (alert.time_ns / axis.period_ns) as f32, permittivity.sqrt() as f32);
    let buffer = Buffer::new(&scales.grid, 0, &[Column::zeros(ROWS)]);
    let sounding =
        Some(Sounding::by_rays(&scales.grid, apex.time, Normal { mean: apex.index.ln(), sigma: 0.0 }));
    let measurement =
        Measurement { sounding, ..Measurement::new(Curve::new(&scales.grid, apex, None), &buffer) };
    let reporter = Reporter::new(scales, &settings(Some(permittivity), permittivity));
    let Alert { depth_m, depth_sigma_m, depth_min_m, permittivity_source, .. } =
        reporter.alert(0, State::Confirmed, &measurement, None);
    rounded(Alert { depth_m, depth_sigma_m, depth_min_m, permittivity, permittivity_source, ..*alert })
}

fn settings(permittivity: Option<f64>, assumed_permittivity: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.ground.permittivity, settings.ground.assumed_permittivity) =
        (permittivity, assumed_permittivity);
    settings
}

/// The evenly spaced columns that reach over this trace, and the index among them of the nearest.
fn stretch_at<'a, 'b>(
    all: &'a [picture::Column<'b>],
    trace: f64,
) -> Option<(&'a [picture::Column<'b>], usize)> {
    let place = |column: &picture::Column| column.head.position_m.unwrap_or(column.head.trace);
    let mut steps: Vec<_> = all.windows(2).map(|pair| place(&pair[1]) - place(&pair[0])).collect();
    steps.sort_by(f64::total_cmp);
    let step = *steps.get(steps.len() / 2)?;
    let reaches = |stretch: &&[picture::Column]| {
        (stretch[0].head.trace - SLACK_TRACES..=stretch[stretch.len() - 1].head.trace + SLACK_TRACES)
            .contains(&trace)
    };
    let stretch = all.chunk_by(|one, next| place(next) - place(one) < 1.5 * step).find(reaches)?;
    let apart = |index: &usize| (stretch[*index].head.trace - trace).abs();
    Some((stretch, (0..stretch.len()).min_by(|one, other| apart(one).total_cmp(&apart(other)))?))
}

/// The inverse of [`Scales::axis`].
fn scales(axis: &Axis, sample_interval_ns: f64) -> Scales {
    let wavelengths = |length_m: f64| (length_m / (axis.period_ns * LIGHT_M_PER_NS)) as f32;
    let (rows_per_period, zero_row) =
        ((axis.period_ns / axis.row_ns) as f32, (-axis.first_row_ns / axis.row_ns) as f32);
    let grid = Grid {
        rows: axis.rows,
        rows_per_period,
        zero_row,
        step: axis.column_m.map_or(UNSCALED_STEP, wavelengths),
        has_distance: axis.column_m.is_some(),
        separation: wavelengths(axis.separation_m),
        height: wavelengths(axis.height_m),
        direct_row: zero_row + wavelengths(axis.separation_m) * rows_per_period,
    };
    Scales {
        grid,
        period_ns: axis.period_ns,
        sample_interval_ns,
        first_sample: ((axis.time_zero_ns + axis.first_row_ns) / sample_interval_ns) as f32,
        samples_per_row: (axis.row_ns / sample_interval_ns) as f32,
    }
}

/// The columns as analytic signals, by the Hilbert transform. They are already over the clutter's level.
fn buffer(grid: &Grid, stretch: &[picture::Column]) -> Buffer {
    let size = (2 * grid.rows).next_power_of_two();
    let mut planner = FftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    let analytic = |column: &picture::Column| {
        let mut values: Vec<_> = column.residual.iter().map(|&value| Complex::new(value, 0.0)).collect();
        values.resize(size, Complex::ZERO);
        forward.process(&mut values);
        values[size / 2..].fill(Complex::ZERO);
        values[0] = Complex::ZERO;
        inverse.process(&mut values);
        let mut out = Column::zeros(grid.rows);
        // Twice the positive frequencies, and back from the real part's level to the envelope's.
        (0..grid.rows).for_each(|row| out.set(row, values[row] * (std::f32::consts::SQRT_2 / size as f32)));
        out
    };
    let held: Vec<_> = stretch.iter().map(analytic).collect();
    let (mut buffer, level) = (Buffer::new(grid, MAX_LIMB_COLUMNS as i64, &held), vec![1.0; grid.rows]);
    for (column, residual) in stretch.iter().zip(&held) {
        let place = Place { trace: column.head.trace, position_m: column.head.position_m };
        buffer.push(Head { place, ..Head::default() }, residual, &level);
        buffer.sharpen_newest();
    }
    buffer
}

/// How far a pick may move along the line, in columns.
fn snap_columns(grid: &Grid, tapped: Apex) -> f32 {
    ((SNAP_WAVELENGTHS / tapped.index + SNAP_DEPTHS * grid.depth(tapped.time, tapped.index)) / grid.step)
        .clamp(2.0, 24.0)
}

/// From the tap, as a share of how far a pick may move.
fn distance(grid: &Grid, tapped: Apex, apex: Apex) -> f32 {
    let along = (apex.column - tapped.column).abs() as f32 / snap_columns(grid, tapped);
    along.max((apex.time - tapped.time).abs() / SNAP_PERIODS)
}

/// The apex near the tap whose curve gathers the most echo. `None` if none gathers more than clutter would.
fn snap(ground: &Ground, tapped: Apex) -> Option<Apex> {
    const TIME_STEPS: i32 = 6;
    let side = snap_columns(ground.grid, tapped) as i64;
    let mut best = (LEAST_ECHO, None);
    for (factor, step) in TRIAL_INDICES
        .into_iter()
        .flat_map(|factor| (-TIME_STEPS..=TIME_STEPS).map(move |step| (factor, step)))
    {
        let time = tapped.time + SNAP_PERIODS * step as f32 / TIME_STEPS as f32;
        let curve = ground.curve(Apex {
            time: time.max(ground.grid.surface_time()),
            index: (tapped.index * factor).max(1.05),
            ..tapped
        });
        for by in (-side..=side).filter(|by| ground.buffer.holds(tapped.column as i64 + by)) {
            let fit = ground.follow(curve.moved_by(by as f32 * ground.grid.step));
            let echo = fit.sum().norm() / fit.taps().iter().map(|tap| tap.weight).sum::<f32>().max(1.0);
            if echo > best.0 {
                best = (echo, Some(fit.curve.apex));
            }
        }
    }
    best.1
}

/// Gives the reporter the soil that the objects nearest to `here_m` measured. Columns count from `origin_m`.
fn add_soil(reporter: &mut Reporter, neighbours: &[Alert], origin_m: Option<f64>, here_m: Option<f64>) {
    const NEAREST: usize = 8;
    let Some((origin_m, here_m)) = origin_m.zip(here_m) else { return };
    let is_fitted = |alert: &&Alert| {
        alert.state == State::Confirmed && alert.permittivity_source == PermittivitySource::Fit
    };
    let mut fitted: Vec<_> =
        neighbours.iter().filter(is_fitted).filter_map(|alert| Some((alert.position_m?, alert))).collect();
    fitted.sort_by(|one, other| (one.0 - here_m).abs().total_cmp(&(other.0 - here_m).abs()));
    for &(position_m, alert) in fitted.iter().take(NEAREST).rev() {
        let along = (position_m - origin_m) / reporter.scales.metres(1.0);
        let time = (alert.time_ns / reporter.scales.period_ns) as f32;
        // A depth's relative error is at least that of the index behind it.
        let sigma = (alert.depth_sigma_m / alert.depth_m.max(alert.depth_sigma_m)).max(0.01) as f32;
        reporter.lend(Sample {
            id: alert.id,
            at: Point { along, time, is_bar: alert.mesh_spacing_m.is_some() },
            log_index: Normal { mean: alert.permittivity.ln() as f32 / 2.0, sigma },
            is_square: true,
        });
    }
}
