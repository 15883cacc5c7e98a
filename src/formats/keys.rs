//! Text headers of `KEY:value` or `KEY = value` lines.

use std::path::Path;

use anyhow::{Context, bail};
use tracing::warn;

use super::{paths, positive};
use crate::text;

pub struct Keys {
    file: String,
    pairs: Vec<(String, String)>,
}

impl Keys {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let text = text::read(path)?;
        let pairs = text.lines().filter_map(|line| line.split_once([':', '='])).map(|(key, value)| {
            (key.split_whitespace().collect::<Vec<_>>().join(" ").to_uppercase(), value.trim().to_owned())
        });
        Ok(Self { file: paths::name(path), pairs: pairs.collect() })
    }

    fn values(&self, key: &str) -> impl Iterator<Item = &str> {
        let found = self.pairs.iter().filter(move |(name, value)| name == key && !value.is_empty());
        found.map(|(_, value)| value.as_str())
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.values(key).next()
    }

    /// `None` if it is absent or, with a warning, no number. A unit after the number is ignored.
    pub fn number(&self, key: &str) -> anyhow::Result<Option<f64>> {
        let Some(first) = self.text(key) else { return Ok(None) };
        if let Some(other) = self.values(key).find(|other| parse(other) != parse(first)) {
            bail!("{} gives {key} twice, as {first:?} and {other:?}; delete the wrong line", self.file);
        }
        if parse(first).is_none() {
            warn!("{}: {key} is {first:?}, which is not a number; it is left unknown", self.file);
        }
        Ok(parse(first))
    }

    /// As [`Self::number`], with no warning and no error.
    pub fn plain(&self, key: &str) -> Option<f64> {
        parse(self.text(key)?)
    }

    pub fn positive(&self, key: &str) -> anyhow::Result<Option<f64>> {
        Ok(self.number(key)?.and_then(positive))
    }

    /// A whole number without which the data cannot be read.
    pub fn count(&self, key: &str) -> anyhow::Result<usize> {
        let file = &self.file;
        let value = self.text(key).with_context(|| {
            format!("{file} has no {key} line; restore the header that the radar wrote, or add the line")
        })?;
        // 1,000 and 1.000 are 1 or 1000, by country.
        let grouped =
            value.rsplit_once([',', '.']).is_some_and(|(whole, end)| whole.len() < 2 && end.len() == 3);
        let whole = text::number(value).filter(|count| *count >= 1.0 && count.fract() == 0.0 && !grouped);
        let count =
            whole.with_context(|| format!("{file}: {key} is {value:?}; write it as a plain whole number"))?;
        self.number(key)?;
        Ok(count as usize)
    }

    /// Warns if the header counts other traces than the data file holds.
    pub fn check_traces(&self, key: &str, traces: u64) {
        if let Some(said) = self.text(key).and_then(text::number).filter(|&said| said != traces as f64) {
            warn!("{}: {key} is {said}, but the data file holds {traces} traces; all are read", self.file);
        }
    }
}

fn parse(value: &str) -> Option<f64> {
    text::number(value.trim_end_matches(char::is_alphabetic))
}

/// The frequency in an antenna's name. Only a number with a unit counts: a bare one may be a model's.
pub fn named_mhz(name: &str) -> Option<f64> {
    let name = name.to_lowercase();
    let (before, scale) = [("mhz", 1.0), ("ghz", 1e3)].into_iter().find_map(|(unit, scale)| {
        Some((name.split_once(unit)?.0.trim_end_matches([' ', '_', '-']), scale))
    })?;
    let digits = before.rsplit(|letter: char| !letter.is_ascii_digit() && !".,".contains(letter)).next()?;
    positive(text::number(digits)? * scale)
}
