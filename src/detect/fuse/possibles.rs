//! `possible` records: one for each echo, however many channels see it.

use super::object::locate;
use super::records::Records;
use super::view::{Layout, Moment, Sighting};
use crate::detect::acquire::gaps::Spot;
use crate::detect::acquire::geo::Geo;
use crate::model::event::{Alert, Event, Possible};

/// In wavelengths in the ground: how long an array waits for another channel to confirm the echo.
const WAIT: f64 = 1.5;
/// Echoes that are remembered, and that may wait. With more waiting, they are stated at once.
const KEPT: usize = 64;

pub struct Possibles {
    /// Each with where the cart was when it came.
    waiting: Vec<(Sighting, Spot)>,
    shown: Vec<Sighting>,
}

impl Possibles {
    pub fn new() -> Self {
        Self { waiting: Vec::with_capacity(2 * KEPT), shown: Vec::with_capacity(KEPT) }
    }

    pub fn note(&mut self, view: Sighting, now: Spot) {
        self.waiting.push((view, now));
    }

    /// `is_alerted` says whether an alert already stands for a view.
    pub fn publish(
        &mut self,
        (layout, moment, geo): (&Layout, &Moment, &Geo),
        is_alerted: impl Fn(&Sighting) -> bool,
        records: &mut Records,
    ) {
        let at_once = moment.at_once || !layout.is_array() || self.waiting.len() > KEPT;
        let is_due = |(view, since): &mut (Sighting, Spot)| {
            at_once
                || (view.metres_at(moment.spot) - view.metres_at(*since)).abs() >= WAIT * view.wavelength_m()
        };
        for (view, _) in self.waiting.extract_if(.., is_due) {
            let is_same = |other: &Sighting| !other.is_told_from(&view) && other.touches(&view, layout);
            let is_new = !layout.is_array() || !(is_alerted(&view) || self.shown.iter().any(is_same));
            if self.shown.len() == KEPT {
                self.shown.remove(0);
            }
            self.shown.push(view);
            if is_new {
                records.last_id += 1;
                let cross_track_m = layout.pitch_m.map(|_| view.left_m);
                let mut alert =
                    Alert { id: records.last_id, cart_m: moment.cart_m, cross_track_m, ..view.alert };
                locate(&mut alert, geo);
                records.push(Event::Possible(Possible::of(&alert)));
            }
        }
    }
}
