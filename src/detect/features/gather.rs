//! Gathers all of a candidate's features. A stage that is switched off leaves its own missing.

use super::matched::Matched;
use super::measures::{Measures, measure};
use super::neighbours::{self, Known, Under};
use super::template;
use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::buffer::Buffer;
use crate::detect::depth::soil::Estimate;
use crate::detect::fit::attempt::Attempt;
use crate::detect::propose::queue::Look;
use crate::detect::propose::queue::{Candidate, Queue};
use crate::detect::propose::semblance::Scores;
use crate::detect::screen::prescreen::Prescreened;
use crate::detect::shared::column::Column;
use crate::detect::shared::features::Features;
use crate::detect::shared::grid::Grid;
use crate::model::settings::{Detection, Stage};

/// The log-odds that stand for a head that has looked and found no peak.
const NO_PEAK: f32 = -3.5;

/// What lies around a candidate.
pub struct Surroundings<'a, K> {
    pub background: &'a Column,
    pub queue: &'a Queue,
    pub confirmed: K,
    pub soil: Estimate,
}

pub struct Gathered {
    pub features: Features,
    pub measures: Measures,
    pub under: Option<Under>,
}

pub struct Gatherer {
    settings: Detection,
    matched: Matched,
}

impl Gatherer {
    pub fn new(settings: &Detection) -> Self {
        Self { settings: settings.clone(), matched: Matched::new(settings.covariance) }
    }

    /// All but the `anmf` features. `ground` is what the attempt read.
    pub fn gather<'a>(
        &self,
        ground: &Ground,
        (candidate, attempt): (&Candidate, &Attempt),
        prescreened: Option<Prescreened>,
        around: Surroundings<'a, impl Iterator<Item = Known<'a>> + Clone>,
    ) -> Gathered {
        let (grid, settings, fit) = (ground.grid, &self.settings, &attempt.fit);
        let runs_network = settings.runs(Stage::Network);
        let mut features = if runs_network { of_network(candidate) } else { Features::MISSING };
        let mut measures = measure(ground, fit, around.background, &mut features);
        if runs_network {
            neighbours::relate_to_rivals(grid, &attempt.proposed, around.queue.iter(), &mut features);
        }
        describe_scan(candidate, fit.curve.apex.index, &mut features);
        describe_fit(grid, attempt, &around.soil, &mut features);
        if let Some(prescreened) = prescreened {
            features.rbf = prescreened.log_odds();
        }
        if settings.runs(Stage::Cusum) {
            describe_change(ground.buffer, fit, &mut features);
        }
        if settings.runs(Stage::Coherence) {
            (features.coherence, features.coherence_whole) = (measures.limbs.coherence, fit.coherence());
        }
        if settings.runs(Stage::Template) {
            features.template = template::distance(ground, fit);
        }
        let own = Known { id: 0, curve: &fit.curve, amplitude: measures.amplitude };
        if settings.runs(Stage::Mesh) {
            neighbours::relate_to_row(grid, own, around.confirmed.clone(), &mut features);
        }
        let joins_echoes = settings.runs(Stage::LaterEchoes);
        let under =
            joins_echoes.then(|| neighbours::relate(grid, own, around.confirmed, &mut features)).flatten();
        measures.top_time.take_if(|_| !joins_echoes);
        Gathered { features, measures, under }
    }

    /// The adaptive matched filter costs more than all the other features together, and so is asked for apart.
    pub fn add_anmf(
        &mut self,
        ground: &Ground,
        Attempt { proposed, fit, .. }: &Attempt,
        features: &mut Features,
    ) {
        if self.settings.runs(Stage::Anmf) && proposed.half_width == 0.0 && fit.taps().len() >= 5 {
            let (share, threshold) = self.matched.test(ground, fit);
            (features.anmf, features.anmf_margin) = (share, share - threshold);
        }
    }
}

fn of_network(candidate: &Candidate) -> Features {
    let mut features = Features::MISSING;
    features.network_early = candidate.early.map_or(NO_PEAK, |peak| peak.log_odds);
    if candidate.is_final {
        features.network_late = candidate.late.map_or(NO_PEAK, |peak| peak.log_odds);
    }
    if let Some(peak) = candidate.peak() {
        (features.network_mass, features.network_flat) = (peak.mass, peak.flat_log_odds);
        features.network_bar = peak.bar_log_odds;
    }
    features
}

/// Sets the `scan` features, if the scan runs.
pub fn describe_scan(candidate: &Candidate, index: f32, features: &mut Features) {
    let Some(Scores { best, here, above, below }) = candidate.scores else { return };
    (features.scan, features.scan_above, features.scan_below) = (here, above, below);
    features.scan_slowing = best.map_or(f32::NAN, |best| (index / best.index).ln().abs());
    let by = |wanted: Look| f32::from(candidate.scanned.is_some_and(|(look, _)| look == wanted));
    (features.scan_first, features.scan_second) = (by(Look::First), by(Look::Second));
}

/// Sets the `fit` features.
fn describe_fit(grid: &Grid, attempt: &Attempt, soil: &Estimate, features: &mut Features) {
    let (proposed, apex) = (attempt.proposed, attempt.fit.curve.apex);
    (features.fit_log_time, features.fit_log_index) = (apex.time.max(0.0).ln_1p(), apex.index.ln());
    if attempt.is_fitted {
        (features.fit_log_sigma, features.fit_frequency) = (attempt.fit.index_sigma.ln(), apex.frequency);
        features.fit_shift = apex.apart(&proposed, grid) * apex.index;
        (features.fit_delay, features.fit_slowing) =
            (apex.time - proposed.time, (apex.index / proposed.index).ln());
    }
    if grid.has_distance && soil.pooled_share > 0.5 {
        // Ground varies more than pooled fits of it do.
        features.fit_surprise = (apex.index.ln() - soil.log_index) / soil.sigma.hypot(0.15);
    }
}

/// Sets the `cusum` features.
fn describe_change(buffer: &Buffer, fit: &Fit, features: &mut Features) {
    let heads = || fit.taps().iter().map(|tap| (tap.moveout, buffer.head(tap.column)));
    let (sum, count) = (heads().filter(|(moveout, _)| *moveout < 0.5))
        .fold((0.0, 0.0), |(sum, count), (_, head)| (sum + head.hanova, count + 1.0));
    features.cusum = heads().map(|(_, head)| head.cusum_ratio).fold(0.0, f32::max);
    features.cusum_score = f32::asinh(sum / count);
}
