//! A line's evidence in compact form: each peak of its migrated envelope, and how rare so strong a peak is.

mod find;
mod focus;
mod peak;

use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

pub use self::find::vertex;
use self::focus::Focused;
pub use self::focus::{INDEX_RATIO, SPEEDS, index_of};
pub use self::peak::Peak;
use super::image::{Image, Tone};
use crate::model::picture::Axis;
use crate::physics::LIGHT_M_PER_NS;

/// Of one line, which bounds its memory.
const MAX_PEAKS: usize = 6000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Peaks {
    pub axis: Axis,
    /// The last that the detector believed.
    pub permittivity: f64,
    /// In their order along the line.
    pub all: Vec<Peak>,
    /// Equal for equal peaks, so that what rests on them need not be worked out again.
    pub digest: u64,
}

impl Peaks {
    pub fn of(image: &Image, tone: Tone, permittivity: f64) -> Self {
        let none = Self { axis: image.axis, permittivity, ..Self::default() };
        let Some(focused) = Focused::of(image, tone) else { return none };
        let (mut measured, mut digest) = (find::peaks(&focused, image), DefaultHasher::new());
        measured.sort_by(|one, other| other.strength().total_cmp(&one.strength()));
        measured.truncate(MAX_PEAKS);
        measured
            .iter()
            .for_each(|it| [it.position_m, it.time_ns, permittivity].map(f64::to_bits).hash(&mut digest));
        let mut all: Vec<_> = measured.iter().zip(1..).map(|(peak, number)| Peak::of(peak, number)).collect();
        all.sort_by(|one, other| one.position_m().total_cmp(&other.position_m()));
        Self { all, digest: digest.finish(), ..none }
    }

    /// In air.
    pub fn wavelength_m(&self) -> f64 {
        self.axis.period_ns * LIGHT_M_PER_NS
    }

    /// The slots of those within `reach_m` of a position.
    pub fn around(&self, position_m: f64, reach_m: f64) -> std::ops::Range<usize> {
        let slot = |end_m: f64| self.all.partition_point(|peak| peak.position_m() < end_m);
        slot(position_m - reach_m)..slot(position_m + reach_m)
    }
}
