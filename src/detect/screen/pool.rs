//! HANOVA summed across the array (Xu et al. 2002, equation 11).
//!
//! The sum over all channels would drown a mine that two of them see. So it is taken over each run of 2 and
//! of 4 neighbours too, each with a CUSUM of its own, and a channel hears the loudest that it is part of.

use std::ops::Range;

use super::cusum::Cusum;
use super::hanova::{Reading, pooled_score};

/// A channel, as the pool sees it.
pub trait Member {
    /// HANOVA's, if this firing of the batch ended a column.
    fn reading(&mut self, firing: usize) -> &mut Option<Reading>;
    /// The pooled CUSUM of its neighbours, over its threshold. It stands until the next call.
    fn corroborate(&mut self, cusum_ratio: f32);
}

pub struct Pool {
    /// Like channels, from right to left.
    channels: Vec<usize>,
    readings: Vec<Reading>,
    groups: Vec<(Range<usize>, Cusum)>,
    ratios: Vec<f32>,
    /// Each channel has given a column since the last sum.
    is_fresh: Vec<bool>,
}

impl Pool {
    pub fn new(channels: Vec<usize>) -> Self {
        let count = channels.len();
        let widths = [2, 4].into_iter().filter(|&width| width < count).chain((count > 1).then_some(count));
        let groups =
            widths.flat_map(|width| (width..=count).map(move |end| (end - width..end, Cusum::default())));
        Self {
            channels,
            readings: vec![Reading::default(); count],
            groups: groups.collect(),
            ratios: vec![0.0; count],
            is_fresh: vec![false; count],
        }
    }

    /// Takes the readings of this firing of the batch.
    pub fn update(&mut self, members: &mut [impl Member], firing: usize) {
        // Channels may finish their columns at different firings: sum when one of them comes round again.
        let comes_again =
            |(&channel, &is_fresh): (&usize, &bool)| is_fresh && members[channel].reading(firing).is_some();
        if self.channels.iter().zip(&self.is_fresh).any(comes_again) {
            self.sum(members);
        }
        for (slot, &channel) in self.channels.iter().enumerate() {
            if let Some(reading) = members[channel].reading(firing).take() {
                (self.readings[slot], self.is_fresh[slot]) = (reading, true);
            }
        }
        if !self.is_fresh.contains(&false) {
            self.sum(members);
        }
    }

    /// A channel that gave no column adds nothing.
    fn sum(&mut self, members: &mut [impl Member]) {
        self.ratios.fill(0.0);
        for (slots, cusum) in &mut self.groups {
            cusum.push(pooled_score(&self.readings[slots.clone()]));
            self.ratios[slots.clone()].iter_mut().for_each(|ratio| *ratio = ratio.max(cusum.ratio()));
        }
        self.channels
            .iter()
            .zip(&self.ratios)
            .for_each(|(&channel, &ratio)| members[channel].corroborate(ratio));
        self.readings.fill(Reading::default());
        self.is_fresh.fill(false);
    }
}
