//! Traces that start at different times, as they do after a correction for topography.

use std::path::Path;

use anyhow::ensure;

use super::{Traces, word};
use crate::formats::paths;
use crate::model::input::Samples;

/// Offsets in a trace's header: the source's, the group's and the total static, and two lag times.
const STATICS: [usize; 5] = [98, 100, 102, 104, 106];
const DELAY: usize = 108;
const TIME_SCALAR: usize = 214;
/// The elevations of the group and of the source.
const ELEVATIONS: [usize; 2] = [40, 44];
/// A trace may begin with this many zeros by chance.
const CHANCE_ZEROS: usize = 3;

/// Cuts every trace to the span of time that all of them hold.
#[derive(Clone, Copy)]
pub struct Delays {
    shift: Shift,
    /// What is left of a trace.
    pub samples: usize,
}

#[derive(Clone, Copy)]
enum Shift {
    /// Only Prism2 documents the unit of its delays.
    Stated { latest_ps: f64, interval_ps: f64, big_endian: bool },
    /// Other programs push each trace down behind zeros, which give the shift to the sample.
    Padded { least_zeros: usize },
}

impl Delays {
    /// `None` if each channel's traces all start at one time.
    pub fn survey(
        path: &Path,
        traces: &mut Traces,
        is_prism2: bool,
        interval_ns: f64,
    ) -> anyhow::Result<Option<Self>> {
        let (big_endian, samples) = (traces.layout.big_endian, traces.layout.samples);
        let spread = traces.spread_headers()?;
        let varies = |offset: usize, bytes: usize| {
            spread
                .windows(2)
                .any(|pair| pair[0].get(offset..offset + bytes) != pair[1].get(offset..offset + bytes))
        };
        let (has_statics, has_delays) = (STATICS.iter().any(|&offset| varies(offset, 2)), varies(DELAY, 2));
        let (is_stated, has_heights) =
            (has_statics || has_delays, ELEVATIONS.iter().any(|&at| varies(at, 4)));
        let is_one_channel = traces.layout.channels == 1;
        let found = if is_prism2 && has_delays && !has_statics && interval_ns > 0.0 && is_one_channel {
            let interval_ps = 1e3 * interval_ns;
            let delays_ps =
                (0..traces.count()).map(|index| Ok(Some(delay_ps(&traces.header(index)?, big_endian))));
            let [earliest_ps, latest_ps] = range(delays_ps)?;
            let cut = ((latest_ps - earliest_ps) / interval_ps).round() as usize;
            Some((Shift::Stated { latest_ps, interval_ps, big_endian }, cut))
        } else if (is_stated || has_heights) && is_one_channel {
            let zeros = (0..traces.count())
                .map(|index| Ok(leading_zeros(&traces.samples(index)?).map(|it| it as f64)));
            let [least_zeros, most_zeros] = range(zeros)?.map(|count| count as usize);
            let cut = most_zeros.saturating_sub(least_zeros);
            // Heights alone say nothing of a correction, so the zeros must be plain.
            (cut > CHANCE_ZEROS * if is_stated { 1 } else { 4 })
                .then_some((Shift::Padded { least_zeros }, cut))
        } else {
            None
        };
        let Some((shift, cut)) = found else {
            ensure!(
                !is_stated,
                "its traces have different delays or statics, as after a correction for topography, so depths \
                 would be wrong; export the line again without that correction"
            );
            return Ok(None);
        };
        ensure!(
            cut < samples,
            "its traces' delays differ by more than a trace is long; export the line again without a \
             correction for topography"
        );
        if cut > 0 {
            tracing::warn!(
                "{}: its traces have different delays, as after a correction for topography, so each is cut by \
                 {cut} samples to the time that all share",
                paths::name(path)
            );
        }
        Ok(Some(Self { shift, samples: samples - cut }))
    }

    pub fn align(&self, header: &[u8], samples: &mut Samples) {
        fn keep<T>(values: &mut Vec<T>, first: usize, count: usize) {
            values.drain(..first.min(values.len() - count));
            values.truncate(count);
        }
        let first = match self.shift {
            Shift::Stated { latest_ps, interval_ps, big_endian } => {
                ((latest_ps - delay_ps(header, big_endian)) / interval_ps).round() as usize
            }
            Shift::Padded { least_zeros } => leading_zeros(samples).unwrap_or(0).saturating_sub(least_zeros),
        };
        match samples {
            Samples::I16(values) => keep(values, first, self.samples),
            Samples::I32(values) => keep(values, first, self.samples),
            Samples::F32(values) => keep(values, first, self.samples),
        }
    }
}

/// From the pulse to the first sample.
fn delay_ps(header: &[u8], big_endian: bool) -> f64 {
    f64::from(word(header, DELAY, big_endian) as i16) * super::scale(word(header, TIME_SCALAR, big_endian))
}

/// `None` for a dead trace.
fn leading_zeros(samples: &Samples) -> Option<usize> {
    let mut values = Vec::new();
    samples.to_f32(&mut values);
    values.iter().position(|&value| value != 0.0 && !value.is_nan())
}

/// The least and the greatest.
fn range(mut values: impl Iterator<Item = anyhow::Result<Option<f64>>>) -> anyhow::Result<[f64; 2]> {
    values.try_fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], value| {
        Ok(value?.map_or([least, most], |value| [least.min(value), most.max(value)]))
    })
}
