//! The costly stages, run on candidates only: prescreen, fit, and measure the features.

use crate::detect::bscan::along::{Fit, Ground};
use crate::detect::bscan::buffer::{Buffer, View};
use crate::detect::classify::verdict::Grounds;
use crate::detect::features::matched::Matched;
use crate::detect::features::measures::{Measures, measure};
use crate::detect::features::neighbours::{self, Known};
use crate::detect::features::template;
use crate::detect::fit::phase::Prior;
use crate::detect::propose::queue::{Candidate, Queue};
use crate::detect::screen::rbf::Prescreener;
use crate::detect::screen::window::{self, EXTRA_NAMES, Patch, Window};
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::Apex;
use crate::detect::shared::features::Features;
use crate::detect::shared::scales::Scales;
use crate::detect::shared::wave::WaveTable;
use crate::detect::track::Tracker;
use crate::model::settings::{Detection, Stage};

/// The log-odds that stand for a head that has looked and found no peak.
const NO_PEAK: f32 = -3.5;
/// Of the network's ln(index), as the fit's prior. It is loose, so that clear limbs overrule it.
const NETWORK_INDEX_SIGMA: f32 = 0.3;
/// The network's index errs towards usual ground, and an oblique pipe's curve is far faster. So a fit this poor is tried
/// again from an index lower by this factor.
const POOR_COHERENCE: f32 = 0.75;
const FASTER_START: f32 = 0.7;

pub struct Examiner {
    pub scales: Scales,
    pub settings: Detection,
    waves: Option<WaveTable>,
    prescreener: Option<Prescreener>,
    patch: Box<Patch>,
    matched: Matched,
}

/// What the examiner reads.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub buffer: &'a Buffer,
    pub background: &'a Column,
    pub queue: &'a Queue,
    pub tracker: &'a Tracker,
}

pub struct Examination {
    /// As the network gave it.
    pub proposed: Apex,
    pub prior: Prior,
    /// Along the proposed curve if `is_fitted` is false: the fit failed, or left for another echo.
    pub fit: Fit,
    pub is_fitted: bool,
    pub measures: Measures,
    pub grounds: Grounds,
}

impl Examiner {
    pub fn new(scales: &Scales, settings: &Detection) -> Self {
        let grid = scales.grid;
        let load = |model| Prescreener::load(model, &EXTRA_NAMES).ok();
        Self {
            scales: *scales,
            settings: settings.clone(),
            waves: (grid.has_distance && settings.runs(Stage::WaveModel))
                .then(|| WaveTable::new(grid.height)),
            // The config refuses a bad model. Should one come by another way, every window passes.
            prescreener: settings.runs(Stage::Rbf).then(|| load(settings.model.as_deref())).flatten(),
            patch: Box::new([0.0; _]),
            matched: Matched::new(settings.covariance),
        }
    }

    pub fn waves(&self) -> Option<&WaveTable> {
        self.waves.as_ref()
    }

    pub fn ground<'a>(&'a self, buffer: &'a Buffer, view: View) -> Ground<'a> {
        Ground { grid: &self.scales.grid, buffer, waves: self.waves.as_ref(), view, reach: 1.0 }
    }

    /// The prescreener's score, and whether that is under its threshold. A flat top has no hyperbola to score.
    pub fn prescreen(
        &mut self,
        apex: Apex,
        buffer: &Buffer,
        windows: Option<&mut Vec<Window>>,
    ) -> Option<(f32, bool)> {
        if apex.half_width > 0.0 || self.prescreener.is_none() && windows.is_none() {
            return None;
        }
        let scales = &self.scales;
        let ground =
            Ground { grid: &scales.grid, buffer, waves: self.waves.as_ref(), view: View::Sharp, reach: 1.0 };
        let extras = window::cut(&ground, apex, &mut self.patch);
        if let Some(windows) = windows {
            let (trace, sample) =
                (buffer.place(apex.column).trace, scales.sample(scales.grid.row(apex.time)));
            let time_ns = f64::from(apex.time) * scales.period_ns;
            windows.push(Window { patch: *self.patch, extras, trace, sample, time_ns });
        }
        let prescreener = self.prescreener.as_mut()?;
        let score = prescreener.score(&self.patch, &extras);
        Some((score, score < prescreener.threshold()))
    }

    pub fn examine(
        &mut self,
        candidate: &Candidate,
        scene: Scene,
        windows: Option<&mut Vec<Window>>,
    ) -> Examination {
        let (proposed, Scene { buffer, tracker, .. }) = (candidate.apex, scene);
        let prescreened = self.prescreen(proposed, buffer, windows);
        let (grid, settings, is_flat) = (&self.scales.grid, &self.settings, proposed.half_width > 0.0);
        let sharp = Ground { grid, buffer, waves: self.waves.as_ref(), view: View::Sharp, reach: 1.0 };
        let ground = if is_flat { Ground { view: View::Plain, ..sharp } } else { sharp };

        let soil = tracker.reporter.measured(proposed.column, proposed.time, None);
        // A width and a speed trade against each other, so a flat top leans on the soil.
        let log_index = match is_flat && grid.has_distance && soil.sigma < 0.2 {
            true => soil.log_index,
            false => proposed.index.ln(),
        };
        let prior = Prior { log_index: (log_index, NETWORK_INDEX_SIGMA) };
        let start =
            if is_flat { ground.best_width(Apex { index: log_index.exp(), ..proposed }) } else { proposed };
        let fit_from = |factor: f32| {
            let fit = ground.fit(Apex { index: start.index * factor, ..start }, prior);
            fit.filter(|fit| fit.curve.apex.is_at(&proposed, grid))
        };
        let mut fitted = fit_from(1.0);
        if !is_flat && fitted.as_ref().is_none_or(|fit| fit.coherence() < POOR_COHERENCE) {
            let fits = fitted.into_iter().chain(fit_from(FASTER_START));
            fitted = fits.max_by(|a, b| a.coherence().total_cmp(&b.coherence()));
        }
        let is_fitted = fitted.is_some();
        let fit = fitted.unwrap_or_else(|| ground.follow(ground.curve(proposed)));
        let apex = fit.curve.apex;

        let mut features = network_features(candidate);
        let measures = measure(&ground, &fit, scene.background, &mut features);
        neighbours::relate_to_rivals(grid, &proposed, scene.queue.iter(), &mut features);
        (features.fit_log_time, features.fit_log_index) = (apex.time.max(0.0).ln_1p(), apex.index.ln());
        if is_fitted {
            (features.fit_log_sigma, features.fit_frequency) = (fit.index_sigma.ln(), apex.frequency);
            features.fit_shift = apex.apart(&proposed, grid) * apex.index;
            (features.fit_delay, features.fit_slowing) =
                (apex.time - proposed.time, (apex.index / proposed.index).ln());
        }
        if grid.has_distance && soil.pooled_share > 0.5 {
            // Ground varies more than pooled fits of it do.
            features.fit_surprise = (apex.index.ln() - soil.log_index) / soil.sigma.hypot(0.15);
        }
        if let Some((score, _)) = prescreened {
            features.rbf = (score / (1.0 - score)).ln().clamp(-12.0, 12.0);
        }
        if settings.runs(Stage::Cusum) {
            let heads = || fit.taps().iter().map(|tap| (tap.moveout, buffer.head(tap.column)));
            let (sum, count) = (heads().filter(|(moveout, _)| *moveout < 0.5))
                .fold((0.0, 0.0), |(sum, count), (_, head)| (sum + head.hanova, count + 1.0));
            features.cusum = heads().map(|(_, head)| head.cusum_ratio).fold(0.0, f32::max);
            features.cusum_score = f32::asinh(sum / count);
        }
        if settings.runs(Stage::Coherence) {
            (features.coherence, features.coherence_whole) = (measures.limbs.coherence, fit.coherence());
        }
        if settings.runs(Stage::Template) {
            features.template = template::distance(&ground, &fit);
        }
        if settings.runs(Stage::Anmf) && !is_flat && fit.taps().len() >= 5 {
            let (share, threshold) = self.matched.test(&sharp, &fit);
            (features.anmf, features.anmf_margin) = (share, share - threshold);
        }
        let own = Known { id: 0, curve: &fit.curve, amplitude: measures.amplitude };
        if settings.runs(Stage::Mesh) {
            neighbours::relate_to_row(grid, own, tracker.known(), &mut features);
        }
        let joins_echoes = settings.runs(Stage::LaterEchoes);
        let under =
            joins_echoes.then(|| neighbours::relate(grid, own, tracker.known(), &mut features)).flatten();
        let measures = Measures { top_time: measures.top_time.filter(|_| joins_echoes), ..measures };
        let top = Apex { time: measures.top_time.unwrap_or(apex.time), ..apex };
        let is_alone = features.network_above.max(features.network_below).max(features.network_beside) < 0.05;
        let grounds = Grounds {
            features,
            is_final: candidate.is_final,
            is_prescreened: settings.model.is_some() && prescreened.is_some_and(|(_, is_under)| is_under),
            is_unexplained: candidate.peak().is_none() && is_alone && !tracker.explains(&proposed),
            same_as: tracker.confirmed_at(&top).or(tracker.confirmed_at(&apex)),
            under,
            is_shown: tracker.has_shown(&apex),
        };
        Examination { proposed, prior, fit, is_fitted, measures, grounds }
    }
}

fn network_features(candidate: &Candidate) -> Features {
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
