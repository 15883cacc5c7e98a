//! Recall, false alarms and errors over any number of lines.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Hit, Outcome, Truth, is_confirmed};

#[derive(Default)]
pub struct Tally {
    /// Whether each target was found.
    distinct: Vec<bool>,
    faint: Vec<bool>,
    /// The same of the distinct ones, by family and class.
    by_kind: BTreeMap<(Option<String>, Option<String>), Vec<bool>>,
    /// Targets with only a possible echo.
    shown: usize,
    /// Possible echoes on nothing: on any line, and on the complete ones.
    idle: usize,
    idle_where_complete: usize,
    false_alarms: usize,
    withdrawn: usize,
    unlabelled: usize,
    length_m: f64,
    depth_errors: Vec<f64>,
    sigmas: Vec<f64>,
    covered: Vec<bool>,
    far_out: Vec<bool>,
    above_min: Vec<bool>,
    margins: Vec<f64>,
    permittivity_errors: Vec<f64>,
    first_lags: Vec<f64>,
    confirm_lags: Vec<f64>,
}

/// `None` where nothing was measured. `docs/engineer/scoring.md` defines each.
#[derive(Serialize)]
pub struct Figures {
    pub targets: usize,
    pub recall: Option<f64>,
    pub site_recall: Option<f64>,
    pub precision: Option<f64>,
    pub faint: usize,
    pub faint_recall: Option<f64>,
    pub false_per_100m: Option<f64>,
    pub withdrawn_per_100m: Option<f64>,
    pub unlabelled: usize,
    pub shown_recall: Option<f64>,
    pub shown_precision: Option<f64>,
    pub possible_per_100m: Option<f64>,
    pub depth_median: Option<f64>,
    pub depth_p90: Option<f64>,
    pub permittivity_median: Option<f64>,
    pub within_2_sigma: Option<f64>,
    pub beyond_3_sigma: Option<f64>,
    pub sigma_median: Option<f64>,
    pub above_min: Option<f64>,
    pub min_margin: Option<f64>,
    pub first_lag: Option<f64>,
    pub confirm_lag_p90: Option<f64>,
}

impl Tally {
    pub fn add(&mut self, truth: &Truth, outcome: &Outcome) {
        let hits = outcome.hits.iter().map(|hit| (hit.target, true));
        for (target, found) in hits.chain(outcome.misses.iter().map(|&target| (target, false))) {
            if target.is_distinct() { &mut self.distinct } else { &mut self.faint }.push(found);
            if target.is_distinct() {
                self.by_kind.entry((truth.family.clone(), target.class.clone())).or_default().push(found);
            }
        }
        self.shown += outcome.shown.len();
        self.idle += outcome.idle.len();
        for hit in outcome.hits.iter().filter(|hit| hit.target.is_distinct()) {
            self.measure(truth, hit);
        }
        if truth.is_complete() {
            self.false_alarms += outcome.extras.len();
            self.withdrawn += outcome.withdrawn;
            self.idle_where_complete += outcome.idle.len();
            self.length_m += truth.length_m;
        } else {
            self.unlabelled += outcome.extras.len();
        }
    }

    fn measure(&mut self, truth: &Truth, &Hit { target, alert, history }: &Hit) {
        let Some(depth_m) = target.depth_m else { return };
        let (scale_m, error_m) = (depth_m.max(truth.wavelength_m), (alert.depth_m - depth_m).abs());
        self.depth_errors.push(error_m / scale_m);
        self.sigmas.push(alert.depth_sigma_m / scale_m);
        self.covered.push(error_m <= 2.0 * alert.depth_sigma_m);
        self.far_out.push(error_m > 3.0 * alert.depth_sigma_m);
        self.above_min.push(depth_m < alert.depth_min_m);
        self.margins.push((depth_m - alert.depth_min_m) / scale_m);
        let permittivity = target.permittivity.filter(|_| !target.kind.starts_with("mine"));
        self.permittivity_errors.extend(permittivity.map(|real| (alert.permittivity / real - 1.0).abs()));

        let Some(position_m) = target.position_m else { return };
        let reach_m = depth_m + truth.wavelength_m + truth.antenna_height_m;
        let near = history
            .iter()
            .filter(|record| record.position_m.is_some_and(|at_m| (at_m - position_m).abs() <= reach_m));
        let (first, confirmation) = (near.clone().next(), near.clone().find(is_confirmed));
        for (lags, record) in [(&mut self.first_lags, first), (&mut self.confirm_lags, confirmation)] {
            lags.extend(record.unwrap_or(alert).cart_m.map(|cart_m| (cart_m - position_m) / reach_m));
        }
    }

    pub fn figures(&self) -> Figures {
        let per_100m = |count: usize| (self.length_m > 0.0).then(|| 100.0 * count as f64 / self.length_m);
        let ratio = |part: usize, whole: usize| (whole > 0).then(|| part as f64 / whole as f64);
        let hits = self.distinct.iter().chain(&self.faint).filter(|&&found| found).count();
        let (shown, extras) = (hits + self.shown, self.false_alarms + self.unlabelled);
        let recalls: Vec<_> = self.by_kind.values().filter_map(|found| share(found)).collect();
        Figures {
            site_recall: (!recalls.is_empty()).then(|| recalls.iter().sum::<f64>() / recalls.len() as f64),
            precision: ratio(hits, hits + extras),
            shown_recall: ratio(shown, self.distinct.len() + self.faint.len()),
            shown_precision: ratio(shown, shown + extras + self.idle).filter(|_| shown > 0),
            possible_per_100m: per_100m(self.idle_where_complete),
            beyond_3_sigma: share(&self.far_out),
            above_min: share(&self.above_min),
            min_margin: quantile(&self.margins, 0.5),
            targets: self.distinct.len(),
            recall: share(&self.distinct),
            faint: self.faint.len(),
            faint_recall: share(&self.faint),
            false_per_100m: per_100m(self.false_alarms),
            withdrawn_per_100m: per_100m(self.withdrawn),
            unlabelled: self.unlabelled,
            depth_median: quantile(&self.depth_errors, 0.5),
            depth_p90: quantile(&self.depth_errors, 0.9),
            permittivity_median: quantile(&self.permittivity_errors, 0.5),
            within_2_sigma: share(&self.covered),
            sigma_median: quantile(&self.sigmas, 0.5),
            first_lag: quantile(&self.first_lags, 0.5),
            confirm_lag_p90: quantile(&self.confirm_lags, 0.9),
        }
    }
}

fn share(trials: &[bool]) -> Option<f64> {
    (!trials.is_empty()).then(|| trials.iter().filter(|&&passed| passed).count() as f64 / trials.len() as f64)
}

fn quantile(values: &[f64], below: f64) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get((below * sorted.len() as f64) as usize).copied()
}
