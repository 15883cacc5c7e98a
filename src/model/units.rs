//! Lengths as people read them. Records are always SI.

use serde::{Deserialize, Serialize};

pub const METRES_PER_FOOT: f64 = 0.3048;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Units {
    #[default]
    M,
    Ft,
}

impl Units {
    pub fn convert(self, length_m: f64) -> f64 {
        match self {
            Self::M => length_m,
            Self::Ft => length_m / METRES_PER_FOOT,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::M => "m",
            Self::Ft => "ft",
        }
    }

    /// Such as `0.87 m`.
    pub fn show(self, length_m: f64) -> String {
        format!("{:.2} {}", self.convert(length_m), self.symbol())
    }

    /// A position, or the trace where no distance is known.
    pub fn place(self, position_m: Option<f64>, trace: u64) -> String {
        position_m.map_or_else(|| format!("trace {trace}"), |position_m| self.show(position_m))
    }
}
