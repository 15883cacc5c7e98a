//! Checks a replay's alerts against those that the recording says were given.

use std::path::Path;

use serde_json::Value;

use crate::model::event::Alert;
use crate::record::{Entry, Reader};

/// Processors round differently, and a recording may come from another.
const TOLERANCE: f64 = 1e-7;

pub struct Comparison {
    recorded: Reader,
    agreed: u64,
    difference: Option<String>,
    overloaded: bool,
}

impl Comparison {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        Ok(Self { recorded: Reader::open(path)?, agreed: 0, difference: None, overloaded: false })
    }

    /// `alert` has its id and line as in a replay of this recording alone.
    pub fn check(&mut self, alert: &Alert) -> anyhow::Result<()> {
        if self.difference.is_some() {
            return Ok(());
        }
        let replayed = serde_json::to_value(alert)?;
        let Some(Value::Object(recorded)) = self.next_recorded()? else {
            // A daemon that was killed never decided its last stretch.
            if self.recorded.closed() {
                self.difference = Some(format!("the replay adds a record of alert #{}", alert.id));
            }
            return Ok(());
        };
        // Only the recorded keys count: a later version may add some.
        let mut keys = recorded.iter().filter(|(key, _)| *key != "event");
        self.difference = keys.find(|&(key, then)| !agree(then, &replayed[key])).map(|(key, then)| {
            format!(
                "alert #{} was recorded with `{key}` {then}, and replays with {}",
                recorded["id"], replayed[key]
            )
        });
        self.agreed += u64::from(self.difference.is_none());
        Ok(())
    }

    /// The verdict in words: `Err` if they differ.
    pub fn conclude(mut self) -> anyhow::Result<Result<String, String>> {
        while let Some(missing) = self.next_recorded()? {
            self.difference
                .get_or_insert_with(|| format!("the replay lacks a record of alert #{}", missing["id"]));
        }
        let excuse = if self.overloaded {
            "; the daemon was overloaded, and a replay screens what it skipped"
        } else {
            ""
        };
        Ok(match self.difference {
            None => Ok(format!("the replay gives all {} recorded alert records", self.agreed)),
            Some(difference) => {
                Err(format!("it differs after {} alert records: {difference}{excuse}", self.agreed))
            }
        })
    }

    fn next_recorded(&mut self) -> anyhow::Result<Option<Value>> {
        while let Some(entry) = self.recorded.next_entry()? {
            let Entry::Event(text) = entry else { continue };
            let event: Value = serde_json::from_str(&text).unwrap_or_default();
            self.overloaded |= event["event"] == "gap" && event["cause"] == "overload";
            if event["event"] == "alert" && event["id"].is_u64() {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }
}

fn agree(recorded: &Value, replayed: &Value) -> bool {
    match (recorded, recorded.as_f64().zip(replayed.as_f64())) {
        (Value::Object(fields), _) => fields.iter().all(|(key, value)| agree(value, &replayed[key])),
        (_, Some((then, now))) if recorded.is_f64() => (then - now).abs() <= TOLERANCE,
        _ => recorded == replayed,
    }
}
