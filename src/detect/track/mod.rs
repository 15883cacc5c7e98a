//! One object, one id: from the early warning to its last restatement.

pub mod cancel;
mod measurement;
mod mesh;
pub mod neighbours;
mod report;
#[cfg(test)]
mod tests;

use arrayvec::ArrayVec;

use self::cancel::Canceller;
pub use self::measurement::Measurement;
pub use self::report::Reporter;
use crate::detect::bscan::buffer::Buffer;
use crate::detect::classify::verdict::Grounds;
use crate::detect::features::gather::Gathered;
use crate::detect::features::neighbours::{ECHO_TRAIN, Known, SAME_DEPTH, overhead};
use crate::detect::features::top::LEAST_SHARE;
use crate::detect::propose::queue::Candidate;
use crate::detect::shared::curve::{Apex, Curve};
use crate::detect::shared::finding::{Doubt, Finding};
use crate::detect::shared::grid::Grid;
use crate::model::event::{Alert, State};

/// An echo within so many periods of the surface's may be a change of the surface itself.
const SURFACE_PERIODS: f32 = 0.5;
/// Objects kept for restating. Older ones stand as last stated.
const KEPT: usize = 32;
/// The evidence at which an antenna is said to seem raised.
const RAISED_LOG_ODDS: f32 = 3.0;

struct Object {
    id: u64,
    state: State,
    measurement: Measurement,
    stated: Alert,
}

pub struct Tracker {
    objects: Vec<Object>,
    cancellers: Vec<Canceller>,
    /// The latest `possible` echoes.
    shown: Vec<Apex>,
    /// The sum of the objects' log-odds that the antenna is raised; `None` if that is stated, or has been warned of.
    raised_log_odds: Option<f32>,
    last_id: u64,
    grid: Grid,
    pub reporter: Reporter,
}

/// An echo from inside an object keeps the curvature of its top's, which goes as index² / time. A pipe under a stone
/// has a flatter curve than the stone. A flat top has no curvature to tell by.
fn has_one_curvature(lower: &Apex, top: &Apex) -> bool {
    const MOST_RATIO: f32 = 1.45;
    let curvature = |apex: &Apex| apex.index * apex.index / (apex.time + 0.5);
    lower.half_width + top.half_width > 0.0 || curvature(top) < MOST_RATIO * curvature(lower)
}

impl Tracker {
    pub fn new(grid: &Grid, reporter: Reporter) -> Self {
        Self {
            objects: Vec::with_capacity(KEPT),
            cancellers: Vec::with_capacity(KEPT),
            shown: Vec::with_capacity(KEPT),
            raised_log_odds: (!grid.is_raised()).then_some(0.0),
            last_id: 0,
            grid: *grid,
            reporter,
        }
    }

    fn measurements(&self, state: State) -> impl Iterator<Item = &Measurement> {
        self.objects.iter().filter(move |object| object.state == state).map(|object| &object.measurement)
    }

    pub fn confirmed(&self) -> impl Iterator<Item = &Measurement> {
        self.measurements(State::Confirmed)
    }

    /// Whether a warning stands, or has just been withdrawn, near this column.
    pub fn has_warned(&self, column: f64) -> bool {
        let near = |measurement: &Measurement, spans: f32| {
            measurement.curve.offset(column as i64).abs()
                < spans * measurement.curve.span() + measurement.curve.apex.half_width
        };
        self.measurements(State::Provisional).any(|measurement| near(measurement, 1.0))
            || self.measurements(State::Retracted).any(|measurement| near(measurement, 2.5))
            || self.confirmed().any(|measurement| near(measurement, 0.6))
    }

    pub fn warn(&mut self, measurement: Measurement, out: &mut Vec<Finding>) {
        let slot = self.admit(measurement, out);
        self.state(slot, out);
    }

    pub fn known(&self) -> impl Iterator<Item = Known<'_>> + Clone {
        let confirmed = self.objects.iter().filter(|object| object.state == State::Confirmed);
        confirmed.map(|Object { id, measurement, .. }| Known {
            id: *id,
            curve: &measurement.curve,
            amplitude: measurement.amplitude,
        })
    }

    /// The id of the confirmed object whose top is at `apex`.
    pub fn confirmed_at(&self, apex: &Apex) -> Option<u64> {
        self.known().find(|known| known.curve.apex.is_at(apex, &self.grid)).map(|known| known.id)
    }

    /// Whether a point lies on or under a confirmed object's curve, where its limbs and later echoes are.
    fn explains(&self, point: &Apex) -> bool {
        self.known().any(|Known { curve, .. }| {
            let apart = curve.apex.apart(point, &self.grid);
            apart < curve.apex.half_width + 2.5 * curve.span()
                && point.time > curve.apex.time + curve.moveout(apart) - 1.0
        })
    }

    /// Whether a `possible` record stands for this echo, or for another of the same object.
    fn has_shown(&self, apex: &Apex) -> bool {
        let is_train = |shown: &Apex| {
            (shown.time - apex.time).abs() < ECHO_TRAIN && shown.is_in_line_with(apex, &self.grid)
        };
        self.shown.iter().any(is_train)
    }

    /// All that decides the fate of a candidate whose fit has this `apex`.
    pub fn grounds(
        &self,
        candidate: &Candidate,
        apex: Apex,
        gathered: &Gathered,
        is_prescreened: bool,
    ) -> Grounds {
        let Gathered { features, measures, under } = *gathered;
        let top = Apex { time: measures.top_time.unwrap_or(apex.time), ..apex };
        let rivals = [features.network_above, features.network_below, features.network_beside];
        let is_alone = candidate.peak().is_none() && !rivals.iter().any(|&heat| heat >= 0.05);
        Grounds {
            features,
            is_final: candidate.is_final,
            is_prescreened,
            is_unexplained: candidate.is_change && is_alone && !self.explains(&candidate.apex),
            same_as: self.confirmed_at(&top).or(self.confirmed_at(&apex)),
            under,
            may_be_part_of_object: self.may_be_part_of_object(&apex),
            is_shown: self.has_shown(&apex),
        }
    }

    /// An edge of a confirmed flat top draws a hyperbola, and the surface over a buried object is often disturbed.
    fn may_be_part_of_object(&self, apex: &Apex) -> bool {
        let is_surface = self.grid.is_raised() && apex.time < self.grid.surface_time() + SURFACE_PERIODS;
        let confirmed = self.objects.iter().filter(|object| object.state == State::Confirmed);
        confirmed.map(|object| &object.measurement.curve.apex).any(|known| {
            let is_level = known.half_width > 0.0 && (known.time - apex.time).abs() < SAME_DEPTH;
            is_surface && known.is_in_line_with(apex, &self.grid)
                || is_level && apex.half_width == 0.0 && overhead(&self.grid, known, apex) > 0.3
        })
    }

    /// Reports an echo as `possible`.
    pub fn show(&mut self, measurement: Measurement, out: &mut Vec<Finding>) {
        if self.shown.len() == KEPT {
            self.shown.remove(0);
        }
        self.shown.push(measurement.curve.apex);
        let own = measurement.soil_sample(0, &self.grid);
        out.push(Finding::Possible(self.reporter.alert(0, State::Confirmed, &measurement, own)));
    }

    /// Takes a found object's echo out of the buffer, and goes on clearing its far limb as columns come.
    pub fn cancel(&mut self, mut canceller: Canceller, buffer: &mut Buffer) {
        canceller.clear_held(&self.grid, buffer);
        if self.cancellers.len() == KEPT {
            self.cancellers.remove(0);
        }
        self.cancellers.push(canceller);
    }

    /// The confirmed object of which `top` is the first echo, found after a later one.
    fn later_echo_of(&self, top: &Measurement) -> Option<usize> {
        self.objects.iter().position(|Object { state, measurement: known, .. }| {
            *state == State::Confirmed
                && (0.0..ECHO_TRAIN).contains(&(known.curve.apex.time - top.curve.apex.time))
                && overhead(&self.grid, &known.curve.apex, &top.curve.apex) > 0.6
                && known.curve.apex.is_in_line_with(&top.curve.apex, &self.grid)
                && top.amplitude > LEAST_SHARE * known.amplitude
                && !top.is_bar
                && has_one_curvature(&known.curve.apex, &top.curve.apex)
        })
    }

    /// The nearest warning that points at this object. A bar does not take the warning of a pipe beneath it.
    fn warning_of(&self, found: &Measurement) -> Option<usize> {
        let apart = |Object { measurement: warning, .. }: &Object| {
            let (warned, apex) = (warning.curve.apex, found.curve.apex);
            let is_deeper = warned.time - apex.time > if found.is_bar { 1.5 } else { 2.0 * ECHO_TRAIN };
            let along = (apex.apart(&warned, &self.grid) - apex.half_width)
                / warning.curve.span().max(found.curve.span());
            if is_deeper { f32::INFINITY } else { along }
        };
        (self.objects.iter().enumerate())
            .filter(|(_, object)| object.state == State::Provisional && apart(object) < 0.8)
            .min_by(|a, b| apart(a.1).total_cmp(&apart(b.1)))
            .map(|(slot, _)| slot)
    }

    /// Gives a new bar its mesh's spacing, and with it the mesh's first two bars, which had none to show.
    fn join_mesh(&mut self, bar: &mut Measurement, out: &mut Vec<Finding>) {
        let (apex, grid) = (bar.curve.apex, self.grid);
        let behind = |Object { state, measurement: other, .. }: &Object| {
            let is_level = (other.curve.apex.time - apex.time).abs() < SAME_DEPTH;
            (*state == State::Confirmed && is_level).then(|| other.curve.apex.apart(&apex, &grid))
        };
        let mut distances: ArrayVec<f32, KEPT> = self.objects.iter().filter_map(behind).collect();
        distances.sort_unstable_by(f32::total_cmp);
        bar.mesh_spacing = mesh::spacing(distances.into_iter());
        let Some(spacing) = bar.mesh_spacing else { return };
        for slot in 0..self.objects.len() {
            let object = &mut self.objects[slot];
            if object.measurement.mesh_spacing.is_none()
                && behind(object).is_some_and(|apart| apart < 3.5 * spacing)
            {
                object.measurement.mesh_spacing = Some(spacing);
                self.state(slot, out);
            }
        }
    }

    /// One line's objects share their antenna, so their evidence is not independent, and each counts for a bounded amount.
    fn check_height(&mut self, measurement: &Measurement, out: &mut Vec<Finding>) {
        let Some((sum, sounding)) = self.raised_log_odds.zip(measurement.sounding) else { return };
        let sum = (sum + sounding.raised_log_odds.clamp(-RAISED_LOG_ODDS / 2.0, RAISED_LOG_ODDS / 2.0))
            .max(-RAISED_LOG_ODDS);
        self.raised_log_odds = (sum < RAISED_LOG_ODDS).then_some(sum);
        out.extend(self.raised_log_odds.is_none().then_some(Finding::Doubt(Doubt::SeemsRaised)));
    }

    /// Replaces a later echo of the same object; or else takes over the nearest warning's id, or a new one.
    pub fn confirm(&mut self, mut measurement: Measurement, out: &mut Vec<Finding>) {
        if measurement.is_bar {
            self.join_mesh(&mut measurement, out);
        }
        self.check_height(&measurement, out);
        let slot = self.later_echo_of(&measurement).or_else(|| self.warning_of(&measurement));
        let slot = slot.unwrap_or_else(|| self.admit(measurement, out));
        let may_be_later = self.may_be_later_echo(&measurement.curve);
        let object = &mut self.objects[slot];
        (object.state, object.measurement) = (State::Confirmed, measurement);
        if let Some(sample) = measurement.soil_sample(object.id, &self.grid).filter(|_| !may_be_later)
            && self.reporter.lend(sample)
        {
            // The ground has changed: what lies behind keeps the figures it had.
            let kept = |object: &Object| self.reporter.soil.holds(object.id);
            let since = self.objects.iter().filter(|object| kept(object)).map(|object| object.id).min();
            self.reporter.settled_below = since.unwrap_or(0);
        }
        self.state(slot, out);
        self.restate(out);
    }

    /// A neighbour's limb just above an echo may hide its object's top. An echo from within keeps the top's curve at
    /// a later time, and so looks slower than its ground. Such a fit must not be lent to other objects.
    fn may_be_later_echo(&self, curve: &Curve) -> bool {
        let apex = curve.apex;
        let hides = |other: &Measurement| {
            let offset = other.curve.offset(apex.column as i64).abs();
            let above = apex.time - other.curve.apex.time - other.curve.moveout(offset);
            (0.5 / apex.index..other.curve.aperture()).contains(&offset) && (0.0..2.5).contains(&above)
        };
        self.confirmed().any(hides)
            && apex.index.ln() > self.reporter.measured(apex.column, apex.time, None).log_index
    }

    fn admit(&mut self, measurement: Measurement, out: &mut Vec<Finding>) -> usize {
        if self.objects.len() == KEPT {
            if self.objects[0].state == State::Provisional {
                self.retract(0, out);
            }
            self.objects.remove(0);
        }
        self.last_id += 1;
        self.objects.push(Object {
            id: self.last_id,
            state: State::Provisional,
            measurement,
            stated: Alert::default(),
        });
        self.objects.len() - 1
    }

    fn alert(&self, object: &Object) -> Alert {
        let own = object.measurement.soil_sample(object.id, &self.grid);
        self.reporter.alert(object.id, object.state, &object.measurement, own)
    }

    fn state(&mut self, slot: usize, out: &mut Vec<Finding>) {
        self.objects[slot].stated = self.alert(&self.objects[slot]);
        out.push(Finding::Alert(self.objects[slot].stated));
    }

    fn retract(&mut self, slot: usize, out: &mut Vec<Finding>) {
        self.objects[slot].state = State::Retracted;
        self.state(slot, out);
    }

    /// States again each confirmed object whose figures the soil, or the operator, has changed enough to matter.
    pub fn restate(&mut self, out: &mut Vec<Finding>) {
        for slot in 0..self.objects.len() {
            let object = &self.objects[slot];
            if object.state == State::Confirmed && self.reporter.outdates(&object.stated, &self.alert(object))
            {
                self.state(slot, out);
            }
        }
    }

    /// The confirmed pipe `id` crosses the line at this sine, which flattened its limbs by as much.
    pub fn slant(&mut self, id: u64, sine: f32, out: &mut Vec<Finding>) {
        let Some(slot) =
            self.objects.iter().position(|object| object.id == id && object.state == State::Confirmed)
        else {
            return;
        };
        let measurement = &mut self.objects[slot].measurement;
        measurement.sine = Some(sine.clamp(0.2, 1.0));
        if let Some(sample) = measurement.soil_sample(id, &self.grid) {
            self.reporter.lend(sample);
            self.state(slot, out);
        }
    }

    /// Takes the found objects' limbs out of the newest column.
    pub fn cancel_echoes(&mut self, buffer: &mut Buffer) {
        self.cancellers.retain_mut(|canceller| canceller.advance(&self.grid, buffer));
    }

    /// Withdraws the warnings that the cart, at `column`, has left well behind; with `None`, all of them.
    pub fn expire(&mut self, column: Option<i64>, out: &mut Vec<Finding>) {
        for slot in 0..self.objects.len() {
            let Object { state, measurement, .. } = &self.objects[slot];
            // A wide, flat top may go on for some wavelengths before it can be confirmed.
            let patience = 1.5 * measurement.curve.span() + 1.5 / measurement.curve.apex.index;
            if *state == State::Provisional
                && column.is_none_or(|column| measurement.curve.offset(column) > patience)
            {
                self.retract(slot, out);
            }
        }
    }
}
