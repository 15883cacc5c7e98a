//! The antennas and the trace spacing of one line.

use serde::{Deserialize, Serialize};

use super::settings::Radar;

/// What a file or stream says about itself. Unknown stays `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Geometry {
    /// Distance between the traces of a wheel-triggered radar.
    pub trace_spacing_m: Option<f64>,
    /// One for each channel.
    pub antennas: Vec<Antenna>,
}

impl Geometry {
    /// With the settings' overrides.
    pub(crate) fn under(mut self, radar: &Radar) -> Self {
        self.trace_spacing_m = radar.trace_spacing_m.or(self.trace_spacing_m);
        let offsets = radar.cross_track_m.as_ref().filter(|offsets| offsets.len() == self.antennas.len());
        for (channel, antenna) in self.antennas.iter_mut().enumerate() {
            antenna.sample_interval_ns = radar.sample_interval_ns.unwrap_or(antenna.sample_interval_ns);
            antenna.separation_m = radar.antenna_separation_m.or(antenna.separation_m);
            antenna.height_m = radar.antenna_height_m.or(antenna.height_m);
            antenna.cross_track_m = offsets.map(|offsets| offsets[channel]).or(antenna.cross_track_m);
        }
        self
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Antenna {
    pub samples: usize,
    pub sample_interval_ns: f64,
    pub separation_m: Option<f64>,
    pub height_m: Option<f64>,
    /// A label only: the detector measures the frequency.
    pub nominal_mhz: Option<f64>,
    /// To the left of the cart's centre line.
    pub cross_track_m: Option<f64>,
}
