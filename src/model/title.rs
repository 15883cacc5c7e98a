//! Whose job it is.

use anyhow::ensure;
use serde::{Deserialize, Serialize};

const MAX_TITLE_LETTERS: usize = 200;

/// What a report's title block says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Title {
    pub name: Option<String>,
    pub client: Option<String>,
    pub operator: Option<String>,
}

impl Title {
    /// Takes the fields that `new` gives. An empty one clears ours.
    pub fn update(&mut self, new: Self) -> anyhow::Result<()> {
        let fields =
            [(&mut self.name, new.name), (&mut self.client, new.client), (&mut self.operator, new.operator)];
        for (field, text) in fields {
            let Some(text) = text else { continue };
            let letters = text.chars().count();
            ensure!(
                letters <= MAX_TITLE_LETTERS,
                "a name can have {MAX_TITLE_LETTERS} letters, not {letters}"
            );
            *field = Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        }
        Ok(())
    }
}
