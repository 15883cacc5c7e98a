//! Finds the peaks of a migrated line, and weighs each by its rarity.
//!
//! Rarity is a rank among the line's own peaks at that depth. So it needs no model of the clutter, and a row of
//! bars, a ringing band or a stony layer raises the bar for its own depth alone.

use super::focus::{Focused, SPEEDS, index_of};
use super::peak::Measured;
use crate::model::picture::Axis;
use crate::physics::LIGHT_M_PER_NS;
use crate::results::image::Image;

/// A peak is ranked among those within this many periods, and this many air wavelengths along the line.
const PEER_PERIODS: f64 = 1.0;
const PEER_WAVELENGTHS: f64 = 20.0;
/// Rarity is the number of peaks as strong in an air wavelength and a period. A pipe's is taken to be spread evenly
/// in its logarithm between these two. Commoner peaks say no more than a miss does, and are not kept.
const RARITIES: [f64; 2] = [0.03, 1.2];
/// No peak is rarer than noise makes it, whatever its rank: about a × exp(−b × power), for these a and b.
const NOISE_RARITY: [f64; 2] = [4.0, 0.5];
/// Two peaks are one within this many air wavelengths: about a third of a wavelength in the ground.
const APART: f64 = 0.11;
/// A peak within so many periods under another, with less than this share of its power, is its ringing.
const RINGING: (f64, f32) = (2.5, 0.5);
/// And one within a period of another's limbs, with less than this share, is a part of them.
const LIMB_SHARE: f32 = 0.05;

/// Where the parabola through three values peaks, from the middle one.
pub fn vertex([before, own, after]: [f32; 3]) -> f64 {
    f64::from(0.5 * (after - before) / (2.0 * own - before - after).max(1e-6)).clamp(-0.5, 0.5)
}

/// Those that say more than a miss does, in their order along the line.
pub fn peaks(focused: &Focused, image: &Image) -> Vec<Measured> {
    let mut finder = Finder { axis: image.axis, all: Vec::new() };
    finder.find(focused, image);
    finder.all.sort_by(|one, other| one.position_m.total_cmp(&other.position_m));
    finder.drop_explained();
    finder.weigh(focused);
    let least = weight(RARITIES[1]);
    finder.all.retain(|peak| peak.weight.iter().any(|&weight| weight > least));
    finder.all
}

struct Finder {
    axis: Axis,
    all: Vec<Measured>,
}

impl Finder {
    fn wavelength_m(&self) -> f64 {
        self.axis.period_ns * LIGHT_M_PER_NS
    }

    /// The local maxima of the power at the best speed.
    fn find(&mut self, focused: &Focused, image: &Image) {
        let (&Focused { columns, rows, step_m, .. }, axis) = (focused, self.axis);
        let best: Vec<_> =
            focused.power.iter().map(|cell| cell.iter().copied().fold(0.0, f32::max)).collect();
        let side = (APART * self.wavelength_m() / step_m).round().max(1.0) as usize;
        // Nothing in the ground can be told from the direct wave until that has passed.
        let first_ns = axis.separation_m.hypot(2.0 * axis.height_m) / LIGHT_M_PER_NS + 0.5 * axis.period_ns;
        for (row, column) in (1..rows - 1).flat_map(|row| (1..columns - 1).map(move |column| (row, column))) {
            let (at, time_ns) = (row * columns + column, axis.first_row_ns + row as f64 * focused.row_ns);
            let own = best[at];
            if own <= 1.0 || own <= best[at - 1] || own <= best[at - columns] || time_ns < first_ns {
                continue;
            }
            let beside = column.saturating_sub(side)..(column + side + 1).min(columns);
            if (row - 1..=row + 1).any(|row| best[row * columns..][beside.clone()].iter().any(|&it| it > own))
            {
                continue;
            }
            // A curve is half a period late at the edge of its first Fresnel zone.
            let speed = focused.power[at].iter().position(|&power| power == own).unwrap_or(0);
            let fresnel = (time_ns / axis.period_ns + 0.25).sqrt() / (2.0 * index_of(speed as f64).min(3.0))
                * self.wavelength_m()
                / step_m;
            let [inner, near, far] = [0.5, 1.5, 3.5].map(|zones| (zones * fresnel).round() as isize);
            let level = |offsets| focused.level_echo(row, column, offsets);
            let position_m =
                focused.from_m + (column as f64 + vertex([best[at - 1], own, best[at + 1]])) * step_m;
            let strip = image.strips.partition_point(|strip| strip.x < position_m - step_m / 2.0);
            self.all.push(Measured {
                position_m,
                time_ns: time_ns + vertex([best[at - columns], own, best[at + columns]]) * focused.row_ns,
                trace: image.strips[strip.min(image.strips.len() - 1)].trace,
                power: focused.power[at],
                weight: [0.0; SPEEDS],
                level: level(-far..=-near).max(level(near..=far)) / level(-inner..=inner).max(1e-6),
            });
        }
    }

    /// Drops each peak that a stronger one explains: as its ringing, or as a part of its limbs.
    fn drop_explained(&mut self) {
        let (period_ns, wavelength_m) = (self.axis.period_ns, self.wavelength_m());
        let strengths: Vec<_> = self.all.iter().map(Measured::strength).collect();
        let mut is_explained = vec![false; self.all.len()];
        for (peak, &strength) in self.all.iter().zip(&strengths).filter(|it| *it.1 > 4.0) {
            let speed = peak.power.iter().position(|&power| power == strength).unwrap_or(0);
            let (apex, slope) = (peak.time_ns / period_ns, 2.0 * index_of(speed as f64) / wavelength_m);
            // Out to 45°.
            let [first, end] = [-1.0, 1.0].map(|side| {
                self.all.partition_point(|it| it.position_m < peak.position_m + side * (apex + 1.0) / slope)
            });
            for slot in first..end {
                let (other, share) = (&self.all[slot], strengths[slot] / strength);
                let (aside_m, time) = (other.position_m - peak.position_m, other.time_ns / period_ns);
                let is_under =
                    aside_m.abs() <= APART * wavelength_m && time > apex && time <= apex + RINGING.0;
                is_explained[slot] |= is_under && share < RINGING.1
                    || share < LIMB_SHARE && (time - apex.hypot(slope * aside_m)).abs() <= 1.0;
            }
        }
        let mut is_explained = is_explained.into_iter();
        self.all.retain(|_| is_explained.next() == Some(false));
    }

    fn weigh(&mut self, focused: &Focused) {
        let (period_ns, wavelength_m) = (self.axis.period_ns, self.wavelength_m());
        let (reach_m, reach_ns) = (PEER_WAVELENGTHS * wavelength_m, PEER_PERIODS * period_ns);
        let (from_m, span_m) = (focused.from_m, focused.columns as f64 * focused.step_m);
        let band = |peak: &Measured| (peak.time_ns / reach_ns) as usize;
        let mut bands = vec![Vec::new(); self.all.iter().map(band).max().map_or(0, |last| last + 2)];
        self.all.iter().for_each(|peak| bands[band(peak)].push(*peak));
        let times_ns = || self.all.iter().map(|peak| peak.time_ns);
        let (first_ns, last_ns) = (times_ns().fold(f64::MAX, f64::min), times_ns().fold(f64::MIN, f64::max));
        for peak in &mut self.all {
            let ends_m =
                [(peak.position_m - reach_m).max(from_m), (peak.position_m + reach_m).min(from_m + span_m)];
            let mut ranks = [0_u32; SPEEDS];
            for band in &bands[band(peak).saturating_sub(1)..band(peak) + 2] {
                let [first, last] = ends_m.map(|end_m| band.partition_point(|it| it.position_m < end_m));
                for peer in
                    band[first..last].iter().filter(|it| (it.time_ns - peak.time_ns).abs() <= reach_ns)
                {
                    (0..SPEEDS)
                        .for_each(|speed| ranks[speed] += u32::from(peer.power[speed] > peak.power[speed]));
                }
            }
            let periods = ((peak.time_ns + reach_ns).min(last_ns) - (peak.time_ns - reach_ns).max(first_ns))
                / period_ns;
            let area =
                (ends_m[1] - ends_m[0]) * focused.length_m() / span_m / wavelength_m * periods.max(0.5);
            peak.weight = std::array::from_fn(|speed| {
                let of_noise = NOISE_RARITY[0] * (-NOISE_RARITY[1] * f64::from(peak.power[speed])).exp();
                weight(of_noise.max((f64::from(ranks[speed]) + 0.5) / area))
            });
        }
    }
}

fn weight(rarity: f64) -> f32 {
    let [least, most] = RARITIES;
    -((rarity + least) * (1.0 + most / least).ln()).ln() as f32
}
