//! The fold of `alert`, `possible` and `review` records: the last word on each id.

use std::collections::BTreeMap;

use super::target::{Opinion, Target};
use crate::model::event::{Alert, Event, Origin, State};
use crate::model::place::{Anchor, Object, Place, nearest};

/// A bar belongs to the mesh of one that lies within so many spacings, and within this share of its time.
const MESH_SPACINGS: f64 = 4.5;
const MESH_TIME_SHARE: f64 = 0.3;
/// That bar is sought among so many of the latest targets.
const MESH_SEARCH: usize = 256;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Targets {
    /// With the retracted, which a recorded action may still name.
    /// Boxed, as the map's nodes are about half empty.
    by_id: BTreeMap<u64, Box<Target>>,
    /// Of the line being stated.
    trace_spacing_m: Option<f64>,
}

impl Targets {
    pub fn note(&mut self, event: &Event) {
        match event {
            Event::Line(line) => self.trace_spacing_m = line.geometry.trace_spacing_m,
            Event::Alert(alert) => self.state(*alert, false),
            Event::Possible(echo) => self.state(echo.as_alert(), true),
            Event::Review(review) => {
                self.get_mut(review.id)
                    .into_iter()
                    .for_each(|target| target.set_opinion(Opinion::of(review)));
            }
            _ => {}
        }
    }

    fn state(&mut self, alert: Alert, is_echo: bool) {
        let mesh = self.mesh_of(&alert);
        let target =
            self.by_id.entry(alert.id).or_insert_with(|| Target::new(alert, self.trace_spacing_m).into());
        (target.alert, target.is_echo, target.mesh) = (alert, is_echo, mesh);
        target.is_retracted = alert.state == State::Retracted;
        target.was_measured |= target.is_measured();
        // The operator's own alert is retracted only when it is deleted.
        let is_deleted = target.is_retracted && alert.origin == Origin::Operator;
        let opinion = std::mem::take(&mut target.opinion);
        target.set_opinion(if is_deleted { Opinion::default() } else { opinion });
    }

    fn mesh_of(&self, bar: &Alert) -> Option<u32> {
        let (spacing_m, position_m) = bar.mesh_spacing_m.zip(bar.position_m)?;
        let is_beside = |other: &&Target| {
            other.alert.line == bar.line
                && other
                    .alert
                    .position_m
                    .is_some_and(|at_m| (at_m - position_m).abs() <= MESH_SPACINGS * spacing_m)
                && (other.alert.time_ns - bar.time_ns).abs() <= MESH_TIME_SHARE * other.alert.time_ns
        };
        let latest = self.get(bar.id).into_iter().chain(self.iter().rev().take(MESH_SEARCH));
        latest.filter(is_beside).find_map(|other| other.mesh).or(Some(bar.label.number))
    }

    pub fn insert(&mut self, target: Target) {
        self.by_id.insert(target.alert.id, target.into());
    }

    pub fn remove(&mut self, id: u64) {
        self.by_id.remove(&id);
    }

    /// Takes what a recording keeps beside an action, in case the records of that object are damaged.
    pub fn insert_object(&mut self, object: &Object) {
        let state = match (object.is_retracted, object.is_measured) {
            (true, _) => State::Retracted,
            (false, true) => State::Confirmed,
            (false, false) => State::Provisional,
        };
        self.insert(Target {
            first: object.first,
            was_measured: object.is_measured,
            is_retracted: object.is_retracted,
            ..Target::new(object.place.alert(object.id, state), object.place.trace_spacing_m)
        });
    }

    /// A retracted one too.
    pub fn get(&self, id: u64) -> Option<&Target> {
        self.by_id.get(&id).map(Box::as_ref)
    }

    pub fn get_mut(&mut self, id: u64) -> Option<&mut Target> {
        self.by_id.get_mut(&id).map(Box::as_mut)
    }

    pub fn standing(&self, id: u64) -> Option<&Target> {
        self.get(id).filter(|target| target.stands())
    }

    /// Those that stand, by id.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Target> {
        self.all().filter(|target| target.stands())
    }

    /// With the retracted.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Target> {
        self.by_id.values().map(Box::as_ref)
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut Target> {
        self.by_id.values_mut().map(Box::as_mut)
    }

    pub fn measured(&self) -> impl Iterator<Item = &Target> {
        self.all().filter(|target| target.is_measured())
    }

    /// With the retracted, which take as much memory.
    pub fn count(&self) -> usize {
        self.by_id.len()
    }

    pub fn keep_latest(&mut self, count: usize) {
        while self.by_id.len() > count {
            self.by_id.pop_first();
        }
    }

    /// Drops those before this one.
    pub fn keep_from(&mut self, first: Option<&Target>) {
        self.by_id = self.by_id.split_off(&first.map_or(0, |first| first.alert.id));
    }

    /// The ids of both, each once.
    pub fn ids_with<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = u64> + 'a {
        let gone = self.by_id.keys().filter(|id| !other.by_id.contains_key(id));
        gone.chain(other.by_id.keys()).copied()
    }

    /// The separation within which an object is the one at this place: at most half the way to its nearest
    /// neighbour, so that a lost bar's verdict does not go to the next bar.
    pub fn tolerance(&self, id: u64, place: &Place) -> f64 {
        let neighbours = self.measured().filter(|other| other.alert.id != id);
        neighbours.map(|other| place.separation(&other.place()) / 2.0).fold(1.0, f64::min)
    }

    /// The object that a recorded action was for, among those that `is_free` allows.
    pub fn find(&self, anchor: &Anchor, is_free: impl Fn(u64) -> bool) -> Option<&Target> {
        let then = &anchor.object;
        let free = || self.all().filter(|now| is_free(now.alert.id));
        // An unmeasured place is too uncertain to tell one object from the next, so it matches only itself.
        let same = free().find(|now| {
            (now.alert.line, now.first) == (then.place.line, then.first)
                && !(then.is_measured && now.is_measured())
        });
        let measured =
            free().filter(|now| then.is_measured && now.is_measured()).map(|now| (now, now.place()));
        // A retracted alert is the last choice: the object may have been stated again under a new id.
        same.filter(|now| !now.is_retracted).or(nearest(&then.place, anchor.tolerance, measured)).or(same)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::event::{Line, Review};
    use crate::model::input::{Geometry, Utility, Verdict};
    use crate::results::Status;

    fn bar(id: u64, state: State, trace: u64) -> Alert {
        let position_m = Some(trace as f64 / 100.0);
        Alert {
            id,
            state,
            line: 1,
            trace,
            sample: 80.0,
            time_ns: 8.0,
            depth_m: 0.4,
            position_m,
            ..Alert::default()
        }
    }

    fn confirmed(id: u64, trace: u64) -> Alert {
        bar(id, State::Confirmed, trace)
    }

    fn stated(trace_spacing_m: Option<f64>, alerts: &[Alert]) -> Targets {
        let mut targets = Targets::default();
        let geometry = Geometry { trace_spacing_m, ..Geometry::default() };
        targets.note(&Event::Line(Line { geometry, ..Line::default() }));
        alerts.iter().for_each(|&alert| targets.note(&Event::Alert(alert)));
        targets
    }

    /// The id in `now` of the object that had id 1 in `then`.
    fn found(then: &Targets, now: &Targets) -> Option<u64> {
        let object = then.get(1).unwrap().object();
        let anchor =
            Anchor { object, lines_back: 0, tolerance: then.tolerance(1, &object.place), wheel_scale: 1.0 };
        now.find(&anchor, |_| true).map(|target| target.alert.id)
    }

    #[test]
    fn a_lost_bar_s_place_is_not_its_neighbour_s() {
        let now = stated(Some(0.01), &[confirmed(7, 106)]);
        assert_eq!(found(&stated(Some(0.01), &[confirmed(1, 100)]), &now), Some(7));
        assert_eq!(found(&stated(Some(0.01), &[confirmed(1, 100), confirmed(2, 107)]), &now), None);
    }

    #[test]
    fn a_rest_over_the_apex_and_another_spacing_move_no_object() {
        let after_rest = Alert { trace: 400, ..confirmed(7, 100) };
        assert_eq!(found(&stated(None, &[confirmed(1, 100)]), &stated(None, &[after_rest])), Some(7));
        let stretched = [confirmed(7, 50), confirmed(8, 100)]
            .map(|alert| Alert { position_m: alert.position_m.map(|position_m| 2.0 * position_m), ..alert });
        assert_eq!(
            found(&stated(Some(0.01), &[confirmed(1, 100)]), &stated(Some(0.02), &stretched)),
            Some(8)
        );
    }

    #[test]
    fn an_alert_that_was_never_confirmed_matches_only_itself() {
        let then = stated(Some(0.01), &[bar(1, State::Provisional, 100)]);
        assert_eq!(found(&then, &stated(Some(0.01), &[confirmed(7, 101)])), None);
        let with_itself = stated(Some(0.01), &[confirmed(7, 101), bar(8, State::Retracted, 100)]);
        assert_eq!(found(&then, &with_itself), Some(8));
    }

    #[test]
    fn a_retracted_warning_stands_for_as_long_as_the_operator_vouches_for_it() {
        let mut targets = stated(None, &[bar(1, State::Provisional, 100)]);
        let status = |targets: &Targets| targets.standing(1).map(Target::status);
        let review =
            |verdict, utility| Event::Review(Review { id: 1, verdict, utility, ..Review::default() });
        assert_eq!(status(&targets), Some(Status::Warning));
        targets.note(&review(None, Some(Utility::Gas)));
        targets.note(&Event::Alert(bar(1, State::Retracted, 100)));
        assert_eq!(status(&targets), Some(Status::Accepted));
        targets.note(&review(Some(Verdict::Dismissed), Some(Utility::Gas)));
        assert_eq!(status(&targets), None);
    }

    #[test]
    fn bars_share_a_mesh_only_with_those_beside_them_at_their_depth() {
        let bars = [(1, 100, 8.0), (2, 110, 8.2), (3, 115, 14.0), (4, 120, 8.1), (5, 300, 8.0)];
        let bars = bars.map(|(id, trace, time_ns)| {
            let label = format!("L1-{id}").parse().unwrap();
            Alert { label, time_ns, mesh_spacing_m: Some(0.1), ..confirmed(id, trace) }
        });
        let meshes: Vec<_> = stated(None, &bars).iter().filter_map(|bar| bar.mesh).collect();
        assert_eq!(meshes, [1, 1, 3, 1, 5]);
    }
}
