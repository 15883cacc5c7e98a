//! Xu et al. (2002), figures 12 and 13: the ROC of ANOVA and HANOVA, with and without the sequential test.

use std::f32::consts::FRAC_1_SQRT_2;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::noise::{Noise, ricker};
use super::{Curve, Plot, Report, Style, Trials};
use crate::detect::screen::cusum::{self, Cusum};
use crate::detect::screen::hanova::Hanova;
use crate::model::settings::Detection;

const ROWS: usize = 256;
/// A mine is seen from about this many stops of the paper's array.
const STRETCH_COLUMNS: usize = 16;
/// Of each cycle's stretches the first holds a mine, the second lets the sum fall, and the rest are empty.
const CYCLE_STRETCHES: usize = 6;
/// The paper's four screens, then the last of them with the settings that the detector ships.
const METHODS: [&str; 5] = ["ANOVA", "HANOVA", "ANOVA + SPRT", "HANOVA + SPRT", "as shipped"];
const SHIPPED: usize = 4;
const COMPARED_AT: f64 = 0.05;

pub fn run(quick: bool) -> Report {
    let mut report = Report::default();
    for (mine, peak) in [("strong", 4.0), ("weak", 3.0)] {
        let trials = survey(peak, if quick { 200 } else { 2_000 });
        let detected = |method: usize, rate: f64| trials[method].0.rate(trials[method].1.threshold(rate));
        for (better, worse) in [(1, 0), (2, 0), (3, 1), (3, 2), (SHIPPED, 1), (SHIPPED, 2)] {
            let rates = [better, worse].map(|method| detected(method, COMPARED_AT));
            report.must(
                format!(
                    "{mine} mines found at 5 % false alarms: {} over {}",
                    METHODS[better], METHODS[worse]
                ),
                "in that order",
                format!("{:.2}, {:.2}", rates[0], rates[1]),
                rates[0] > rates[1],
            );
        }
        let (over_mines, over_ground) = &trials[SHIPPED];
        let alarm = cusum::threshold(Detection::default().hanova_false_alarm_rate);
        report.note(
            format!("{mine} mines found, and false alarms, at the shipped threshold"),
            "none",
            format!("{:.2}, {:.3}", over_mines.rate(alarm), over_ground.rate(alarm)),
        );
        let rates = (1..=100).map(|step| 0.5 * (f64::from(step) / 100.0).powi(2));
        let curve =
            |(method, name)| Curve::new(name, rates.clone().map(|rate| (rate, detected(method, rate))));
        report.plots.push(Plot {
            title: format!("Echo peak {peak} times the clutter's RMS"),
            x_label: "false alarms per empty stretch",
            y_label: "mines found",
            style: Style::Lines,
            curves: METHODS.into_iter().enumerate().map(curve).collect(),
        });
    }
    report
}

/// Each method's highest statistic on each stretch with a mine, and on each without.
fn survey(peak: f32, mines: usize) -> [(Trials, Trials); METHODS.len()] {
    let (mut rng, mut noise) = (ChaCha8Rng::seed_from_u64(1), Noise::band_limited(ROWS, 0.3, 2));
    let rate = Detection::default().hanova_false_alarm_rate;
    let hanova = || Hanova::new(ROWS, rate);
    let mut shipped = (hanova().levelled(), Cusum::for_channel(rate));
    let mut screens = [(hanova().unwindowed(), Cusum::default()), (hanova(), Cusum::default())];
    let mut found: [(Vec<f32>, Vec<f32>); METHODS.len()] = Default::default();
    for stretch in (0..mines * CYCLE_STRETCHES).map(|stretch| stretch % CYCLE_STRETCHES) {
        let apex_row = rng.random_range(40.0..ROWS as f32 - 40.0);
        let mut highest = [f32::MIN; METHODS.len()];
        for step in 0..STRETCH_COLUMNS {
            let mut column = noise.column().to_vec();
            if stretch == 0 {
                add_mine(&mut column, peak, apex_row, step as f32 / STRETCH_COLUMNS as f32 * 2.0 - 1.0);
            }
            for (method, (hanova, cusum)) in screens.iter_mut().enumerate() {
                let score = hanova.push(&column).score;
                cusum.push(score);
                highest[method] = highest[method].max(score);
                highest[method + 2] = highest[method + 2].max(cusum.level());
            }
            // The detector's columns are over the envelope's RMS, which is root 2 times the real part's.
            column.iter_mut().for_each(|value| *value *= FRAC_1_SQRT_2);
            shipped.1.push(shipped.0.push(&column).score);
            highest[SHIPPED] = highest[SHIPPED].max(shipped.1.level());
        }
        for ((over_mines, over_ground), highest) in found.iter_mut().zip(highest) {
            match stretch {
                0 => over_mines.push(highest),
                1 => {}
                _ => over_ground.push(highest),
            }
        }
    }
    found.map(|(over_mines, over_ground)| (Trials::new(over_mines), Trials::new(over_ground)))
}

/// A top echo and a weaker bottom echo. `offset` runs from -1 to 1 across the mine's stretch.
fn add_mine(column: &mut [f32], peak: f32, apex_row: f32, offset: f32) {
    for (row, value) in column.iter_mut().enumerate() {
        let periods = (row as f32 - apex_row) / 8.0 - offset * offset;
        *value += peak * (-offset * offset).exp() * (ricker(periods) - 0.7 * ricker(periods - 1.3));
    }
}
