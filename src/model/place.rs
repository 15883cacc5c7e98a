//! Where each object lies. An id lasts for one run of one detector, so the operator's work is tied to places.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::event::{Alert, Event, Possible, State};

/// Of the latest ids. The operator's action on an older one is replayed as a mark.
const KEPT_OBJECTS: usize = 4096;
/// Two apexes are one object's within this share of the depth, plus [`SLACK_TRACES`]. A radar cannot resolve
/// objects that close: the first Fresnel zone, sqrt(wavelength * depth / 2), is wider to 20 wavelengths down.
const ALONG_DEPTHS: f64 = 0.15;
const SLACK_TRACES: f64 = 2.0;
/// The tolerance along a line with no distance.
const UNSCALED_TRACES: f64 = 8.0;
/// In time, within this share or [`LEAST_SAMPLES`]: two detectors may pick different lobes of one echo.
const TIME_SHARE: f64 = 0.15;
const LEAST_SAMPLES: f64 = 8.0;

/// Edited targets on one line.
pub const MAX_PICKS: u32 = 9_999;
/// A pick takes no id from the detector's series, so that it renumbers no other target.
const PICK_IDS_PER_LINE: u64 = 1_000_000;

/// The id of a pick at which the detector has no object: 3000002 is the second on line 3.
pub fn pick_id(line: u32, number: u32) -> u64 {
    u64::from(line) * PICK_IDS_PER_LINE + u64::from(number)
}

/// The line of the pick that has this id. `None` for an id of the detector's.
pub fn line_of_pick(id: u64) -> Option<u32> {
    u32::try_from(id / PICK_IDS_PER_LINE).ok().filter(|&line| line > 0)
}

/// What the surveys before one have used up. Its own detector counts its lines and ids from 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Before {
    pub lines: u32,
    pub ids: u64,
}

impl Before {
    /// A pick's id follows its line, and any other follows the earlier surveys' ids.
    pub fn id(self, own: u64) -> u64 {
        own.saturating_add(line_of_pick(own).map_or(self.ids, |_| pick_id(self.lines, 0)))
    }

    pub fn renumber(self, event: &mut Event) {
        if let Event::Alert(Alert { label, .. }) | Event::Possible(Possible { label, .. }) = event {
            label.line = label.line.saturating_add(self.lines);
        }
        let (line, id) = match event {
            Event::Alert(alert) => (Some(&mut alert.line), Some(&mut alert.id)),
            Event::Possible(echo) => (Some(&mut echo.line), Some(&mut echo.id)),
            Event::Review(review) => (None, Some(&mut review.id)),
            Event::Line(line) => (Some(&mut line.line), None),
            Event::Gap(gap) => (Some(&mut gap.line), None),
            Event::Reach(reach) => (Some(&mut reach.line), None),
            Event::Mark(mark) => (Some(&mut mark.line), None),
            Event::Health(health) => (Some(&mut health.line), None),
            Event::Candidate(candidate) => (Some(&mut candidate.line), None),
            Event::Layer(layer) => (Some(&mut layer.line), None),
            Event::Route(_) => (None, None),
        };
        line.into_iter().for_each(|line| *line = line.saturating_add(self.lines));
        id.into_iter().for_each(|id| *id = self.id(*id));
    }
}

/// An apex in the input as stored, with the figures that were stated for it. The fields have the records' names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub line: u32,
    pub channel: u16,
    pub trace: u64,
    pub sample: f64,
    pub time_ns: Option<f64>,
    pub depth_m: f64,
    pub permittivity: Option<f64>,
    pub position_m: Option<f64>,
    pub cross_track_m: Option<f64>,
    pub extent_m: Option<f64>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    /// Of the line, as used.
    pub trace_spacing_m: Option<f64>,
}

impl Place {
    /// The distance to `other` over the tolerance: up to 1, they may be one object. Infinite between lines.
    pub fn separation(&self, other: &Self) -> f64 {
        if self.line != other.line {
            return f64::INFINITY;
        }
        let traces = self.trace.abs_diff(other.trace) as f64;
        let tolerance_m = (ALONG_DEPTHS * self.depth_m).max(0.01);
        let along = match (self.trace_spacing_m, other.trace_spacing_m, self.position_m.zip(other.position_m))
        {
            // Trace numbers hold when a replay overrides the spacing.
            (Some(spacing_m), ..) => traces / (SLACK_TRACES + tolerance_m / spacing_m),
            // A radar that fires by the clock gives one spot many traces while the cart stands or backs up.
            (None, None, Some((own_m, other_m))) => {
                ((own_m - other_m).abs() / tolerance_m).min(traces / SLACK_TRACES)
            }
            _ => traces / UNSCALED_TRACES,
        };
        let down = match self.time_ns.zip(other.time_ns) {
            // Channels may differ in their sample interval and time zero.
            Some((own_ns, other_ns)) if self.channel != other.channel => {
                (own_ns - other_ns).abs() / (TIME_SHARE * own_ns).max(f64::EPSILON)
            }
            _ => (self.sample - other.sample).abs() / (TIME_SHARE * self.sample).max(LEAST_SAMPLES),
        };
        let half_extent_m = self.extent_m.unwrap_or(0.0).max(other.extent_m.unwrap_or(0.0)) / 2.0;
        let across_m = self.cross_track_m.zip(other.cross_track_m).map_or(0.0, |(own, other)| own - other);
        along.max(down).max(across_m.abs() / (tolerance_m + half_extent_m))
    }
}

/// What one record says of an id.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Statement {
    pub id: u64,
    /// `None` in a record that comes once, and so is final.
    pub state: Option<State>,
    #[serde(flatten)]
    pub place: Place,
}

impl Statement {
    /// Lists the kinds of record that take an id, and so can be reviewed.
    pub fn of(event: &Event) -> Option<Self> {
        match event {
            Event::Alert(alert) => Some(Self {
                id: alert.id,
                state: Some(alert.state),
                place: Place {
                    line: alert.line,
                    channel: alert.channel,
                    trace: alert.trace,
                    sample: alert.sample,
                    time_ns: Some(alert.time_ns),
                    depth_m: alert.depth_m,
                    permittivity: Some(alert.permittivity),
                    position_m: alert.position_m,
                    cross_track_m: alert.cross_track_m,
                    extent_m: alert.extent_m,
                    lat: alert.lat,
                    lon: alert.lon,
                    trace_spacing_m: None,
                },
            }),
            Event::Possible(echo) => Some(Self { state: None, ..Self::of(&Event::Alert(echo.as_alert()))? }),
            _ => None,
        }
    }
}

/// All that the records have said of one id.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Object {
    pub id: u64,
    pub place: Place,
    /// The channel, trace and sample of its first record. The same detector repeats them exactly.
    pub first: (u16, u64, f64),
    /// The place is a measured apex, and not a provisional alert's estimate from part of one limb.
    pub is_measured: bool,
    pub is_retracted: bool,
}

impl Object {
    pub fn stands(&self) -> bool {
        self.is_measured && !self.is_retracted
    }
}

/// The latest objects, by id. It allocates only when made.
#[derive(Clone)]
pub struct Objects {
    latest: VecDeque<Object>,
    /// Of the line now being stated.
    pub trace_spacing_m: Option<f64>,
}

impl Default for Objects {
    fn default() -> Self {
        Self { latest: VecDeque::with_capacity(KEPT_OBJECTS + 1), trace_spacing_m: None }
    }
}

impl Objects {
    pub fn note(&mut self, Statement { id, state, place }: Statement) {
        let place = Place { trace_spacing_m: self.trace_spacing_m, ..place };
        let mut object = self.get(id).unwrap_or(Object {
            id,
            place,
            first: (place.channel, place.trace, place.sample),
            is_measured: false,
            is_retracted: false,
        });
        object.is_retracted = state == Some(State::Retracted);
        object.is_measured |= matches!(state, None | Some(State::Confirmed));
        if !(object.is_measured && state == Some(State::Provisional)) {
            object.place = place;
        }
        self.put(object);
    }

    pub fn put(&mut self, object: Object) {
        match self.latest.binary_search_by_key(&object.id, |kept| kept.id) {
            Ok(slot) => self.latest[slot] = object,
            Err(slot) => self.latest.insert(slot, object),
        }
        if self.latest.len() > KEPT_OBJECTS {
            self.latest.pop_front();
        }
    }

    pub fn get(&self, id: u64) -> Option<Object> {
        self.latest.binary_search_by_key(&id, |kept| kept.id).ok().map(|slot| self.latest[slot])
    }

    pub fn iter(&self) -> impl Iterator<Item = &Object> {
        self.latest.iter()
    }

    /// The separation within which an apex is this object's: at most half way to its nearest neighbour.
    pub fn tolerance(&self, object: &Object) -> f64 {
        let neighbours = self.iter().filter(|other| other.id != object.id && other.stands());
        neighbours.map(|other| object.place.separation(&other.place) / 2.0).fold(1.0, f64::min)
    }
}

/// The object that a recorded action was for, in terms that hold under any detector.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    /// With the id and the line number of the run that recorded it.
    pub object: Object,
    /// From the line that the cart was on. A daemon that is sent the recording numbers its lines otherwise.
    pub lines_back: u32,
    /// See [`Objects::tolerance`].
    pub tolerance: f64,
    /// Of the recorded settings. Under another, positions cannot be compared.
    pub wheel_scale: f64,
}

impl Anchor {
    /// The object at this place, among those that `is_free` allows.
    pub fn find(&self, objects: &Objects, is_free: impl Fn(u64) -> bool) -> Option<Object> {
        let then = &self.object;
        let rank = |now: &Object| {
            let is_same_alert = now.place.line == then.place.line && now.first == then.first;
            let separation = then.place.separation(&now.place);
            if is_same_alert && !(then.is_measured && now.stands()) {
                // A retracted alert is the last choice: the object may have been stated again under a new id.
                Some(if now.is_retracted { f64::MAX } else { 0.0 })
            } else {
                // An unmeasured place is too uncertain to tell one object from the next.
                (then.is_measured && now.stands() && separation <= self.tolerance).then_some(separation)
            }
        };
        let ranked = objects.iter().filter_map(|now| Some((rank(now)?, now)));
        let free = ranked.filter(|(_, now)| is_free(now.id));
        free.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, now)| *now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BAR: Place = Place {
        line: 1,
        channel: 0,
        trace: 100,
        sample: 80.0,
        time_ns: Some(8.0),
        depth_m: 0.4,
        permittivity: None,
        position_m: Some(1.0),
        cross_track_m: None,
        extent_m: None,
        lat: None,
        lon: None,
        trace_spacing_m: None,
    };

    fn stated(trace_spacing_m: Option<f64>, records: &[(u64, State, Place)]) -> Objects {
        let mut objects = Objects { trace_spacing_m, ..Objects::default() };
        records
            .iter()
            .for_each(|&(id, state, place)| objects.note(Statement { id, state: Some(state), place }));
        objects
    }

    /// The id in `now` of the object that had id 1 in `then`.
    fn found(then: &Objects, now: &Objects) -> Option<u64> {
        let object = then.get(1).unwrap();
        let anchor = Anchor { object, lines_back: 0, tolerance: then.tolerance(&object), wheel_scale: 1.0 };
        anchor.find(now, |_| true).map(|object| object.id)
    }

    fn confirmed(id: u64, trace: u64) -> (u64, State, Place) {
        (id, State::Confirmed, Place { trace, ..BAR })
    }

    #[test]
    fn a_lost_bar_s_place_is_not_its_neighbour_s() {
        let now = stated(Some(0.01), &[confirmed(7, 106)]);
        assert_eq!(found(&stated(Some(0.01), &[confirmed(1, 100)]), &now), Some(7));
        assert_eq!(found(&stated(Some(0.01), &[confirmed(1, 100), confirmed(2, 107)]), &now), None);
    }

    #[test]
    fn another_line_depth_or_side_of_an_array_is_another_object() {
        let bar = Place { cross_track_m: Some(0.0), ..BAR };
        assert!(bar.separation(&Place { channel: 1, sample: 160.0, ..bar }) < 1.0);
        for other in [
            Place { line: 2, ..bar },
            Place { sample: 110.0, ..bar },
            Place { cross_track_m: Some(0.5), ..bar },
        ] {
            assert!(bar.separation(&other) > 1.0, "{other:?}");
        }
    }

    #[test]
    fn a_rest_over_the_apex_and_another_spacing_move_no_object() {
        assert_eq!(found(&stated(None, &[confirmed(1, 100)]), &stated(None, &[confirmed(7, 400)])), Some(7));
        let stretched = (8, State::Confirmed, Place { position_m: Some(2.0), ..BAR });
        let now = stated(Some(0.02), &[confirmed(7, 50), stretched]);
        assert_eq!(found(&stated(Some(0.01), &[confirmed(1, 100)]), &now), Some(8));
    }

    #[test]
    fn an_alert_that_was_never_confirmed_matches_only_itself() {
        let then = stated(Some(0.01), &[(1, State::Provisional, BAR)]);
        assert_eq!(found(&then, &stated(Some(0.01), &[confirmed(7, 101)])), None);
        assert_eq!(
            found(&then, &stated(Some(0.01), &[confirmed(7, 101), (8, State::Retracted, BAR)])),
            Some(8)
        );
    }

    #[test]
    fn only_the_latest_objects_are_kept() {
        let records: Vec<_> = (1..=KEPT_OBJECTS as u64 + 1).map(|id| confirmed(id, id)).collect();
        let objects = stated(None, &records);
        assert!(objects.get(1).is_none() && objects.get(2).is_some());
    }
}
