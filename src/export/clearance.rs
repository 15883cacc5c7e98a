//! The words for where a hole keeps furthest from what was found. The terminal, the page and the sheet share them.

use super::lengths;
use super::results::Results;
use crate::model::{units::Units, words::CAUTION};
use crate::plan::clearance::{Answer, Clearance};

pub fn heading(answer: &Answer, units: Units) -> String {
    let depth = answer.hole.depth_m.map(|depth_m| format!(" and {} deep", lengths::plain(depth_m, units)));
    let hole =
        format!("a hole {} wide{}", lengths::plain(answer.hole.diameter_m, units), depth.unwrap_or_default());
    match answer.places.is_empty() {
        true => format!("No place is offered for {hole}."),
        false => format!("The places for {hole} that keep furthest from what was found, best first."),
    }
}

/// Its rank, its offsets along x and y, its margin, what is nearest, and the depth to which it holds.
pub fn place_cells(place: &Clearance, units: Units) -> [String; 6] {
    // A tape is read to the millimetre, whatever the length.
    let decimals = units.decimals() + usize::from(matches!(units, Units::M | Units::Ft));
    let tape = |length_m: f64| format!("{:.decimals$} {}", units.convert(length_m), units.symbol());
    [
        place.rank.to_string(),
        tape(place.tape_x_m),
        tape(place.tape_y_m),
        lengths::at_least(place.margin_m, units),
        place.nearest.clone().unwrap_or_else(|| "nothing within the margin".into()),
        lengths::at_least(place.depth_m, units),
    ]
}

pub fn place_words(place: &Clearance, units: Units) -> String {
    let [rank, x, y, margin, nearest, depth] = place_cells(place, units);
    format!("{rank}. {x} along x, {y} along y: a margin of {margin} ({nearest}), down to {depth}")
}

/// What the reader must know besides. The caution comes last.
pub fn remarks(results: &Results, answer: &Answer) -> Vec<String> {
    let (units, mut remarks) = (results.units, Vec::new());
    let top_m = answer.places.iter().map(|place| place.top_m).reduce(f64::max);
    if let Some((plan, top_m)) = results.plan().zip(top_m) {
        let [corner, _] = plan.bounds();
        let start = plan.placement.lines.iter().find(|(_, it)| (it.path.corners()[0] - corner).norm() < 1e-3);
        let corner = match start {
            Some((line, _)) => format!("where line {line} starts"),
            None => format!("at x = {}, y = {} on the plan", units.show(corner.x), units.show(corner.y)),
        };
        remarks.push(format!(
            "Measure to the hole's centre from the grid's corner, {corner}. A margin runs from the hole's edge, and allows \
             for each object's uncertainty."
        ));
        remarks.push(format!(
            "The radar may miss an object in the top {}, and plastic shows less than steel.",
            lengths::at_most(top_m, units)
        ));
    }
    remarks.extend(answer.reasons(units));
    remarks.extend(results.unread.iter().map(|problem| format!("Not whole: {problem}.")));
    remarks.push(CAUTION.into());
    remarks
}
