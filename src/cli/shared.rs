//! The flags that every command takes.

use std::path::PathBuf;

use crate::config::Config;
use crate::model::{settings::Settings, units::Units};

#[derive(clap::Args)]
#[command(next_help_heading = "Shared options")]
pub struct Shared {
    /// Settings file (TOML); flags override it
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub json: bool,
    /// Distance between traces, in metres
    #[arg(long, global = true, value_name = "M")]
    pub trace_spacing: Option<f64>,
    /// Time between samples, in nanoseconds
    #[arg(long, global = true, value_name = "NS")]
    pub sample_interval: Option<f64>,
    /// Height of the antenna above the ground, in metres
    #[arg(long, global = true, value_name = "M")]
    pub antenna_height: Option<f64>,
    /// Distance from transmitter to receiver, in metres
    #[arg(long, global = true, value_name = "M")]
    pub antenna_separation: Option<f64>,
    /// Relative permittivity of the ground, in place of the fitted one
    #[arg(long, global = true, value_name = "E")]
    pub permittivity: Option<f64>,
    /// Units that people read; JSON is always SI
    #[arg(long, global = true)]
    pub units: Option<Units>,
}

impl Shared {
    /// The config file, or the defaults, with the flags laid over it.
    pub fn config(&self) -> anyhow::Result<Config> {
        Ok(Config { settings: self.over(Settings::default())?, units: self.units.unwrap_or_default() })
    }

    /// `recorded` with the config file's keys, then the flags, laid over it.
    pub fn over(&self, mut recorded: Settings) -> anyhow::Result<Settings> {
        let radar = &mut recorded.radar;
        radar.trace_spacing_m = self.trace_spacing.or(radar.trace_spacing_m);
        radar.sample_interval_ns = self.sample_interval.or(radar.sample_interval_ns);
        radar.antenna_height_m = self.antenna_height.or(radar.antenna_height_m);
        radar.antenna_separation_m = self.antenna_separation.or(radar.antenna_separation_m);
        recorded.ground.permittivity = self.permittivity.or(recorded.ground.permittivity);
        Ok(recorded)
    }
}
