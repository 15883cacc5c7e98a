//! Tells the marks that a person made from those that a radar drops at even distances.

use crate::model::event::Mark;
use crate::plan::geometry::median;
use crate::results::LineResult;

/// Two marks are always evenly spaced.
const LEAST_EVEN_MARKS: usize = 3;
/// A radar's mark falls on the trace nearest to its distance, so two of them can be out by one trace.
const TOLERANCE_TRACES: f64 = 1.1;
/// Of the places at the usual step between the first even mark and the last, this share must have one.
const LEAST_FILLED: f64 = 0.75;

/// Those with a note, and those that are no part of an even series.
pub fn made_by_hand(line: &LineResult) -> Vec<&Mark> {
    let plain_m = |mark: &Mark| mark.position_m.filter(|_| mark.note.is_none());
    let trace_m = line.record.geometry.trace_spacing_m.unwrap_or(0.0);
    let even_m = even_series(line.marks.iter().filter_map(plain_m).collect(), TOLERANCE_TRACES * trace_m);
    let is_even = |at_m: f64| even_m.binary_search_by(|own_m| own_m.total_cmp(&at_m)).is_ok();
    line.marks.iter().filter(|mark| !plain_m(mark).is_some_and(is_even)).collect()
}

/// The positions that lie a whole number of steps apart, in order. Empty if there is no such series.
fn even_series(mut positions_m: Vec<f64>, tolerance_m: f64) -> Vec<f64> {
    positions_m.sort_by(f64::total_cmp);
    let step_m = median(positions_m.windows(2).map(|pair| pair[1] - pair[0])).unwrap_or(0.0);
    let is_step = |from_m: f64, to_m: f64| {
        let steps = ((to_m - from_m) / step_m).round();
        steps >= 1.0 && (to_m - from_m - steps * step_m).abs() <= tolerance_m * steps.min(2.0)
    };
    let Some(first) = positions_m.windows(2).position(|pair| is_step(pair[0], pair[1])) else {
        return Vec::new();
    };
    let mut series = vec![positions_m[first]];
    for &at_m in &positions_m[first + 1..] {
        if is_step(series[series.len() - 1], at_m) {
            series.push(at_m);
        }
    }
    let places = (series[series.len() - 1] - series[0]) / step_m + 1.0;
    if series.len() >= LEAST_EVEN_MARKS && series.len() as f64 >= LEAST_FILLED * places {
        series
    } else {
        Vec::new()
    }
}

#[cfg(test)]
mod tests {
    use super::even_series;

    #[test]
    fn a_mark_between_even_ones_is_no_part_of_their_series() {
        assert_eq!(even_series(vec![0.0, 2.0, 3.1, 4.0, 6.02, 8.02], 0.022), [0.0, 2.0, 4.0, 6.02, 8.02]);
        for by_hand in [vec![], vec![1.0, 3.0], vec![0.4, 2.1, 4.3, 5.9], vec![1.0; 4]] {
            assert!(even_series(by_hand, 0.022).is_empty());
        }
    }
}
