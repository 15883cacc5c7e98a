//! Output that may stall, such as a paused console or a full pipe, written on a thread of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use crossbeam_channel::{Sender, bounded};

#[derive(Default)]
struct Counts {
    queued: AtomicU64,
    written: AtomicU64,
    dropped: AtomicU64,
}

/// When it is full, new items are dropped and counted.
pub struct Spool<T> {
    sender: Sender<Box<T>>,
    counts: Arc<Counts>,
}

impl<T: Send + 'static> Spool<T> {
    /// `write` is also told how many items were dropped since its last call.
    pub fn start(
        name: &str,
        capacity: usize,
        mut write: impl FnMut(T, u64) + Send + 'static,
    ) -> std::io::Result<Self> {
        let (sender, items) = bounded::<Box<T>>(capacity);
        let counts = Arc::<Counts>::default();
        let shared = Arc::clone(&counts);
        std::thread::Builder::new().name(name.into()).spawn(move || {
            let mut told = 0;
            for item in items {
                let dropped = shared.dropped.load(SeqCst);
                write(*item, dropped - std::mem::replace(&mut told, dropped));
                shared.written.fetch_add(1, SeqCst);
            }
        })?;
        Ok(Self { sender, counts })
    }

    pub fn push(&self, item: T) {
        let is_queued = self.sender.try_send(Box::new(item)).is_ok();
        (if is_queued { &self.counts.queued } else { &self.counts.dropped }).fetch_add(1, SeqCst);
    }

    pub fn dropped(&self) -> u64 {
        self.counts.dropped.load(SeqCst)
    }

    /// Waits until all is written, or nothing has been for `patience`. Returns how many items are left.
    pub fn flush(&self, patience: Duration) -> u64 {
        let left = || self.counts.queued.load(SeqCst).saturating_sub(self.counts.written.load(SeqCst));
        let (mut before, mut progressed) = (left(), Instant::now());
        while before > 0 && progressed.elapsed() < patience {
            std::thread::sleep(Duration::from_millis(2));
            if std::mem::replace(&mut before, left()) > before {
                progressed = Instant::now();
            }
        }
        before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stalled_writer_costs_the_newest_items_and_is_told_how_many() {
        let (sender, written) = bounded(0);
        let spool =
            Spool::start("test", 4, move |item, dropped| sender.send((item, dropped)).unwrap()).unwrap();
        (0..100).for_each(|item| spool.push(item));
        let left = spool.flush(Duration::from_millis(20));
        assert!((4..=5).contains(&left) && left + spool.dropped() == 100);
        let written: Vec<(i32, u64)> = written.iter().take(left as usize).collect();
        assert_eq!(written[..4].iter().map(|item| item.0).collect::<Vec<_>>(), [0, 1, 2, 3]);
        assert_eq!(written.iter().map(|item| item.1).sum::<u64>(), spool.dropped());
        assert_eq!(spool.flush(Duration::from_secs(60)), 0);
    }
}
