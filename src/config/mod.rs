//! The config file.

use crate::model::{settings::Settings, units::Units};

#[derive(Clone, Debug, Default)]
pub struct Config {
    pub settings: Settings,
    pub units: Units,
}
