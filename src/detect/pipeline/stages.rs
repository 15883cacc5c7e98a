//! What happens to each column: condition, screen, and examine the candidates that fall due.

use super::chain::{Output, Screen};
use crate::detect::bscan::buffer::{Buffer, Head};
use crate::detect::condition::Conditioner;
use crate::detect::depth::soil::Estimate;
use crate::detect::examine::{Examiner, Results, Scene};
use crate::detect::layer::Layers;
use crate::detect::propose::Proposer;
use crate::detect::propose::change::Changes;
use crate::detect::propose::queue::{Candidate, Queue};
use crate::detect::propose::scan::Scan;
use crate::detect::reach::DepthReach;
use crate::detect::screen::approach::Approach;
use crate::detect::screen::change::ChangeTest;
use crate::detect::shared::column::Column;
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::finding::{Place, Reason};
use crate::detect::shared::normal::Normal;
use crate::detect::shared::scales::Scales;
use crate::detect::track::{Measurement, Reporter, Tracker};
use crate::model::event::Fate;
use crate::model::picture::ColumnHead;
use crate::model::settings::{Detection, Settings, Stage};

/// Columns between looks at the soil.
const SOIL_INTERVAL: i64 = 4;

pub struct Stages {
    scales: Scales,
    settings: Detection,
    conditioner: Conditioner,
    buffer: Buffer,
    /// The pooled CUSUM of an array's neighbouring channels, over its threshold.
    pub neighbours_ratio: f32,
    change_test: ChangeTest,
    approach: Approach,
    /// Each is `None` if it is switched off.
    proposer: Option<Proposer>,
    scan: Option<Scan>,
    changes: Changes,
    /// The most columns by which a verdict usually trails the newest.
    lag: i64,
    queue: Queue,
    examiner: Examiner,
    pub tracker: Tracker,
    depth_reach: DepthReach,
    layers: Layers,
    /// The reporter's `settled_below`, which moves when the soil changes.
    ground: u64,
    /// What is known of the ground at the cart, halfway down the rows.
    soil: Estimate,
}

impl Screen for Stages {
    fn new(scales: Scales, held: &[Column], settings: &Settings) -> Self {
        let grid = &scales.grid;
        let examiner = Examiner::new(scales, settings);
        let reporter = Reporter::new(scales, settings);
        let (conditioner, residuals) = Conditioner::new(grid, held, &settings.detector);
        let proposer = Proposer::new(
            &examiner.models.network,
            grid,
            conditioner.background(),
            settings.detector.runs(Stage::Anomaly),
        );
        let deepest = Apex::point(0.0, grid.time(grid.rows as f32), 2.0);
        let lag = proposer.lag().max(grid.columns_in(Curve::last_reach(grid, deepest)) as i64);
        Self {
            scales,
            settings: settings.detector.clone(),
            conditioner,
            buffer: Buffer::new(grid, lag, &residuals),
            neighbours_ratio: 0.0,
            change_test: ChangeTest::new(grid, settings.detector.hanova_false_alarm_rate),
            approach: Approach::new(grid, examiner.waves.as_ref()),
            proposer: settings.detector.runs(Stage::Network).then_some(proposer),
            scan: settings.detector.runs(Stage::Scan).then(|| Scan::new(grid, examiner.waves.as_ref())),
            changes: Changes::default(),
            lag,
            queue: Queue::new(grid),
            examiner,
            soil: reporter.measured(0.0, 0.0, None),
            tracker: Tracker::new(grid, reporter),
            depth_reach: DepthReach::new(scales),
            layers: Layers::new(grid),
            ground: 0,
        }
    }

    fn push(&mut self, column: &mut Column, place: Place, out: &mut Output) {
        let delay_rows = self.conditioner.push(column);
        let (newest, first_finding) = (self.buffer.end, out.findings.len());
        self.buffer.push(
            Head { place, delay_rows, ..Head::default() },
            &self.conditioner.residual,
            self.conditioner.level(),
        );
        self.tracker.cancel_echoes(&mut self.buffer);
        self.buffer.sharpen_newest();
        let (reading, is_changing) = self.change_test.push(&mut self.buffer);
        out.reading = Some(reading);
        if newest % SOIL_INTERVAL == 0 {
            self.soil = self.tracker.reporter.measured(newest as f64, self.middle_time(), None);
        }
        match &mut self.proposer {
            Some(proposer) => {
                if out.windows.is_some() {
                    proposer.propose_for_training();
                }
                proposer.push(self.conditioner.column(), &mut self.queue);
            }
            None => self.queue.searched_to = f64::MAX,
        }
        let is_in_alarm = is_changing || self.neighbours_ratio >= 1.0 || !self.settings.runs(Stage::Cusum);
        if let Some(scan) = &mut self.scan {
            // The CUSUM no longer sees an object that has been taken out, so that counts as an alarm too.
            if is_in_alarm || self.buffer.head(newest).cleared_rows.is_some() {
                scan.alarm_at(newest);
            }
            scan.push(&self.buffer, newest, &mut self.queue);
        }
        if self.settings.runs(Stage::Cusum)
            && let Some(apex) =
                self.changes.push(&self.scales.grid, &self.buffer, is_changing, self.soil.log_index.exp())
        {
            self.queue.offer(Candidate::change(apex));
        }
        self.examine_due(newest, out);
        if is_in_alarm {
            self.warn(out);
        }
        self.tracker.expire(Some(newest), &mut out.findings);
        self.depth_reach.push(
            [column, &self.conditioner.residual],
            place,
            self.ground_index(),
            &mut out.findings,
        );
        self.layers.ringing_from = self.depth_reach.ringing_from;
        self.layers.push(column, (newest, place), &self.tracker, &mut out.layers);
        self.follow_findings(first_finding, out);
        if out.watch {
            let head = ColumnHead {
                position_m: place.position_m,
                trace: place.trace,
                axis: self.scales.axis(),
                permittivity: self.ground_index().powi(2).into(),
                cusum_ratio: self.change_test.cusum.ratio(),
                ..ColumnHead::default()
            };
            // The level is the envelope's, which is root 2 times the real part's.
            let rows = self.conditioner.residual.re.iter().zip(self.conditioner.level());
            let residual = rows.map(|(residual, level)| residual / level * std::f32::consts::SQRT_2);
            out.columns.push(head, column.re.iter().copied(), residual);
        }
    }

    fn interrupt(&mut self, out: &mut Output) {
        if self.buffer.first < self.buffer.end {
            let first_finding = out.findings.len();
            // The next stretch is numbered from well past this one, so that no echo is related across the gap.
            let end = self.buffer.end + 4 * self.lag;
            if let Some(proposer) = &mut self.proposer {
                proposer.flush(end, &mut self.queue);
            }
            let change = self.changes.push(&self.scales.grid, &self.buffer, false, self.soil.log_index.exp());
            change.into_iter().for_each(|apex| self.queue.offer(Candidate::change(apex)));
            self.queue.searched_to = end as f64 - 1.0;
            // In the order in which they would have fallen due, so that a top is confirmed before its later echoes.
            for newest in self.buffer.end..end {
                if let Some(scan) = &mut self.scan {
                    scan.push(&self.buffer, newest, &mut self.queue);
                }
                self.examine_due(newest, out);
            }
            self.examine_due(i64::MAX, out);
            self.tracker.expire(None, &mut out.findings);
            self.follow_findings(first_finding, out);
            self.depth_reach.interrupt(self.ground_index(), &mut out.findings);
            self.layers.interrupt(&self.tracker, &mut out.layers);
            self.buffer.restart_at(end);
        }
    }
}

impl Stages {
    /// Halfway down the rows.
    fn middle_time(&self) -> f32 {
        self.scales.grid.time(self.scales.grid.rows as f32 / 2.0)
    }

    fn ground_index(&self) -> f32 {
        self.soil.log_index.exp()
    }

    /// `newest` runs past the buffer's end when a line is flushed.
    fn examine_due(&mut self, newest: i64, out: &mut Output) {
        while let Some((slot, candidate)) = self.queue.take_due(newest) {
            // The network reads silence past a line's ends, and may place an apex there.
            let column = candidate.apex.column.round() as i64;
            let is_on_line = self.buffer.holds(column - 1) || self.buffer.holds(column + 1);
            // Both heads propose most objects.
            if is_on_line && self.tracker.confirmed_at(&candidate.apex).is_none() {
                let scores = self.scan.as_ref().map(|scan| scan.scores(&self.buffer, &candidate.apex));
                let candidate = self.queue.scored(slot, scores);
                if !candidate.is_gone() {
                    self.decide(slot, &candidate, out);
                }
            }
        }
        self.queue.forget(newest - 3 * self.lag);
    }

    fn decide(&mut self, slot: usize, candidate: &Candidate, out: &mut Output) {
        let (background, queue) = (self.conditioner.background(), &self.queue);
        let scene = Scene { buffer: &mut self.buffer, background, queue, tracker: &mut self.tracker };
        let results =
            Results { findings: &mut out.findings, explain: out.explain, windows: out.windows.as_mut() };
        let Some(verdict) = self.examiner.examine(candidate, scene, results) else { return };
        if verdict.reason == Reason::TooEarly {
            self.queue.await_late_head(slot);
        } else if verdict.fate != Fate::Rejected {
            self.queue.note_shown(slot, verdict.fate);
        }
    }

    fn warn(&mut self, out: &mut Output) {
        let soil = Normal { mean: self.soil.log_index, sigma: self.soil.sigma };
        let is_new = |apex: &Apex| !self.tracker.has_warned(apex.column);
        let Some(limb) = self.approach.best(&self.buffer, soil, is_new) else { return };
        let cusum = self.settings.runs(Stage::Cusum).then(|| self.change_test.cusum.level());
        let measurement = Measurement::of_warning(&self.scales.grid, &self.buffer, &limb, cusum);
        self.tracker.warn(measurement, &mut out.findings);
    }

    /// Lets the reach and the layers take account of the findings from `first` on.
    fn follow_findings(&mut self, first: usize, out: &mut Output) {
        if first == out.findings.len() {
            return;
        }
        self.depth_reach.admit_shown(first, &mut out.findings);
        let reporter = &self.tracker.reporter;
        if std::mem::replace(&mut self.ground, reporter.settled_below) != self.ground {
            self.depth_reach.end_ground();
            self.layers.end_ground();
        }
        self.layers.restate(reporter, &mut out.layers);
    }

    pub fn retune(&mut self, settings: &Settings, out: &mut Output) {
        self.examiner.settings.sensitivity = settings.detector.sensitivity;
        self.tracker.reporter.retune(settings);
        self.tracker.restate(&mut out.findings);
        self.depth_reach.restate(self.ground_index(), &mut out.findings);
    }
}
