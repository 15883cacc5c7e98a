//! Checks a replay's alerts against those that the recording says were given.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::changes::{Changes, confirmed};
use crate::model::event::{Event, GapCause};
use crate::model::units::Units;
use crate::record::{Entry, MAKER, Reader, stated};
use crate::results::Book;

/// Processors round differently, and a recording may come from another.
const TOLERANCE: f64 = 1e-7;
/// The only version whose recordings do not name their maker.
const UNNAMED_MAKER: &str = "0.1.0";

pub struct Comparison {
    path: PathBuf,
    reader: Reader,
    maker: Option<String>,
    has_alerts: bool,
    /// Without the reviews, which are not the detector's.
    replayed: Book,
    /// Of the recorded run, and of the replay.
    orders: [Order; 2],
    agreed: u64,
    agreed_possible: u64,
    difference: Option<String>,
    overloaded: bool,
}

/// Counts a run's lines and objects as they are first met. Two runs may start from other numbers and other ids.
#[derive(Default)]
struct Order {
    lines: u32,
    objects: HashMap<u64, usize>,
}

impl Order {
    /// For the record of an object, its line's and its own place in the order.
    fn note(&mut self, event: &Event) -> Option<(u32, usize)> {
        self.lines += u32::from(matches!(event, Event::Line(_)));
        let (id, _) = event.target().filter(|_| !matches!(event, Event::Review(_)))?;
        let count = self.objects.len();
        Some((self.lines, *self.objects.entry(id).or_insert(count)))
    }
}

impl Comparison {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            reader: Reader::open_events(path)?,
            maker: None,
            has_alerts: false,
            replayed: Book::default(),
            orders: Default::default(),
            agreed: 0,
            agreed_possible: 0,
            difference: None,
            overloaded: false,
        })
    }

    /// Takes each replayed record.
    pub fn check(&mut self, event: &Event) -> anyhow::Result<()> {
        if !matches!(event, Event::Review(_)) {
            self.replayed.note(event);
        }
        let Some(order) = self.orders[1].note(event).filter(|_| self.difference.is_none()) else {
            return Ok(());
        };
        let replayed = serde_json::to_value(event)?;
        let Some((recorded, recorded_order)) = self.next_recorded()? else {
            // A daemon that was killed never decided its last stretch.
            if self.reader.closed() {
                self.difference = Some(format!("the replay adds a record of {}", name(&replayed)));
            }
            return Ok(());
        };
        // Only the recorded keys count: a later version may add some.
        let mut keys = recorded.as_object().into_iter().flatten();
        let differs = |&(key, then): &(&String, &Value)| match key.as_str() {
            "line" => order.0 != recorded_order.0,
            "id" | "label" => order.1 != recorded_order.1,
            _ => !agree(then, &replayed[key]),
        };
        self.difference = keys.find(differs).map(|(key, then)| {
            format!(
                "{} was recorded with `{key}` {then}, and replays with {}",
                name(&recorded),
                replayed[key]
            )
        });
        let count =
            if matches!(event, Event::Alert(_)) { &mut self.agreed } else { &mut self.agreed_possible };
        *count += u64::from(self.difference.is_none());
        Ok(())
    }

    /// The verdict in words: `Err` if they differ. Only one version promises the same records, so between
    /// versions the objects are compared.
    pub fn conclude(mut self, units: Units) -> anyhow::Result<Result<String, String>> {
        while let Some((missing, _)) = self.next_recorded()? {
            self.difference.get_or_insert_with(|| format!("the replay lacks a record of {}", name(&missing)));
        }
        let changes = Changes::between(
            &crate::log::quietly(|| crate::record::book(&self.path))?,
            &self.replayed,
            units,
        );
        let maker = self.maker.as_deref().unwrap_or(UNNAMED_MAKER);
        let mut remarks = Vec::new();
        if maker != MAKER {
            remarks.push(format!(
                "it was recorded by another version, downtrack {}, and this is {MAKER}",
                maker.escape_debug()
            ));
        }
        let agrees = self.difference.is_none() || maker != MAKER && changes.is_empty();
        match self.difference {
            _ if !self.has_alerts => remarks.push(format!(
                "it holds no alerts to compare with, and the replay confirms {}",
                confirmed(&self.replayed).len()
            )),
            None => remarks.push(format!(
                "the replay gives all {} recorded alert records and {} possible echoes",
                self.agreed, self.agreed_possible
            )),
            Some(_) if maker != MAKER => {}
            Some(difference) => {
                remarks.push(format!("it differs after {} alert records: {difference}", self.agreed))
            }
        }
        if !agrees && self.overloaded {
            remarks.push("the daemon was overloaded, and a replay screens what it skipped".into());
        }
        if !agrees && !self.reader.closed() {
            remarks.push("it was never closed, so its last stretch may not have been decided".into());
        }
        if self.has_alerts && (!agrees || maker != MAKER) {
            remarks.push(changes.words());
        }
        let verdict = remarks.join("; ");
        Ok(if agrees { Ok(verdict) } else { Err(verdict) })
    }

    /// The next record of an object, as it was written, and its order.
    fn next_recorded(&mut self) -> anyhow::Result<Option<(Value, (u32, usize))>> {
        while let Some(entry) = self.reader.next_entry()? {
            match entry {
                Entry::Maker(version) => self.maker = Some(version),
                Entry::Input(_) => {}
                Entry::Event(text) => {
                    let Some(event) = stated::parse(&text) else { continue };
                    self.overloaded |= matches!(event, Event::Gap(gap) if gap.cause == GapCause::Overload);
                    if let Some(order) = self.orders[0].note(&event) {
                        self.has_alerts = true;
                        return Ok(Some((serde_json::from_str(&text)?, order)));
                    }
                }
            }
        }
        Ok(None)
    }
}

fn name(record: &Value) -> String {
    let label = record["label"].as_str().map_or_else(|| format!("#{}", record["id"]), str::to_owned);
    format!("{} {label}", if record["event"] == "possible" { "possible echo" } else { "alert" })
}

fn agree(recorded: &Value, replayed: &Value) -> bool {
    match (recorded, recorded.as_f64().zip(replayed.as_f64())) {
        (Value::Object(fields), _) => fields.iter().all(|(key, value)| agree(value, &replayed[key])),
        (_, Some((then, now))) if recorded.is_f64() => (then - now).abs() <= TOLERANCE,
        _ => recorded == replayed,
    }
}
