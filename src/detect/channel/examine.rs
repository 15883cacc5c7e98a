//! The costly stages, run on candidates only: prescreen, fit, test, and hand the object to the tracker.

use super::{Output, Window};
use crate::detect::buffer::{Buffer, View};
use crate::detect::column::{Column, Complex, magnitude};
use crate::detect::condition::Scales;
use crate::detect::confirm::kin::Kin;
use crate::detect::confirm::limbs::{Limbs, decibels};
use crate::detect::confirm::matched::Matched;
use crate::detect::confirm::template;
use crate::detect::confirm::top::Train;
use crate::detect::confirm::verdict::{self, Case};
use crate::detect::grid::Grid;
use crate::detect::locate::curve::{Apex, Curve};
use crate::detect::locate::fit::{Fit, Ground, Prior};
use crate::detect::locate::wave::WaveTable;
use crate::detect::screen::queue::{Candidate, Kind};
use crate::detect::screen::window;
use crate::detect::track::wake::{self, Wake};
use crate::detect::track::{Sighting, Tracker};
use crate::model::event::{Echo, Evidence, Shape};
use crate::model::settings::{Detection, Settings, Stage};

pub struct Examiner {
    grid: Grid,
    scales: Scales,
    settings: Detection,
    waves: Option<WaveTable>,
    matched: Matched,
}

impl Examiner {
    pub fn new(scales: &Scales, settings: &Settings) -> Self {
        let (grid, detection) = (scales.grid, &settings.detector);
        Self {
            grid,
            scales: *scales,
            settings: detection.clone(),
            waves: (grid.has_distance && detection.runs(Stage::WaveModel))
                .then(|| WaveTable::new(grid.height)),
            matched: Matched::new(detection.covariance),
        }
    }

    pub fn waves(&self) -> Option<&WaveTable> {
        self.waves.as_ref()
    }

    pub fn retune(&mut self, settings: &Settings) {
        self.settings.sensitivity = settings.detector.sensitivity;
    }

    pub fn examine(
        &mut self,
        candidate: Candidate,
        newest: i64,
        buffer: &mut Buffer,
        background: &Column,
        tracker: &mut Tracker,
        out: &mut Output,
    ) -> Outcome {
        let grid = &self.grid;
        let is_blob = candidate.kind == Kind::Blob;
        let sharp = Ground { grid, buffer, waves: self.waves.as_ref(), view: View::Sharp };
        let plain = Ground { view: View::Plain, ..sharp };
        let soil = tracker.reporter.measured(candidate.apex.column, candidate.apex.time, None);
        let flat_top = is_blob || grid.is_raised();
        let prior = Prior { log_index: (soil.log_index, if flat_top { soil.sigma.max(0.15) } else { 0.6 }) };
        if let Some(windows) = &mut out.windows
            && !is_blob
            && candidate.tries == 1
        {
            let mut patch = [0.0; window::SIDE * window::SIDE];
            let Apex { column, time, .. } = candidate.apex;
            let extras = window::cut(&sharp, candidate.apex, candidate.score, &mut patch);
            let (trace, sample) = (buffer.place(column).trace, self.scales.sample(grid.row(time)));
            windows.push(Window {
                patch,
                extras,
                trace,
                sample,
                time_ns: f64::from(time) * self.scales.period_ns,
            });
        }
        let ground = if is_blob { plain } else { sharp };
        let Some(fit) = ground.fit(Apex { half_width: if flat_top { candidate.apex.half_width.max(tune!("W0", 0.6) / candidate.apex.index) } else { 0.0 }, ..candidate.apex }, prior) else { return Outcome::Rejected };
        let apex = fit.curve.apex;
        let limbs = Limbs::of(&fit);
        if limbs.coherence < 0.55
            || !buffer.holds(apex.column.round() as i64)
            || (!is_blob && limbs.significance < 1.5)
        {
            return Outcome::Rejected;
        }
        let due = (apex.column + f64::from(fit.curve.aperture() / grid.step)) as i64;
        if due > newest && candidate.tries < 3 {
            return Outcome::Waits(Candidate { apex, due: Some(due), ..candidate });
        }
        let template = template::distance(&ground, &fit);
        let anmf = self.matched.test(&sharp, &fit, self.settings.covariance, 1e-3).0;
        let column = apex.column.round() as i64;
        let on_plain = plain.follow(fit.curve);
        let train = Train::along(&ground, &fit);
        let above_db = train.above_db();
        let top = train.earlier(&ground, &fit);
        let mut stack = [Complex::default(); wake::ROWS];
        plain.stack(&on_plain, -(wake::TOP as f32), &mut stack);
        let amplitude = magnitude(stack[wake::TOP]);
        let direct = magnitude(background.at(grid.row(apex.time)));
        let case = Case {
            limbs,
            plain: Limbs::of(&on_plain),
            template,
            anmf,
            above_db: if top.is_some() { -20.0 } else { above_db },
            body_db: Train::along(&plain, &on_plain).body_db(),
            over_direct_db: if direct > 0.1 { decibels(amplitude / direct) } else { 40.0 },
            surprise: if grid.has_distance {
                (apex.index.ln() - soil.log_index) / soil.sigma.hypot(fit.index_sigma).hypot(0.12)
            } else {
                0.0
            },
        };
        let odds = if is_blob {
            verdict::anomaly(&case) + if grid.is_raised() { tune!("AN_R", 3.0) } else { 0.0 }
        } else {
            verdict::hyperbola(&case)
        };
        let kin = tracker.kin(&fit.curve, amplitude);
        let refit = plain.fit(apex, prior).filter(|refit| {
            Limbs::of(refit).coherence > limbs.coherence - 0.03
                && (refit.curve.apex.time - apex.time).abs() < 0.3
        });
        if tune!("DEBUG", 0.0) > 0.0 {
            let (s, l, place) = (&self.scales, &limbs, buffer.place(apex.column));
            let v = [
                ("trace", place.trace as f32),
                ("sample", s.sample(grid.row(apex.time)) as f32),
                ("x", place.position_m.unwrap_or(0.0) as f32),
                ("z", s.metres(fit.curve.depth) as f32),
                ("t", apex.time),
                ("eps", apex.index.powi(2)),
                ("peps", refit.map_or(0.0, |r| r.curve.apex.index.powi(2))),
                ("pisig", refit.map_or(0.0, |r| r.index_sigma)),
                ("soil", (2.0 * soil.log_index).exp()),
                ("isig", fit.index_sigma),
                ("w", apex.half_width * apex.index),
                ("f", apex.frequency),
                ("blob", is_blob as u8 as f32),
                ("coh", l.coherence),
                ("db", l.contrast_db),
                ("Z", l.significance),
                ("adb", l.apex_db),
                ("m", l.moveout),
                ("tm", template),
                ("anmf", anmf),
                ("amp", decibels(amplitude)),
                ("n", fit.taps().len() as f32),
                ("kin", kin.map_or(0.0, |k| k.0 as u8 as f32 + 1.0)),
                ("hs", candidate.score),
                ("pcoh", case.plain.coherence),
                ("pZ", case.plain.significance),
                ("padb", case.plain.apex_db),
                ("od", case.over_direct_db),
                ("above", above_db),
                ("body", case.body_db), ("top", top.map_or(0.0, |top| apex.time - top.time)), ("sur", case.surprise),
                ("odds", odds),
            ];
            eprintln!("FIT {{{}}}", v.map(|(k, v)| format!("\"{k}\":{v:.3}")).join(","));
        }
        let is_later = matches!(kin, Some((Kin::Later, _)));
        if odds < if is_later { -2.0 } else { 0.0 } || apex.index > 1.2 * grid.slowest_index() {
            return Outcome::Rejected;
        }
        let fit = refit.unwrap_or(fit);
        let radius_sigma = tune!("R_SIG", 0.06) / (0.3 + fit.curve.depth * apex.index);
        let sighting = Sighting {
            index_sigma: grid
                .has_distance
                .then(|| fit.index_sigma.hypot(radius_sigma).hypot(tune!("O_SIG", 0.015))),
            amplitude,
            shape: if is_blob { Shape::Anomaly } else { Shape::Hyperbola },
            confidence: 1.0 / (1.0 + (-odds).exp()),
            evidence: Evidence {
                anmf: Some(anmf.into()),
                template: Some(template.into()),
                coherence: Some(limbs.coherence.into()),
                contrast_db: Some(limbs.contrast_db.into()),
                ..Evidence::default()
            },
            ..Sighting::new(top.filter(|_| !is_later).map_or(fit.curve, |top| fit.curve.shifted_to(top.time)), buffer)
        };
        let kin = if is_later { kin } else { tracker.kin(&sighting.curve, amplitude) };
        let sighting = Sighting { index_sigma: sighting.index_sigma.filter(|_| top.is_none()), ..sighting };
        match kin {
            None => tracker.confirm(sighting, None, &mut out.findings),
            Some((Kin::Earlier, slot)) => tracker.confirm(sighting, Some(slot), &mut out.findings),
            Some((Kin::Same, slot)) if tracker.sighting(slot).evidence.coherence.is_none() => {
                tracker.confirm(sighting, Some(slot), &mut out.findings)
            }
            Some((Kin::Same, _)) => return Outcome::Rejected,
            Some((Kin::Later, _)) => {}
        }
        plain.stack(&plain.follow(fit.curve), -(wake::TOP as f32), &mut stack);
        let levels: [f32; wake::ROWS] = std::array::from_fn(|k| {
            buffer.level(View::Plain, column, grid.row(apex.time) + k as f32 - wake::TOP as f32)
        });
        tracker.follow(Wake::start(grid, buffer, fit.curve, &stack, |row| levels[row]));
        Outcome::Cleared(fit.curve)
    }
}

#[allow(clippy::large_enum_variant)]
pub enum Outcome {
    Rejected,
    /// Its fitted limbs reach beyond the cart.
    Waits(Candidate),
    /// It was an echo, and has been taken out of the buffer.
    Cleared(Curve),
}
