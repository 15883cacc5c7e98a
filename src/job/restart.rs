//! What the operator is told when a job goes on after a stop.

use super::OpenJob;
use crate::model::{settings::Settings, units::Units};

impl OpenJob {
    pub fn next_line(&self) -> u32 {
        self.catalog.lines().max(self.job.file.used().0) + 1
    }

    /// Why the list is empty, and whether the survey is paused.
    pub fn restart_note(&self) -> Option<String> {
        let next = self.next_line();
        let list = (next > 1).then(|| {
            format!("The job goes on with line {next}, so the list starts again. The earlier lines are under Lines.")
        });
        let pause =
            self.job.file.paused.then(|| "The survey is still paused: tap Resume to screen.".to_owned());
        [list, pause].into_iter().flatten().reduce(|list, pause| format!("{list} {pause}"))
    }

    /// Which of the job's own settings the flags have replaced with these, and how to keep them.
    pub fn replacement_note(&self, settings: &Settings, units: Units) -> Option<String> {
        let file = &self.job.file;
        let mut own = settings.clone();
        file.lay_over(&mut own);
        let preset = |Settings { ground, detector, .. }: &Settings| {
            let sensitivity = format!("{:?}", detector.sensitivity).to_lowercase();
            format!(
                "{sensitivity} sensitivity and an assumed permittivity of {}",
                ground.assumed_permittivity
            )
        };
        let soil =
            |it: &Settings| format!("a permittivity of {:.1}", it.ground.permittivity.unwrap_or_default());
        let unit = |units: Units| format!("lengths in {}", format!("{units:?}").to_lowercase());
        let choices = [
            ("--preset", preset(&own), preset(settings)),
            ("--permittivity", soil(&own), soil(settings)),
            ("--units", unit(file.units.unwrap_or(units)), unit(units)),
        ];
        let replaced = choices.into_iter().filter(|(_, before, now)| before != now);
        replaced
            .map(|(flag, before, now)| format!("The job had {before}, and {flag} has set {now}."))
            .reduce(|all, next| format!("{all} {next}"))
            .map(|all| {
                format!("{all} Set it back under Menu, and start without the flag to keep your choice.")
            })
    }
}
