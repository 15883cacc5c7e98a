//! What the operator's actions do to the detector.

use tracing::{info, warn};

use super::Detector;
use crate::model::event::{Event, Mark};
use crate::model::input::Action;
use crate::model::limits::{PERMITTIVITY, WHEEL_SCALE};

impl Detector {
    pub(super) fn act(&mut self, action: &Action) {
        match *action {
            Action::NewLine => self.split_between_firings(),
            Action::Pause { paused } => self.paused = paused,
            Action::Mark { ref note } => {
                let super::CartState { line, position_m, trace, lat, lon, .. } = self.cart();
                self.records.push(Event::Mark(Mark {
                    line,
                    position_m,
                    trace,
                    lat,
                    lon,
                    note: note.clone(),
                }));
            }
            Action::Sensitivity { sensitivity } => {
                self.settings.detector.sensitivity = sensitivity;
                self.retune();
            }
            Action::Preset { assumed_permittivity, sensitivity } => {
                if PERMITTIVITY.allows(assumed_permittivity) {
                    self.settings.ground.assumed_permittivity = assumed_permittivity;
                }
                self.act(&Action::Sensitivity { sensitivity });
            }
            Action::Model { ref model } => {
                self.settings.detector.model.clone_from(model);
                // One line has one model.
                self.split_between_firings();
            }
            Action::CalibrateWheel { distance_m } => self.calibrate_wheel(distance_m),
            // These change what is made of the records, and not the screening.
            Action::Units { .. }
            | Action::Permittivity { .. }
            | Action::Review { .. }
            | Action::ReviewAt { .. }
            | Action::KnownDepth { .. }
            | Action::KnownDepthAt { .. } => {}
        }
    }

    fn retune(&mut self) {
        if let Some(run) = &mut self.run {
            run.retune(&self.settings, &mut self.records);
        }
    }

    /// Positions change their meaning, so a new line starts.
    fn calibrate_wheel(&mut self, distance_m: f64) {
        let has_wheel = self.run.as_ref().map_or(self.had_wheel, |run| run.has_wheel());
        let Some(rolled_m) = self.cart().position_m.filter(|_| has_wheel) else {
            return warn!("there is no wheel to calibrate: this line has no odometer and no trace spacing");
        };
        let scale = self.settings.cart.wheel_scale * distance_m / rolled_m;
        if !WHEEL_SCALE.allows(scale) {
            return warn!(
                "the wheel shows {rolled_m:.2} m, too far from {distance_m} m to calibrate; \
                 start a new line at the first mark and roll to the second"
            );
        }
        // A line that has ended can be calibrated only once: its length is in the old scale.
        (self.settings.cart.wheel_scale, self.had_wheel) = (scale, false);
        info!(
            "the wheel is calibrated; a job keeps it, or else put `wheel_scale = {scale:.4}` under [cart] in the config"
        );
        self.split_between_firings();
    }
}
