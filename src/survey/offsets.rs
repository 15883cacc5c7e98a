//! Applies the places that a file gives for its channels, which it measures from the GNSS antenna.

use std::collections::BTreeMap;

use crate::formats::{Body, LineFile, Offset};
use crate::model::input::{Input, Scan};
use crate::model::settings::Settings;

/// The most samples that are held back to bring staggered channels level.
const MAX_HELD_SAMPLES: f64 = 8e6;

/// What all channels share moves the fixes. Differences across the track become `cross_track_m`, and
/// differences along it shift a channel's traces, so that a firing covers one strip of ground.
pub fn apply(source: &str, LineFile { mut header, mut body }: LineFile, settings: &Settings) -> LineFile {
    let Some(&first) = header.offsets.first() else { return LineFile { header, body } };
    let (offsets, antennas) = (&header.offsets, &mut header.geometry.antennas);
    let is_across = offsets.iter().any(|offset| offset.left_m != first.left_m);
    if is_across {
        antennas
            .iter_mut()
            .zip(offsets)
            .for_each(|(antenna, offset)| antenna.cross_track_m = Some(offset.left_m));
    }
    let [rear_m, front_m] = [f64::min, f64::max]
        .map(|pick| offsets.iter().map(|offset| offset.ahead_m).fold(first.ahead_m, pick));
    // The config's place for the GNSS antenna overrides the file's, and the detector applies it.
    let is_given = (settings.cart.gnss_forward_m, settings.cart.gnss_left_m) != (0.0, 0.0);
    let shared = Offset { ahead_m: rear_m, left_m: if is_across { 0.0 } else { first.left_m } };
    header.mounting.radar = if is_given { Offset::default() } else { shared };

    if front_m > rear_m {
        let samples = antennas.iter().map(|antenna| antenna.samples).sum::<usize>() as f64;
        let spacing_m = settings.radar.trace_spacing_m.or(header.geometry.trace_spacing_m);
        match spacing_m.filter(|spacing_m| (front_m - rear_m) / spacing_m * samples <= MAX_HELD_SAMPLES) {
            Some(spacing_m) => {
                let leads =
                    offsets.iter().map(|offset| ((offset.ahead_m - rear_m) / spacing_m).round() as u64);
                body = Box::new(Staggered {
                    body,
                    leads: leads.collect(),
                    held: BTreeMap::new(),
                    read: Vec::new(),
                });
            }
            None => tracing::warn!(
                "{source}: its channels are up to {:.2} m apart along the track, and targets may be that \
                 far off; give the true --trace-spacing",
                front_m - rear_m
            ),
        }
    }
    LineFile { header, body }
}

/// Holds each scan back until the rearmost channel has reached its ground.
struct Staggered {
    body: Box<dyn Body>,
    /// How many traces each channel is ahead.
    leads: Vec<u64>,
    /// By trace and channel.
    held: BTreeMap<(u64, u16), Scan>,
    read: Vec<Input>,
}

impl Body for Staggered {
    fn read(&mut self, items: &mut Vec<Input>) -> anyhow::Result<bool> {
        if !self.body.read(&mut self.read)? {
            let last = self.held.pop_first();
            return Ok(last.map(|(_, scan)| items.push(Input::Scan(scan))).is_some());
        }
        for item in self.read.drain(..) {
            let Input::Scan(mut scan) = item else {
                items.push(item);
                continue;
            };
            let now = (scan.trace, scan.channel);
            scan.trace += self.leads.get(usize::from(scan.channel)).unwrap_or(&0);
            self.held.insert((scan.trace, scan.channel), scan);
            while let Some(due) = self.held.first_entry().filter(|first| *first.key() <= now) {
                items.push(Input::Scan(due.remove()));
            }
        }
        Ok(true)
    }

    fn skip_to(&mut self, trace: u64) -> anyhow::Result<()> {
        self.body.skip_to(trace.saturating_sub(self.leads.iter().copied().max().unwrap_or(0)))
    }
}
