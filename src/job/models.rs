//! The learnt models that a site keeps beside its lines.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::model_file::{keep_model, read_model};
use super::{Catalog, Store};
use crate::{lenient, save};

const NAME: &str = "models.toml";
const VERSION: u32 = 1;
const HEADING: &str =
    "# Which learnt model these lines are screened with. Delete this file to go back to how they were.\n";

/// `models.toml`. Its models lie beside it.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SiteModels {
    version: u32,
    /// The one that the page learnt last.
    pub learnt: Option<String>,
    /// The one that a review has switched to, and the files that it then had.
    pub in_use: Option<String>,
    pub files: Vec<String>,
    #[serde(skip)]
    folder: PathBuf,
}

impl SiteModels {
    /// `first` is the site's first input.
    pub fn read(store: &Store, home: &Path, first: Option<&Path>) -> Result<Self> {
        let folder = store.site_folder(NAME, home, first);
        let path = folder.join(NAME);
        let file = if path.exists() {
            lenient::read(&path).map_err(anyhow::Error::msg)?.value
        } else {
            Self::default()
        };
        ensure!(
            file.version <= VERSION,
            "{} is of version {}, and this downtrack reads {VERSION}; upgrade it",
            path.display(),
            file.version
        );
        Ok(Self { folder, ..file })
    }

    /// `change` may keep new models in the folder that it is given.
    pub fn change(
        (store, home, first): (&Store, &Path, Option<&Path>),
        change: impl FnOnce(&mut Self, &Path) -> Result<()>,
    ) -> Result<Self> {
        let _lock = save::lock(home);
        let (mut file, folder) =
            (Self::read(store, home, first)?, store.site_destination(NAME, home, first)?);
        if folder != file.folder {
            let keep = |name: &String| keep_model(&folder, &file.text(name)?);
            let [learnt, in_use] =
                [&file.learnt, &file.in_use].map(|name| name.as_ref().map(keep).transpose());
            (file.learnt, file.in_use, file.folder) = (learnt?, in_use?, folder.clone());
        }
        change(&mut file, &folder)?;
        let text = toml::to_string(&Self { version: VERSION, ..file.clone() })?;
        save::whole(&folder.join(NAME), &[], |out| Ok(write!(out, "{HEADING}{text}")?))?;
        Ok(file)
    }

    pub fn text(&self, name: &str) -> Result<String> {
        read_model(&self.folder.join(name)).with_context(|| {
            format!(
                "{} names a model that cannot be used; restore that, or delete it",
                self.folder.join(NAME).display()
            )
        })
    }

    /// Tells each source the model that it is to be screened with.
    pub fn lay_over(&self, catalog: &mut Catalog) -> Result<()> {
        let model = self.in_use.as_ref().map(|name| self.text(name)).transpose()?.map(Arc::<str>::from);
        for source in &mut catalog.sources {
            source.model = model.clone().filter(|_| self.files.contains(&source.name()));
        }
        Ok(())
    }
}
