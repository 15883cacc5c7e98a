//! Records in plain words.

use super::event::{
    Alert, AntennaState, Candidate, Event, Gap, GapCause, Layer, Origin, PermittivitySource, ReachLimit,
    Review, Route, Shape, State,
};
use super::input::Verdict;
use super::units::Units;

/// Said once wherever results are shown.
pub const CAUTION: &str =
    "Radar can miss buried objects. Ground with no alert may still hold one: confirm before you dig or walk.";

impl GapCause {
    /// Such as `frames were lost`.
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::LostFrames => "frames were lost",
            Self::LinkDown => "the link was down",
            Self::Damaged => "the data are damaged",
            Self::Overload => "the detector fell behind",
            Self::NotRecorded => "it was not recorded",
            Self::TooFast => "the cart moved too fast",
            Self::Paused => "the survey was paused",
            Self::DeadAntenna => "the antenna was dead",
            Self::Clipped => "the signal was clipped",
            Self::Lifted => "the antenna was lifted",
            Self::Noisy => "the signal was drowned in noise",
            Self::Reversed => "the cart was backed past the line's start",
            Self::TooShort => "there is too little signal to screen",
        }
    }
}

impl AntennaState {
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::Ok => "working again",
            Self::Dead => "dead: check its cable and battery",
            Self::Clipped => "clipped: lower the radar's gain",
            Self::Lifted => "lifted: put it back on the ground",
            Self::Noisy => "noisy: check its cable, and move radios away",
        }
    }
}

impl PermittivitySource {
    fn words(self) -> &'static str {
        match self {
            Self::Fit => "fitted",
            Self::Soil => "from the soil nearby",
            Self::Operator => "set by the operator",
            Self::Assumed => "assumed",
        }
    }
}

impl Review {
    /// Such as `accepted as gas: the old main`.
    pub(crate) fn words(&self) -> String {
        let verdict = match self.verdict {
            Some(Verdict::Accepted) => "accepted",
            Some(Verdict::Dismissed) => "dismissed",
            None => "reviewed",
        };
        let utility = self.utility.map(|utility| format!(" as {utility:?}").to_lowercase());
        format!("{verdict}{}{}", utility.unwrap_or_default(), note(self.note.as_deref()))
    }
}

impl Event {
    /// One line that a person can read.
    pub(crate) fn words(&self, units: Units) -> String {
        match self {
            Self::Line(line) => format!(
                "line {}: {}{}{}",
                line.line,
                one_line(&line.source),
                line.name.as_ref().map(|name| format!(", named {}", one_line(name))).unwrap_or_default(),
                if line.reversed { ", reversed" } else { "" }
            ),
            Self::Alert(alert) => alert_words(alert, units),
            Self::Possible(echo) => format!(
                "{} possible at {}: {}, about {} deep, confidence {:.0} %",
                echo.label,
                units.place(echo.position_m, echo.trace),
                least_depth(echo.depth_min_m, units),
                units.show(echo.depth_m),
                100.0 * echo.confidence
            ),
            Self::Candidate(candidate) => candidate_words(candidate),
            Self::LineEnd(end) => format!("line {} has ended", end.line),
            Self::Route(route) => route_words(route, units),
            Self::Layer(layer) => layer_words(layer, units),
            Self::Gap(gap) => gap_words(gap, units),
            Self::Reach(reach) => format!(
                "reach from {}: channel {} would show a steel pipe nine times in ten down to {}, where {}{}",
                units.place(reach.from_m, reach.from_trace),
                reach.channel,
                units.show(reach.depth_m),
                match reach.limit {
                    ReachLimit::Noise => "its echo sinks into the clutter",
                    ReachLimit::Window => "the time window ends",
                },
                match reach.top_m {
                    0.0 => String::new(),
                    top_m => format!("; the direct wave may hide the top {}", units.show(top_m)),
                }
            ),
            Self::Mark(mark) => {
                format!("mark at {}{}", units.place(mark.position_m, mark.trace), note(mark.note.as_deref()))
            }
            Self::Review(review) => format!("{} {}", review.label, review.words()),
            Self::Health(health) => format!(
                "antenna of channel {} at {} is {}",
                health.channel,
                units.place(health.position_m, health.trace),
                health.antenna.words()
            ),
        }
    }
}

fn alert_words(alert: &Alert, units: Units) -> String {
    let (label, at) = (alert.label, units.place(alert.position_m, alert.trace));
    let state = match alert.state {
        State::Provisional => "provisional",
        State::Confirmed => "confirmed",
        State::Retracted => return format!("{label} retracted at {at}"),
    };
    let source = alert.permittivity_source.words();
    let depth = format!(
        "{} deep ± {}",
        units.show(alert.depth_m),
        units.show(alert.depth_sigma_m.max(units.step_m()))
    );
    let least = least_depth(alert.depth_min_m, units);
    // Part of one limb gives a poor depth, so an early warning leads with the figure that is safe to act on.
    let depths = match alert.state {
        State::Provisional => format!("{least}, about {depth}"),
        _ => format!("{depth}, {least}"),
    };
    let head = format!(
        "{label} {state} at {at}: {depths}, permittivity {:.1} ({source}), confidence {:.0} %",
        alert.permittivity,
        100.0 * alert.confidence
    );
    let radius = |radius_m| {
        let sigma =
            alert.radius_sigma_m.map(|sigma_m| format!(" ± {}", units.show(sigma_m.max(units.step_m()))));
        format!("radius {}{}", units.show(radius_m), sigma.unwrap_or_default())
    };
    let side =
        |left_m: f64| format!("{} {}", units.show(left_m.abs()), if left_m < 0.0 { "right" } else { "left" });
    let parts = [
        Some(head),
        (alert.origin == Origin::Operator).then(|| "picked by the operator".to_owned()),
        (alert.origin == Origin::Site).then(|| "found across lines".to_owned()),
        alert.radius_m.map(radius),
        alert
            .crossing_deg
            .map(|angle_deg| format!("crossed at about {angle_deg:.0}° (cross it again more squarely)")),
        (alert.shape == Shape::Anomaly).then(|| "an anomaly".to_owned()),
        alert.mesh_spacing_m.map(|spacing_m| format!("in a mesh every {}", units.show(spacing_m))),
        alert.cross_track_m.map(side),
        alert.bearing_deg.map(|bearing_deg| format!("bearing {bearing_deg:.0}°")),
        alert.lat.zip(alert.lon).map(|(lat, lon)| format!("lat {lat:.7} lon {lon:.7}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// Rounded down, so that the words never promise more cover than the record does.
fn least_depth(depth_min_m: f64, units: Units) -> String {
    let steps = (depth_min_m / units.step_m() + 1e-6).floor();
    format!("not shallower than {}", units.show(steps * units.step_m()))
}

fn route_words(route: &Route, units: Units) -> String {
    let (Some(first), Some(last)) = (route.points.first(), route.points.last()) else {
        return format!("route {} withdrawn", route.id);
    };
    let depths_m = || route.points.iter().map(|point| point.depth_m);
    let least_m = route.points.iter().map(|point| point.depth_min_m).fold(f64::MAX, f64::min);
    let [from, to] =
        [first, last].map(|point| format!("({}, {})", units.show(point.x_m), units.show(point.y_m)));
    format!(
        "route {}{} from {from} to {to}, by {} points: {} to {} deep, {}{}",
        route.id,
        route.utility.map(|utility| format!(" ({utility:?})").to_lowercase()).unwrap_or_default(),
        route.points.len(),
        units.show(depths_m().fold(f64::MAX, f64::min)),
        units.show(depths_m().fold(0.0, f64::max)),
        least_depth(least_m, units),
        note(route.name.as_deref())
    )
}

fn layer_words(layer: &Layer, units: Units) -> String {
    let (Some(first), Some(last)) = (layer.points.first(), layer.points.last()) else {
        return format!("layer {} withdrawn", layer.id);
    };
    let depths_m = || layer.points.iter().map(|point| point.depth_m);
    format!(
        "layer {} from {} to {}: {} to {} deep, permittivity {:.1} ({})",
        layer.id,
        units.place(first.position_m, first.trace),
        units.place(last.position_m, last.trace),
        units.show(depths_m().fold(f64::MAX, f64::min)),
        units.show(depths_m().fold(0.0, f64::max)),
        layer.permittivity,
        layer.permittivity_source.words()
    )
}

fn candidate_words(candidate: &Candidate) -> String {
    let Candidate { trace, sample, confidence, fate, reason, features, .. } = candidate;
    let features: Vec<_> = features.iter().map(|(name, value)| format!("{name} {value:.2}")).collect();
    let fate = format!("{fate:?}").to_lowercase();
    let head = format!(
        "candidate at trace {trace}, sample {sample:.0}: {fate}, confidence {:.0} %",
        100.0 * confidence
    );
    format!("{head}: {reason} [{}]", features.join(", "))
}

fn gap_words(gap: &Gap, units: Units) -> String {
    format!(
        "gap from {} to {}{}: not screened, {}",
        units.place(gap.from_m, gap.from_trace),
        units.place(gap.to_m, gap.to_trace),
        gap.channel.map(|channel| format!(" on channel {channel}")).unwrap_or_default(),
        gap.cause.words()
    )
}

fn note(text: Option<&str>) -> String {
    text.map(|text| format!(": {}", one_line(text))).unwrap_or_default()
}

/// A user's text cannot break the line or steer the terminal.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_depth_is_rounded_down_and_leads_while_provisional() {
        let alert = Alert { depth_m: 0.8, depth_sigma_m: 0.1, depth_min_m: 0.529, ..Alert::default() };
        let words = |alert| Event::Alert(alert).words(Units::M);
        assert!(words(alert).contains(": not shallower than 0.52 m, about 0.80 m deep"));
        let oblique =
            Alert { state: State::Confirmed, radius_m: Some(0.05), crossing_deg: Some(40.2), ..alert };
        for part in
            [": 0.80 m deep ± 0.10 m, not shallower than 0.52 m", "radius 0.05 m", "40° (cross it again"]
        {
            assert!(words(oblique).contains(part), "{}", words(oblique));
        }
    }
}
