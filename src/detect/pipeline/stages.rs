//! What happens to each column: condition, screen, and examine the candidates that fall due.

use super::channel::{Output, Screen};
use super::examine::{Examiner, Scene};
use super::settle::Settler;
use crate::detect::bscan::buffer::{Buffer, Head, Plane};
use crate::detect::bscan::limbs::decibels;
use crate::detect::classify::verdict;
use crate::detect::condition::Conditioner;
use crate::detect::features::echo::Reader;
use crate::detect::fit::soil::Estimate;
use crate::detect::propose::Proposer;
use crate::detect::propose::change::Changes;
use crate::detect::propose::peaks::LEAST_LOG_ODDS;
use crate::detect::propose::queue::{Candidate, Queue};
use crate::detect::screen::approach::Approach;
use crate::detect::screen::cusum::Cusum;
use crate::detect::screen::hanova::Hanova;
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::finding::{Examined, Finding, Place, Reason};
use crate::detect::shared::scales::Scales;
use crate::detect::track::depth_reach::DepthReach;
use crate::detect::track::{Measurement, Reporter, Tracker};
use crate::model::event::{Evidence, Fate};
use crate::model::picture::ColumnHead;
use crate::model::settings::{Detection, Settings, Stage};

/// Columns between looks at the soil.
const SOIL_INTERVAL: i64 = 4;

pub struct Stages {
    scales: Scales,
    settings: Detection,
    conditioner: Conditioner,
    buffer: Buffer,
    contrast: Vec<f32>,
    hanova: Hanova,
    /// The pooled CUSUM of an array's neighbouring channels, over its threshold.
    pub neighbours_ratio: f32,
    cusum: Cusum,
    approach: Approach,
    proposer: Proposer,
    changes: Changes,
    /// The most columns by which a verdict usually trails the newest.
    lag: i64,
    queue: Queue,
    examiner: Examiner,
    reader: Reader,
    pub tracker: Tracker,
    depth_reach: DepthReach,
    /// What is known of the ground at the cart, halfway down the rows.
    soil: Estimate,
}

impl Screen for Stages {
    fn new(scales: Scales, held: &[Column], settings: &Settings) -> Self {
        let grid = &scales.grid;
        let examiner = Examiner::new(&scales, &settings.detector);
        let reporter = Reporter::new(scales, settings);
        let ground_rows = grid.rows - grid.row(grid.surface_time()) as usize;
        let (conditioner, residuals) = Conditioner::new(grid, held, &settings.detector);
        let proposer = Proposer::new(grid, conditioner.background(), settings.detector.runs(Stage::Anomaly));
        let deepest = Apex::point(0.0, grid.time(grid.rows as f32), 2.0);
        let lag = proposer.lag().max(grid.columns_in(Curve::last_reach(grid, deepest)) as i64);
        Self {
            scales,
            settings: settings.detector.clone(),
            conditioner,
            buffer: Buffer::new(grid, lag, &residuals),
            contrast: vec![0.0; ground_rows],
            hanova: Hanova::new(ground_rows, settings.detector.hanova_false_alarm_rate).levelled(),
            neighbours_ratio: 0.0,
            cusum: Cusum::for_channel(settings.detector.hanova_false_alarm_rate),
            approach: Approach::new(grid, examiner.waves()),
            proposer,
            changes: Changes::default(),
            lag,
            queue: Queue::new(grid),
            examiner,
            reader: Reader::new(scales.period_ns, settings.ground.pipe_diameter_m),
            soil: reporter.measured(0.0, 0.0, None),
            tracker: Tracker::new(grid, reporter),
            depth_reach: DepthReach::default(),
        }
    }

    fn push(&mut self, column: &mut Column, place: Place, out: &mut Output) {
        let delay_rows = self.conditioner.push(column);
        let newest = self.buffer.end;
        self.buffer.push(
            Head { place, delay_rows, ..Head::default() },
            &self.conditioner.residual,
            self.conditioner.level(),
        );
        self.tracker.cancel_echoes(&mut self.buffer);
        self.buffer.sharpen_newest();
        let is_changing = self.test_change(newest, out);
        if newest % SOIL_INTERVAL == 0 {
            self.soil = self.tracker.reporter.measured(newest as f64, self.middle_time(), None);
        }
        if out.windows.is_some() {
            self.proposer.propose_for_training();
        }
        self.proposer.push(self.conditioner.column(), &mut self.queue);
        if self.settings.runs(Stage::Cusum)
            && let Some(apex) =
                self.changes.push(&self.scales.grid, &self.buffer, is_changing, self.soil.log_index.exp())
        {
            self.queue.offer(Candidate::change(apex));
        }
        self.examine_due(newest, out);
        if is_changing || self.neighbours_ratio >= 1.0 || !self.settings.runs(Stage::Cusum) {
            self.warn(out);
        }
        self.tracker.expire(Some(newest), &mut out.findings);
        if self.depth_reach.is_due(newest) {
            self.check_reach(newest, place, out);
        }
        if out.watch {
            let head = ColumnHead {
                position_m: place.position_m,
                trace: place.trace,
                axis: self.scales.axis(),
                permittivity: self.ground_index().powi(2).into(),
                cusum_ratio: self.cusum.ratio(),
                ..ColumnHead::default()
            };
            // The level is the envelope's, which is root 2 times the real part's.
            let (residual, level) = (&self.conditioner.residual.re, self.conditioner.level());
            let rows = (0..level.len())
                .map(|row| (column.re[row], residual[row] / level[row] * std::f32::consts::SQRT_2));
            out.columns.push(head, rows);
        }
    }

    fn interrupt(&mut self, out: &mut Output) {
        if self.buffer.first < self.buffer.end {
            // The next stretch is numbered from well past this one, so that no echo is related across the gap.
            let end = self.buffer.end + 4 * self.lag;
            self.proposer.flush(end, &mut self.queue);
            let change = self.changes.push(&self.scales.grid, &self.buffer, false, self.soil.log_index.exp());
            change.into_iter().for_each(|apex| self.queue.offer(Candidate::change(apex)));
            self.queue.searched_to = end as f64 - 1.0;
            // In the order in which they would have fallen due, so that a top is confirmed before its later echoes.
            (self.buffer.end..end)
                .step_by(2)
                .chain([i64::MAX])
                .for_each(|newest| self.examine_due(newest, out));
            self.tracker.expire(None, &mut out.findings);
            self.buffer.restart_at(end);
        }
    }
}

impl Stages {
    /// HANOVA and the CUSUM, on the ground's rows with the objects already found taken out.
    fn test_change(&mut self, newest: i64, out: &mut Output) -> bool {
        let first_row = self.scales.grid.rows - self.contrast.len();
        let [re, level] =
            [Plane::SharpRe, Plane::SharpLevel].map(|plane| &self.buffer.plane(newest, plane)[first_row..]);
        self.contrast.iter_mut().zip(re).zip(level).for_each(|((out, re), level)| *out = re / level);
        let reading = out.reading.insert(self.hanova.push(&self.contrast));
        let is_changing = self.cusum.push(reading.score) || reading.alarm;
        let head = self.buffer.head_mut(newest);
        (head.hanova, head.cusum_ratio) = (reading.score, self.cusum.ratio());
        is_changing
    }

    /// Halfway down the rows.
    fn middle_time(&self) -> f32 {
        self.scales.grid.time(self.scales.grid.rows as f32 / 2.0)
    }

    fn ground_index(&self) -> f32 {
        self.tracker.reporter.operator_index.unwrap_or(self.soil.log_index.exp())
    }

    /// `newest` runs past the buffer's end when a line is flushed.
    fn examine_due(&mut self, newest: i64, out: &mut Output) {
        while let Some((slot, candidate)) = self.queue.take_due(newest) {
            // The network reads silence past a line's ends, and may place an apex there.
            let column = candidate.apex.column.round() as i64;
            let is_on_line = self.buffer.holds(column - 1) || self.buffer.holds(column + 1);
            // Both heads propose most objects.
            if is_on_line && self.tracker.confirmed_at(&candidate.apex).is_none() {
                self.decide(slot, &candidate, out);
            }
        }
        self.queue.forget(newest - 2 * self.lag);
    }

    fn decide(&mut self, slot: usize, candidate: &Candidate, out: &mut Output) {
        if candidate.peak().is_some_and(|peak| peak.log_odds <= LEAST_LOG_ODDS) {
            self.examiner.prescreen(candidate.apex, &self.buffer, out.windows.as_mut());
            return;
        }
        let background = self.conditioner.background();
        let scene = Scene { buffer: &self.buffer, background, queue: &self.queue, tracker: &self.tracker };
        let examination = self.examiner.examine(candidate, scene, out.windows.as_mut());
        let verdict = verdict::decide(&examination.grounds, self.examiner.settings.sensitivity, out.explain);
        let (examiner, reader, curve) = (&self.examiner, &self.reader, examination.fit.curve);
        let sounded =
            Settler { examiner, reader, background, buffer: &mut self.buffer, tracker: &mut self.tracker }
                .settle(&examination, verdict, out);
        if verdict.reason == Reason::TooEarly {
            self.queue.await_late_head(slot);
        } else if verdict.fate == Fate::Confirmed {
            let limb = f64::from(curve.aperture() / self.scales.grid.step);
            let since = self.buffer.head((curve.apex.column - limb) as i64).place;
            self.depth_reach.hear(f64::from(curve.apex.time + 1.0) * self.scales.period_ns, since);
        }
        if out.explain {
            let Measurement { place, delay_rows, .. } = Measurement::new(curve, &self.buffer);
            let sample = self.scales.sample(self.scales.grid.row(curve.apex.time) + delay_rows);
            let features = examination.grounds.features;
            out.findings.push(Finding::Examined(Examined { place, sample, features, verdict, sounded }));
        }
    }

    fn warn(&mut self, out: &mut Output) {
        let grid = &self.scales.grid;
        let soil = self.soil;
        let tolerance =
            if grid.has_distance && !grid.is_raised() { (1.2 * soil.sigma).max(0.1) } else { 0.3 };
        let is_new = |apex: &Apex| !self.tracker.has_warned(apex.column);
        let Some(limb) = self.approach.best(&self.buffer, soil.log_index, tolerance, is_new) else { return };
        let contrast_db = decibels(limb.strength * limb.strength);
        let evidence = Evidence {
            cusum: self.settings.runs(Stage::Cusum).then(|| self.cusum.level().into()),
            coherence: Some(limb.coherence.into()),
            contrast_db: Some(contrast_db.into()),
            ..Evidence::default()
        };
        let measurement = Measurement {
            confidence: verdict::warning_confidence(contrast_db),
            evidence,
            ..Measurement::new(Curve::new(grid, limb.apex, None), &self.buffer)
        };
        self.tracker.warn(measurement, &mut out.findings);
    }

    fn check_reach(&mut self, newest: i64, place: Place, out: &mut Output) {
        let grid = &self.scales.grid;
        // Clean ground returns nothing either. An object just found there shows that the radar gets that far.
        let recent = self.tracker.confirmed().filter(|found| found.curve.offset(newest) < 20.0);
        let heard = recent.fold(0.0, |deepest: f32, found| {
            // Even wet clay takes only some 6 dB a period from an echo.
            let spare_db = found.evidence.contrast_db.map_or(0.0, |contrast_db| contrast_db as f32);
            deepest.max(found.curve.apex.time + (spare_db / 6.0).max(1.0))
        });
        let silent_time = self.conditioner.silent_from().map(|row| grid.time(row as f32).max(heard));
        let reach = self.depth_reach.check(&self.scales, newest, place, silent_time, self.ground_index());
        out.findings.extend(reach.map(Finding::Reach));
    }

    pub fn retune(&mut self, settings: &Settings, out: &mut Output) {
        self.examiner.settings.sensitivity = settings.detector.sensitivity;
        self.tracker.reporter.retune(settings);
        self.tracker.restate(&mut out.findings);
        self.depth_reach = DepthReach::default();
    }
}
