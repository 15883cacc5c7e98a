//! A review names its alert by id, and other settings or another version may number the alerts otherwise.
//! So reviews are moved by where the recording says that their alerts lay.

use std::collections::BTreeMap;
use std::path::Path;

use super::results::Results;
use crate::model::event::{Alert, Event, State};
use crate::record::{Entry, Reader};

/// Two apexes are one object's within this many traces, and this many samples or a twentieth of the sample.
const NEAR: f64 = 8.0;

impl Results {
    /// Call it once this recording has been screened.
    pub fn follow_reviews(&mut self, recording: &Path) -> anyhow::Result<()> {
        let (mut alerts, mut reviews) = (BTreeMap::new(), BTreeMap::new());
        let mut reader = Reader::open(recording)?;
        while let Some(entry) = reader.next_entry()? {
            let Entry::Event(text) = entry else { continue };
            match serde_json::from_str(&text) {
                Ok(Event::Alert(alert)) => drop(alerts.insert(alert.id, self.renumbered(&alert))),
                Ok(Event::Review(review)) => drop(reviews.insert(review.id, review)),
                _ => {}
            }
        }
        let reviewed: Vec<_> =
            reviews.into_values().filter_map(|review| Some((*alerts.get(&review.id)?, review))).collect();
        self.reviews.retain(|id, _| reviewed.iter().all(|(then, _)| then.id != *id));
        for (then, review) in reviewed {
            let id = self.same_object(&then).unwrap_or_else(|| {
                // Not found this time: what the operator saw and judged still stands.
                let id = self.last_id().saturating_add(1);
                self.alerts.insert(id, Alert { id, ..then });
                id
            });
            self.reviews.insert(id, review);
        }
        Ok(())
    }

    fn same_object(&self, then: &Alert) -> Option<u64> {
        let near = |now: &&Alert| {
            now.line == then.line
                && now.trace.abs_diff(then.trace) as f64 <= NEAR
                && (now.sample - then.sample).abs() <= NEAR.max(then.sample / 20.0)
                && !self.reviews.contains_key(&now.id)
        };
        let unlikeness = |now: &&Alert| {
            let fell = now.state == State::Retracted && then.state != State::Retracted;
            (fell, now.channel.abs_diff(then.channel), now.trace.abs_diff(then.trace), now.id != then.id)
        };
        self.alerts.values().filter(near).min_by_key(unlikeness).map(|now| now.id)
    }
}
