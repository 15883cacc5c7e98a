//! From an apex to an alert, whether it was proposed, picked by the operator or given by another method. These stages
//! are costly, and run on candidates only: prescreen, fit, features, verdict, depth and track.

pub mod given;
pub mod layer;
pub mod pick;

use std::sync::Arc;

use crate::detect::bscan::along::Ground;
use crate::detect::bscan::buffer::Buffer;
use crate::detect::depth::Hints;
use crate::detect::features::echo::Reader;
use crate::detect::features::gather::{Gatherer, Surroundings, describe_scan};
use crate::detect::models::Models;
use crate::detect::propose::queue::{Candidate, Queue};
use crate::detect::screen::prescreen::{Prescreen, Prescreened};
use crate::detect::screen::window::Window;
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::Apex;
use crate::detect::shared::features::Features;
use crate::detect::shared::finding::{Decision, Examined, Finding, Reason, Sounded};
use crate::detect::shared::scales::Scales;
use crate::detect::shared::wave::WaveTable;
use crate::detect::track::cancel::Canceller;
use crate::detect::track::{Measurement, Tracker};
use crate::model::event::Fate;
use crate::model::settings::{Detection, Settings, Stage};

/// The soil counts as well known where the sigma of its ln(index) is under this.
const KNOWN_SOIL_SIGMA: f32 = 0.2;

pub struct Examiner {
    pub settings: Detection,
    pub models: Arc<Models>,
    pub waves: Option<WaveTable>,
    scales: Scales,
    prescreen: Prescreen,
    gatherer: Gatherer,
    reader: Reader,
}

/// What the examiner reads, and changes when it finds an object.
pub struct Scene<'a> {
    pub buffer: &'a mut Buffer,
    pub background: &'a Column,
    pub queue: &'a Queue,
    pub tracker: &'a mut Tracker,
}

/// Where the examiner's results go.
pub struct Results<'a> {
    pub findings: &'a mut Vec<Finding>,
    /// Asks for a finding about each candidate.
    pub explain: bool,
    /// Training keeps the prescreener's windows.
    pub windows: Option<&'a mut Vec<Window>>,
}

impl Examiner {
    pub fn new(scales: Scales, Settings { detector, ground, .. }: &Settings) -> Self {
        let (grid, models) = (scales.grid, Models::of(detector.model.as_deref()));
        Self {
            settings: detector.clone(),
            waves: (grid.has_distance && detector.runs(Stage::WaveModel))
                .then(|| WaveTable::new(grid.height)),
            scales,
            prescreen: Prescreen::new(detector.runs(Stage::Rbf).then(|| models.prescreener.clone()), scales),
            gatherer: Gatherer::new(detector),
            reader: Reader::new(scales.period_ns, ground.pipe_diameter_m),
            models,
        }
    }

    /// Decides a candidate and carries the decision out. `None` if it got no further than the prescreener.
    pub fn examine(&mut self, candidate: &Candidate, scene: Scene, out: Results) -> Option<Decision> {
        let (Scene { buffer, background, queue, tracker }, proposed) = (scene, candidate.apex);
        let (scales, grid) = (&self.scales, &self.scales.grid);
        let sharp = Ground::sharp(grid, buffer, self.waves.as_ref());
        let prescreened = self.prescreen.score(&sharp, proposed, out.windows);
        if candidate.is_only_for_training() {
            return None;
        }
        let is_vetoed =
            self.models.prescreener_has_veto && prescreened.is_some_and(|it| it.is_under_threshold);
        if let Some(rbf) = prescreened.map(Prescreened::log_odds)
            && candidate.is_from_scan_alone()
            && if self.models.prescreener_has_veto { is_vetoed } else { self.models.judge.drops(rbf) }
        {
            if out.explain {
                let mut features = Features { rbf, ..Features::MISSING };
                describe_scan(candidate, proposed.index, &mut features);
                let verdict = Decision { confidence: 0.0, fate: Fate::Rejected, reason: Reason::Dropped };
                out.findings.push(self.explain(&proposed, buffer, features, verdict, None));
            }
            return None;
        }
        let (ground, soil) =
            (sharp.suited_to(&proposed), tracker.reporter.measured(proposed.column, proposed.time, None));
        let is_soil_known = grid.has_distance && soil.sigma < KNOWN_SOIL_SIGMA;
        let attempt = ground.fit_proposed(
            proposed,
            candidate.scores.and_then(|scores| scores.best),
            is_soil_known.then_some(soil.log_index),
        );
        let around = Surroundings { background, queue, confirmed: tracker.known(), soil };
        let mut gathered = self.gatherer.gather(&ground, (candidate, &attempt), prescreened, around);
        if !self.models.judge.is_hopeless(&gathered.features) {
            self.gatherer.add_anmf(&ground, &attempt, &mut gathered.features);
        }
        let (curve, features) = (attempt.fit.curve, gathered.features);
        let grounds = tracker.grounds(candidate, curve.apex, &gathered, is_vetoed);
        let decision = self.models.judge.decide(&grounds, self.settings.sensitivity, out.explain);

        let mut sounded = None;
        if decision.fate != Fate::Rejected {
            let hints = Hints {
                background: Some(background),
                top_time: gathered.measures.top_time,
                bar_log_odds: candidate.peak().map(|peak| peak.bar_log_odds),
            };
            let (curve_alone, measured) = Measurement::of_curve(&sharp, &attempt, hints, &self.models.depth);
            let plain = sharp.plain();
            let measurement = Measurement {
                confidence: decision.confidence,
                echo: self.reader.read_along(&plain, measured.top, background, scales.period_ns),
                ..curve_alone.with_evidence(&gathered.measures, &grounds, &self.settings)
            };
            sounded =
                Some(Sounded::new(scales, &measured.top.apex, measurement.delay_rows, measured.profile));
            if decision.fate == Fate::Confirmed {
                tracker.confirm(measurement, out.findings);
                let canceller = Canceller::new(&plain, &plain.follow(measured.fit.curve), measurement.is_bar);
                tracker.cancel(canceller, buffer);
            } else {
                tracker.show(measurement, out.findings);
            }
        }
        if out.explain {
            out.findings.push(self.explain(&curve.apex, buffer, features, decision, sounded));
        }
        Some(decision)
    }

    fn explain(
        &self,
        apex: &Apex,
        buffer: &Buffer,
        features: Features,
        verdict: Decision,
        sounded: Option<Sounded>,
    ) -> Finding {
        let row = self.scales.grid.row(apex.time) + buffer.head(apex.column.round() as i64).delay_rows;
        let (place, sample) = (buffer.place(apex.column), self.scales.sample(row));
        Finding::Examined(Examined { place, sample, features, verdict, sounded })
    }
}
