//! The latest records, numbered so that each client can keep its own place in them.

use std::ops::Range;
use std::sync::Arc;

use crate::job::workspace::Standing;
use crate::model::event::{Event, Line};

/// When the ring is full, the oldest record gives way.
const CAPACITY: usize = 8192;

/// A record, what has changed on the lines once it has come, or both.
#[derive(Clone, Default)]
pub struct Slot {
    pub record: Option<Event>,
    pub standing: Option<Arc<[Standing]>>,
}

pub struct Records {
    ring: Box<[Slot]>,
    /// Tells these numbers from those of another run.
    series: u32,
    next: u64,
    line_start: u64,
    /// The `line` record of the oldest records held, once it has itself left the ring.
    lost_line: Option<Event>,
}

impl Records {
    pub fn new() -> Self {
        let series = getrandom::u32().unwrap_or(std::process::id());
        Self { ring: vec![Slot::default(); CAPACITY].into(), series, next: 0, line_start: 0, lost_line: None }
    }

    pub fn publish(&mut self, records: &[Event], standing: Vec<Standing>) {
        let first = self.next;
        // Candidates are many, and would push the alerts out of the ring.
        records
            .iter()
            .filter(|it| !matches!(it, Event::Candidate(_)))
            .for_each(|it| self.push(Some(it.clone())));
        standing.iter().filter_map(|it| it.record.as_ref()).for_each(|record| self.replace_line(record));
        if !standing.is_empty() {
            if self.next == first {
                self.push(None);
            }
            self.ring[slot(self.next - 1)].standing = Some(standing.into());
        }
    }

    fn push(&mut self, record: Option<Event>) {
        if matches!(record, Some(Event::Line(_))) {
            self.line_start = self.next;
        }
        let old = std::mem::replace(&mut self.ring[slot(self.next)], Slot { record, standing: None });
        if let line @ Some(Event::Line(_)) = old.record {
            self.lost_line = line;
        }
        self.next += 1;
    }

    /// Puts this in place of the record of the same line, for clients that come later.
    fn replace_line(&mut self, record: &Line) {
        for event in self.ring.iter_mut().map(|slot| &mut slot.record).chain([&mut self.lost_line]).flatten()
        {
            if let Event::Line(held) = event
                && held.line == record.line
            {
                held.clone_from(record);
            }
        }
    }

    /// The numbers of the records held.
    pub fn numbers(&self) -> Range<u64> {
        self.next.saturating_sub(CAPACITY as u64)..self.next
    }

    /// The start of each record's cursor. Its number follows.
    pub fn cursor_prefix(&self) -> String {
        format!("{:08x}-", self.series)
    }

    /// The number of the record after the one with this cursor, if none since has been lost.
    pub fn after(&self, cursor: &str) -> Option<u64> {
        let next = cursor.strip_prefix(&self.cursor_prefix())?.parse::<u64>().ok()?.checked_add(1)?;
        (self.numbers().start..=self.next).contains(&next).then_some(next)
    }

    /// Where a new client starts, and the `line` record to send first if the ring has lost it.
    pub fn opening(&self, all_lines: bool) -> (u64, Option<Event>) {
        let (wanted, oldest) = (if all_lines { 0 } else { self.line_start }, self.numbers().start);
        if wanted >= oldest { (wanted, None) } else { (oldest, self.lost_line.clone()) }
    }

    /// The records from number `first` on, as far as they are held.
    pub fn since(&self, first: u64) -> impl Iterator<Item = &Slot> {
        (first.max(self.numbers().start)..self.next).map(|number| &self.ring[slot(number)])
    }
}

fn slot(number: u64) -> usize {
    (number % CAPACITY as u64) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::event::{Alert, Line};

    fn line(line: u32) -> Event {
        Event::Line(Line { line, ..Line::default() })
    }

    #[test]
    fn a_line_longer_than_the_ring_still_opens_with_its_line_record() {
        let alert = |id| Event::Alert(Alert { id, ..Alert::default() });
        let mut records = Records::new();
        records.publish(&[line(1), alert(0), line(2)], Vec::new());
        assert_eq!((records.opening(false), records.opening(true)), ((2, None), (0, None)));

        (1..=CAPACITY as u64 + 5).for_each(|id| records.push(Some(alert(id))));
        let (first, head) = records.opening(false);
        assert_eq!(head, Some(line(2)));
        assert_eq!(records.since(first).next().unwrap().record, Some(alert(6)));
        assert_eq!(records.since(first).count(), CAPACITY);
    }
}
