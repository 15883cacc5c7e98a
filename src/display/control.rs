//! How the page steers a replay.

use anyhow::ensure;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(tag = "control", rename_all = "snake_case", deny_unknown_fields)]
pub enum Control {
    Pause {
        paused: bool,
    },
    /// `None` is flat out.
    Speed {
        speed: Option<f64>,
    },
    /// To this share of all the input, 0 to 1.
    Seek {
        fraction: f64,
    },
}

impl Control {
    /// The error is for the operator to read.
    pub(super) fn check(self) -> anyhow::Result<()> {
        match self {
            Self::Speed { speed: Some(speed) } => {
                ensure!((0.01..=10_000.0).contains(&speed), "The speed must be from 0.01 to 10000.");
            }
            Self::Seek { fraction } => {
                ensure!((0.0..=1.0).contains(&fraction), "The fraction must be from 0 to 1.")
            }
            _ => {}
        }
        Ok(())
    }
}
