//! Lengths as people read them. Records are always SI.

use serde::{Deserialize, Serialize};

pub const METRES_PER_FOOT: f64 = 0.3048;

/// The length of a unit that a file names, in any letter case.
pub fn metres_per(unit: &str) -> Option<f64> {
    Some(match unit.trim().to_lowercase().as_str() {
        "m" | "metre" | "metres" | "meter" | "meters" => 1.0,
        "cm" => 0.01,
        "mm" => 0.001,
        "ft" | "foot" | "feet" => METRES_PER_FOOT,
        "in" | "inch" | "inches" => METRES_PER_FOOT / 12.0,
        _ => return None,
    })
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Units {
    #[default]
    M,
    Ft,
    Mm,
    In,
}

impl Units {
    pub fn convert(self, length_m: f64) -> f64 {
        match self {
            Self::M => length_m,
            Self::Ft => length_m / METRES_PER_FOOT,
            Self::Mm => 1e3 * length_m,
            Self::In => 12.0 * length_m / METRES_PER_FOOT,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::M => "m",
            Self::Ft => "ft",
            Self::Mm => "mm",
            Self::In => "in",
        }
    }

    /// For a site's whole length or area.
    pub fn large(self) -> Self {
        if matches!(self, Self::M | Self::Mm) { Self::M } else { Self::Ft }
    }

    /// The decimals of a length as it is usually shown.
    pub fn decimals(self) -> usize {
        match self {
            Self::M | Self::Ft => 2,
            Self::In => 1,
            Self::Mm => 0,
        }
    }

    /// The length that the last of those decimals stands for.
    pub fn step_m(self) -> f64 {
        1.0 / self.convert(10f64.powi(self.decimals() as i32))
    }

    /// Such as `0.87 m`.
    pub fn show(self, length_m: f64) -> String {
        format!("{:.*} {}", self.decimals(), self.convert(length_m), self.symbol())
    }

    /// A position, or the trace where no distance is known.
    pub fn place(self, position_m: Option<f64>, trace: u64) -> String {
        position_m.map_or_else(|| format!("trace {trace}"), |position_m| self.show(position_m))
    }
}
