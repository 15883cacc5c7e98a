//! What the operator can say of an object.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    Accepted,
    Dismissed,
}

/// The classes of the APWA colour code, and steel in concrete.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Utility {
    Electric,
    Gas,
    Communications,
    Water,
    Sewer,
    Reclaimed,
    Rebar,
    Unknown,
}
