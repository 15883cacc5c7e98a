//! Gives each recorded action the place of its object. The action names an id, and the records say where that lay.

use std::io;
use std::path::Path;

use tracing::warn;

use super::container::Records;
use super::payload;
use super::stated;
use crate::model::event::{Event, Review};
use crate::model::input::Action;
use crate::model::place::{Anchor, Object};
use crate::results::Targets;

/// A detector that has fallen behind writes its records this far after an action at most: more than its queue holds.
const LOOK_AHEAD_BYTES: u64 = 256 << 20;

/// The places of so many of the latest ids are kept. The operator's action on an older one is replayed as a mark.
pub const KEPT_OBJECTS: usize = 4096;

/// What the recorded detector had stated, up to one point in the file.
#[derive(Clone, Default)]
struct History {
    targets: Targets,
    line: u32,
}

impl History {
    /// Returns the id that this record reviews, if it is a review.
    fn note(&mut self, kind: u8, bytes: &[u8]) -> Option<u64> {
        self.targets.keep_latest(KEPT_OBJECTS);
        if kind == payload::PLACE {
            self.targets.insert_object(&payload::from_text(bytes)?);
        }
        let event = (kind == payload::EVENT).then(|| stated::parse(&payload::text(bytes)?))??;
        self.targets.note(&event);
        match event {
            Event::Line(line) => self.line = line.line,
            Event::Review(review) => return Some(review.id),
            other => self.line = self.line.max(other.line()?),
        }
        None
    }

    fn object(&self, id: u64) -> Option<Object> {
        self.targets.get(id).map(|target| target.object())
    }

    /// Notes records until `is_enough`, which is also told the id that the last record reviewed. False if the
    /// file or the look-ahead ends first.
    fn read_on(
        &mut self,
        records: &mut Records,
        is_enough: impl Fn(&Self, Option<u64>) -> bool,
    ) -> io::Result<bool> {
        let (end, mut reviewed) = (records.offset().saturating_add(LOOK_AHEAD_BYTES), None);
        while !is_enough(self, reviewed) {
            let is_within = records.offset() < end;
            let Some((head, bytes)) = records.next()?.filter(|_| is_within) else { return Ok(false) };
            reviewed = self.note(head.kind, bytes);
        }
        Ok(true)
    }
}

/// Follows the reader through the file. It reads nothing until an action names an id.
pub struct Anchors {
    history: History,
    /// Of the first record that `history` has not seen.
    offset: u64,
}

impl Anchors {
    pub fn new(offset: u64) -> Self {
        Self { history: History::default(), offset }
    }

    /// The action that ends at `offset`, with a place instead of its id. With no place known, it becomes a mark.
    pub fn tie(&mut self, action: Action, path: &Path, offset: u64, wheel_scale: f64) -> io::Result<Action> {
        let Some(id) = action.id() else { return Ok(action) };
        let mut records = Records::open(path, self.offset)?;
        while records.offset() < offset
            && let Some((head, bytes)) = records.next()?
        {
            self.history.note(head.kind, bytes);
        }
        self.offset = records.offset();
        let anchor = self.anchor(id, matches!(action, Action::Review { .. }), path, wheel_scale)?;
        let unplaced = |words: String| {
            warn!(
                "{}: no record says where alert {id} lay, so the operator's word ({words}) becomes a mark where \
                 the cart then stood",
                path.display()
            );
            Action::Mark { note: Some(format!("an object near here was {words}")) }
        };
        Ok(match (action, anchor.map(Box::new)) {
            (Action::Review { verdict, utility, note, .. }, Some(anchor)) => {
                Action::ReviewAt { anchor, verdict, utility, note }
            }
            (Action::Review { verdict, utility, note, .. }, None) => {
                unplaced(Review { verdict, utility, note, ..Review::default() }.words())
            }
            (Action::KnownDepth { depth_m, .. }, Some(anchor)) => Action::KnownDepthAt { anchor, depth_m },
            (Action::KnownDepth { depth_m, .. }, None) => unplaced(format!("known to lie {depth_m} m deep")),
            (other, _) => other,
        })
    }

    fn anchor(&self, id: u64, is_review: bool, path: &Path, wheel_scale: f64) -> io::Result<Option<Anchor>> {
        let from_action = || io::Result::Ok((self.history.clone(), Records::open(path, self.offset)?));
        // An action is recorded on arrival, ahead of the detector. Its `review` record shows when it took effect.
        let (mut history, mut records) = from_action()?;
        if is_review && !history.read_on(&mut records, |_, reviewed| reviewed == Some(id))? {
            (history, records) = from_action()?;
        }
        let (line, is_retracted) = (history.line, history.object(id).is_some_and(|it| it.is_retracted));
        // A provisional alert's place is an estimate, and its confirmation says which object it was.
        history.read_on(&mut records, |history, _| {
            history.object(id).is_some_and(|object| object.is_measured || object.is_retracted)
        })?;
        Ok(history.object(id).map(|object| Anchor {
            object: Object { is_retracted, ..object },
            lines_back: line.saturating_sub(object.place.line),
            tolerance: history.targets.tolerance(id, &object.place),
            wheel_scale,
        }))
    }
}
