//! The queue from the links to the detector. When it is full, scans are skipped, and that is a gap.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use crate::model::event::GapCause;
use crate::model::input::{Input, Loss};

const SLOTS: usize = 40_000;
/// Scans leave these to lines, marks and the operator's actions.
const RESERVED_SLOTS: usize = 4_000;
/// Of samples: about 10,000 traces of one channel, or two seconds of a road array.
const BASE_BYTES: usize = 9 << 20;
const BYTES_PER_CHANNEL: usize = 1 << 20;
/// Once the inlet has gone, the scans that wait are screened for this long. The recording has the rest.
const LAST_WORK: Duration = Duration::from_millis(900);

/// Boxed, so that the ring is small and only a backlog takes memory.
pub fn queue() -> (Inlet, Outlet) {
    let (producer, consumer) = HeapRb::new(SLOTS).split();
    let load = Arc::<Load>::default();
    let inlet = Inlet {
        producer,
        load: Arc::clone(&load),
        max_bytes: BASE_BYTES,
        trace: None,
        skipping: None,
        owed_line: None,
        skipped_scans: 0,
    };
    (inlet, Outlet { consumer, load, closed_at: None })
}

#[derive(Default)]
struct Load {
    bytes: AtomicUsize,
    taken: AtomicUsize,
}

pub struct Inlet {
    producer: HeapProd<Box<Input>>,
    load: Arc<Load>,
    max_bytes: usize,
    trace: Option<u64>,
    /// How many scans the present gap has taken.
    skipping: Option<u64>,
    /// A line's start that found no room. Its scans must not join the line before.
    owed_line: Option<Box<Input>>,
    pub skipped_scans: u64,
}

pub struct Outlet {
    consumer: HeapCons<Box<Input>>,
    load: Arc<Load>,
    closed_at: Option<Instant>,
}

impl Inlet {
    pub fn push(&mut self, input: Input) {
        match &input {
            Input::Scan(scan) => {
                let new_firing = self.trace.replace(scan.trace) != Some(scan.trace);
                // One long gap spoils less ground than many short ones, so it lasts until half is free.
                if self.skipping.is_some() && new_firing && self.fullness() < 0.5 {
                    self.end_gap();
                }
                if self.skipping.is_some() || self.fullness() >= 1.0 {
                    *self.skipping.get_or_insert(0) += 1;
                    return self.skipped_scans += 1;
                }
                if let Some(start) = self.owed_line.take() {
                    self.put(start);
                }
                self.load.bytes.fetch_add(scan.samples.byte_len(), Relaxed);
            }
            Input::Fix(_) | Input::Loss(_) if self.skipping.is_some() || self.fullness() >= 1.0 => return,
            Input::Line(start) => {
                self.end_gap();
                self.max_bytes = BASE_BYTES + BYTES_PER_CHANNEL * start.geometry.antennas.len();
                self.owed_line = None;
            }
            Input::EndLine => self.end_gap(),
            _ => {}
        }
        self.put(Box::new(input));
    }

    /// `None` while the detector has nothing to do; else a count that rises as it works.
    pub fn progress(&self) -> Option<usize> {
        (!self.producer.is_empty()).then(|| self.load.taken.load(Relaxed))
    }

    /// Whether a source that can wait may go on, with no risk that its scans are skipped.
    pub fn has_room(&self) -> bool {
        self.fullness() < 0.1
    }

    fn fullness(&self) -> f64 {
        let slots = self.producer.occupied_len() as f64 / (SLOTS - RESERVED_SLOTS) as f64;
        slots.max(self.load.bytes.load(Relaxed) as f64 / self.max_bytes as f64)
    }

    fn end_gap(&mut self) {
        if let Some(scans) = self.skipping.take() {
            self.put(Box::new(Input::Loss(Loss { scans: Some(scans), cause: GapCause::Overload })));
        }
    }

    fn put(&mut self, input: Box<Input>) {
        if let Err(refused) = self.producer.try_push(input)
            && matches!(*refused, Input::Line(_))
        {
            self.owed_line = Some(refused);
        }
    }
}

impl Outlet {
    /// Parks the thread while the queue is empty. `None` once the inlet is dropped, and this thread woken.
    pub fn pop(&mut self) -> Option<Input> {
        loop {
            let open = self.consumer.write_is_held();
            let is_late = !open && self.closed_at.get_or_insert_with(Instant::now).elapsed() > LAST_WORK;
            if let Some(loss) = is_late.then(|| self.skip_scans()).flatten() {
                return Some(loss);
            }
            if let Some(input) = self.consumer.try_pop() {
                if let Input::Scan(scan) = &*input {
                    self.load.bytes.fetch_sub(scan.samples.byte_len(), Relaxed);
                }
                self.load.taken.fetch_add(1, Relaxed);
                return Some(*input);
            }
            if !open {
                return None;
            }
            std::thread::park();
        }
    }

    /// Drops the scans and fixes that come next, and gives the loss that they make.
    fn skip_scans(&mut self) -> Option<Input> {
        let mut scans = 0;
        while self.consumer.try_peek().is_some_and(|next| matches!(**next, Input::Scan(_) | Input::Fix(_))) {
            scans += u64::from(matches!(self.consumer.try_pop().as_deref(), Some(Input::Scan(_))));
        }
        (scans > 0).then_some(Input::Loss(Loss { scans: Some(scans), cause: GapCause::Overload }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::input::{Samples, Scan};

    #[test]
    fn the_scans_that_still_wait_long_after_the_stop_become_a_gap() {
        let (mut inlet, mut outlet) = queue();
        (0..5).for_each(|trace| inlet.push(Input::Scan(Scan::new(trace, Samples::I16(vec![0; 8])))));
        inlet.push(Input::EndLine);
        drop(inlet);
        assert!(matches!(outlet.pop(), Some(Input::Scan(_))));
        outlet.closed_at = Instant::now().checked_sub(2 * LAST_WORK);
        let gap = Input::Loss(Loss { scans: Some(4), cause: GapCause::Overload });
        assert_eq!([outlet.pop(), outlet.pop(), outlet.pop()], [Some(gap), Some(Input::EndLine), None]);
    }

    #[test]
    fn a_full_queue_makes_one_gap_and_keeps_the_rest_in_order() {
        let scan = |trace| Input::Scan(Scan::new(trace, Samples::I16(vec![0; 1 << 15])));
        let (mut inlet, mut outlet) = queue();
        let room = (BASE_BYTES >> 16) as u64;
        (0..room + 10).for_each(|trace| inlet.push(scan(trace)));
        assert_eq!(outlet.pop(), Some(scan(0)));
        inlet.push(scan(room + 10));
        (1..room).for_each(|trace| assert_eq!(outlet.pop(), Some(scan(trace))));
        inlet.push(scan(room + 11));
        assert_eq!(inlet.skipped_scans, 11);
        drop(inlet);
        let gap = Input::Loss(Loss { scans: Some(11), cause: GapCause::Overload });
        assert_eq!([outlet.pop(), outlet.pop(), outlet.pop()], [Some(gap), Some(scan(room + 11)), None]);
    }
}
