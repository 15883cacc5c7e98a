//! Whose job it is, and what the surveyor has to say of it.

use anyhow::ensure;
use serde::{Deserialize, Serialize};

const MAX_TITLE_LETTERS: usize = 200;
const MAX_FINDINGS_LETTERS: usize = 20_000;

/// What a report says that the radar's data do not.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Title {
    pub name: Option<String>,
    pub client: Option<String>,
    pub operator: Option<String>,
    /// The date, in place of the one that the files state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surveyed: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub findings: Option<String>,
}

impl Title {
    /// Takes the fields that `new` gives. An empty one clears ours.
    pub fn update(&mut self, new: Self) -> anyhow::Result<()> {
        let fields = [
            (&mut self.name, new.name, "a name", MAX_TITLE_LETTERS),
            (&mut self.client, new.client, "a name", MAX_TITLE_LETTERS),
            (&mut self.operator, new.operator, "a name", MAX_TITLE_LETTERS),
            (&mut self.surveyed, new.surveyed, "a date", MAX_TITLE_LETTERS),
            (&mut self.findings, new.findings, "the findings", MAX_FINDINGS_LETTERS),
        ];
        for (field, text, noun, most) in fields {
            let Some(text) = text else { continue };
            let letters = text.chars().count();
            ensure!(letters <= most, "{noun} can have {most} letters, not {letters}");
            *field = Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        }
        Ok(())
    }
}
