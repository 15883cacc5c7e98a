//! What the operator has said of one input's lines. These types are the format of `NAME.edits.json`.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use super::fingerprint::Fingerprint;
use crate::model::event::{Alert, Layer, Origin};
use crate::model::label::Label;
use crate::model::limits::{PERMITTIVITY, TRACE_SPACING};
use crate::model::place::Place;
use crate::results::Opinion;

/// Version 1 had none of the keys that have defaults here, and opens as it is.
pub const VERSION: u32 = 2;
/// On one line. Their ids end where those of the site's crossings begin.
pub const MAX_PICKS: u32 = 9_999;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Edits {
    pub version: u32,
    /// Of the input that they were made on.
    #[serde(default)]
    pub input: Option<Fingerprint>,
    /// The checksums of the files in other folders whose edits this one holds.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub replaces: BTreeSet<u32>,
    /// By the line's number within its own file, from 1.
    #[serde(default)]
    pub lines: BTreeMap<u32, LineEdits>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LineEdits {
    pub name: Option<String>,
    pub reversed: bool,
    pub soil: Option<SoilEdit>,
    pub targets: Vec<TargetEdit>,
    pub marks: Vec<MarkEdit>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<LayerEdit>,
    /// The greatest number that a pick has had, so that a deleted pick's label is not given again.
    pub last_pick: u32,
    /// The keys that other parts of downtrack, or later versions, read. They are saved unchanged.
    #[serde(flatten)]
    pub rest: serde_json::Map<String, serde_json::Value>,
}

/// The operator's permittivity for the whole line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SoilEdit {
    pub permittivity: f64,
    /// What gave it. Under another detector, the permittivity is fitted to the object there again.
    pub known_depth: Option<KnownDepth>,
    /// Of the target that gave it.
    #[serde(default)]
    pub label: Option<Label>,
    /// Above 0, it holds for every line of the site that has none of its own. The greatest does.
    #[serde(default)]
    pub site_rank: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct KnownDepth {
    pub depth_m: f64,
    pub place: Place,
    /// As in [`TargetEdit`].
    pub tolerance: f64,
}

/// A pick, a review, a depth that was found to be right, or several of these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TargetEdit {
    /// A pick's, from 1. It is 0 for an edit of one of the detector's objects.
    pub number: u32,
    /// As it was stated when it was edited. It gives the place, and stands in if no object is found there.
    pub alert: Alert,
    /// Of the line, as then used.
    pub trace_spacing_m: Option<f64>,
    /// The [separation](Place::separation) within which an object is this one.
    pub tolerance: f64,
    /// The channel, trace and sample of a warning's first record. Its place is too uncertain to find it by.
    #[serde(default)]
    pub warning: Option<(u16, u64, f64)>,
    pub pick: Option<Pick>,
    pub review: Option<Opinion>,
    /// A known depth that agreed with the stated one, and so changed nothing.
    #[serde(default)]
    pub checked_depth_m: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pick {
    /// From the width to which the operator dragged its curve.
    pub permittivity: Option<f64>,
}

/// A layer that was followed from the operator's tap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LayerEdit {
    pub layer: Layer,
    /// Of the line, as then used.
    pub trace_spacing_m: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MarkEdit {
    pub trace: u64,
    /// Which of the marks at that trace, from 0.
    pub nth: usize,
    pub note: Option<String>,
    pub deleted: bool,
}

impl Edits {
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        const DAMAGED: &str = "it is damaged; correct it, or move it away to go on without its edits";
        let value: serde_json::Value = serde_json::from_str(text).context(DAMAGED)?;
        let version = value["version"].as_u64().unwrap_or(0);
        ensure!(
            version <= u64::from(VERSION),
            "it is of version {version}, and this downtrack reads {VERSION}; upgrade it"
        );
        let edits: Self = serde_json::from_str(text).context(DAMAGED)?;
        edits
            .lines
            .iter()
            .try_for_each(|(number, line)| line.check().with_context(|| format!("line {number}")))
            .context(DAMAGED)?;
        Ok(edits)
    }

    pub fn set_line(&mut self, number: u32, edits: LineEdits) {
        if edits == LineEdits::default() {
            self.lines.remove(&number);
        } else {
            self.lines.insert(number, edits);
        }
    }

    /// Takes what an older file, which was edited apart from this one, says and this one does not.
    pub fn add_older(&mut self, older: &Self) {
        for (&number, line) in &older.lines {
            self.lines.entry(number).or_default().add_older(line);
        }
    }
}

impl LineEdits {
    fn check(&self) -> anyhow::Result<()> {
        let curves = self.targets.iter().filter_map(|target| target.pick?.permittivity);
        let mut set = curves.chain(self.soil.map(|soil| soil.permittivity));
        ensure!(set.all(|value| PERMITTIVITY.allows(value)), "{}", PERMITTIVITY.remedy());
        for LayerEdit { layer, trace_spacing_m } in &self.layers {
            ensure!(layer.permittivity > 0.0, "a layer's permittivity is not above 0");
            ensure!(trace_spacing_m.is_none_or(|spacing_m| spacing_m > 0.0), "{}", TRACE_SPACING.remedy());
        }
        let mut numbers = BTreeSet::new();
        for TargetEdit { number, alert, trace_spacing_m, .. } in &self.targets {
            ensure!(alert.permittivity > 0.0, "an alert's permittivity is not above 0");
            ensure!(
                *number == 0 || *number <= MAX_PICKS && numbers.insert(number),
                "target {number} needs another number"
            );
            ensure!(trace_spacing_m.is_none_or(|spacing_m| spacing_m > 0.0), "{}", TRACE_SPACING.remedy());
        }
        Ok(())
    }

    /// A number for a new pick. `None` if they have all been used.
    pub fn next_pick(&mut self) -> Option<u32> {
        let last = self.targets.iter().map(|target| target.number).fold(self.last_pick, u32::max);
        self.last_pick = last.checked_add(1).filter(|&number| number <= MAX_PICKS)?;
        Some(self.last_pick)
    }

    fn add_older(&mut self, older: &Self) {
        self.name = self.name.take().or(older.name.clone());
        (self.reversed, self.soil) = (self.reversed || older.reversed, self.soil.or(older.soil));
        self.last_pick = self.last_pick.max(older.last_pick);
        for target in &older.targets {
            let is_same = |own: &&mut TargetEdit| own.place(0).separation(&target.place(0)) <= own.tolerance;
            if let Some(own) = self.targets.iter_mut().find(is_same) {
                (own.pick, own.review) =
                    (own.pick.or(target.pick), own.review.take().or(target.review.clone()));
                continue;
            }
            let is_taken = target.number > 0 && self.targets.iter().any(|own| own.number == target.number);
            let number = if is_taken { self.next_pick().unwrap_or(0) } else { target.number };
            self.targets.push(TargetEdit { number, ..target.clone() });
        }
        for edit in &older.layers {
            if self.layers.iter().all(|own| own.layer.points != edit.layer.points) {
                let id = self.layers.iter().map(|own| own.layer.id + 1).fold(edit.layer.id, u64::max);
                self.layers.push(LayerEdit { layer: Layer { id, ..edit.layer.clone() }, ..*edit });
            }
        }
        for mark in &older.marks {
            if !self.marks.iter().any(|own| (own.trace, own.nth) == (mark.trace, mark.nth)) {
                self.marks.push(mark.clone());
            }
        }
    }

    /// Makes here the change that took `from` to `to`, and keeps whatever else has been edited since. An error if the
    /// same thing has.
    pub fn change(&mut self, from: &Self, to: &Self) -> Result<(), Overtaken> {
        fn one<T: Clone + PartialEq>(own: &mut T, from: &T, to: &T) -> bool {
            from == to || std::mem::replace(own, to.clone()) == *from
        }
        fn many<T: Clone + PartialEq>(own: &mut Vec<T>, from: &[T], to: &[T]) -> bool {
            if own == from {
                to.clone_into(own);
                return true;
            }
            let is_unchanged = from.iter().all(|item| to.contains(item) || own.contains(item));
            own.retain(|item| to.contains(item) || !from.contains(item));
            own.extend(to.iter().filter(|item| !from.contains(item)).cloned());
            is_unchanged
        }
        let is_made = one(&mut self.name, &from.name, &to.name)
            && one(&mut self.reversed, &from.reversed, &to.reversed)
            && one(&mut self.soil, &from.soil, &to.soil)
            && one(&mut self.rest, &from.rest, &to.rest)
            && many(&mut self.targets, &from.targets, &to.targets)
            && many(&mut self.layers, &from.layers, &to.layers)
            && many(&mut self.marks, &from.marks, &to.marks);
        is_made.then_some(()).ok_or(Overtaken)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("That has since been changed from another page or program, and is left as it is.")]
pub struct Overtaken;

impl TargetEdit {
    /// On the line that has this number now.
    pub fn place(&self, line: u32) -> Place {
        Place { line, ..Place::of(&self.alert, self.trace_spacing_m) }
    }

    pub fn is_empty(&self) -> bool {
        self.pick.is_none() && self.review.is_none() && self.checked_depth_m.is_none()
    }

    /// Whether the operator holds that something is there, whatever the detector says.
    /// A crossing of the site's stands even when it is dismissed, so that the search does not offer it again.
    pub fn stands_alone(&self) -> bool {
        self.pick.is_some()
            || self.alert.origin == Origin::Site
            || self.checked_depth_m.is_some()
            || self.review.as_ref().is_some_and(Opinion::keeps)
    }
}
