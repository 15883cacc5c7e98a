//! Takes the operator's recorded reviews to the objects at their places. It reads only the detector's records.

use std::collections::VecDeque;

use tracing::warn;

use crate::model::event::{Event, Mark, Review};
use crate::model::label::Label;
use crate::model::place::Anchor;
use crate::results::{Book, Target};

/// When more reviews are held, the oldest is decided at once.
const MAX_HELD_REVIEWS: usize = 1024;

/// A recorded review, held to its line's end: its object may yet be stated, or be retracted and stated anew.
struct Held {
    anchor: Anchor,
    /// With its recorded id.
    review: Review,
    /// The object that has it now.
    given_to: Option<(u64, Label)>,
    /// That object was measured at the place, and was not just a provisional alert.
    is_settled: bool,
}

#[derive(Default)]
pub struct Anchored {
    /// Each review whose object was not found, with its recorded id, and the mark that stands for it.
    pub unmatched: Vec<(Review, Mark)>,
    held: VecDeque<Held>,
}

/// Each method returns the records that it brings about. `book` holds those so far.
impl Anchored {
    /// Call it when objects have been stated.
    pub fn follow(&mut self, book: &Book) -> Vec<Event> {
        let mut events = Vec::new();
        (0..self.held.len()).for_each(|slot| self.place(slot, book, &mut events));
        events
    }

    /// `anchor` has this run's line number. With `is_over`, no more objects can come on that line.
    pub fn review(&mut self, anchor: Anchor, review: Review, is_over: bool, book: &Book) -> Vec<Event> {
        let identity = |anchor: &Anchor| (anchor.object.place.line, anchor.object.id);
        let earlier = self.held.iter().position(|held| identity(&held.anchor) == identity(&anchor));
        let earlier = earlier.and_then(|slot| self.held.remove(slot));
        let (given_to, is_settled) = earlier.map_or((None, false), |held| (held.given_to, held.is_settled));
        let mut events = Vec::from_iter(given_to.map(|holder| given(&review, holder)));
        self.held.push_back(Held { anchor, review, given_to, is_settled });
        self.place(self.held.len() - 1, book, &mut events);
        let decided = match self.held.pop_back_if(|held| is_over && held.given_to.is_none()) {
            None if self.held.len() > MAX_HELD_REVIEWS => self.held.pop_front(),
            unmatched => unmatched,
        };
        decided.into_iter().for_each(|held| self.release(held, book, &mut events));
        events
    }

    /// Call it once the line's last objects are stated and followed.
    pub fn end_line(&mut self, book: &Book) -> Vec<Event> {
        let mut events = Vec::new();
        while let Some(held) = self.held.pop_front() {
            self.release(held, book, &mut events);
        }
        events
    }

    fn place(&mut self, slot: usize, book: &Book, events: &mut Vec<Event>) {
        let Held { anchor, review, given_to, is_settled } = &self.held[slot];
        let holder = holder(*given_to, book);
        // Better figures move an object a little, and that does not make it another.
        if *is_settled && holder.is_none_or(|now| now.object().stands()) {
            return;
        }
        let has = |held: &Held, id| held.given_to.is_some_and(|(own, _)| own == id);
        let is_free = |id| has(&self.held[slot], id) || !self.held.iter().any(|held| has(held, id));
        let there = book.line(anchor.object.place.line).and_then(|line| line.targets.find(anchor, is_free));
        // A retracted alert keeps its review until another object is stated at the place.
        let found = there.or(holder.filter(|now| now.object().is_retracted));
        let new_holder = found.map(|now| (now.alert.id, now.alert.label));
        if new_holder != *given_to {
            events.extend(given_to.map(withdrawal).into_iter().chain(new_holder.map(|it| given(review, it))));
        }
        let held = &mut self.held[slot];
        (held.given_to, held.is_settled) = (new_holder, found.is_some_and(|now| now.object().stands()));
    }

    /// A review that no object has becomes a mark, so that it is neither lost nor put on another object.
    fn release(&mut self, Held { anchor, review, given_to, .. }: Held, book: &Book, events: &mut Vec<Event>) {
        let holder = holder(given_to, book).map(Target::object);
        // A provisional alert that only the recorded run confirmed is not found either.
        let is_lost = holder.is_some_and(|now| !now.is_measured && anchor.object.stands());
        if given_to.is_some() && !is_lost {
            return;
        }
        let (place, words) = (anchor.object.place, review.words());
        warn!(
            "no object is found now at trace {} of line {}, so the operator's word ({words}) is kept as a mark; \
             `replay --compare` lists what has changed",
            place.trace, place.line
        );
        let mark = Mark {
            line: place.line,
            position_m: place.position_m.map(|position_m| (position_m * 1e4).round() / 1e4),
            trace: place.trace,
            lat: place.lat,
            lon: place.lon,
            note: Some(format!("an object {:.2} m deep, not found now, was {words}", place.depth_m)),
        };
        events.extend(given_to.map(withdrawal).into_iter().chain([Event::Mark(mark.clone())]));
        self.unmatched.push((review, mark));
    }
}

fn holder(given_to: Option<(u64, Label)>, book: &Book) -> Option<&Target> {
    given_to.and_then(|(id, label)| book.line(label.line)?.targets.get(id))
}

fn given(review: &Review, (id, label): (u64, Label)) -> Event {
    Event::Review(Review { id, label, ..review.clone() })
}

/// The last review of an id wins, so an empty one takes back the one before.
fn withdrawal(holder: (u64, Label)) -> Event {
    given(&Review::default(), holder)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::event::{Alert, Line, State};
    use crate::model::input::Verdict;
    use crate::model::label::Series;

    type Run = (Anchored, Book);

    fn run() -> Run {
        let mut book = Book::default();
        book.note(&Event::Line(Line { line: 1, ..Line::default() }));
        (Anchored::default(), book)
    }

    fn label(id: u64) -> Label {
        Label::new(1, Series::Detector, id as u32)
    }

    fn alert(id: u64, state: State, trace: u64) -> Event {
        let label = label(id);
        Event::Alert(Alert {
            id,
            label,
            state,
            line: 1,
            trace,
            sample: 100.0,
            depth_m: 0.5,
            ..Alert::default()
        })
    }

    /// Recorded as id `id`: provisional 20 traces early, then confirmed at `trace`.
    fn accept((anchored, book): &mut Run, id: u64, trace: u64, is_over: bool) -> Vec<Event> {
        let (_, mut recorded) = run();
        recorded.note(&alert(id, State::Provisional, trace - 20));
        recorded.note(&alert(id, State::Confirmed, trace));
        let object = holder(Some((id, label(id))), &recorded).unwrap().object();
        anchored.review(
            Anchor { object, lines_back: 0, tolerance: 1.0, wheel_scale: 1.0 },
            accepted(id),
            is_over,
            book,
        )
    }

    fn accepted(id: u64) -> Review {
        Review { id, label: label(id), verdict: Some(Verdict::Accepted), utility: None, note: None }
    }

    fn withdrawal(id: u64) -> Event {
        super::withdrawal((id, label(id)))
    }

    /// The records that this one brings about.
    fn state((anchored, book): &mut Run, record: Event) -> Vec<Event> {
        book.note(&record);
        anchored.follow(book)
    }

    fn end_line((anchored, book): &mut Run) -> Vec<Event> {
        anchored.end_line(book)
    }

    #[test]
    fn a_review_waits_for_its_object_and_follows_it_to_a_new_id() {
        let anchored = &mut run();
        assert_eq!(accept(anchored, 1, 100, false), []);
        assert_eq!(state(anchored, alert(1, State::Confirmed, 60)), []);
        assert_eq!(state(anchored, alert(2, State::Confirmed, 102)), [Event::Review(accepted(2))]);
        assert_eq!(state(anchored, alert(2, State::Retracted, 102)), []);
        assert_eq!(
            state(anchored, alert(3, State::Confirmed, 99)),
            [withdrawal(2), Event::Review(accepted(3))]
        );
        assert_eq!(end_line(anchored), []);
    }

    #[test]
    fn a_provisional_alert_loses_its_review_unless_it_is_confirmed_at_the_place() {
        for (state_now, trace) in [(State::Confirmed, 60), (State::Retracted, 80)] {
            let anchored = &mut run();
            state(anchored, alert(4, State::Provisional, 80));
            assert_eq!(accept(anchored, 1, 100, false), [Event::Review(accepted(4))]);
            let later = [state(anchored, alert(4, state_now, trace)), end_line(anchored)].concat();
            assert!(
                matches!(&later[..], [first, Event::Mark(mark)] if *first == withdrawal(4) && mark.trace == 100)
            );
        }
    }

    #[test]
    fn two_recorded_objects_never_share_one() {
        let anchored = &mut run();
        state(anchored, alert(9, State::Confirmed, 100));
        assert_eq!(accept(anchored, 1, 100, false), [Event::Review(accepted(9))]);
        assert!(matches!(&accept(anchored, 2, 103, true)[..], [Event::Mark(mark)] if mark.trace == 103));
    }

    #[test]
    fn when_too_many_wait_the_oldest_becomes_a_mark() {
        let anchored = &mut run();
        let ids = 1..=MAX_HELD_REVIEWS as u64 + 1;
        let early: Vec<_> = ids.flat_map(|id| accept(anchored, id, 100 * id, false)).collect();
        assert!(matches!(&early[..], [Event::Mark(mark)] if mark.trace == 100));
        assert_eq!(end_line(anchored).len(), MAX_HELD_REVIEWS);
    }
}
