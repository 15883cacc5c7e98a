//! What people call an object. It depends only on the object's own line.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Such as `L3-5`, the fifth object met on line 3; `L3-P1`, its first pick; or `L3-S1`, a crossing that the search
/// across lines found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(with = "String"))]
pub struct Label {
    pub(crate) line: u32,
    pub(crate) series: Series,
    /// From 1. It is 0 in the records of versions that gave no labels.
    pub(crate) number: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Series {
    #[default]
    Detector,
    Pick,
    Site,
}

/// The detector's ids run on from 1 through a site. Each line also has this many ids of its own, so that a pick or a
/// line that is screened out of turn renumbers no other target.
const IDS_PER_LINE: u64 = 1_000_000;
/// Where each series starts among a line's own ids.
const FIRST_IDS: [(Series, u64); 3] =
    [(Series::Pick, 0), (Series::Site, 10_000), (Series::Detector, 100_000)];

impl Label {
    pub(crate) fn new(line: u32, series: Series, number: u32) -> Self {
        Self { line, series, number }
    }

    /// The id that it has among its line's own: 3000002 for `L3-P2`.
    pub(crate) fn own_id(self) -> u64 {
        let first =
            FIRST_IDS.iter().find(|(series, _)| *series == self.series).map_or(0, |(_, first)| *first);
        u64::from(self.line) * IDS_PER_LINE + first + u64::from(self.number)
    }

    /// The inverse of [`Self::own_id`]. `None` for an id from the detector's series.
    pub(crate) fn of_own_id(id: u64) -> Option<Self> {
        let line = u32::try_from(id / IDS_PER_LINE).ok().filter(|&line| line > 0)?;
        let within = id % IDS_PER_LINE;
        let (series, first) = FIRST_IDS.into_iter().rfind(|(_, first)| *first < within)?;
        Some(Self { line, series, number: (within - first) as u32 })
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let letter = match self.series {
            Series::Detector => "",
            Series::Pick => "P",
            Series::Site => "S",
        };
        out.pad(&format!("L{}-{letter}{}", self.line, self.number))
    }
}

impl FromStr for Label {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (line, rest) = text.strip_prefix('L')?.split_once('-')?;
            let (series, number) = match (rest.strip_prefix('P'), rest.strip_prefix('S')) {
                (Some(number), _) => (Series::Pick, number),
                (_, Some(number)) => (Series::Site, number),
                _ => (Series::Detector, rest),
            };
            Some(Self { line: line.parse().ok()?, series, number: number.parse().ok()? })
        };
        parse().ok_or("a label is written like L3-5 or L3-P1")
    }
}

impl Serialize for Label {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Label {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_comes_back_from_its_text_and_from_its_own_id() {
        for (text, id) in [("L3-5", 3_100_005), ("L3-P2", 3_000_002), ("L12-S1", 12_010_001)] {
            let label: Label = text.parse().unwrap();
            assert_eq!((label.to_string().as_str(), label.own_id()), (text, id));
            assert_eq!(Label::of_own_id(id), Some(label));
        }
        assert_eq!(Label::of_own_id(262), None);
        assert!(["", "3-5", "L3", "L3-Q1"].iter().all(|text| text.parse::<Label>().is_err()));
    }
}
