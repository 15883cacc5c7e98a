//! Compares a line's alerts with what is known to be buried there.

mod figures;
mod truth;

use std::collections::BTreeMap;

use serde::Serialize;

pub use self::figures::Tally;
pub use self::truth::{Target, Truth, find_truths};
use crate::model::event::{Alert, State};

/// Each id's records, oldest first.
pub type Histories = BTreeMap<u64, Vec<Alert>>;

#[derive(Default, Serialize)]
pub struct Outcome<'a> {
    pub hits: Vec<Hit<'a>>,
    pub misses: Vec<&'a Target>,
    /// Confirmed at some time, with nothing known there.
    pub extras: Vec<&'a Alert>,
    /// Raised and never confirmed.
    pub withdrawn: usize,
}

#[derive(Serialize)]
pub struct Hit<'a> {
    pub target: &'a Target,
    pub alert: &'a Alert,
    #[serde(skip)]
    history: &'a [Alert],
}

/// Each confirmed alert matches at most one target, nearest first.
pub fn judge<'a>(truth: &'a Truth, histories: &'a Histories) -> Outcome<'a> {
    let mut pairs = Vec::new();
    for alert in histories.values().filter_map(|history| history.last().filter(is_confirmed)) {
        let distances = truth.targets.iter().map(|target| truth.mismatch(alert, target)).enumerate();
        pairs.extend(
            distances.filter(|&(_, distance)| distance <= 1.0).map(|(at, distance)| (distance, alert, at)),
        );
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut found: Vec<Option<&Alert>> = vec![None; truth.targets.len()];
    let taken = |found: &[Option<&Alert>], id| found.iter().flatten().any(|alert| alert.id == id);
    for (_, alert, at) in pairs {
        if found[at].is_none() && !taken(&found, alert.id) {
            found[at] = Some(alert);
        }
    }
    let mut outcome = Outcome::default();
    for (target, alert) in truth.targets.iter().zip(&found) {
        match *alert {
            Some(alert) => outcome.hits.push(Hit { target, alert, history: &histories[&alert.id] }),
            None => outcome.misses.push(target),
        }
    }
    for (_, history) in histories.iter().filter(|&(&id, _)| !taken(&found, id)) {
        match history.iter().rfind(is_confirmed) {
            Some(alert) if truth.ignores(alert) => {}
            Some(alert) => outcome.extras.push(alert),
            None => outcome.withdrawn += 1,
        }
    }
    outcome
}

fn is_confirmed(alert: &&Alert) -> bool {
    alert.state == State::Confirmed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubles_and_retractions_are_false_and_stones_are_neither() {
        let truth: Truth = serde_json::from_str(
            r#"{"length_m": 50, "wavelength_m": 0.2, "ignore": [{"position_m": 7, "depth_m": 1}],
                "targets": [{"position_m": 1, "depth_m": 1}, {"position_m": 3, "depth_m": 1},
                            {"position_m": 5, "depth_m": 1, "echo_to_clutter_db": 3}]}"#,
        )
        .unwrap();
        let mut histories = Histories::new();
        for (id, state, position_m, depth_m) in [
            (1, State::Confirmed, 1.1, 1.0),
            (2, State::Confirmed, 1.0, 1.1),
            (3, State::Confirmed, 3.0, 1.0),
            (3, State::Retracted, 3.0, 1.0),
            (4, State::Provisional, 5.0, 1.0),
            (5, State::Confirmed, 7.0, 1.0),
        ] {
            let alert = Alert { id, state, position_m: Some(position_m), depth_m, ..Alert::default() };
            histories.entry(id).or_default().push(alert);
        }
        let outcome = judge(&truth, &histories);
        assert_eq!(outcome.hits.iter().map(|hit| hit.alert.id).collect::<Vec<_>>(), [2]);
        assert_eq!(outcome.extras.iter().map(|alert| alert.id).collect::<Vec<_>>(), [1, 3]);
        let mut tally = Tally::default();
        tally.add(&truth, &outcome);
        let figures = tally.figures();
        assert_eq!((figures.recall, figures.faint_recall), (Some(0.5), Some(0.0)));
        assert_eq!((figures.false_per_100m, figures.withdrawn_per_100m), (Some(4.0), Some(2.0)));
        assert!((figures.depth_median.unwrap() - 0.1).abs() < 1e-9);
    }
}
