//! The objects that a replay gains, loses and moves against its recording.

use crate::model::place::{Place, pair};
use crate::model::units::Units;
use crate::results::{Book, Status, Target};

/// Up to twice the separation that a review allows, an object has moved. Beyond it, one is lost and one gained.
const PAIRING_SEPARATION: f64 = 2.0;
/// An object has not moved within one trace, and this share of its depth.
const SAME_DEPTH_SHARE: f64 = 0.05;

/// The alerts whose last record confirms them, along the lines. Their places count the book's lines from 1.
pub fn confirmed(book: &Book) -> Vec<(&Target, Place)> {
    let all =
        (1..).zip(book.lines()).flat_map(|(line, own)| own.along().into_iter().map(move |it| (line, it)));
    let confirmed = all.filter(|(_, target)| target.status() == Status::Confirmed);
    confirmed.map(|(line, target)| (target, Place { line, ..target.place() })).collect()
}

/// Each in words, in order along the lines.
#[derive(Default)]
pub struct Changes {
    gained: Vec<String>,
    lost: Vec<String>,
    moved: Vec<String>,
}

impl Changes {
    pub fn between(recorded: &Book, replayed: &Book, units: Units) -> Self {
        let (recorded, replayed) = (confirmed(recorded), confirmed(replayed));
        let places: Vec<_> = recorded.iter().map(|(_, place)| (*place, PAIRING_SEPARATION)).collect();
        let partners = pair(&places, &replayed.iter().map(|(_, place)| *place).collect::<Vec<_>>());
        let words = |(target, place): &(&Target, Place)| {
            let at = units.place(place.position_m, place.trace);
            format!("{} at {at}, {} deep", target.alert.label, units.show(place.depth_m))
        };
        let mut changes = Self::default();
        for (slot, then) in recorded.iter().enumerate() {
            match partners[slot].map(|slot| &replayed[slot]) {
                None => changes.lost.push(words(then)),
                Some(now) if has_moved(&then.1, &now.1) => {
                    changes.moved.push(format!("{}, is now {}", words(then), words(now)));
                }
                Some(_) => {}
            }
        }
        let paired: std::collections::BTreeSet<_> = partners.into_iter().flatten().collect();
        let unpaired = replayed.iter().enumerate().filter(|(slot, _)| !paired.contains(slot));
        changes.gained = unpaired.map(|(_, now)| words(now)).collect();
        changes
    }

    pub fn is_empty(&self) -> bool {
        self.gained.is_empty() && self.lost.is_empty() && self.moved.is_empty()
    }

    /// The counts, then a line for each object.
    pub fn words(&self) -> String {
        let kinds = [("gained", &self.gained), ("lost", &self.lost), ("moved", &self.moved)];
        let counts = kinds.map(|(kind, objects)| format!("{} {kind}", objects.len())).join(", ");
        let lines =
            kinds.iter().flat_map(|(kind, all)| all.iter().map(move |one| format!("\n  {kind}: {one}")));
        format!("objects: {counts}{}", lines.collect::<String>())
    }
}

fn has_moved(then: &Place, now: &Place) -> bool {
    then.trace.abs_diff(now.trace) > 1 || (then.depth_m - now.depth_m).abs() > SAME_DEPTH_SHARE * then.depth_m
}
