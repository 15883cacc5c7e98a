//! Tells objects side by side apart. Between them, the channels hear a weaker and later echo, or none.

use super::outline::{self, bounds};
use super::view::{Layout, Sighting};

/// A view this much weaker than the views on both sides of it lies in a valley.
const VALLEY_DB: f64 = 6.0;
/// In periods. A view from beside an object is this late; a later one has found the object's second echo.
const FLANK_DELAY: std::ops::Range<f64> = 0.1..0.75;

fn peak_db(side: &[Sighting]) -> f64 {
    bounds(side.iter().map(Sighting::contrast_db)).1
}

/// How deep a valley `edge` lies in, if it sees `own` from the side.
fn valley_db(edge: &Sighting, own: &[Sighting], other: &[Sighting]) -> Option<f64> {
    let delay = (edge.alert.time_ns - bounds(own.iter().map(|view| view.alert.time_ns)).0) / edge.period_ns;
    let depth_db = peak_db(own).min(peak_db(other)) - edge.contrast_db();
    (FLANK_DELAY.contains(&delay) && depth_db > VALLEY_DB).then_some(depth_db)
}

/// Louder in the middle than at either end.
fn is_bell(side: &[Sighting]) -> bool {
    [&side[0], &side[side.len() - 1]].iter().all(|end| end.contrast_db() < peak_db(side) - VALLEY_DB / 2.0)
}

/// The offset that divides two objects. `views` run from right to left.
pub fn divide_m(views: &[Sighting], layout: &Layout) -> Option<f64> {
    let is_level = 4 * outline::level_views(views).count() >= 3 * views.len();
    let cuts = (1..views.len()).filter_map(|cut| {
        let (right, left) = views.split_at(cut);
        let (last, first) = (&right[cut - 1], &left[0]);
        let is_bare =
            layout.working_between(last.left_m, first.left_m) >= 2 && is_bell(right) && is_bell(left);
        let valleys = [valley_db(last, right, left), valley_db(first, left, right)].into_iter().flatten();
        let depth_db = if is_bare { f64::MAX } else { valleys.filter(|_| !is_level).reduce(f64::max)? };
        (last.left_m < first.left_m).then_some((depth_db, last.left_m.midpoint(first.left_m)))
    });
    cuts.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, left_m)| left_m)
}
