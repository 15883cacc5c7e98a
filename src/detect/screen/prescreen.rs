//! Cuts the window around a candidate and has the prescreener score it.

use super::rbf::Prescreener;
use super::window::{self, Patch, Window};
use crate::detect::bscan::along::Ground;
use crate::detect::shared::curve::Apex;
use crate::detect::shared::scales::Scales;
use crate::detect::shared::spaced::Point;

#[derive(Clone, Copy)]
pub struct Prescreened {
    /// From 0 to 1.
    pub score: f32,
    pub is_under_threshold: bool,
}

impl Prescreened {
    pub fn log_odds(self) -> f32 {
        (self.score / (1.0 - self.score)).ln().clamp(-12.0, 12.0)
    }
}

pub struct Prescreen {
    /// `None` if the stage is switched off.
    prescreener: Option<Prescreener>,
    patch: Box<Patch>,
    scales: Scales,
}

impl Prescreen {
    pub fn new(prescreener: Option<Prescreener>, scales: Scales) -> Self {
        Self { prescreener, patch: Box::new([0.0; _]), scales }
    }

    /// `sharp` reads the sharp residual. A flat top has no hyperbola to score. Training keeps the window in `windows`.
    pub fn score(
        &mut self,
        sharp: &Ground,
        apex: Apex,
        windows: Option<&mut Vec<Window>>,
    ) -> Option<Prescreened> {
        if apex.half_width > 0.0 || self.prescreener.is_none() && windows.is_none() {
            return None;
        }
        let (scales, extras) = (&self.scales, window::cut(sharp, apex, &mut self.patch));
        if let Some(windows) = windows {
            let (place, sample) =
                (sharp.buffer.place(apex.column), scales.sample(scales.grid.row(apex.time)));
            let apex = Point { place, sample, time_ns: f64::from(apex.time) * scales.period_ns };
            windows.push(Window { patch: *self.patch, extras, apex });
        }
        let prescreener = self.prescreener.as_mut()?;
        let score = prescreener.score(&self.patch, &extras);
        Some(Prescreened { score, is_under_threshold: score < prescreener.threshold() })
    }
}
