//! Which channel, stretch and processing a picture shows.

use anyhow::ensure;

use crate::model::picture::ColumnHead;

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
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
}

impl Picture {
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
