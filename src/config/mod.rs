//! The config file.

use std::path::Path;

use serde::Deserialize;

use crate::daemon::DisplayConfig;
pub(crate) use crate::lenient;
use crate::link::{Layout, LinkConfig};
use crate::model::settings::{Cart, Detection, Ground, Radar, Settings};
use crate::model::units::Units;
use crate::record::RecordConfig;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Config {
    pub settings: Settings,
    pub units: Units,
    pub link: LinkConfig,
    /// Another maker's stream, in place of our wire format.
    pub layout: Option<Layout>,
    pub record: RecordConfig,
    pub display: DisplayConfig,
    /// The keys that the file sets, such as `ground.permittivity`.
    keys: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Sections {
    units: Units,
    link: LinkConfig,
    layout: Option<Layout>,
    record: RecordConfig,
    display: DisplayConfig,
    radar: Radar,
    cart: Cart,
    ground: Ground,
    detector: Detection,
}

impl Config {
    /// The error is one line that names the file, the key and the remedy.
    pub fn read(path: &Path) -> Result<Self, String> {
        let lenient::Document { value, keys } = lenient::read(path)?;
        let Sections { units, link, layout, record, display, radar, cart, ground, detector } = value;
        let settings = Settings { radar, cart, ground, detector };
        let mut config = Self { settings, units, link, layout, record, display, keys };
        (config.check())
            .and_then(|()| config.load_model(path.parent().unwrap_or(path)))
            .map_err(|error| format!("{}: {error}", path.display()))?;
        Ok(config)
    }

    /// `recorded`, with only the keys that the file sets laid over it.
    pub fn over(&self, recorded: &Settings) -> serde_json::Result<Settings> {
        let (mut merged, ours) = (serde_json::to_value(recorded)?, serde_json::to_value(&self.settings)?);
        for (section, key) in self.keys.iter().filter_map(|name| name.split_once('.')) {
            if let Some(value) = ours[section].get(key) {
                merged[section][key] = value.clone();
            }
        }
        serde_json::from_value(merged)
    }

    /// Those that the file sets of the detector's settings.
    pub fn settings_keys(&self) -> Vec<&String> {
        let is_setting =
            |key: &&String| ["radar.", "cart.", "ground.", "detector."].iter().any(|it| key.starts_with(it));
        self.keys.iter().filter(is_setting).collect()
    }

    fn check(&self) -> Result<(), String> {
        self.settings.check()?;
        self.link.validate()?;
        self.record.validate()?;
        self.layout.as_ref().map_or(Ok(()), Layout::validate)
    }

    /// Puts the model's text in place of its path, which counts from the config's folder.
    fn load_model(&mut self, folder: &Path) -> Result<(), String> {
        let Some(model) = &mut self.settings.detector.model else { return Ok(()) };
        *model = crate::job::read_model(&folder.join(&*model))
            .map_err(|error| format!("`detector.model`: {error:#}; correct the key, or remove it"))?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHIPPED: &str = include_str!("../../config/default.toml");

    #[test]
    fn the_shipped_file_holds_the_defaults() {
        let shipped = Config::read(Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/config/default.toml")));
        assert_eq!(Config { keys: Vec::new(), ..shipped.unwrap() }, Config::default());
    }

    #[test]
    fn the_shipped_file_shows_every_setting() {
        let example =
            |line: &'static str| line.strip_prefix('#').filter(|rest| rest.starts_with(char::is_alphabetic));
        let lines: Vec<_> = SHIPPED.lines().map(|line| example(line).unwrap_or(line)).collect();
        let keys = lenient::parse::<Sections>(&lines.join("\n")).unwrap().keys;
        for (section, values) in serde_json::to_value(Settings::default()).unwrap().as_object().unwrap() {
            for key in values.as_object().unwrap().keys() {
                assert!(keys.contains(&format!("{section}.{key}")), "{section}.{key} is missing");
            }
        }
    }

    #[test]
    fn only_the_keys_given_replace_recorded_settings() {
        let (mut recorded, mut config) = (Settings::default(), Config::default());
        (recorded.cart.wheel_scale, recorded.cart.gnss_left_m) = (1.1, 0.3);
        config.keys = vec!["cart".into(), "cart.wheel_scale".into(), "link.source".into()];
        let cart = config.over(&recorded).unwrap().cart;
        assert_eq!((cart.wheel_scale, cart.gnss_left_m), (1.0, 0.3));
    }
}
