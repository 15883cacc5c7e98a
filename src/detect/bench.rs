//! Each stage, set up on a simulated street and ready to be timed.

use std::hint::black_box;

use super::bscan::along::Ground;
use super::bscan::buffer::{Buffer, Head, Plane};
use super::condition::{Conditioned, Conditioner, Intake};
use super::features::{matched::Matched, template};
use super::fit::phase::Prior;
use super::models::Models;
use super::propose::{
    Proposer,
    network::Network,
    queue::{LEAST_SCORE, Queue},
    semblance::Semblance,
};
use super::screen::{approach::Approach, hanova::Hanova, window};
use super::shared::column::Column;
use super::shared::finding::Place;
use super::shared::normal::Normal;
use super::shared::wave::WaveTable;
use crate::model::input::{Input, Scan};
use crate::model::settings::{Covariance, Detection, Settings};
use crate::simulate::{Line, built_in, simulate};

fn street(length_m: f64) -> anyhow::Result<Line> {
    let mut scene = built_in("street").ok_or_else(|| anyhow::anyhow!("no street scene"))?;
    scene.length_m = length_m;
    simulate(&scene)
}

/// Scans of 512 samples with a pipe about every 2 m, and the settings that describe them.
pub fn street_scans(length_m: f64) -> anyhow::Result<(Settings, Vec<Scan>)> {
    let line = street(length_m)?;
    let (mut settings, antenna) = (Settings::default(), line.geometry.antennas[0]);
    settings.radar.trace_spacing_m = line.geometry.trace_spacing_m;
    settings.radar.sample_interval_ns = Some(antenna.sample_interval_ns);
    settings.radar.antenna_separation_m = antenna.separation_m;
    let scans =
        line.inputs().filter_map(|input| if let Input::Scan(scan) = input { Some(scan) } else { None });
    Ok((settings, scans.collect()))
}

/// So many multiply-adds in twelve independent chains of eight lanes, with nothing to load or store.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn multiply_add(count: usize) -> [f32; 96] {
    let (mut sums, factor, term) = (black_box([1.0f32; 96]), black_box(0.5), black_box(0.25));
    for _ in 0..count / sums.len() {
        sums.iter_mut().for_each(|sum| *sum = sum.mul_add(factor, term));
    }
    sums
}

/// Calls `time` with each stage's name and one run of it: one column, or one candidate.
pub fn each_stage(mut time: impl FnMut(&str, &mut dyn FnMut())) -> anyhow::Result<()> {
    const TRACES: usize = 256;
    let (line, settings) = (street(8.0)?, Detection::default());
    let antenna = line.geometry.antennas[0];
    let traces: Vec<f32> =
        (0..TRACES).flat_map(|trace| line.samples(0, trace)).map(|&value| value.into()).collect();
    let mut intake = Intake::measure(&traces, &antenna, line.geometry.trace_spacing_m, &settings)
        .ok_or_else(|| anyhow::anyhow!("no pulse"))?;
    let (grid, trace) = (intake.scales.grid, &traces[..antenna.samples]);
    let mut column = Column::zeros(grid.rows);
    let columns: Vec<Column> = (traces.chunks_exact(antenna.samples))
        .filter_map(|trace| intake.push(trace, Place::default(), &mut column).map(|_| column.clone()))
        .collect();
    let (mut conditioner, residuals) = Conditioner::new(&grid, &columns, &settings);
    let mut buffer = Buffer::new(&grid, TRACES as i64 / 4, &residuals);
    for residual in &residuals {
        buffer.push(Head::default(), residual, conditioner.level());
        buffer.sharpen_newest();
    }
    let (waves, models) = (WaveTable::new(grid.height), Models::shipped());
    let (mut proposer, mut queue) =
        (Proposer::new(&models.network, &grid, conditioner.background(), true), Queue::new(&grid));
    for residual in &residuals {
        proposer.push(Conditioned { residual, ..conditioner.column() }, &mut queue);
    }
    let best = queue.iter().max_by(|a, b| a.heat().total_cmp(&b.heat()));
    let apex = best.ok_or_else(|| anyhow::anyhow!("no proposal"))?.apex;
    let mut turn = (0..columns.len()).cycle();
    let mut next = move || turn.next().unwrap_or(0);

    time("column/baseline_sum_of_squares", &mut || {
        _ = black_box(crate::numeric::dot(black_box(trace), trace))
    });
    time("column/band_pass", &mut || _ = black_box(intake.push(trace, Place::default(), &mut column)));
    time("column/align_and_background", &mut || {
        column.copy_from(&columns[next()]);
        black_box(conditioner.push(&mut column));
    });
    time("column/sharpen", &mut || buffer.sharpen_newest());
    let mut hanova = Hanova::new(grid.rows, settings.hanova_false_alarm_rate);
    time("column/hanova", &mut || {
        _ = black_box(hanova.push(&buffer.plane(next() as i64, Plane::SoftRe)[..grid.rows]))
    });
    time("column/propose", &mut || {
        proposer.push(Conditioned { residual: &residuals[next()], ..conditioner.column() }, &mut queue);
    });
    // One column of cells over 24 periods, and as many multiply-adds at the processor's peak rate.
    let (mut network, pixels) = (Network::new(&models.network, 96), [[0.5; _]; 96]);
    let multiply_adds = network.multiply_adds();
    time("network/cells", &mut || (0..4).for_each(|_| network.push(&pixels, |_, ring| _ = black_box(ring))));
    time("network/baseline_peak", &mut || _ = black_box(multiply_add(24 * multiply_adds)));
    let approach = Approach::new(&grid, Some(&waves));
    time("column/approach", &mut || {
        _ = black_box(approach.best(&buffer, Normal { mean: 1.0, sigma: 0.17 }, |_| true))
    });
    let filter = Semblance::new(&grid, Some(&waves));
    time("column/scan", &mut || {
        let column = next() as i64;
        let best = |block| filter.best(&buffer, block, column, 0..grid.rows, LEAST_SCORE);
        black_box(filter.blocks.iter().filter_map(best).count());
    });

    let ground = Ground::sharp(&grid, &buffer, Some(&waves));
    let mut prescreener = models.prescreener.clone();
    let mut patch = [0.0; _];
    time("candidate/rbf", &mut || {
        let extras = window::cut(&ground, apex, &mut patch);
        black_box(prescreener.score(&patch, &extras));
    });
    let prior = Prior { log_index: (1.0, 0.6) };
    time("candidate/fit", &mut || _ = black_box(ground.fit(apex, prior)));
    let fit = ground.fit(apex, prior).ok_or_else(|| anyhow::anyhow!("no fit"))?;
    time("candidate/template", &mut || _ = black_box(template::distance(&ground, &fit)));
    for covariance in [Covariance::LedoitWolf, Covariance::Tyler, Covariance::Huber] {
        let mut matched = Matched::new(covariance);
        time(&format!("candidate/anmf_{covariance:?}"), &mut || _ = black_box(matched.test(&ground, &fit)));
    }
    Ok(())
}
