//! Lays the config and the flags over a recording's inputs.

use super::shared::Shared;
use crate::model::input::{Action, Input};
use crate::model::settings::Settings;

/// What the config and the flags say overrides what was recorded, the operator's changes included.
pub fn amend(input: Input, shared: &Shared, ours: &Settings) -> anyhow::Result<Option<Input>> {
    Ok(match input {
        Input::Action(
            Action::Permittivity { .. } | Action::KnownDepth { .. } | Action::KnownDepthAt { .. },
        ) if ours.ground.permittivity.is_some() => None,
        Input::Action(Action::Units { .. }) if shared.units.is_some() => None,
        Input::Action(Action::Preset { .. } | Action::Sensitivity { .. }) if shared.preset.is_some() => None,
        Input::Action(Action::Model { .. }) if ours.detector.model.is_some() => {
            Some(Input::Action(Action::Model { model: ours.detector.model.clone() }))
        }
        other => Some(other.with_settings(|recorded| shared.over(recorded))?),
    })
}
