//! What the operator asks for, and the answer.

use anyhow::{bail, ensure};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::model::input::{Action, Utility, Verdict};
use crate::model::{limits::PERMITTIVITY, preset::Preset};

const MAX_NOTE_LETTERS: usize = 1000;
const MAX_NAME_LETTERS: usize = 100;

pub struct Request {
    /// Without it, a request is for its target's line, or else for the line in view.
    pub line: Option<u32>,
    /// The operator insists on a doubtful figure.
    pub force: bool,
    pub kind: Kind,
}

pub enum Kind {
    Edit(Edit),
    Other(Other),
    /// For the screener.
    Action(Action),
}

/// A change to what stands on one line.
#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub enum Edit {
    /// With `id`, it moves that pick.
    Pick {
        channel: Option<u16>,
        trace: f64,
        sample: f64,
        id: Option<u64>,
    },
    /// Gives one target a permittivity of its own, or with `None` takes that back.
    Curve {
        id: u64,
        permittivity: Option<f64>,
    },
    DeletePick {
        id: u64,
    },
    /// The outer `None` is a field that was left out. One target loses that field, but the bars of a mesh keep it.
    Review {
        id: u64,
        #[serde(default, deserialize_with = "given")]
        verdict: Option<Option<Verdict>>,
        #[serde(default, deserialize_with = "given")]
        utility: Option<Option<Utility>>,
        #[serde(default, deserialize_with = "given")]
        note: Option<Option<String>>,
        #[serde(default)]
        mesh: bool,
    },
    KnownDepth {
        id: u64,
        depth_m: f64,
        reach: Option<Reach>,
    },
    /// `id` is the target whose curve gave it.
    Permittivity {
        permittivity: Option<f64>,
        reach: Option<Reach>,
        id: Option<u64>,
    },
    PickLayer {
        #[serde(default)]
        channel: u16,
        trace: f64,
        sample: f64,
    },
    DeleteLayer {
        layer: u64,
    },
    /// The true depth of a layer at a trace.
    KnownThickness {
        layer: u64,
        trace: f64,
        depth_m: f64,
        reach: Option<Reach>,
    },
    NameLine {
        name: Option<String>,
    },
    ReverseLine {
        reversed: bool,
    },
    NoteMark {
        trace: u64,
        #[serde(default)]
        nth: usize,
        note: Option<String>,
    },
    DeleteMark {
        trace: u64,
        #[serde(default)]
        nth: usize,
    },
}

/// How far a permittivity holds.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reach {
    Line,
    Site,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub enum Other {
    Undo,
    Redo,
    Job {
        name: Option<String>,
        client: Option<String>,
        operator: Option<String>,
        surveyed: Option<String>,
        findings: Option<String>,
    },
    SaveElsewhere,
    Learn {
        steps: Option<usize>,
    },
    /// Switches to the model that was learnt last, or back.
    UseModel {
        learnt: bool,
    },
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Answer {
    /// Of the target that it was done to.
    pub id: Option<u64>,
    pub line: Option<u32>,
    /// Of the mark that it was done to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<u64>,
    /// Of the layer that it was done to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layer: Option<u64>,
    /// Such as `the pick on line 3`.
    pub words: String,
    /// False if all was already as it was asked to be.
    pub changed: bool,
}

fn given<'de, D: Deserializer<'de>, T: Deserialize<'de>>(field: D) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}

impl Request {
    /// The error is for the operator to read.
    pub fn parse(mut request: Value) -> anyhow::Result<Self> {
        let mut remove = |key| request.as_object_mut().and_then(|fields| fields.remove(key));
        let (force, line) = (remove("force") == Some(true.into()), remove("line").unwrap_or_default());
        let kind = match request["action"].as_str().unwrap_or_default() {
            "pick" | "curve" | "delete_pick" | "review" | "known_depth" | "permittivity" | "name_line"
            | "reverse_line" | "note_mark" | "delete_mark" | "pick_layer" | "delete_layer"
            | "known_thickness" => Kind::Edit(Edit::deserialize(&request)?),
            "undo" | "redo" | "job" | "save_elsewhere" | "learn" | "use_model" => {
                Kind::Other(Other::deserialize(&request)?)
            }
            "preset" if !request["preset"].is_null() => {
                Kind::Action(Preset::deserialize(&request["preset"])?.action())
            }
            _ => Kind::Action(Action::deserialize(&request)?),
        };
        kind.check()?;
        Ok(Self { line: Deserialize::deserialize(line)?, force, kind })
    }
}

impl Kind {
    fn check(&self) -> anyhow::Result<()> {
        match self {
            Self::Edit(Edit::Review { note: Some(note), .. } | Edit::NoteMark { note, .. })
            | Self::Action(Action::Mark { note }) => check_length("note", note, MAX_NOTE_LETTERS),
            Self::Edit(Edit::NameLine { name }) => check_length("name", name, MAX_NAME_LETTERS),
            Self::Edit(
                Edit::Curve { permittivity: Some(value), .. }
                | Edit::Permittivity { permittivity: Some(value), .. },
            )
            | Self::Action(Action::Preset { assumed_permittivity: value, .. }) => {
                ensure!(PERMITTIVITY.allows(*value), "No ground has {value}: {}.", PERMITTIVITY.remedy());
                Ok(())
            }
            Self::Action(Action::Model { .. }) => bail!("That action is for recordings. Send `use_model`."),
            Self::Action(Action::ReviewAt { .. } | Action::KnownDepthAt { .. }) => {
                bail!(
                    "That action is for recordings. Name the target by its id, in `review` or `known_depth`."
                )
            }
            _ => Ok(()),
        }
    }
}

impl Edit {
    /// The target that it names.
    pub fn id(&self) -> Option<u64> {
        match *self {
            Self::Pick { id, .. } | Self::Permittivity { id, .. } => id,
            Self::Curve { id, .. }
            | Self::DeletePick { id }
            | Self::Review { id, .. }
            | Self::KnownDepth { id, .. } => Some(id),
            _ => None,
        }
    }
}

fn check_length(what: &str, text: &Option<String>, most: usize) -> anyhow::Result<()> {
    let letters = text.as_ref().map_or(0, |text| text.chars().count());
    ensure!(letters <= most, "A {what} can have {most} letters, not {letters}.");
    Ok(())
}
