//! At walking pace, waking the threads costs more than screening. So scans are left to gather for a frame of the display.

use std::time::{Duration, Instant};

use crate::model::input::Input;

pub const NAP: Duration = Duration::from_millis(40);
const WINDOW: Duration = Duration::from_millis(500);
/// 400 a second: a nap's worth fits the smallest buffer of a socket or a terminal many times over.
const MOST_SCANS: u32 = 200;

#[derive(Default)]
pub struct Doze {
    /// When the count began, and the scans since.
    window: Option<(Instant, u32)>,
    /// The last whole window was slow, and this one is so far.
    is_slow: bool,
    has_new_scan: bool,
}

impl Doze {
    pub fn see(&mut self, input: &Input, now: Instant) {
        match input {
            Input::Scan(_) => {
                let (since, scans) = self.window.get_or_insert((now, 0));
                *scans += 1;
                self.has_new_scan = true;
                self.is_slow = *scans <= MOST_SCANS && (self.is_slow || now - *since >= WINDOW);
                self.window.take_if(|(since, _)| now - *since >= WINDOW);
            }
            // The next line may come at any rate.
            Input::Line(_) | Input::EndLine => *self = Self::default(),
            _ => {}
        }
    }

    /// True once after each arrival of a slow stream.
    pub fn is_due(&mut self) -> bool {
        std::mem::take(&mut self.has_new_scan) && self.is_slow
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::input::{Samples, Scan};

    #[test]
    fn only_a_stream_known_to_be_slow_is_left_to_gather() {
        let (mut doze, mut now) = (Doze::default(), Instant::now());
        let mut stream = |doze: &mut Doze, per_s: u32, scans: u32| {
            for _ in 0..scans {
                now += Duration::from_secs(1) / per_s;
                doze.see(&Input::Scan(Scan::new(0, Samples::I16(Vec::new()))), now);
            }
            doze.is_due()
        };
        assert!(!stream(&mut doze, 100, 10));
        assert!(stream(&mut doze, 100, 100));
        assert!(!doze.is_due());
        assert!(!stream(&mut doze, 10_000, MOST_SCANS));
        assert!(!stream(&mut doze, 800, 2000));
        assert!(stream(&mut doze, 100, 200));
        doze.see(&Input::EndLine, Instant::now());
        assert!(!stream(&mut doze, 100, 1));
    }
}
