//! The records that a recording holds: what the detector said at the time.

use serde::Deserialize;
use serde_json::Value;

use crate::model::event::{Event, Possible, State};
use crate::model::place::Place;

/// The keys that every version's record of an object has.
#[derive(Deserialize)]
struct Object {
    id: u64,
    /// `None` in a record that comes once, and so is final.
    state: Option<State>,
    #[serde(flatten)]
    place: Place,
}

/// Of an object's record that this version cannot read whole, only the place is kept.
pub fn parse(text: &str) -> Option<Event> {
    let record: Value = serde_json::from_str(text).ok()?;
    Event::deserialize(&record).ok().or_else(|| {
        let Object { id, state, place } = Object::deserialize(&record).ok()?;
        let alert = place.alert(id, state.unwrap_or_default());
        Some(if state.is_some() { Event::Alert(alert) } else { Event::Possible(Possible::of(&alert)) })
    })
}
