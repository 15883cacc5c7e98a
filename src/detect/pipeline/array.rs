//! All the channels of a radar, from one to 64, and the objects that they see between them.

use rayon::prelude::*;

use super::channel::Channel;
use crate::detect::acquire::firing::Firing;
use crate::detect::acquire::gaps::{self, Spot};
use crate::detect::acquire::geo::Geo;
use crate::detect::acquire::peers::Peers;
use crate::detect::acquire::travel::Step;
use crate::detect::fuse::explain;
use crate::detect::fuse::objects::Objects;
use crate::detect::fuse::records::Records;
use crate::detect::fuse::view::{Layout, Moment, Sighting};
use crate::detect::screen::pool::Pool;
use crate::detect::shared::finding::{Examined, Finding, Reason};
use crate::model::event::{Alert, AntennaState, Event, GapCause, Layer, Reach};
use crate::model::{input::Antenna, picture::Axis, settings::Settings};

/// Fewer channels than this do not repay waking a thread.
const CHANNELS_PER_THREAD: usize = 4;
/// From so many channels on, firings are screened a few at a time: this many, or this far in air wavelengths.
const BATCHED_CHANNELS: usize = 16;
const BATCH_FIRINGS: usize = 8;
const BATCH_WAVELENGTHS: f64 = 0.3;

pub struct Array {
    line: u32,
    channels: Vec<Channel>,
    /// The last that each channel measured: it outlives the channel's chain.
    axes: Vec<Axis>,
    /// One for each kind of antenna of which there are several.
    pools: Vec<Pool>,
    objects: Objects,
    threads: Option<rayon::ThreadPool>,
    peers: Peers,
    /// With their channels. They wait for the alerts that their reasons name to get ids.
    examined: Vec<(u16, Examined)>,
}

impl Array {
    pub fn new(line: u32, antennas: &[Antenna], settings: &Settings) -> Self {
        let layout = Layout::new(antennas, settings.radar.two_polarisations);
        let peers = Peers::new(antennas, &layout.left_m);
        Self {
            line,
            channels: (0..)
                .zip(antennas)
                .map(|(channel, antenna)| Channel::new(line, channel, *antenna))
                .collect(),
            axes: vec![Axis::default(); antennas.len()],
            pools: peers.kinds.iter().filter(|like| like.len() > 1).cloned().map(Pool::new).collect(),
            objects: Objects::new(layout),
            threads: start_threads(settings.detector.threads, antennas.len()),
            peers,
            examined: Vec::new(),
        }
    }

    pub fn is_too_fast(&self) -> bool {
        self.channels.iter().any(|channel| channel.gate.too_fast)
    }

    /// Has the channels keep what `records` collects.
    pub fn watch(&mut self, records: &Records) {
        for channel in &mut self.channels {
            (channel.out.watch, channel.out.explain) = (records.watch, records.explain);
            if records.traces.is_some() {
                channel.out.traces.get_or_insert_default();
            }
        }
    }

    /// A wide array outgrows the processor's cache, so each channel takes several firings at its turn.
    pub fn is_due(&self, batch: &[(Step, Firing)]) -> bool {
        let ([(first, _), ..], [.., (last, _)]) = (batch, batch) else { return false };
        let travel_m = first.previous_m.zip(last.spot.position_m).map_or(0.0, |(from_m, to_m)| to_m - from_m);
        let is_far = |wavelength_m: f64| travel_m.abs() >= BATCH_WAVELENGTHS * wavelength_m;
        self.channels.len() < BATCHED_CHANNELS
            || batch.len() == BATCH_FIRINGS
            || self.channels.iter().filter_map(|channel| channel.gate.wavelength_m()).any(is_far)
    }

    /// Channels share nothing while they run, so the threads cannot change the result.
    pub fn take(&mut self, batch: &mut [(Step, Firing)], settings: &Settings) {
        batch.iter_mut().for_each(|(_, firing)| self.peers.compare(firing));
        let (channels, batch) = (&mut self.channels, &*batch);
        let take = |(number, channel): (usize, &mut Channel)| channel.take_batch(batch, number, settings);
        match &self.threads {
            Some(threads) => {
                threads.install(|| channels.par_iter_mut().enumerate().with_max_len(1).for_each(take))
            }
            None => channels.iter_mut().enumerate().for_each(take),
        }
        for pool in &mut self.pools {
            (0..batch.len()).for_each(|firing| pool.update(channels, firing));
        }
    }

    pub fn retune(&mut self, settings: &Settings) {
        self.channels.iter_mut().for_each(|channel| channel.retune(settings));
    }

    pub fn finish(
        &mut self,
        (lost, end): (Option<(Spot, GapCause)>, Spot),
        settings: &Settings,
        records: &mut Records,
    ) {
        for (number, channel) in (0..).zip(&mut self.channels) {
            channel.finish(lost, end, settings);
            let longest = channel.out.traces.take().into_iter().flatten().max_by_key(|it| it.places.len());
            if let Some((kept, traces)) = records.traces.as_mut().zip(longest) {
                kept.push((self.line, number, traces));
            }
        }
    }

    /// Turns what the channels found up to `spot` into records. With `at_once`, no object waits for its neighbours.
    pub fn publish(
        &mut self,
        spot: Spot,
        cart_m: Option<f64>,
        at_once: bool,
        geo: &Geo,
        records: &mut Records,
    ) {
        self.channels.iter_mut().for_each(Channel::report_dropped);
        gaps::drain_merged(&mut self.channels, |channel| &mut channel.gate.gaps, |event| records.push(event));
        let moment = Moment { spot, cart_m, at_once };
        self.collect(spot, records);
        let channels = &mut self.channels;
        if self.objects.settle(&moment, |number, id, sine| channels[usize::from(number)].slant(id, sine)) {
            self.collect(spot, records);
        }
        self.objects.publish(&moment, geo, records);
        self.publish_layers(cart_m, records);
        for (channel, examined) in self.examined.drain(..) {
            let public_id = |id| self.objects.public_id(channel, id);
            records.push(Event::Candidate(explain::candidate(&examined, self.line, channel, public_id)));
        }
    }

    fn publish_layers(&mut self, cart_m: Option<f64>, records: &mut Records) {
        let (line, count) = (self.line, self.channels.len() as u64);
        for (number, channel) in (0..).zip(&mut self.channels) {
            for stretch in channel.out.layers.stretches.drain(..) {
                // An array's open stretches would flood the records, so only its middle channel gives them.
                if !stretch.is_open || count <= 2 || u64::from(number) == count / 2 {
                    let id = (stretch.id - 1) * count + u64::from(number) + 1;
                    let layer = stretch.record(records.spare_points());
                    records.push(Event::Layer(Layer { id, line, channel: number, cart_m, ..layer }));
                }
            }
        }
    }

    /// Restates the alerts that a new fix has placed better.
    pub fn relocate(&mut self, cart: Spot, geo: &Geo, records: &mut Records) {
        self.objects.relocate(cart.position_m, geo, records);
    }

    fn collect(&mut self, spot: Spot, records: &mut Records) {
        let line = self.line;
        for (is_working, channel) in self.objects.layout.is_working.iter_mut().zip(&self.channels) {
            *is_working = channel.gate.gaps.antenna == AntennaState::Ok;
        }
        for ((number, channel), axis) in (0..).zip(&mut self.channels).zip(&mut self.axes) {
            records
                .columns
                .append(&mut channel.out.columns, |head| (head.line, head.channel) = (line, number));
            if channel.out.findings.is_empty() {
                continue;
            }
            *axis = channel.axis().unwrap_or(*axis);
            let (stretch, left_m) = (channel.gate.stretch, self.objects.layout.left_m[usize::from(number)]);
            let view = |alert| Sighting {
                alert: Alert { line, channel: number, ..alert },
                left_m,
                period_ns: axis.period_ns,
                stretch,
                sine: 1.0,
            };
            for finding in channel.findings() {
                match finding {
                    Finding::Reach(reach) => {
                        records.push(Event::Reach(Reach { line, channel: number, ..reach }))
                    }
                    Finding::Alert(alert) => self.objects.note(view(alert), spot),
                    Finding::Possible(alert) => self.objects.possibles.note(view(alert), spot),
                    Finding::Doubt(doubt) => records.warn_once(doubt),
                    // The same echo comes again with its last verdict.
                    Finding::Examined(examined) if examined.verdict.reason == Reason::TooEarly => {}
                    Finding::Examined(examined) => self.examined.push((number, examined)),
                }
            }
        }
    }
}

/// `None` runs the channels on the caller's thread.
fn start_threads(asked: usize, channels: usize) -> Option<rayon::ThreadPool> {
    let chosen = || match channels / CHANNELS_PER_THREAD {
        0 | 1 => 1,
        most => std::thread::available_parallelism().map_or(1, usize::from).min(most),
    };
    let count = Some(if asked == 0 { chosen() } else { asked.min(channels) }).filter(|&count| count > 1)?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(count)
        .thread_name(|index| format!("channels-{index}"))
        .build()
        .ok()
}
