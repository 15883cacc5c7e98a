//! Like antennas of an array cross the same ground, so each is judged against their median.

use super::firing::Firing;
use super::trace_stats::TraceStats;
use crate::model::input::Antenna;

/// Fewer like channels have no majority to judge one by.
const MIN_PEERS: usize = 3;

pub struct Peers {
    /// The channels of each kind of antenna, from right to left.
    pub kinds: Vec<Vec<usize>>,
    scratch: Vec<TraceStats>,
}

impl Peers {
    /// `left_m` is each channel's place across the track.
    pub fn new(antennas: &[Antenna], left_m: &[f64]) -> Self {
        let kind = |channel: usize| {
            let Antenna { samples, sample_interval_ns, nominal_mhz, .. } = antennas[channel];
            (samples, sample_interval_ns.to_bits(), nominal_mhz.map(f64::to_bits))
        };
        let mut order: Vec<usize> = (0..antennas.len()).collect();
        order.sort_by(|&a, &b| kind(a).cmp(&kind(b)).then(left_m[a].total_cmp(&left_m[b])));
        let kinds = order.chunk_by(|&a, &b| kind(a) == kind(b)).map(<[usize]>::to_vec).collect();
        Self { kinds, scratch: Vec::with_capacity(antennas.len()) }
    }

    /// Gives each trace the median of its kind.
    pub fn compare(&mut self, firing: &mut Firing) {
        for channels in self.kinds.iter().filter(|channels| channels.len() >= MIN_PEERS) {
            let all = &mut self.scratch;
            all.clear();
            all.extend(channels.iter().filter_map(|&channel| firing.channels[channel].stats.ok()));
            let middle = all.len() / 2;
            let peers = (all.len() >= MIN_PEERS).then(|| {
                let swing = all.select_nth_unstable_by(middle, |a, b| a.swing.total_cmp(&b.swing)).1.swing;
                TraceStats {
                    swing,
                    ..*all.select_nth_unstable_by(middle, |a, b| a.hiss.total_cmp(&b.hiss)).1
                }
            });
            channels.iter().for_each(|&channel| {
                firing.channels[channel].peers = peers.filter(|peers| peers.swing > 0.0)
            });
        }
    }
}
