//! The labelled lines at some paths, for `learn` and `train`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::{score::line_settings, shared::Shared, workspace};
use crate::job::{Lessons, Pass, Wants};
use crate::learn::lesson::Lesson;
use crate::model::{input::Input, settings::Settings};
use crate::score::{Truth, find_truths};

/// With the files that they came from. A line's truth file outranks its edits.
pub fn read(paths: &[PathBuf], shared: &Shared) -> Result<(Vec<Lesson>, Vec<PathBuf>)> {
    let (mut lessons, mut inputs) = (Lessons::default(), Vec::from_iter(shared.config.clone()));
    inputs.extend(shared.model.as_ref().map(|file| file.path.clone()));
    for path in paths {
        let before = lessons.all.len() + lessons.left_out;
        for truth in find_truths(path)?
            .into_iter()
            .filter(|truth| truth.exists() && !inputs.contains(truth))
            .collect::<Vec<_>>()
        {
            match add_truth(&truth, shared, &mut lessons) {
                Err(error) if path.is_dir() => tracing::warn!("{} is left out: {error:#}", truth.display()),
                added => inputs.extend(added?),
            }
            inputs.push(truth);
        }
        let is_truth = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        let mut others =
            if is_truth { Vec::new() } else { crate::survey::expand(std::slice::from_ref(path)) };
        others.retain(|file| file.is_file() && !inputs.contains(file));
        if !others.is_empty() {
            let reviewed = workspace::screened(std::slice::from_ref(path), shared)?;
            reviewed.check_edits()?;
            reviewed.add_lessons(&mut lessons, |file| !inputs.iter().any(|input| input == file));
            inputs.extend(others);
        }
        if lessons.all.len() + lessons.left_out == before {
            tracing::warn!("{} has no labels", path.display());
        }
    }
    if lessons.left_out > 0 {
        tracing::warn!("the last {} labelled lines do not fit in memory, and are left out", lessons.left_out);
    }
    Ok((lessons.all, inputs))
}

/// Returns the files of its line.
fn add_truth(path: &Path, shared: &Shared, lessons: &mut Lessons) -> Result<Vec<PathBuf>> {
    let (truth, line) = Truth::read(path)?;
    let over = |settings| line_settings(&truth, shared, settings);
    let (settings, before) = (&over(Settings::default())?, lessons.all.len());
    let amend = &|input: Input| input.with_settings(over).map(Some);
    let pass = Pass { settings, amend, wants: Wants { traces: true, ..Wants::default() } };
    let read = pass.alone(&line, |screened| {
        lessons.take(screened, |_, _| Some(truth.clone()));
        Ok(())
    });
    read.with_context(|| format!("cannot learn from {}", line.display()))?;
    let added = &lessons.all[before..];
    if !truth.targets.is_empty() && !added.is_empty() && added.iter().all(|it| it.truth.targets.is_empty()) {
        lessons.all.truncate(before);
        bail!(
            "none of its {} targets lies on {}; check their places, and the trace spacing",
            truth.targets.len(),
            line.display()
        );
    }
    Ok(crate::survey::open(&line, settings)?.files)
}
