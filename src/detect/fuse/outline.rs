//! One alert from all the confirmed views of an object.

use super::view::{Layout, Sighting};
use crate::model::event::{Alert, Shape};
use crate::model::input::MAX_CHANNELS;

/// Views later than the earliest by more periods than this see the object from the side.
const FLAT_PERIODS: f64 = 0.25;

/// The line of a pipe's apexes: `along = along_m + slope * left`.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    along_m: f64,
    slope: f64,
}

impl Course {
    pub fn along_at(&self, left_m: f64) -> f64 {
        self.along_m + self.slope * left_m
    }

    /// Anticlockwise from the direction of travel.
    pub fn bearing_rad(&self) -> f64 {
        1f64.atan2(self.slope)
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut kept = [0.0; MAX_CHANNELS];
    let count = kept.iter_mut().zip(values).map(|(slot, value)| *slot = value).count();
    let kept = &mut kept[..count];
    kept.sort_unstable_by(f64::total_cmp);
    Some(kept.get(count / 2)?.midpoint(kept[(count - 1) / 2]))
}

pub fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)))
}

/// Siegel's repeated median: the slope and intercept of a value across the track.
fn trend(views: &[Sighting], value: impl Fn(&Sighting) -> f64) -> Option<(f64, f64)> {
    let slope_from = |from: &Sighting| {
        let others = views.iter().filter(|to| (to.left_m - from.left_m).abs() > 1e-3);
        median(others.map(|to| (value(to) - value(from)) / (to.left_m - from.left_m)))
    };
    let slope = median(views.iter().filter_map(slope_from))?;
    Some((slope, median(views.iter().map(|view| value(view) - slope * view.left_m))?))
}

/// The views whose times lie on one straight line across the track.
pub fn level_views(views: &[Sighting]) -> impl Iterator<Item = &Sighting> {
    let line = trend(views, |view| view.alert.time_ns);
    views.iter().filter(move |view| {
        let off_ns = |(dip, time_ns): (f64, f64)| (view.alert.time_ns - time_ns - dip * view.left_m).abs();
        line.map_or(0.0, off_ns) < 0.5 * FLAT_PERIODS * view.period_ns
    })
}

/// `Some` for a pipe: its echo keeps its time across the track, where a compact object's comes later to
/// either side, and it spans the array or runs at a slant.
pub fn course(views: &[Sighting], layout: &Layout) -> Option<Course> {
    let first = views.first().filter(|first| views.len() >= 3 && first.alert.position_m.is_some())?;
    let (slope, along_m) = trend(views, Sighting::along_m)?;
    let (right_m, left_m) = bounds(level_views(views).map(|view| view.left_m));
    let (array_right_m, array_left_m) = bounds(layout.working_m());
    let (seen_m, wavelength_m) = (left_m - right_m, first.wavelength_m());
    let course = Course { along_m, slope };
    let scatter_m = median(views.iter().map(|view| (view.along_m() - course.along_at(view.left_m)).abs()))?;
    let is_slanted = slope.abs() > 0.2 && slope.abs() * seen_m > wavelength_m.max(10.0 * scatter_m);
    let is_long = seen_m >= 0.75 * (array_left_m - array_right_m) || seen_m > 8.0 * wavelength_m;
    let is_flat_topped =
        2 * views.iter().filter(|view| view.alert.shape == Shape::Anomaly).count() > views.len();
    (seen_m > 0.0 && (is_slanted || is_long && !is_flat_topped)).then_some(course)
}

/// `views` is not empty.
pub fn alert(views: &[Sighting], layout: &Layout) -> Alert {
    let (right_m, left_m) = bounds(views.iter().map(|view| view.left_m));
    let course = layout.pitch_m.and_then(|_| course(views, layout));
    let centre_m = if course.is_some() { 0f64.clamp(right_m, left_m) } else { centre_m(views) };
    let mut alert = match course {
        Some(course) => pipe(views, course, centre_m),
        None => compact(views, centre_m, layout),
    };
    alert.confidence = bounds(views.iter().map(|view| view.alert.confidence)).1;
    if let Some(pitch_m) = layout.pitch_m {
        (alert.cross_track_m, alert.extent_m) = (Some(centre_m), Some(left_m - right_m + pitch_m));
    }
    if layout.two_polarisations {
        // The median of two is their mean.
        alert.evidence.template = median(views.iter().filter_map(|view| view.alert.evidence.template));
    }
    alert
}

/// The channels over a compact object hear it first and loudest.
fn centre_m(views: &[Sighting]) -> f64 {
    let earliest_ns = bounds(views.iter().map(|view| view.alert.time_ns)).0;
    let (moment, weight) = views.iter().fold((0.0, 0.0), |(moment, sum), view| {
        let late = (view.alert.time_ns - earliest_ns) / (FLAT_PERIODS * view.period_ns);
        let weight = 10f64.powf(view.contrast_db() / 20.0) / (1.0 + late * late);
        (moment + weight * view.left_m, sum + weight)
    });
    Some(moment / weight).filter(|centre_m| centre_m.is_finite()).unwrap_or(views[0].left_m)
}

fn best_by(views: &[Sighting], cost: impl Fn(&Sighting) -> f64) -> Alert {
    views.iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(&views[0]).alert
}

/// The view from over the centre: any other overstates the depth. Among co-located ones, the sharpest.
/// It is placed where most views are, as one channel may find a flat top's edge.
fn compact(views: &[Sighting], centre_m: f64, layout: &Layout) -> Alert {
    let pitch_m = layout.pitch_m.unwrap_or(f64::MAX);
    let earliest_ns = bounds(views.iter().map(|view| view.alert.time_ns)).0;
    let along_m = median(views.iter().map(Sighting::along_m)).unwrap_or(0.0);
    let best = best_by(views, |view| {
        let is_later_echo = view.alert.time_ns - earliest_ns > 2.0 * FLAT_PERIODS * view.period_ns;
        (view.left_m - centre_m).abs() / pitch_m
            + 4.0 * (view.along_m() - along_m).abs() / view.wavelength_m() * f64::from(views.len() > 2)
            + f64::from(is_later_echo)
            + view.alert.depth_sigma_m / view.span_m()
    });
    let middle = best_by(views, |view| (view.along_m() - along_m).abs());
    if views.len() > 2 { Alert { position_m: middle.position_m, trace: middle.trace, ..best } } else { best }
}

/// Every channel measures the same pipe, so its depth is their median. Their errors are largely shared,
/// so the sigma does not shrink.
fn pipe(views: &[Sighting], course: Course, centre_m: f64) -> Alert {
    let middle =
        |value: fn(&Alert) -> f64| median(views.iter().map(|view| value(&view.alert))).unwrap_or(0.0);
    let at_centre = |value: fn(&Alert) -> f64| {
        trend(views, |view| value(&view.alert))
            .map_or(middle(value), |(slope, at_zero)| at_zero + slope * centre_m)
    };
    let (time_ns, middle_ns) = (at_centre(|alert| alert.time_ns), middle(|alert| alert.time_ns));
    let nearest = best_by(views, |view| {
        (view.left_m - centre_m).abs() / view.wavelength_m()
            + 8.0 * (view.alert.time_ns - time_ns).abs() / view.period_ns
    });
    Alert {
        position_m: Some(course.along_at(centre_m)),
        trace: at_centre(|alert| alert.trace as f64).round() as u64,
        depth_m: middle(|alert| alert.depth_m) * if middle_ns > 0.0 { time_ns / middle_ns } else { 1.0 },
        depth_sigma_m: middle(|alert| alert.depth_sigma_m),
        depth_min_m: middle(|alert| alert.depth_min_m),
        permittivity: middle(|alert| alert.permittivity),
        bearing_deg: Some(course.bearing_rad().to_degrees()),
        time_ns,
        ..nearest
    }
}
