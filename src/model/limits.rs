//! The values that a radar, a cart and the ground can have.

use super::input::MAX_CHANNELS;
use super::settings::Settings;

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    least: f64,
    most: f64,
    /// What to give, such as `metres`.
    what: &'static str,
}

pub const TRACE_SPACING: Limit = Limit::new(1e-5, 100.0, "metres");
pub const SAMPLE_INTERVAL: Limit = Limit::new(1e-4, 1e3, "nanoseconds");
pub const ANTENNA_DISTANCE: Limit = Limit::new(0.0, 100.0, "metres");
pub const OFFSET: Limit = Limit::new(-100.0, 100.0, "metres");
pub const PERMITTIVITY: Limit = Limit::new(1.0, 90.0, "a relative permittivity (air is 1, water 81)");
pub const WHEEL_SCALE: Limit = Limit::new(0.2, 5.0, "true over reported distance,");
pub const GRID_SPACING: Limit = Limit::new(0.005, 1000.0, "metres");
pub const GRID_LENGTH: Limit = Limit::new(0.01, 1e5, "metres");
pub const GRID_OFFSET: Limit = Limit::new(-1e7, 1e7, "metres");
pub const COORDINATE: Limit = Limit::new(-1e9, 1e9, "a coordinate");
pub const BEARING: Limit = Limit::new(-360.0, 360.0, "degrees");
pub const ACCURACY: Limit = Limit::new(1e-3, 100.0, "metres");
pub const LEVEL: Limit = Limit::new(-1e4, 1e4, "metres");
pub const HOLE_DIAMETER: Limit = Limit::new(1e-3, 10.0, "metres");
pub const HOLE_DEPTH: Limit = Limit::new(1e-3, 100.0, "metres");
const PIPE_DIAMETER: Limit = Limit::new(1e-3, 10.0, "metres");
const FALSE_ALARM_RATE: Limit = Limit::new(1e-9, 0.1, "a share of the traces");
const THREADS: Limit = Limit::new(0.0, MAX_CHANNELS as f64, "a count");

impl Limit {
    const fn new(least: f64, most: f64, what: &'static str) -> Self {
        Self { least, most, what }
    }

    pub fn allows(&self, value: f64) -> bool {
        (self.least..=self.most).contains(&value)
    }

    pub fn bounds(&self) -> (f64, f64) {
        (self.least, self.most)
    }

    /// Such as `give metres from 0 to 100`.
    pub fn remedy(&self) -> String {
        format!("give {} from {} to {}", self.what, self.least, self.most)
    }
}

impl Settings {
    /// The limit of a config key, such as `cart.wheel_scale`.
    pub(crate) fn limit(key: &str) -> Option<Limit> {
        let mut settings = Self::default();
        settings.radar.cross_track_m = Some(vec![0.0]);
        settings.limited().find(|(name, ..)| *name == key).map(|(.., limit)| limit)
    }

    /// Names the first impossible value, and its remedy.
    pub(crate) fn check(&self) -> Result<(), String> {
        let offsets = self.radar.cross_track_m.as_deref();
        if let Some(count) = offsets.map(<[f64]>::len).filter(|count| !(1..=MAX_CHANNELS).contains(count)) {
            return Err(format!(
                "`radar.cross_track_m` has {count} entries; give one for each channel, up to {MAX_CHANNELS}"
            ));
        }
        self.limited().try_for_each(|(key, value, limit)| match value {
            Some(value) if !limit.allows(value) => {
                Err(format!("`{key}` cannot be {value:?}; {}, or remove the key", limit.remedy()))
            }
            _ => Ok(()),
        })
    }

    fn limited(&self) -> impl Iterator<Item = (&'static str, Option<f64>, Limit)> {
        let Self { radar, cart, ground, detector } = self;
        let values = [
            ("radar.trace_spacing_m", radar.trace_spacing_m, TRACE_SPACING),
            ("radar.sample_interval_ns", radar.sample_interval_ns, SAMPLE_INTERVAL),
            ("radar.antenna_height_m", radar.antenna_height_m, ANTENNA_DISTANCE),
            ("radar.antenna_separation_m", radar.antenna_separation_m, ANTENNA_DISTANCE),
            ("cart.wheel_scale", Some(cart.wheel_scale), WHEEL_SCALE),
            ("cart.gnss_forward_m", Some(cart.gnss_forward_m), OFFSET),
            ("cart.gnss_left_m", Some(cart.gnss_left_m), OFFSET),
            ("cart.gnss_height_m", cart.gnss_height_m, ANTENNA_DISTANCE),
            ("cart.gnss_accuracy_m", cart.gnss_accuracy_m, ACCURACY),
            ("ground.permittivity", ground.permittivity, PERMITTIVITY),
            ("ground.assumed_permittivity", Some(ground.assumed_permittivity), PERMITTIVITY),
            ("ground.pipe_diameter_m", ground.pipe_diameter_m, PIPE_DIAMETER),
            ("detector.hanova_false_alarm_rate", Some(detector.hanova_false_alarm_rate), FALSE_ALARM_RATE),
            ("detector.threads", Some(detector.threads as f64), THREADS),
        ];
        let offsets = radar.cross_track_m.iter().flatten();
        values.into_iter().chain(offsets.map(|&left_m| ("radar.cross_track_m", Some(left_m), OFFSET)))
    }
}
