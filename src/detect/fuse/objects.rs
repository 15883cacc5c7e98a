//! One object, one id, however many channels see it.

use super::object::Object;
use super::outline::{self, Course};
use super::possibles::Possibles;
use super::records::Records;
use super::split;
use super::view::{Layout, Moment, Sighting};
use crate::detect::acquire::gaps::Spot;
use crate::detect::acquire::geo::Geo;
use crate::model::event::{Alert, State};

/// Older objects stand as last stated.
const KEPT_OBJECTS: usize = 256;
const KEPT_VIEWS_PER_CHANNEL: usize = 32;
/// In wavelengths in the ground: how long a confirmation waits for the neighbouring channels'.
const SETTLING: f64 = 0.5;

pub struct Objects {
    pub layout: Layout,
    pub possibles: Possibles,
    /// Oldest first.
    objects: Vec<Object>,
    /// Each with its object's key.
    views: Vec<(u64, Sighting)>,
    last_key: u64,
    /// Some object has a change still to be stated. Most firings bring none.
    has_changes: bool,
    /// For each channel, the highest id dropped for age.
    forgotten: Vec<u64>,
    confirmed: Vec<Sighting>,
    linked: Vec<u64>,
}

fn is_confirmed(view: &Sighting) -> bool {
    view.alert.state == State::Confirmed
}

impl Objects {
    pub fn new(layout: Layout) -> Self {
        let channels = layout.left_m.len();
        Self {
            layout,
            possibles: Possibles::new(),
            objects: Vec::with_capacity(KEPT_OBJECTS),
            views: Vec::with_capacity(KEPT_OBJECTS + KEPT_VIEWS_PER_CHANNEL * channels),
            last_key: 0,
            has_changes: false,
            forgotten: vec![0; channels],
            confirmed: Vec::with_capacity(2 * channels),
            linked: Vec::with_capacity(16),
        }
    }

    /// The id in the records of the object that a channel knows by `id`.
    pub fn public_id(&self, channel: u16, id: u64) -> Option<u64> {
        let (key, _) =
            self.views.iter().find(|(_, view)| (view.alert.channel, view.alert.id) == (channel, id))?;
        Some(self.objects[self.slot(*key)?].stated?.id)
    }

    fn views_of(&self, key: u64) -> impl Iterator<Item = &Sighting> {
        self.views.iter().filter(move |(owner, _)| *owner == key).map(|(_, view)| view)
    }

    fn slot(&self, key: u64) -> Option<usize> {
        self.objects.binary_search_by_key(&key, |object| object.key).ok()
    }

    fn touch(&mut self, key: u64, now: Spot) {
        if let Some(slot) = self.slot(key) {
            self.objects[slot].changed_at.get_or_insert(now);
            self.has_changes = true;
        }
    }

    /// Takes a channel's latest word on one of its alerts.
    pub fn note(&mut self, mut view: Sighting, now: Spot) {
        let Alert { channel, id, state, .. } = view.alert;
        let known =
            self.views.iter().rposition(|(_, old)| (old.alert.channel, old.alert.id) == (channel, id));
        let before = known.map(|slot| self.views.remove(slot));
        match before {
            Some((key, _)) => self.touch(key, now),
            None if id <= self.forgotten[usize::from(channel)] => return,
            None => {}
        }
        let key = match (state, before) {
            (State::Retracted, _) => return,
            (_, Some((key, old))) if old.alert.state == state => {
                (view.stretch, view.sine) = (old.stretch, old.sine);
                Some(key)
            }
            (State::Provisional, _) => self.nearest(&view, |_| true),
            (State::Confirmed, _) => self.home(&view, before.map(|(key, _)| key), now),
        };
        let key = key.unwrap_or_else(|| self.admit());
        self.views.push((key, view));
        self.touch(key, now);
        while self.views.len() == self.views.capacity() {
            self.forget_oldest();
        }
    }

    fn admit(&mut self) -> u64 {
        if self.objects.len() == KEPT_OBJECTS {
            self.forget_oldest();
        }
        self.last_key += 1;
        self.objects.push(Object::new(self.last_key));
        self.last_key
    }

    fn forget_oldest(&mut self) {
        let key = self.objects.remove(0).key;
        for (_, view) in self.views.extract_if(.., |(owner, _)| *owner == key) {
            let forgotten = &mut self.forgotten[usize::from(view.alert.channel)];
            *forgotten = view.alert.id.max(*forgotten);
        }
    }

    /// An early warning says little more than how far along the line, so an array gives one for each place.
    fn nearest(&self, view: &Sighting, is_free: impl Fn(u64) -> bool) -> Option<u64> {
        let is_near = |other: &Sighting| {
            self.layout.is_array() && view.apart_m(other) < 0.6 * view.span_m().max(other.span_m())
        };
        let near = self.views.iter().filter(|(key, other)| is_near(other) && is_free(*key));
        near.min_by(|a, b| view.apart_m(&a.1).total_cmp(&view.apart_m(&b.1))).map(|(key, _)| *key)
    }

    /// The object for a newly confirmed view. Objects that it joins become one.
    fn home(&mut self, view: &Sighting, warned: Option<u64>, now: Spot) -> Option<u64> {
        let mut linked = std::mem::take(&mut self.linked);
        linked.clear();
        for (key, other) in self.views.iter().filter(|(_, other)| is_confirmed(other)) {
            let course = || self.objects[self.slot(*key)?].course;
            let is_in_line =
                |course: Course| (course.along_at(view.left_m) - view.along_m()).abs() <= view.slack_m(other);
            let is_linked = view.touches(other, &self.layout)
                || view.is_as_deep_as(other, 0.0) && course().is_some_and(is_in_line);
            if is_linked && !linked.contains(key) && !self.clashes(*key, view, view) {
                linked.push(*key);
            }
        }
        let standing = |key: &u64| match self.slot(*key).and_then(|slot| self.objects[slot].stated) {
            Some(alert) => (u8::from(alert.state != State::Confirmed), *key),
            None => (2, *key),
        };
        if linked.iter().all(|key| standing(key).0 == 2) {
            let is_warning = |key: u64| !self.views_of(key).any(is_confirmed) && standing(&key).0 != 0;
            linked.extend(warned.filter(|&key| is_warning(key)).or_else(|| self.nearest(view, is_warning)));
        }
        linked.sort_unstable_by_key(standing);
        let home = linked.first().copied();
        for &key in linked.iter().skip(1) {
            let was_split = |key| self.slot(key).is_some_and(|slot| self.objects[slot].was_split);
            let clashes =
                self.views_of(key).any(|own| is_confirmed(own) && self.clashes(linked[0], own, view));
            if !(clashes || was_split(key) && was_split(linked[0])) {
                self.hand_over(key, linked[0], |_| true);
                self.touch(key, now);
            }
        }
        self.linked = linked;
        // The wait for the neighbours starts with the first confirmation.
        if let Some(slot) =
            home.filter(|&key| !self.views_of(key).any(is_confirmed)).and_then(|key| self.slot(key))
        {
            self.objects[slot].changed_at = Some(now);
        }
        home
    }

    fn hand_over(&mut self, from: u64, to: u64, is_moved: impl Fn(&Sighting) -> bool) {
        self.views
            .iter_mut()
            .filter(|(key, view)| *key == from && is_moved(view))
            .for_each(|(key, _)| *key = to);
    }

    /// Two objects that one channel tells apart stay apart, unless another puts one object between
    /// them: the first has then found both edges of a flat top.
    fn clashes(&self, key: u64, view: &Sighting, newest: &Sighting) -> bool {
        let confirmed = || self.views_of(key).filter(|other| is_confirmed(other));
        let agrees = |other: &Sighting| {
            other.left_m != view.left_m
                && view.apart_m(other) <= view.slack_m(other)
                && view.is_as_deep_as(other, 0.0)
        };
        confirmed().any(|other| other.is_told_from(view)) && !confirmed().chain([newest]).any(agrees)
    }

    /// Whether the object's record is due. Leaves its confirmed views in `self.confirmed`.
    fn gather(&mut self, slot: usize, moment: &Moment) -> bool {
        let Object { key, changed_at: Some(since), .. } = self.objects[slot] else { return false };
        let own = self.views.iter().filter(|(owner, view)| *owner == key && is_confirmed(view));
        self.confirmed.clear();
        self.confirmed.extend(own.map(|(_, view)| *view));
        self.confirmed.sort_unstable_by(|a, b| a.left_m.total_cmp(&b.left_m));
        let is_settling = |view: &Sighting| {
            (view.metres_at(moment.spot) - view.metres_at(since)).abs() < SETTLING * view.wavelength_m()
        };
        moment.at_once || !self.layout.is_array() || !self.confirmed.first().is_some_and(is_settling)
    }

    /// Splits what is due into its objects, and tells each channel the bearing of the pipes. True if it told any.
    pub fn settle(&mut self, moment: &Moment, mut tell: impl FnMut(u16, u64, f64)) -> bool {
        let (mut next, mut has_told) = (0, false);
        while self.has_changes && self.layout.pitch_m.is_some() && next < self.objects.len() {
            let slot = next;
            next += 1;
            if !self.gather(slot, moment) {
                continue;
            }
            if let Some(divide_m) = split::divide_m(&self.confirmed, &self.layout) {
                self.split(slot, divide_m);
                // The oldest object may have made room.
                next = 0;
                continue;
            }
            let object = &mut self.objects[slot];
            object.course = outline::course(&self.confirmed, &self.layout);
            let sine = object.course.map_or(1.0, |course| course.bearing_rad().sin());
            for (_, view) in
                self.views.iter_mut().filter(|(key, view)| *key == object.key && is_confirmed(view))
            {
                if (view.sine / sine - 1.0).abs() > 0.01 {
                    tell(view.alert.channel, view.alert.id, sine);
                    (view.sine, has_told) = (sine, true);
                }
            }
        }
        has_told
    }

    /// The id stays on the side where it was last stated.
    fn split(&mut self, slot: usize, divide_m: f64) {
        self.objects[slot].was_split = true;
        let Object { key, stated, changed_at, .. } = self.objects[slot];
        let keeps_left =
            stated.and_then(|stated| stated.cross_track_m).is_some_and(|left_m| left_m > divide_m);
        let other = self.admit();
        self.hand_over(key, other, |view| (view.left_m > divide_m) != keeps_left);
        if let Some(object) = self.objects.last_mut() {
            (object.changed_at, object.was_split) = (changed_at, true);
        }
    }

    pub fn publish(&mut self, moment: &Moment, geo: &Geo, records: &mut Records) {
        let mut slot = 0;
        while self.has_changes && slot < self.objects.len() {
            if self.gather(slot, moment) && !self.state(slot, moment, geo, records) {
                self.objects.remove(slot);
            } else {
                slot += 1;
            }
        }
        self.has_changes = self.has_changes && self.objects.iter().any(|object| object.changed_at.is_some());
        let is_stated =
            |key: u64| self.objects.iter().any(|object| object.key == key && object.confirmed().is_some());
        let is_alerted = |view: &Sighting| {
            let is_same = |other: &Sighting| is_confirmed(other) && other.touches(view, &self.layout);
            self.views.iter().any(|(key, other)| is_same(other) && is_stated(*key))
        };
        self.possibles.publish((&self.layout, moment, geo), is_alerted, records);
    }

    /// After `gather`. False if no channel sees the object any more.
    fn state(&mut self, slot: usize, moment: &Moment, geo: &Geo, records: &mut Records) -> bool {
        let warning =
            self.views_of(self.objects[slot].key).find(|view| !is_confirmed(view)).map(|view| view.alert);
        let (object, layout) = (&mut self.objects[slot], &self.layout);
        object.changed_at = None;
        let is_confirmed = match &self.confirmed[..] {
            [] => false,
            [lone] => object.confirmed().is_some() || lone.stands_alone(layout),
            _ => true,
        };
        // An echo that one channel confirms and its neighbours do not is still worth a look.
        if let [lone] = self.confirmed[..]
            && !is_confirmed
            && !std::mem::replace(&mut object.was_possible, true)
        {
            self.possibles.note(lone, moment.spot);
        }
        if is_confirmed {
            let alert = outline::alert(&self.confirmed, layout);
            if moment.at_once || layout.pitch_m.is_none() || object.is_outdated_by(&alert) {
                object.state(alert, moment.cart_m, geo, records);
            }
        } else if let Some(warning) = warning {
            if !layout.is_array() || object.stated.is_none_or(|stated| stated.state == State::Confirmed) {
                object.state(warning, moment.cart_m, geo, records);
            }
        } else {
            object.retract(moment.cart_m, records);
        }
        warning.is_some() || !self.confirmed.is_empty()
    }

    pub fn relocate(&mut self, cart_m: Option<f64>, geo: &Geo, records: &mut Records) {
        self.objects.iter_mut().for_each(|object| object.relocate(cart_m, geo, records));
    }
}
