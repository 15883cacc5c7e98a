//! The quality level that radar alone can support for each stretch of a route, as a suggestion to the surveyor.
//!
//! PAS 128's B1 needs a second technique, and level A of both standards needs the utility exposed, so neither is
//! ever suggested. ASCE 38's C needs records and surface features.

use super::{Plan, accuracy::Accuracy, crs::System};
use crate::model::event::{PermittivitySource, Route, RoutePoint};

/// PAS 128 allows a depth at B2 to be wrong by this share of itself, and a position by that or by [`B2_PLACE_M`].
const B2_DEPTH_SHARE: f64 = 0.4;
const B2_PLACE_M: f64 = 0.25;
/// At B3 it allows a position to be wrong by this much.
const B3_PLACE_M: f64 = 0.5;

/// From the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quality {
    /// Confirmed at both ends, with a measured depth that is good to 40 % at two standard deviations, and a
    /// position that is good enough for B2.
    PlaceAndDepth,
    /// Seen at both ends, with a position that is good enough for B3, but short of B2 in some way.
    Place,
    /// Inferred, drawn between two possible echoes, or placed too loosely for either level.
    Assumed,
}

impl Quality {
    fn of(from: &RoutePoint, to: &RoutePoint, accuracy_m: f64) -> Self {
        let has_depth = |point: &RoutePoint| {
            point.confirmed
                && point.permittivity_source != PermittivitySource::Assumed
                && 2.0 * point.depth_sigma_m <= B2_DEPTH_SHARE * point.depth_m
        };
        let b2_m = B2_PLACE_M.max(B2_DEPTH_SHARE * from.depth_m.min(to.depth_m));
        if to.inferred || !(from.confirmed || to.confirmed) {
            Self::Assumed
        } else if has_depth(from) && has_depth(to) && accuracy_m <= b2_m {
            Self::PlaceAndDepth
        } else if accuracy_m <= B3_PLACE_M {
            Self::Place
        } else {
            Self::Assumed
        }
    }

    pub fn pas_128(self) -> &'static str {
        match self {
            Self::PlaceAndDepth => "QL-B2",
            Self::Place => "QL-B3",
            Self::Assumed => "QL-B4",
        }
    }

    pub fn asce_38(self) -> &'static str {
        if self == Self::Assumed { "QL-D" } else { "QL-B" }
    }
}

/// A part of a route with one quality, which is either all inferred or all seen.
pub struct Stretch<'a> {
    /// Two or more. The first is the last of the stretch before.
    pub points: &'a [RoutePoint],
    pub quality: Quality,
    pub inferred: bool,
    /// At its poorest.
    pub accuracy: Accuracy,
}

/// `system` is that of the export; `None` is the site's usual one.
pub fn stretches<'a>(plan: &Plan, route: &'a Route, system: Option<System>) -> Vec<Stretch<'a>> {
    let mut stretches: Vec<Stretch> = Vec::new();
    for (index, pair) in route.points.windows(2).enumerate() {
        let accuracy = plan.piece_accuracy(&pair[0], &pair[1], system);
        let (quality, inferred) = (Quality::of(&pair[0], &pair[1], accuracy.stated_m()), pair[1].inferred);
        match stretches.last_mut().filter(|last| (last.quality, last.inferred) == (quality, inferred)) {
            Some(last) => {
                last.points = &route.points[index + 1 - last.points.len()..=index + 1];
                last.accuracy = last.accuracy.poorer(accuracy);
            }
            None => stretches.push(Stretch { points: pair, quality, inferred, accuracy }),
        }
    }
    stretches
}
