//! Which channel, stretch and processing a picture shows.

use anyhow::ensure;

use crate::model::picture::ColumnHead;

/// Either way. Beyond it a picture is all grey, or all black and white.
const MAX_GAIN_DB: f64 = 40.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum View {
    /// Less the background, as the detector sees it
    #[default]
    #[value(alias = "background-removed")]
    Clean,
    /// Only band-passed
    Raw,
    /// Hyperbolas focused to points, by back-projection
    Migrated,
}

/// What a picture shows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Picture {
    pub view: View,
    pub channel: u16,
    /// In metres, or in traces on a line with no distance.
    pub from: Option<f64>,
    pub to: Option<f64>,
    pub from_depth_m: Option<f64>,
    pub to_depth_m: Option<f64>,
    /// Over the gain that spreads the picture across the greys.
    pub gain_db: f64,
    /// Nothing is drawn over the echoes or beside them but the axes.
    pub is_bare: bool,
}

impl Picture {
    pub fn check(&self) -> anyhow::Result<()> {
        ensure!(
            self.gain_db.abs() <= MAX_GAIN_DB,
            "a gain cannot be {} dB; give one from -{MAX_GAIN_DB} to {MAX_GAIN_DB}",
            self.gain_db
        );
        let (from_m, to_m) = (self.from_depth_m.unwrap_or(0.0), self.to_depth_m.unwrap_or(f64::MAX));
        ensure!(
            0.0 <= from_m && from_m < to_m && to_m.is_finite(),
            "a depth range runs downwards from the surface; give a first depth of 0 or more, and a greater last one"
        );
        Ok(())
    }

    /// Whether a radargram that was kept for this picture serves the other.
    pub fn has_the_columns_of(&self, other: &Self) -> bool {
        let key = |it: &Self| (it.view == View::Raw, it.channel, it.from, it.to);
        key(self) == key(other)
    }

    pub fn shows(&self, head: &ColumnHead) -> bool {
        let x = head.position_m.unwrap_or(head.trace);
        head.channel == self.channel
            && self.from.is_none_or(|from| x >= from)
            && self.to.is_none_or(|to| x <= to)
    }
}

pub fn check_channel(source: &str, channel: u16, channels: usize) -> anyhow::Result<()> {
    ensure!(
        usize::from(channel) < channels,
        "{source} has no channel {channel}; give --channel a number from 0 to {}",
        channels.saturating_sub(1)
    );
    Ok(())
}
