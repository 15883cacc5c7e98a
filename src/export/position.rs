//! What an export says of each position besides its coordinates: its accuracy, and its level.

use super::content::Content;
use super::features::{Feature, Form};
use super::layer::Layer;
use super::lengths;
use crate::plan::accuracy::{Accuracy, Seen, datum_shift_m};
use crate::plan::crs::System;

/// To the centimetre, or under a decimetre to the millimetre, and never better than it is.
fn rounded_up(length_m: f64) -> f64 {
    let scale = if length_m < 0.1 { 1e3 } else { 1e2 };
    (length_m * scale).ceil() / scale
}

impl Content<'_> {
    /// Gives a placed feature its accuracy and its levels. `line` saw it, or for a mesh stands for those that did.
    pub(super) fn qualify(&self, feature: &mut Feature, line: Option<u32>) {
        feature.accuracy = self.accuracy(feature, line);
        if let Some(accuracy) = feature.accuracy {
            feature.set("accuracy_m", rounded_up(accuracy.stated_m()));
            if !feature.plan.is_empty() {
                feature.set("plan_accuracy_m", rounded_up(accuracy.plan_m));
            }
        }
        if let Some(accuracy) = feature.accuracy.filter(|_| feature.properties.contains_key("depth_m")) {
            let words =
                format!("position within {}", lengths::at_most(accuracy.stated_m(), self.results.units));
            feature.words += &format!(", {words}");
            feature.details.push(words);
        }
        self.find_levels(feature);
    }

    pub(super) fn find_levels(&self, feature: &mut Feature) {
        let Some(ground) = self.plan.and_then(|plan| plan.placement.ground.as_ref()) else { return };
        let levels_m: Option<_> = feature.plan.iter().map(|&point| ground.level_m(point)).collect();
        feature.ground_m = levels_m.unwrap_or_default();
        // A route is stated where it is shallowest.
        let depth_m = |&corner: &usize| feature.depth_at_m(corner);
        let shallowest =
            (0..feature.ground_m.len()).min_by(|one, other| depth_m(one).total_cmp(&depth_m(other)));
        feature.set_levels(shallowest.unwrap_or(0));
    }

    fn accuracy(&self, feature: &Feature, line: Option<u32>) -> Option<Accuracy> {
        let is_on_line = matches!(feature.layer, Layer::Mark | Layer::Gap | Layer::Track);
        let seen = match self.plan.and_then(|plan| plan.spacing_m) {
            _ if is_on_line => Seen::OnLine,
            Some(apart_m) if feature.is_on_route() => Seen::Route { depth_m: feature.depth_m, apart_m },
            _ => Seen::Single { depth_m: feature.depth_m },
        };
        let in_plan = self.plan.filter(|_| !feature.plan.is_empty()).and_then(|plan| {
            if feature.form == Form::Route {
                return plan.route_accuracy(&feature.crossings, self.system);
            }
            let line = line?;
            feature
                .plan
                .iter()
                .map(|&point| plan.accuracy(line, point, seen, self.system))
                .reduce(Accuracy::poorer)
        });
        if in_plan.is_some_and(|it| it.map_m.is_some() || self.system == Some(System::Plan))
            || feature.places.is_empty()
        {
            let along =
                |&[rolled_m, _]: &[f64; 2]| Accuracy { plan_m: seen.along_line_m(rolled_m), map_m: None };
            return in_plan.or(feature.along.last().map(along));
        }
        // Its own fixes place it. A mark, a gap and a track do not say how good theirs were.
        let quality = feature.properties.get("fix_quality").and_then(|it| it.as_u64()).map(|it| it as u8);
        let fix_m = self.results.site.fix_accuracy_m(line?, quality);
        let shift_m = datum_shift_m(None, self.system.and_then(System::projection));
        let radar_m = seen.error_m(None);
        Some(Accuracy {
            plan_m: in_plan.map_or(radar_m, |it| it.plan_m),
            map_m: Some(radar_m.hypot(fix_m).hypot(shift_m)),
        })
    }
}

impl Feature {
    /// The ground's level and the object's at one of its corners, where they are known.
    pub fn set_levels(&mut self, corner: usize) {
        let Some(&ground_m) = self.ground_m.get(corner) else { return };
        let millis = |level_m: f64| (level_m * 1e3).round() / 1e3;
        self.set("ground_level_m", millis(ground_m));
        if self.properties.contains_key("depth_m") {
            self.set("level_m", millis(ground_m - self.depth_at_m(corner)));
        }
    }
}
