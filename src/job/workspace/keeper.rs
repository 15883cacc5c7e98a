//! The workspace's own threads, which do what no request and no detector should wait for.

use std::time::Duration;

use anyhow::Context;
use crossbeam_channel::{Receiver, Sender, bounded};

use super::saving::Desk;
use super::site::Exactness;
use super::{Role, Workspace, lock};
use crate::job::Job;

/// How often the edits files are looked at, in case another downtrack has changed them.
const REFRESH_EVERY: Duration = Duration::from_secs(2);
/// When no line has ended for this long, the routes are stated exactly.
const PLAN_REST: Duration = Duration::from_secs(60);
/// A review opens so many lines unasked.
const FIRST_LINES: u32 = 8;

/// Each wakes one thread. A bell that has been rung already is not rung again.
pub(super) struct Bells {
    keeper: (Sender<()>, Receiver<()>),
    plan: (Sender<()>, Receiver<()>),
}

impl Default for Bells {
    fn default() -> Self {
        Self { keeper: bounded(1), plan: bounded(1) }
    }
}

impl Bells {
    pub fn ring_keeper(&self) {
        _ = self.keeper.0.try_send(());
    }

    pub fn ring_plan(&self) {
        _ = self.plan.0.try_send(());
    }
}

impl Workspace {
    /// For a workspace that stays open. The threads last as long as the process.
    pub fn start_threads(&self) -> anyhow::Result<()> {
        let spawn = |name: &str, work: fn(Self)| {
            let own = self.clone();
            std::thread::Builder::new()
                .name(name.into())
                .spawn(move || work(own))
                .context("cannot start a thread")
        };
        spawn("keeper", Self::keep)?;
        spawn("plan", Self::keep_plan)?;
        Ok(())
    }

    fn keep_plan(self) {
        let mut is_behind = false;
        loop {
            let is_rung = self.bells.plan.1.recv_timeout(PLAN_REST).is_ok();
            if is_rung || is_behind {
                self.load();
                self.grow_routes(if is_rung { Exactness::Near } else { Exactness::Exact });
            }
            is_behind = is_rung;
        }
    }

    fn keep(self) {
        let first_lines = if self.role == Role::Review { FIRST_LINES.min(self.state().lines()) } else { 0 };
        // Whoever asks for a line is told of its failure.
        (1..=first_lines).for_each(|line| _ = self.open(line));
        if self.state().searches_unasked() {
            self.bells.ring_plan();
        }
        loop {
            _ = self.bells.keeper.1.recv_timeout(REFRESH_EVERY);
            self.remember_settings(&mut lock(&self.desk));
            self.refresh();
            self.make_room();
        }
    }

    /// Call it once the screener has ended.
    pub fn close(&self) {
        if self.state().grows_routes() {
            self.grow_routes(Exactness::Exact);
        }
        if let Some(mut desk) = (0..100).find_map(|_| {
            self.desk.try_lock().inspect_err(|_| std::thread::sleep(Duration::from_millis(10))).ok()
        }) {
            self.remember_settings(&mut desk);
        }
    }

    /// Saves in the job what its next run starts with.
    pub(super) fn remember_settings(&self, desk: &mut Desk) {
        let Some(job) = &desk.job else { return };
        let now = {
            let state = self.state();
            ((*state.settings).clone(), state.units, (state.lines(), state.last_id), state.cart.paused)
        };
        let is_saved = match (self.role, &desk.remembered) {
            // The last id changes all the time, and is saved with the next line or setting.
            (Role::Live, Some((settings, units, (lines, _), paused))) => {
                (settings, *units, *lines, *paused) == (&now.0, now.1, now.2.0, now.3)
            }
            (Role::Live, None) => false,
            (Role::Review, before) => before.as_ref().map_or(self.first_units, |before| before.1) == now.1,
            _ => true,
        };
        if is_saved {
            return;
        }
        let saved = Job::change(&job.folder, |file| {
            file.units = Some(now.1);
            if self.role == Role::Live {
                file.remember(&now.0, now.1);
                file.note_used(now.2);
                file.paused = now.3;
            }
            Ok(())
        });
        desk.remembered = Some(now);
        let problem = saved.err().map(|error| format!("{error:#}"));
        problem.iter().for_each(|problem| tracing::warn!("the job's settings are not saved: {problem}"));
        self.state().editing.problem = problem;
    }
}
