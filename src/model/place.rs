//! Where each object lies. An id lasts for one run of one detector, so the operator's work is tied to places.

use serde::{Deserialize, Serialize};

use super::event::{Alert, State};

/// Two apexes are one object's within this share of the depth, plus [`SLACK_TRACES`]. A radar cannot resolve
/// objects that close: the first Fresnel zone, sqrt(wavelength * depth / 2), is wider to 20 wavelengths down.
const ALONG_DEPTHS: f64 = 0.15;
const SLACK_TRACES: f64 = 2.0;
/// The tolerance along a line with no distance.
const UNSCALED_TRACES: f64 = 8.0;
/// In time, within this share or [`LEAST_SAMPLES`]: two detectors may pick different lobes of one echo.
const TIME_SHARE: f64 = 0.15;
const LEAST_SAMPLES: f64 = 8.0;

/// [`pair`] looks among this many objects to either side along the line.
const NEIGHBOURS: usize = 64;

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
    pub fn of(alert: &Alert, trace_spacing_m: Option<f64>) -> Self {
        let &Alert {
            line,
            channel,
            trace,
            sample,
            depth_m,
            position_m,
            cross_track_m,
            extent_m,
            lat,
            lon,
            ..
        } = alert;
        let (time_ns, permittivity) = (Some(alert.time_ns), Some(alert.permittivity));
        Self {
            line,
            channel,
            trace,
            sample,
            time_ns,
            depth_m,
            permittivity,
            position_m,
            cross_track_m,
            extent_m,
            lat,
            lon,
            trace_spacing_m,
        }
    }

    /// An alert that says no more than this.
    pub fn alert(&self, id: u64, state: State) -> Alert {
        let &Self {
            line,
            channel,
            trace,
            sample,
            depth_m,
            position_m,
            cross_track_m,
            extent_m,
            lat,
            lon,
            ..
        } = self;
        let (time_ns, permittivity) = (self.time_ns.unwrap_or(0.0), self.permittivity.unwrap_or(0.0));
        Alert {
            id,
            state,
            line,
            channel,
            trace,
            sample,
            time_ns,
            depth_m,
            permittivity,
            position_m,
            cross_track_m,
            extent_m,
            lat,
            lon,
            ..Alert::default()
        }
    }

    fn tolerance_m(&self) -> f64 {
        (ALONG_DEPTHS * self.depth_m).max(0.01)
    }

    /// In traces and in samples of its own channel.
    pub fn tolerances(&self) -> [f64; 2] {
        let traces = self.trace_spacing_m.map(|spacing_m| SLACK_TRACES + self.tolerance_m() / spacing_m);
        [traces.unwrap_or(UNSCALED_TRACES), (TIME_SHARE * self.sample).max(LEAST_SAMPLES)]
    }

    /// The distance to `other` over the tolerance: up to 1, they may be one object. Infinite between lines.
    pub fn separation(&self, other: &Self) -> f64 {
        if self.line != other.line {
            return f64::INFINITY;
        }
        let traces = self.trace.abs_diff(other.trace) as f64;
        let (tolerance_m, [most_traces, most_samples]) = (self.tolerance_m(), self.tolerances());
        let along = match (self.trace_spacing_m, other.trace_spacing_m, self.position_m.zip(other.position_m))
        {
            // Trace numbers hold when a replay overrides the spacing.
            (Some(_), ..) => traces / most_traces,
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
            _ => (self.sample - other.sample).abs() / most_samples,
        };
        let half_extent_m = self.extent_m.unwrap_or(0.0).max(other.extent_m.unwrap_or(0.0)) / 2.0;
        let across_m = self.cross_track_m.zip(other.cross_track_m).map_or(0.0, |(own, other)| own - other);
        along.max(down).max(across_m.abs() / (tolerance_m + half_extent_m))
    }
}

/// The nearest of `candidates` that lies within `tolerance` of `place`.
pub fn nearest<T>(
    place: &Place,
    tolerance: f64,
    candidates: impl IntoIterator<Item = (T, Place)>,
) -> Option<T> {
    let separations = candidates.into_iter().map(|(candidate, own)| (place.separation(&own), candidate));
    let within = separations.filter(|(separation, _)| *separation <= tolerance);
    within.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, candidate)| candidate)
}

/// For each of `then`, a place with its tolerance, the slot of its object in `now`. The closest pairs are made first,
/// and no object is given twice.
pub fn pair(then: &[(Place, f64)], now: &[Place]) -> Vec<Option<usize>> {
    let mut along: Vec<_> = now.iter().enumerate().collect();
    along.sort_by_key(|(_, place)| (place.line, place.trace));
    let mut pairs = Vec::new();
    for (then_slot, (place, tolerance)) in then.iter().enumerate() {
        let middle = along.partition_point(|(_, now)| (now.line, now.trace) < (place.line, place.trace));
        let near = along[middle.saturating_sub(NEIGHBOURS)..].iter().take(2 * NEIGHBOURS);
        let separations = near.map(|&(now_slot, now)| (place.separation(now), then_slot, now_slot));
        pairs.extend(separations.filter(|(separation, ..)| separation <= tolerance));
    }
    pairs.sort_by(|one, other| one.0.total_cmp(&other.0));
    let (mut partners, mut is_taken) = (vec![None; then.len()], vec![false; now.len()]);
    for (_, then_slot, now_slot) in pairs {
        if partners[then_slot].is_none() && !std::mem::replace(&mut is_taken[now_slot], true) {
            partners[then_slot] = Some(now_slot);
        }
    }
    partners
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

/// The object that a recorded action was for, in terms that hold under any detector.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    /// With the id and the line number of the run that recorded it.
    pub object: Object,
    /// From the line that the cart was on. A daemon that is sent the recording numbers its lines otherwise.
    pub lines_back: u32,
    /// The [separation](Place::separation) within which an object is this one.
    pub tolerance: f64,
    /// Of the recorded settings. Under another, positions cannot be compared.
    pub wheel_scale: f64,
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
    fn the_closest_pairs_are_made_first_and_no_object_is_given_twice() {
        let at = |trace| Place { trace, trace_spacing_m: Some(0.01), ..BAR };
        let then = [100, 104, 300].map(|trace| (at(trace), 1.0));
        assert_eq!(pair(&then, &[at(500), at(103), at(94)]), [Some(2), Some(1), None]);
    }
}
