//! What the operator's actions do to the detector.

use tracing::{info, warn};

use super::Detector;
use crate::model::event::{Event, Mark, Review};
use crate::model::input::Action;
use crate::model::limits::{PERMITTIVITY, WHEEL_SCALE};
use crate::physics::LIGHT_M_PER_NS;
use crate::physics::ray::{Rays, coupled_lag};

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
            Action::Review { id, verdict, utility, ref note } => match self.known_id(id) {
                Some(id) => {
                    self.records.push(Event::Review(Review { id, verdict, utility, note: note.clone() }))
                }
                None => warn!("there is no alert {id} to review"),
            },
            Action::Permittivity { permittivity } => self.set_permittivity(permittivity),
            Action::KnownDepth { id, depth_m } => self.fit_known_depth(id, depth_m),
            Action::Sensitivity { sensitivity } => {
                self.settings.detector.sensitivity = sensitivity;
                self.retune();
            }
            Action::Units { .. } => {}
            Action::CalibrateWheel { distance_m } => self.calibrate_wheel(distance_m),
        }
    }

    fn known_id(&self, id: u64) -> Option<u64> {
        self.earlier_ids.checked_add(id).filter(|&known| id > 0 && known <= self.records.last_id)
    }

    fn retune(&mut self) {
        if let Some(run) = &mut self.run {
            run.retune(&self.settings, &mut self.records);
        }
    }

    fn set_permittivity(&mut self, permittivity: Option<f64>) {
        if let Some(value) = permittivity.filter(|&value| !PERMITTIVITY.allows(value)) {
            return warn!(
                "the permittivity cannot be {value:.1}, and is unchanged; {}",
                PERMITTIVITY.remedy()
            );
        }
        self.settings.ground.permittivity = permittivity;
        self.retune();
    }

    fn fit_known_depth(&mut self, id: u64, depth_m: f64) {
        let apex = self.known_id(id).zip(self.run.as_ref()).and_then(|(id, run)| run.array.apex(id));
        let Some((time_ns, axis)) = apex else {
            return warn!("alert {id} is not among this line's latest; give the depth of a recent one");
        };
        let delay_ns = |permittivity: f64| {
            let rays = Rays { separation_m: axis.separation_m, height_m: axis.height_m, permittivity };
            let separation = axis.separation_m / (axis.period_ns * LIGHT_M_PER_NS);
            let lag = if axis.height_m > 0.0 { 0.0 } else { coupled_lag(separation, permittivity.sqrt()) };
            rays.two_way_ns(0.0, depth_m) + lag * axis.period_ns
        };
        let (mut low, mut high) = PERMITTIVITY.bounds();
        if !(depth_m > 0.0 && (delay_ns(low)..=delay_ns(high)).contains(&time_ns)) {
            return warn!("no ground would put alert {id} at {depth_m} m; check the depth and its unit");
        }
        while high - low > 1e-4 {
            let middle = low.midpoint(high);
            *(if delay_ns(middle) < time_ns { &mut low } else { &mut high }) = middle;
        }
        self.set_permittivity(Some((low * 1e3).round() / 1e3));
    }

    /// Positions change their meaning, so a new line starts.
    fn calibrate_wheel(&mut self, distance_m: f64) {
        let Some(rolled_m) =
            self.run.as_ref().filter(|run| run.has_wheel()).and_then(|run| run.spot().position_m)
        else {
            return warn!("there is no wheel to calibrate: this line has no odometer and no trace spacing");
        };
        let scale = self.settings.cart.wheel_scale * distance_m / rolled_m;
        if !WHEEL_SCALE.allows(scale) {
            return warn!(
                "the wheel shows {rolled_m:.2} m, too far from {distance_m} m to calibrate; \
                 start a new line at the first mark and roll to the second"
            );
        }
        self.settings.cart.wheel_scale = scale;
        info!(
            "the wheel is calibrated; to keep it, put `wheel_scale = {scale:.4}` under [cart] in the config"
        );
        self.split_between_firings();
    }
}
