//! All that the detector has learnt, as one value: read from the bundle that ships, or from `detector.model`.

mod bundle;

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

pub use self::bundle::{Bundle, MAX_BYTES};
use super::classify::verdict::Judge;
use super::depth::DepthModel;
use super::propose::network::Weights;
use super::screen::rbf::{Prescreener, model::Model};
use super::screen::window::EXTRA_NAMES;

/// Each line and channel asks for its models, so the latest few are kept parsed.
const KEPT: usize = 4;

static SHIPPED: LazyLock<Arc<Models>> =
    LazyLock::new(|| Arc::new(Models::new(Bundle::shipped()).expect("the shipped bundle is sound")));

#[derive(Clone)]
pub struct Models {
    pub(in crate::detect) network: Weights,
    pub(in crate::detect) prescreener: Prescreener,
    /// The verdict was not trained with this prescreener, so it cannot weigh its scores. A candidate under the
    /// prescreener's threshold is then `possible` at best.
    pub(in crate::detect) prescreener_has_veto: bool,
    pub(in crate::detect) judge: Judge,
    pub(in crate::detect) depth: DepthModel,
    /// For people to read.
    pub name: String,
}

impl Models {
    pub fn shipped() -> &'static Self {
        &SHIPPED
    }

    /// Those of a model file's text, or with none the shipped ones. The config refuses a bad model. Should one come by
    /// another way, such as a recording from a later version, the shipped ones are used.
    pub fn of(text: Option<&str>) -> Arc<Self> {
        static LATEST: Mutex<VecDeque<(String, Arc<Models>)>> = Mutex::new(VecDeque::new());
        let Some(text) = text else { return SHIPPED.clone() };
        let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, models)) = latest.iter().find(|(own, _)| own == text) {
            return models.clone();
        }
        let models = Self::parse(text).map(Arc::new).unwrap_or_else(|cause| {
            tracing::warn!("{cause}; the shipped models are used");
            SHIPPED.clone()
        });
        latest.push_front((text.to_owned(), models.clone()));
        latest.truncate(KEPT);
        models
    }

    /// From the text of a bundle; or of a prescreener from `downtrack train`, which joins the other shipped models.
    pub fn parse(text: &str) -> Result<Self, String> {
        if let Some(bundle) = Bundle::parse(text)? {
            return Self::new(bundle);
        }
        Ok(Self {
            prescreener: Prescreener::new(Model::parse(text)?, &EXTRA_NAMES)?,
            prescreener_has_veto: true,
            name: format!(
                "{} with another prescreener ({:08x})",
                SHIPPED.name,
                crc32fast::hash(text.as_bytes())
            ),
            ..Self::shipped().clone()
        })
    }

    fn new(bundle: Bundle) -> Result<Self, String> {
        let network = Weights::new(&bundle.parameters()?);
        let Bundle { manifest, thresholds, prescreener, verdict, depth, .. } = bundle;
        Ok(Self {
            network,
            prescreener: Prescreener::new(prescreener.checked()?, &EXTRA_NAMES)?,
            prescreener_has_veto: false,
            judge: Judge::new(verdict, thresholds).map_err(|fault| format!("the verdict {fault}"))?,
            depth: DepthModel::new(depth).map_err(|fault| format!("the depth model {fault}"))?,
            name: manifest.name,
        })
    }
}
