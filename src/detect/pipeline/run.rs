//! One line: places each firing, and hands it to the array.

use super::array::Array;
use crate::detect::acquire::firing::Firing;
use crate::detect::acquire::gaps::Spot;
use crate::detect::acquire::travel::{Step, Travel};
use crate::detect::fuse::records::Records;
use crate::detect::shared::cart::CartState;
use crate::model::input::{Fix, Geometry, Loss, Scan};
use crate::model::settings::Settings;

pub struct Run {
    travel: Travel,
    pub array: Array,
    /// Placed, and waiting for the array.
    batch: Vec<(Step, Firing)>,
}

impl Run {
    /// `geometry` is as used. `first_trace` lies at position 0; `None` puts the first to come there.
    pub fn new(
        line: u32,
        geometry: &Geometry,
        settings: &Settings,
        first_trace: Option<u64>,
        counts_down: bool,
    ) -> Self {
        Self {
            travel: Travel::new(line, geometry, settings, first_trace, counts_down),
            array: Array::new(line, &geometry.antennas, settings),
            batch: Vec::new(),
        }
    }

    pub fn cart(&self) -> CartState {
        CartState { too_fast: self.array.is_too_fast(), ..self.travel.cart() }
    }

    pub fn spot(&self) -> Spot {
        self.travel.spot()
    }

    pub fn has_wheel(&self) -> bool {
        self.travel.has_wheel()
    }

    pub fn lacks_distance(&self) -> bool {
        self.travel.lacks_distance()
    }

    pub fn is_mid_firing(&self) -> bool {
        self.travel.is_mid_firing()
    }

    pub fn is_overtaken_by(&self, scan: &Scan) -> bool {
        self.travel.is_overtaken_by(scan)
    }

    pub fn is_restarted_by(&self, scan: &Scan) -> bool {
        self.travel.is_restarted_by(scan)
    }

    pub fn is_reversed(&self) -> bool {
        self.travel.is_reversed()
    }

    pub fn scan(&mut self, scan: &Scan, paused: bool, settings: &Settings, records: &mut Records) {
        if self.travel.is_overtaken_by(scan) {
            self.close_firing(settings, records);
        }
        if self.travel.add(scan, paused) {
            self.close_firing(settings, records);
        }
    }

    pub fn lose(&mut self, loss: Loss) {
        self.travel.lose(loss);
    }

    pub fn fix(&mut self, fix: &Fix, settings: &Settings, records: &mut Records) {
        if self.travel.fix(fix) {
            self.screen_placed(settings, records);
            self.array.relocate(self.spot(), &self.travel.geo, records);
        }
    }

    fn close_firing(&mut self, settings: &Settings, records: &mut Records) {
        if self.travel.close_firing() {
            self.screen_placed(settings, records);
        }
    }

    fn screen_placed(&mut self, settings: &Settings, records: &mut Records) {
        self.array.watch(records);
        // What waited for a reading is screened with the cart where that reading was taken.
        let reading_m = self.travel.placed_to_m();
        while let Some(placed) = self.travel.next_placed() {
            let cart_m = reading_m.or(placed.0.spot.position_m);
            self.batch.push(placed);
            if self.array.is_due(&self.batch) {
                self.screen_batch(cart_m, settings, records);
            }
        }
    }

    fn screen_batch(&mut self, cart_m: Option<f64>, settings: &Settings, records: &mut Records) {
        let Some(spot) = self.batch.last().map(|(step, _)| step.spot) else { return };
        self.array.take(&mut self.batch, settings);
        self.array.publish(spot, cart_m, false, &self.travel.geo, records);
        self.batch.drain(..).for_each(|(_, firing)| self.travel.recycle(firing));
    }

    /// Takes the operator's changes, and restates the alerts that they move.
    pub fn retune(&mut self, settings: &Settings, records: &mut Records) {
        self.array.retune(settings);
        let spot = self.spot();
        self.array.publish(spot, spot.position_m, true, &self.travel.geo, records);
    }

    pub fn finish(&mut self, settings: &Settings, records: &mut Records) {
        self.close_firing(settings, records);
        self.travel.place_the_rest();
        self.screen_placed(settings, records);
        let spot = self.spot();
        self.screen_batch(spot.position_m, settings, records);
        self.array.finish(self.travel.tail(), settings, records);
        self.array.publish(spot, spot.position_m, true, &self.travel.geo, records);
        self.travel.last_gaps().for_each(|gap| records.push(gap));
    }
}
