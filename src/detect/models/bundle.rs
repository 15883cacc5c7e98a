//! The files that hold all of the detector's models: the one that ships, and those that `learn` writes.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::detect::classify::verdict::Thresholds;
use crate::detect::propose::network;
use crate::detect::screen::rbf::model::Model;
use crate::detect::shared::perceptron::Perceptron;

const TRAINED: &str = "downtrack models";
/// The same parts, with a checksum, as this file is copied between laptops.
const LEARNT: &str = "downtrack learnt model";
/// Rises when a model's inputs change their meaning.
const VERSION: u32 = 1;
/// Four times a model's usual size. It must fit in one of a recording's records.
pub const MAX_BYTES: u64 = 2 << 20;

/// Where a bundle came from. The file also holds its seeds and parents, which only people and training read.
#[derive(Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub name: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Bundle {
    pub(super) manifest: Manifest,
    pub(super) thresholds: Thresholds,
    /// A safetensors file, in Base64.
    network: String,
    pub prescreener: Model,
    pub verdict: Perceptron,
    pub(super) depth: Perceptron,
}

#[derive(Deserialize)]
struct Head {
    format: String,
    version: u32,
}

/// The CRC-32 of a value as compact JSON with sorted keys, so that an editor's spaces and line ends do not count.
fn checksum(value: &Value) -> String {
    format!("{:08x}", crc32fast::hash(value.to_string().as_bytes()))
}

impl Bundle {
    pub fn shipped() -> Self {
        let text = include_str!("../../../models/bundle.json");
        Self::parse(text).ok().flatten().expect("the shipped bundle is sound")
    }

    /// That of a model file's text. A prescreener alone holds none, and stands for the shipped one.
    pub fn of(text: Option<&str>) -> Result<Self, String> {
        Ok(text.map(Self::parse).transpose()?.flatten().unwrap_or_else(Self::shipped))
    }

    /// `None` if the text does not claim to be a bundle.
    pub(super) fn parse(text: &str) -> Result<Option<Self>, String> {
        let damaged =
            |cause: &dyn std::fmt::Display| format!("the model is damaged ({cause}); copy it again");
        let head = match serde_json::from_str::<Head>(text) {
            Ok(head) if [TRAINED, LEARNT].contains(&&*head.format) => head,
            Err(error) if text.contains(LEARNT) || text.contains(TRAINED) => return Err(damaged(&error)),
            _ => return Ok(None),
        };
        if head.version != VERSION {
            return Err(format!(
                "the model has version {}, and this downtrack reads {VERSION}; upgrade it",
                head.version
            ));
        }
        let mut value: Value = serde_json::from_str(text).map_err(|error| damaged(&error))?;
        if head.format == LEARNT {
            let stated = value.as_object_mut().and_then(|fields| fields.remove("checksum"));
            let sum = checksum(&value);
            if stated != Some(sum.clone().into()) {
                return Err(damaged(&"its checksum is wrong"));
            }
            // Two models of one site have the same name, and differ in this.
            if let Some(Value::String(name)) = value.pointer_mut("/manifest/name") {
                *name = format!("{name} ({sum})");
            }
        }
        serde_json::from_value(value).map(Some).map_err(|error| damaged(&error))
    }

    /// The network's weights and biases, layer by layer.
    pub fn parameters(&self) -> Result<Vec<f32>, String> {
        let bytes = BASE64_STANDARD.decode(&self.network).map_err(|error| format!("is damaged ({error})"));
        bytes.and_then(|bytes| network::read(&bytes)).map_err(|fault| format!("the network {fault}"))
    }

    pub fn set_parameters(&mut self, parameters: &[f32]) {
        self.network = BASE64_STANDARD.encode(network::written(parameters));
    }

    /// The text of a learnt model's file. `making` says how it was made.
    pub fn learnt(&self, name: String, making: Value) -> String {
        // By way of text, so that each number keeps the few digits of an f32.
        let text = serde_json::to_string(self).unwrap_or_default();
        let mut value: Value = serde_json::from_str(&text).unwrap_or_default();
        value["manifest"] = json!({"name": name, "parent": self.manifest.name, "making": making});
        (value["format"], value["version"]) = (LEARNT.into(), VERSION.into());
        value["checksum"] = checksum(&value).into();
        // The format comes first, so that a file that is cut short can still be told for what it was.
        let format = value.as_object_mut().and_then(|fields| fields.remove("format")).unwrap_or_default();
        format!("{{\"format\":{format},{}\n", &value.to_string()[1..])
    }
}
