//! Where the cart has been, by GNSS, in a bounded number of points.

use std::collections::VecDeque;

use crate::detect::CartState;

const CAPACITY: usize = 4096;
const METRES_PER_DEGREE: f64 = 111_320.0;
const FINEST_STEP_M: f64 = 0.1;

#[derive(Default)]
pub struct Track {
    /// Each has `lat` and `lon`.
    pub points: Vec<CartState>,
    /// How often every other point has been dropped to make room. Each time doubles the step.
    pub halvings: i32,
    /// The furthest position and the last trace of each of the latest lines, with or without GNSS.
    pub ends: VecDeque<CartState>,
}

impl Track {
    pub fn push(&mut self, cart: CartState) {
        let before = self.ends.pop_back_if(|end| end.line == cart.line);
        let position_m =
            cart.position_m.into_iter().chain(before.and_then(|end| end.position_m)).reduce(f64::max);
        if self.ends.len() == CAPACITY {
            self.ends.pop_front();
        }
        self.ends.push_back(CartState { position_m, lat: None, lon: None, ..cart });

        let (Some(lat), Some(lon)) = (cart.lat, cart.lon) else { return };
        if let Some(&CartState { line, lat: Some(last_lat), lon: Some(last_lon), .. }) = self.points.last() {
            let apart_deg = (lat - last_lat).hypot((lon - last_lon) * lat.to_radians().cos());
            if line == cart.line && apart_deg * METRES_PER_DEGREE < FINEST_STEP_M * 2f64.powi(self.halvings) {
                return;
            }
        }
        if self.points.len() == CAPACITY {
            let mut keep = false;
            self.points.retain(|_| {
                keep = !keep;
                keep
            });
            self.halvings += 1;
        }
        self.points.push(cart);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_track_keeps_both_ends_in_bounded_memory() {
        let mut track = Track::default();
        let lat = |step: u32| f64::from(step) * 0.2 / METRES_PER_DEGREE;
        for step in 0..=100_000 {
            track.push(CartState { lat: Some(lat(step)), lon: Some(0.0), ..CartState::default() });
        }
        assert!((CAPACITY / 2..=CAPACITY).contains(&track.points.len()));
        assert_eq!(track.points[0].lat, Some(0.0));
        assert!(track.points.last().unwrap().lat > Some(lat(99_900)));
    }
}
