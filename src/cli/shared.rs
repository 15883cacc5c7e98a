//! The flags that every command takes.

use std::path::PathBuf;
use std::sync::OnceLock;

use super::Usage;
use crate::config::Config;
use crate::job::{Job, Store};
use crate::model::limits::{
    ACCURACY, ANTENNA_DISTANCE, GRID_SPACING, Limit, PERMITTIVITY, SAMPLE_INTERVAL, TRACE_SPACING,
};
use crate::model::{preset::Preset, settings::Settings, units::Units};

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Shared options")]
pub struct Shared {
    /// Settings file (TOML); flags override it
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Settings for a kind of survey; they override the config's
    #[arg(long, global = true, value_name = "NAME", ignore_case = true)]
    pub preset: Option<Preset>,
    /// Keep the operator's edits in this folder, and not beside each input
    #[arg(long, global = true, value_name = "DIR")]
    pub edits: Option<PathBuf>,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub json: bool,
    /// Distance between traces, in metres
    #[arg(long, global = true, value_name = "M", allow_negative_numbers = true, value_parser = within(TRACE_SPACING))]
    pub trace_spacing: Option<f64>,
    /// Time between samples, in nanoseconds
    #[arg(long, global = true, value_name = "NS", allow_negative_numbers = true, value_parser = within(SAMPLE_INTERVAL))]
    pub sample_interval: Option<f64>,
    /// Height of the antenna above the ground, in metres
    #[arg(long, global = true, value_name = "M", allow_negative_numbers = true, value_parser = within(ANTENNA_DISTANCE))]
    pub antenna_height: Option<f64>,
    /// Distance from transmitter to receiver, in metres
    #[arg(long, global = true, value_name = "M", allow_negative_numbers = true, value_parser = within(ANTENNA_DISTANCE))]
    pub antenna_separation: Option<f64>,
    /// Relative permittivity of the ground, in place of the fitted one
    #[arg(long, global = true, value_name = "E", allow_negative_numbers = true, value_parser = within(PERMITTIVITY))]
    pub permittivity: Option<f64>,
    /// Distance between the lines of a grid, in metres; with it, crossings are joined into routes
    #[arg(long, global = true, value_name = "M", allow_negative_numbers = true, value_parser = within(GRID_SPACING))]
    pub grid_spacing: Option<f64>,
    /// Radius that holds 19 GNSS fixes in 20, in metres; RTK in a .cor or .gec file needs it
    #[arg(long, global = true, value_name = "M", allow_negative_numbers = true, value_parser = within(ACCURACY))]
    pub gnss_accuracy: Option<f64>,
    /// Height of the GNSS antenna above the ground, in metres; with it, RTK heights give levels
    #[arg(long, global = true, value_name = "M", allow_negative_numbers = true, value_parser = within(ANTENNA_DISTANCE))]
    pub gnss_height: Option<f64>,
    /// A model from `learn` or `train`, in place of the shipped one
    #[arg(long, global = true, value_name = "FILE", value_parser = model_file)]
    pub model: Option<ModelFile>,
    /// The two channels are two polarisations over the same ground
    #[arg(long, global = true, alias = "two-polarizations")]
    pub two_polarisations: bool,
    /// Units that people read; JSON is always SI
    #[arg(long, global = true, ignore_case = true)]
    pub units: Option<Units>,
    /// The config file is read once: it may be a pipe.
    #[arg(skip)]
    file: OnceLock<Result<Config, String>>,
}

#[derive(Clone)]
pub struct ModelFile {
    pub path: PathBuf,
    pub text: String,
}

fn model_file(path: &str) -> Result<ModelFile, String> {
    let text = crate::job::read_model(path.as_ref()).map_err(|error| format!("{error:#}"))?;
    Ok(ModelFile { path: path.into(), text })
}

pub fn within(limit: Limit) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| crate::text::number(text).filter(|&value| limit.allows(value)).ok_or_else(|| limit.remedy())
}

impl Shared {
    /// The config file, or the defaults, with the flags laid over it.
    pub fn config(&self) -> anyhow::Result<Config> {
        let mut config = self.file()?.clone();
        config.settings = self.flags_over(config.settings);
        config.units = self.units.unwrap_or(config.units);
        Ok(config)
    }

    /// As [`Self::config`], with the units of the job among these paths if there is one.
    pub fn config_for(&self, paths: &[PathBuf]) -> anyhow::Result<(Config, Option<Job>)> {
        let (mut config, job) = (self.config()?, Job::named(paths)?);
        config.units = self.units.or(job.as_ref().and_then(|job| job.file.units)).unwrap_or(config.units);
        Ok((config, job))
    }

    /// All that the config and the flags change of a file's lines, as text to compare.
    pub fn amendments(&self) -> anyhow::Result<String> {
        Ok(format!("{:?}", (self.config()?.settings, self.file()?.settings_keys(), self.preset.is_some())))
    }

    pub fn store(&self) -> Store {
        Store::new(self.edits.clone())
    }

    /// `recorded` with the config file's keys, then the flags, laid over it.
    pub fn over(&self, recorded: Settings) -> anyhow::Result<Settings> {
        Ok(self.flags_over(self.file()?.over(&recorded)?))
    }

    fn file(&self) -> Result<&Config, Usage> {
        let read = || self.config.as_deref().map_or_else(|| Ok(Config::default()), Config::read);
        self.file.get_or_init(read).as_ref().map_err(|error| Usage(error.clone()))
    }

    pub fn flags_over(&self, mut settings: Settings) -> Settings {
        self.preset.inspect(|preset| preset.lay_over(&mut settings));
        let radar = &mut settings.radar;
        radar.trace_spacing_m = self.trace_spacing.or(radar.trace_spacing_m);
        radar.sample_interval_ns = self.sample_interval.or(radar.sample_interval_ns);
        radar.antenna_height_m = self.antenna_height.or(radar.antenna_height_m);
        radar.antenna_separation_m = self.antenna_separation.or(radar.antenna_separation_m);
        radar.two_polarisations |= self.two_polarisations;
        let cart = &mut settings.cart;
        cart.gnss_accuracy_m = self.gnss_accuracy.or(cart.gnss_accuracy_m);
        cart.gnss_height_m = self.gnss_height.or(cart.gnss_height_m);
        settings.ground.permittivity = self.permittivity.or(settings.ground.permittivity);
        settings.detector.model =
            self.model.as_ref().map(|file| file.text.clone()).or(settings.detector.model);
        settings
    }
}
