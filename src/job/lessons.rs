//! The lines that have labels, as training takes them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Screened;
use crate::learn::lesson::Lesson;
use crate::model::settings::Settings;
use crate::score::Truth;

/// Of the traces that are held. Learning takes about as much again.
const MAX_BYTES: usize = 512 << 20;

#[derive(Default)]
pub struct Lessons {
    pub all: Vec<Lesson>,
    /// Lines that did not fit in memory.
    pub left_out: usize,
    /// Of the lines of the file that is being read.
    settings: BTreeMap<u32, Arc<Settings>>,
    bytes: usize,
}

impl Lessons {
    /// Takes a step of a pass that wants the traces. `truth` gives the labels of a line and a channel, if it has any.
    pub fn take(&mut self, screened: &Screened, truth: impl Fn(u32, u16) -> Option<Truth>) {
        let mut numbers = BTreeMap::new();
        for (line, channel, traces) in &screened.traces {
            let Some(truth) = truth(*line, *channel) else { continue };
            if self.bytes > MAX_BYTES {
                self.left_out += 1;
                continue;
            }
            self.bytes += size_of_val(&traces.samples[..]);
            let (next, settings) = (self.all.len(), self.settings.get(line).cloned().unwrap_or_default());
            self.all.push(Lesson::new(
                *numbers.entry(line).or_insert(next),
                traces.clone(),
                &settings,
                truth,
            ));
        }
        if let Some((line, settings)) = screened.open_line().zip(screened.settings.clone()) {
            self.settings.retain(|&own, _| own + 1 == line);
            self.settings.insert(line, settings);
        }
    }
}
