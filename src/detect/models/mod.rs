//! All that the detector has learnt, as one value: read from the bundle that ships, or from `detector.model`.

use std::borrow::Cow;
use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;

use super::classify::verdict::{Judge, Thresholds};
use super::depth::DepthModel;
use super::propose::network::Weights;
use super::screen::rbf::{Prescreener, model::Model};
use super::screen::window::EXTRA_NAMES;
use super::shared::perceptron::Perceptron;
use crate::model::settings::Detection;

const FORMAT: &str = "downtrack models";
/// Rises when a model's inputs change their meaning.
const VERSION: u32 = 1;

static SHIPPED: LazyLock<Models> = LazyLock::new(|| {
    Models::from_bundle(include_str!("../../../models/bundle.json")).expect("the shipped bundle is sound")
});

/// Where a bundle came from. The file also holds the seeds, parents and hashes, which only training reads.
#[derive(Clone, Deserialize)]
pub struct Manifest {
    pub name: String,
}

/// The file that `tools/network/train.py` writes.
#[derive(Deserialize)]
struct Bundle {
    manifest: Manifest,
    thresholds: Thresholds,
    /// A safetensors file, in Base64.
    network: String,
    prescreener: serde_json::Value,
    verdict: Perceptron,
    depth: Perceptron,
}

#[derive(Deserialize)]
struct Head {
    format: String,
    version: u32,
}

#[derive(Clone)]
pub struct Models {
    pub(in crate::detect) network: Weights,
    pub(in crate::detect) prescreener: Prescreener,
    /// The verdict was not trained with this prescreener, so it cannot weigh its scores. A candidate under the
    /// prescreener's threshold is then `possible` at best.
    pub(in crate::detect) prescreener_has_veto: bool,
    pub(in crate::detect) judge: Judge,
    pub(in crate::detect) depth: DepthModel,
    pub manifest: Manifest,
}

impl Models {
    pub fn shipped() -> &'static Self {
        &SHIPPED
    }

    /// Those that the settings name. The config refuses a bad model. Should one come by another way, such as a
    /// recording from a later version, the shipped ones are used.
    pub fn of(settings: &Detection) -> Cow<'static, Self> {
        let own = settings.model.as_deref().map(Self::parse).and_then(|parsed| {
            parsed.inspect_err(|cause| tracing::warn!("{cause}; the shipped models are used")).ok()
        });
        own.map_or_else(|| Cow::Borrowed(Self::shipped()), Cow::Owned)
    }

    /// From the text of a bundle; or of a prescreener from `downtrack train`, which joins the other shipped models.
    pub fn parse(text: &str) -> Result<Self, String> {
        match serde_json::from_str::<Head>(text).ok().filter(|head| head.format == FORMAT) {
            Some(Head { version: VERSION, .. }) => Self::from_bundle(text),
            Some(Head { version, .. }) => {
                Err(format!("the models have version {version}, and this program reads {VERSION}"))
            }
            None => Ok(Self {
                prescreener: Prescreener::new(Model::parse(text)?, &EXTRA_NAMES)?,
                prescreener_has_veto: true,
                manifest: Manifest { name: format!("{} with another prescreener", SHIPPED.manifest.name) },
                ..SHIPPED.clone()
            }),
        }
    }

    fn from_bundle(text: &str) -> Result<Self, String> {
        let Bundle { manifest, thresholds, network, prescreener, verdict, depth } =
            serde_json::from_str(text).map_err(|error| format!("the models are damaged ({error})"))?;
        let network = BASE64_STANDARD.decode(network).map_err(|error| format!("is damaged ({error})"));
        Ok(Self {
            network: network
                .and_then(|bytes| Weights::parse(&bytes))
                .map_err(|fault| format!("the network {fault}"))?,
            prescreener: Prescreener::new(Model::parse(&prescreener.to_string())?, &EXTRA_NAMES)?,
            prescreener_has_veto: false,
            judge: Judge::new(verdict, thresholds).map_err(|fault| format!("the verdict {fault}"))?,
            depth: DepthModel::new(depth).map_err(|fault| format!("the depth model {fault}"))?,
            manifest,
        })
    }
}
