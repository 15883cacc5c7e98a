//! The I/O thread's loop: it gives every input its place, first in the recording, then in the detector's queue.

use std::thread::Thread;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::time::{MissedTickBehavior, sleep, sleep_until};

use super::Stop;
use super::latency::Latency;
use super::monitor::Monitor;
use super::queue::Inlet;
use super::service::{Notice, notify};
use super::suspend::SuspendWatch;
use super::watch::{STATUS_EVERY, Watch};
use crate::link::Receiver;
use crate::model::event::GapCause;
use crate::model::input::{Action, Input, Loss};
use crate::record::Tap;

/// How often a source that can wait asks whether the detector has caught up.
const ROOM_POLL_TIME: Duration = Duration::from_millis(5);

pub struct Links {
    pub radar: Receiver,
    pub gnss: Option<Receiver>,
    pub actions: mpsc::Receiver<Action>,
    /// Scans that have no time get the receiver's. Not on our wire alone: a file that is sent must stay as it is.
    pub stamps_time: bool,
    /// Every input passes through it.
    pub latency: Latency,
}

/// The one door to the recording and the detector, so that both see one order.
pub struct Intake {
    pub inlet: Inlet,
    pub tap: Option<Tap>,
    pub watch: Watch,
    pub began: Instant,
}

impl Intake {
    fn accept(&mut self, input: Input, now: Instant) {
        self.watch.see(&input, now);
        if let Some(tap) = &self.tap {
            tap.input(&input);
        }
        self.inlet.push(input);
    }
}

impl Links {
    pub async fn serve(mut self, mut intake: Intake, detector: &Thread, monitor: &mut Monitor, stop: &Stop) {
        let mut ticks = tokio::time::interval(STATUS_EVERY);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let (mut progress, mut suspend) = (None, SuspendWatch::new());
        notify(Notice::Ready);
        while !stop.requested() {
            let gnss = async {
                match &mut self.gnss {
                    Some(gnss) => gnss.receive().await,
                    None => std::future::pending().await,
                }
            };
            let must_wait = self.radar.can_wait() && !intake.inlet.has_room();
            let held_until = self.latency.deadline(Instant::now());
            tokio::select! {
                () = self.radar.receive(), if !must_wait => {}
                () = async { sleep(ROOM_POLL_TIME).await }, if must_wait => {}
                () = async { sleep_until(held_until.unwrap_or_else(Instant::now).into()).await }, if held_until.is_some() => {}
                () = gnss => {}
                () = stop.wait() => {}
                Some(action) = self.actions.recv() => self.latency.push(Input::Action(action), Instant::now()),
                _ = ticks.tick() => {
                    std::iter::once(&mut self.radar).chain(&mut self.gnss).for_each(Receiver::revive);
                    self.show(&mut intake, monitor);
                    // A detector that has work and does none is hung: the watchdog restarts us.
                    let before = std::mem::replace(&mut progress, intake.inlet.progress());
                    if progress.is_none() || progress != before {
                        notify(Notice::Alive);
                    }
                }
            }
            if let Some(time) = suspend.time_away() {
                self.resume(time, &intake);
            }
            self.pass_on(&mut intake, detector);
        }
        notify(Notice::Stopping);
        while let Ok(action) = self.actions.try_recv() {
            self.latency.push(Input::Action(action), Instant::now());
        }
        let mut is_closed = false;
        while !is_closed {
            let began = Instant::now();
            while self.radar.can_wait() && !intake.inlet.has_room() && began.elapsed() < STATUS_EVERY {
                sleep(ROOM_POLL_TIME).await;
            }
            is_closed = self.radar.close().await;
            self.pass_on(&mut intake, detector);
        }
        while let Some(input) = self.latency.pop(None) {
            intake.accept(input, Instant::now());
        }
        self.show(&mut intake, monitor);
    }

    /// The cart may have moved while the computer slept, and connections may have died without a sign.
    fn resume(&mut self, away: Duration, intake: &Intake) {
        tracing::warn!(
            "the computer was asleep for {} s, and nothing was screened meanwhile",
            away.as_secs()
        );
        let cause = "the computer was asleep; keep its lid open, or set it to stay awake";
        if intake.watch.has_open_line && !self.radar.can_wait() {
            self.latency.push(Input::Loss(Loss { scans: None, cause: GapCause::LinkDown }), Instant::now());
        }
        for link in std::iter::once(&mut self.radar).chain(&mut self.gnss).filter(|link| !link.can_wait()) {
            // A fix that waited in the receiver's port is from another place.
            link.received.fixes.clear();
            link.reconnect(cause);
        }
    }

    fn show(&self, intake: &mut Intake, monitor: &mut Monitor) {
        monitor.update(&self.radar, self.gnss.as_ref(), intake.tap.as_ref(), |status| {
            intake.watch.fill(status, Instant::now());
            status.counters.skipped = intake.inlet.skipped_scans;
        });
    }

    fn pass_on(&mut self, intake: &mut Intake, detector: &Thread) {
        let now = Instant::now();
        let mut inputs = std::mem::take(&mut self.radar.received.inputs);
        for mut input in inputs.drain(..) {
            match &mut input {
                Input::Line(start) => {
                    if start.source.is_empty() {
                        start.source = self.radar.address().to_string();
                    }
                    start.started = Some(format!("{:.0}", jiff::Timestamp::now()));
                }
                Input::Scan(scan) if self.stamps_time => {
                    scan.time_us.get_or_insert((now - intake.began).as_micros() as u64);
                }
                _ => {}
            }
            self.latency.push(input, now);
        }
        self.radar.received.inputs = inputs;
        for fix in self.gnss.iter_mut().flat_map(|gnss| gnss.received.fixes.drain(..)) {
            self.latency.push_fix(fix, now);
        }
        let mut any = false;
        while let Some(input) = self.latency.pop(Some(now)) {
            intake.accept(input, now);
            any = true;
        }
        if any {
            detector.unpark();
        }
    }
}
