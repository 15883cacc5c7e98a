//! Learns from the site's own reviews in the background, and switches to the result and back.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;

use super::saving::Desk;
use super::{Role, Workspace, lock};
use crate::detect::models::Models;
use crate::job::{Job, Lessons, SiteModels, Store, keep_model};
use crate::learn::adapt::{Options, Outcome, STEPS, adapt};
use crate::model::input::Action;

/// For the page.
#[derive(Clone, Default, Serialize)]
pub struct Learning {
    /// From 0 to 1, while it runs.
    progress: Option<f64>,
    /// Of the last try in this run: its figures, or why it has none.
    outcome: Option<Outcome>,
    problem: Option<String>,
    /// The name of the model that was learnt last, and whether the site is screened with it.
    learnt: Option<String>,
    is_in_use: bool,
}

impl Workspace {
    /// The store, the site's folder and its first input.
    fn model_home<'a>(&self, desk: &'a Desk) -> Result<(&'a Store, &'a Path, Option<PathBuf>)> {
        ensure!(matches!(self.role, Role::Live | Role::Review), "Learning is for a job or a review.");
        let (store, home) =
            desk.store.as_ref().zip(desk.home.as_ref()).context("Learning is for a job or a review.")?;
        Ok((store, home, self.state().catalog.first_file().map(PathBuf::from)))
    }

    /// Shows the page what is saved.
    pub(super) fn refresh_learning(&self, desk: &Desk) {
        let Ok((store, home, first)) = self.model_home(desk) else { return };
        let saved = SiteModels::read(store, home, first.as_deref()).unwrap_or_default();
        let text = saved.learnt.as_ref().and_then(|name| saved.text(name).ok());
        let name = text.as_ref().map(|text| Models::of(Some(text)).name.clone());
        let state = &mut *self.state();
        let is_in_use = match self.role {
            Role::Live => desk.job.as_ref().is_some_and(|job| job.file.model == saved.learnt),
            _ => saved.in_use == saved.learnt,
        };
        let learning = state.editing.learning.get_or_insert_default();
        (learning.is_in_use, learning.learnt) = (is_in_use && name.is_some(), name);
    }

    fn tell(&self, change: impl FnOnce(&mut Learning)) {
        change(self.state().editing.learning.get_or_insert_default());
    }

    pub(super) fn start_learning(&self, desk: &Desk, steps: usize) -> Result<()> {
        ensure!(STEPS.contains(&steps), "Give from {} to {} steps.", STEPS.start(), STEPS.end());
        let (store, home, first) = self.model_home(desk)?;
        // Minutes of work must not end in a model that cannot be saved.
        store.plan_destination(home, first.as_deref()).context("A model could not be saved")?;
        let (own, source) = (self.clone(), crate::formats::paths::name(&std::path::absolute(home)?));
        let mut is_running = false;
        self.tell(|learning| is_running = learning.progress.is_some());
        ensure!(!is_running, "It is learning already.");
        self.tell(|learning| {
            (learning.progress, learning.outcome, learning.problem) = (Some(0.0), None, None)
        });
        let work = move || {
            let outcome = own.learn(&source, steps);
            own.refresh_learning(&lock(&own.desk));
            let problem = outcome.as_ref().err().map(|error| format!("{error:#}"));
            own.tell(|learning| {
                (learning.progress, learning.outcome, learning.problem) = (None, outcome.ok(), problem)
            });
        };
        std::thread::Builder::new()
            .name("learn".into())
            .spawn(work)
            .map(drop)
            .context("cannot start a thread")
    }

    fn learn(&self, source: &str, steps: usize) -> Result<Outcome> {
        let mut lessons = Lessons::default();
        self.add_lessons(&mut lessons, |_| true);
        // A live run leaves a core to its detector.
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let threads = if self.role == Role::Live { (cores - 1).max(1) } else { cores };
        let progress = &|share| self.tell(|learning| learning.progress = Some(share));
        let options = Options { parent: None, source, seed: 1, steps, progress };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let mut outcome = pool.install(|| adapt(&lessons.all, options))?;
        if let Some(text) = outcome.model.take() {
            let desk = &*lock(&self.desk);
            let (store, home, first) = self.model_home(desk)?;
            SiteModels::change((store, home, first.as_deref()), |file, folder| {
                file.learnt = Some(keep_model(folder, &text)?);
                Ok(())
            })?;
        }
        Ok(outcome)
    }

    /// A review screens every line again. A live run changes only the lines to come, as the others' labels may have
    /// been painted on the ground.
    pub(super) fn switch_model(&self, desk: &mut Desk, is_learnt: bool) -> Result<()> {
        let (store, home, first) = self.model_home(desk)?;
        if self.role == Role::Review && self.settings.detector.model.is_some() {
            bail!("The model is set by --model or the config. Start the review without it.");
        }
        let saved = SiteModels::read(store, home, first.as_deref())?;
        let name =
            is_learnt.then(|| saved.learnt.clone().context("No model has been learnt yet.")).transpose()?;
        let text = name.as_ref().map(|name| saved.text(name)).transpose()?;
        if self.role == Role::Review {
            let files =
                self.state().catalog.sources.iter().filter(|_| is_learnt).map(|it| it.name()).collect();
            let chosen = SiteModels::change((store, home, first.as_deref()), |file, _| {
                (file.in_use, file.files) = (file.learnt.clone().filter(|_| is_learnt), files);
                Ok(())
            })?;
            let mut catalog = self.first_catalog.clone();
            chosen.lay_over(&mut catalog)?;
            self.screen_afresh(catalog);
        } else {
            self.send(Action::Model { model: text.clone() })?;
        }
        if let Some(job) = &desk.job {
            let kept = text.map(|text| keep_model(&job.folder, &text)).transpose()?;
            desk.job = Some(Job::change(&job.folder, |file| {
                file.model = kept;
                Ok(())
            })?);
        }
        self.refresh_learning(desk);
        Ok(())
    }
}
